"""Channel sources."""
