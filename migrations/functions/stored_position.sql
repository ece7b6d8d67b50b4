-- The position in the verdict on a group of one append. A refusal becomes an error, as in dcb/verdict.go.
CREATE OR REPLACE FUNCTION stored_position(verdict verdict, request request_group) RETURNS bigint
LANGUAGE plpgsql AS $$
DECLARE
    -- The error takes back what the append has absorbed, and a read-only transaction would never come to see it.
    again    constant text := 'Read again, and decide again.' || CASE WHEN to_regproc('bridge_rows') IS NULL THEN ''
        ELSE ' The log is bridged, so read in a transaction that may write.' END;
    item     condition_item;
    expected expectation;
BEGIN
    IF verdict.outcome = 'stored' THEN
        RETURN verdict.at;
    END IF;
    item := request.appends[1].items[verdict.culprit + 1];
    expected := request.appends[1].expected[verdict.culprit + 1];
    CASE verdict.outcome
    WHEN 'condition' THEN
        RAISE SQLSTATE 'TR020' USING HINT = again, MESSAGE = format(
            'conflict: the event at position %s matches the condition, which allows none after position %s',
            verdict.at, item.after);
    WHEN 'ahead' THEN
        RAISE SQLSTATE 'TR020' USING HINT = again, MESSAGE = format(
            'conflict: the condition rests on a read up to position %s, but the log ends at %s, '
            'as it may after a restore', item.after, verdict.at);
    WHEN 'version' THEN
        RAISE SQLSTATE 'TR020' USING HINT = again, MESSAGE = format(
            'conflict: %s is at version %s, %s', to_json(request.streams[expected.stream]), verdict.at,
            CASE expected.version WHEN -1 THEN 'and was expected to have no events'
                                  WHEN -4 THEN 'and was expected to exist' ELSE 'not ' || expected.version END);
    WHEN 'ids' THEN
        RAISE SQLSTATE 'TR021' USING HINT = 'Repeat that append whole, or give new events new ids.', MESSAGE = format(
            'duplicate event id: the event at position %s has one of these ids, but this is no repeat of its append',
            verdict.at);
    WHEN 'closed' THEN
        RAISE SQLSTATE 'TR022' USING
            MESSAGE = format('the log is not cut over: schema "%s" is a copy of a legacy table that is the truth',
                             current_schema),
            HINT = 'Write to that table until backfill bridge or backfill cutover has run.';
    WHEN 'tagging' THEN
        PERFORM tag_incomplete('the tags ' || to_json(item.tags));
    END CASE;
END
$$;
