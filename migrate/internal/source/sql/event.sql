-- The event much as the view log shows it. A field is worked out only if it is used, so the data need not be JSON.
(SELECT {{streamOf "t.tag"}} AS stream, t.version, t.type, e.id, e.tags, e.occurred_at, e.recorded_at,
        convert_from(e.data, 'UTF8')::jsonb AS data, convert_from(e.metadata, 'UTF8')::jsonb AS metadata,
        e.data AS raw_data, e.metadata AS raw_metadata) event
