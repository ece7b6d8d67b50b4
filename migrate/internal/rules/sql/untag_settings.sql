-- Whatever the statistics say, a batch goes by the indexes, so that its cost does not grow with the log.
SET LOCAL tributary.amend = 'on';
SET LOCAL enable_seqscan = off; SET LOCAL enable_hashjoin = off; SET LOCAL enable_mergejoin = off
