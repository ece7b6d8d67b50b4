-- What an event takes from the mapped row r, beside its stream, version and position.
ROW(r.type, r.data, r.metadata, r.id, r.occurred_at, r.recorded_at)::text
