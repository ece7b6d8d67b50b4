SELECT oid, proname FROM pg_proc
WHERE pronamespace = {{literal .Log.Quoted}}::regnamespace
  AND proname IN ('bridge_note', 'bridge_rows', 'bridge_earlier', 'bridge_enqueue', 'bridge_insert')
