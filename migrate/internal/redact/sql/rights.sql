-- The rights that this role lacks, or NULL.
SELECT string_agg(format('%s on %s', right_, name), ', ')
FROM (VALUES ('UPDATE', 'events'), ('DELETE', 'tags'), ('DELETE', 'late_tags'), ('UPDATE', 'returned'),
             ('UPDATE', 'gate'), ('INSERT', 'redactions')) needed(right_, table_),
     LATERAL (SELECT {{literal (print .Log)}} || '.' || table_) named(name)
WHERE NOT has_table_privilege(name, right_)
