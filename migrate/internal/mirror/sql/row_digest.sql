-- Covers all of the mapped row r. Digests are stored, so this must go on giving the same.
sha256(convert_to(ROW(r.tag, r.version, r.type, r.data, r.metadata, r.id, r.occurred_at, r.recorded_at,
                      r.extra, r.verbatim, r.position)::text, 'UTF8'))
