-- The fields of Head.
SELECT head, writable, CASE WHEN writable THEN greatest(head, position_floor) + 1 ELSE 0 END
FROM {{.Log}}.store, (SELECT coalesce(max(position), 0) AS head FROM {{.Log}}.events) e
