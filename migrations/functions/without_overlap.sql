-- Leaves each type to the first of the items that agree in all else, as dcb/query.go does.
CREATE OR REPLACE FUNCTION without_overlap(items condition_item[]) RETURNS condition_item[]
LANGUAGE plpgsql IMMUTABLE AS $$
BEGIN
    RETURN ARRAY(
        SELECT (array_remove(array_agg(type), NULL), tags, after)::condition_item
        FROM (SELECT DISTINCT ON (sorted, after, type) place, type, tags, after
              FROM unnest(items) WITH ORDINALITY item(types, tags, after, place)
              CROSS JOIN LATERAL (SELECT ARRAY(SELECT unnest(tags) ORDER BY 1)) s(sorted)
              LEFT JOIN unnest(types) type ON true
              ORDER BY sorted, after, type, place) firsts
        GROUP BY place, tags, after ORDER BY place);
END
$$;
