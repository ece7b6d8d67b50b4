-- The oldest library that this schema serves, as the schema version that the library came with.
-- A program accepts a newer schema than its own if this allows it. So a function that such a library calls
-- must keep its signature and its meaning, and need no more than the grants of that library's time.
CREATE OR REPLACE FUNCTION oldest_library() RETURNS bigint
LANGUAGE sql IMMUTABLE AS $$
    SELECT 7::bigint
$$;
