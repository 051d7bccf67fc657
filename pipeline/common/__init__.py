"""What every layer may use: the table of metrics, error messages, atomic files and escaping of text."""
