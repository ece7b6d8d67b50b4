-- An event's occurred_at, cut to the microsecond. It must name its offset, so that no setting of the session counts.
-- As in Go, the zero time is none.
CREATE OR REPLACE FUNCTION parse_time(value text) RETURNS timestamptz
LANGUAGE plpgsql STRICT AS $$
DECLARE
    zero constant timestamptz := '0001-01-01 00:00+00';
    at   timestamptz;
BEGIN
    IF value !~* $re$^\d{4}-\d\d-\d\d[T ]\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d(:?\d\d)?)\Z$re$ THEN
        PERFORM invalid_input(format('occurred_at is %s; give a time with its offset, such as "2030-01-31T12:00:00Z"',
                                     to_json(left(value, 40))));
    END IF;
    at := regexp_replace(value, '([.][0-9]{6})[0-9]+', E'\\1');
    IF at < zero OR at >= '10000-01-01 00:00+00' THEN
        PERFORM invalid_input(format('occurred_at is %s; give a time in the years 1 to 9999', to_json(value)));
    END IF;
    RETURN nullif(at, zero);
END
$$;
