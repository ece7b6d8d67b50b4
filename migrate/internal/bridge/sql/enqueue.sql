BEGIN
    EXECUTE {{literal (printf "INSERT INTO %s.queue SELECT pg_current_xact_id(), clock_timestamp(), 'I', %s FROM ONLY "
                              .Log (.Key.Of "t"))}} || $1 || ' t';
END
