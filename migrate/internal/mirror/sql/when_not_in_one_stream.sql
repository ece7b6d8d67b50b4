WHEN cardinality(e.versions) = 0 THEN 'it is in no stream'
WHEN cardinality(e.versions) > 1 THEN 'it is in several streams'
