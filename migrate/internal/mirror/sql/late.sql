-- The tags of the rows that came over a bridge after a later version, and so are events outside their streams.
SELECT * FROM {{.Log}}.tags WHERE tag >= 'late-stream:' AND tag < 'late-stream;'
