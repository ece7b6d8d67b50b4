INSERT INTO {{.Log}}.redactions (n, who, reason, positions, retagged, rows, paths, left_copies)
SELECT coalesce(max(n), 0) + 1, session_user, $1::text, $2::bigint[], $3::bigint[], $4::bigint, $5::text[], $6::boolean
FROM {{.Log}}.redactions
