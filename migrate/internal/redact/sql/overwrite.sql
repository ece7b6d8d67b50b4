-- Gives the large object $1 the content $2. The mode is INV_WRITE.
SELECT lo_truncate(fd, 0), lowrite(fd, $2::bytea), lo_close(fd) FROM lo_open($1::text::oid, 131072) fd
