"""Results for readers: the HTML report, the files of tables, and the table printed after a run."""
