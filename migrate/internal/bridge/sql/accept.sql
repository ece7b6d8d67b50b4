-- From now on a comparison allows for those differences. The events stay as they are.
INSERT INTO {{.Log}}.returned (position, digest, extra, content, reason)
SELECT position, digest, extra, content, CASE WHEN gone THEN {{literal .Deleted}} END FROM tributary_differences
ON CONFLICT (position) DO UPDATE
SET digest = excluded.digest, extra = excluded.extra, content = excluded.content, reason = excluded.reason;
DELETE FROM {{.Log}}.strays WHERE {{.Mine}} AND kind <> 'set_aside' AND since < now()
