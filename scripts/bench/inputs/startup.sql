-- So little that running it is nearly all start-up.
SELECT 1;
