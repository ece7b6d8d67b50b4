-- The publisher does not know which publications a slot's subscriber asks for.
SELECT ARRAY(SELECT quote_ident(pubname) FROM pg_publication p
             WHERE puballtables OR EXISTS (SELECT FROM pg_publication_namespace JOIN pg_namespace n ON n.oid = pnnspid
                                           WHERE pnpubid = p.oid AND nspname = $1)
             ORDER BY 1),
       ARRAY(SELECT slot_name::text FROM pg_replication_slots
             WHERE database = current_database() AND plugin = 'pgoutput' ORDER BY 1)
