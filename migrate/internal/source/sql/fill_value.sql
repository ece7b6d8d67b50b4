-- The user's expression sees the event much as the view log shows it.
(SELECT {{enclose .SQL}}::{{.Type}}
 FROM (SELECT {{streamOf "t.tag"}} AS stream, t.version, t.type, e.id, e.tags, e.occurred_at, e.recorded_at,
              convert_from(e.data, 'UTF8')::jsonb AS data, convert_from(e.metadata, 'UTF8')::jsonb AS metadata,
              e.data AS raw_data, e.metadata AS raw_metadata) event)
