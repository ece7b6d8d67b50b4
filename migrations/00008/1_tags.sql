-- How many of an event's tags, from the first, are its writer's; rules gave the rest. NULL where that is not recorded.
ALTER TABLE events ADD given_tags smallint;

-- The path of a rule that is being removed. Its own path finds nothing by then, and it stays unfinished until it goes.
ALTER TABLE tag_rules ADD removing jsonpath;

-- It has gained a parameter, with a default for older callers.
DROP FUNCTION rule_tags;
