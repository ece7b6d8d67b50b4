-- The events with a payload that may be a JSON string, to which some rules give the tag $1.
SELECT position
FROM (SELECT position, type, data, metadata, extra,
             coalesce(substring(tags[1] FROM '^(?:late-|former-)?({{streamPrefix}}.*)'), '') AS tag
      FROM {{.Log}}.events) r
WHERE CASE WHEN ltrim(data, decode('20090a0d', 'hex')) LIKE '"%' OR ltrim(metadata, decode('20090a0d', 'hex')) LIKE '"%'
           THEN $1::text = ANY ({{.Tags}}) END
