-- How many of the tags of the event r, from the first, may be its writer's. A legacy row gives only its stream's.
CASE WHEN r.append_size IS NULL THEN cardinality(r.versions) ELSE coalesce(r.given_tags, cardinality(r.tags)) END
