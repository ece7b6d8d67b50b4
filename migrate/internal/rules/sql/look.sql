-- Each search ends at its first find.
SELECT EXISTS (SELECT FROM {{.Rows}} r WHERE {{.Applies}}),
       EXISTS (SELECT FROM {{.Rows}} r WHERE {{.Applies}} AND {{.Tags}} <> '{}')
