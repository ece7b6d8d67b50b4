-- Whether the chosen streams have payloads with the digests $1 here.
SELECT EXISTS (
    SELECT FROM {{.Log}}.tags t JOIN {{.Log}}.events USING (position)
    WHERE t.tag IN (SELECT tag COLLATE "C" FROM tributary_streams)
      AND (sha256(data) IN (SELECT unnest($1::bytea[])) OR sha256(metadata) IN (SELECT unnest($1::bytea[]))))
