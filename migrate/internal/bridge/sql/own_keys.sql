(SELECT * FROM unnest($1) WITH ORDINALITY k(tributary_key, tributary_place)
            WHERE tributary_key -> '' = '{{.N}}' OFFSET 0) tributary_entry
