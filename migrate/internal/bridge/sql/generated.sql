SELECT oid, proname FROM pg_proc
WHERE pronamespace = to_regnamespace({{literal .Log.Quoted}})
  AND proname ~ '^bridge_(note|note_links|rows|earlier|enqueue|insert)(_[0-9]+)?$'
