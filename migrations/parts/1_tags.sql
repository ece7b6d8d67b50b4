
-- How many of an event's tags, from the first, are its writer's; rules gave the rest. NULL where that is not recorded.
ALTER TABLE events ADD given_tags smallint;

-- It has gained a parameter, with a default for older callers.
DROP FUNCTION rule_tags;
