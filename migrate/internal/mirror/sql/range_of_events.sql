-- Each event as a likeness sees it: t is like its row of the tags table, and e is the rest.
(SELECT position, type, tags[1] AS tag, versions[1] AS version
 FROM {{.Log}}.events WHERE position > {{.After}} AND position <= {{.Last}}) t
JOIN (SELECT position AS at, id, versions, data, metadata, extra, verbatim, occurred_at, recorded_at
      FROM {{.Log}}.events WHERE position > {{.After}} AND position <= {{.Last}}) e ON e.at = t.position
