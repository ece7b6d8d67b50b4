-- Whether the rule gives some event a tag that no other does.
SELECT EXISTS (SELECT FROM {{.Log}}.events r WHERE {{.Applies}} AND NOT {{.Given}} <@ {{.Kept}})
