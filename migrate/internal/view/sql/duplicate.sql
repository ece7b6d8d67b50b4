-- The table's error for the key whose name is given.
RAISE unique_violation USING {{template "on_table"}}, CONSTRAINT = {{literal .}},
            MESSAGE = {{printf `duplicate key value violates unique constraint "%s"` . | literal}}
