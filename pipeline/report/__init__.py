"""Results for readers: the HTML report, the files of tables, and printed tables."""
