"""`adma tune`: the keys to search, the search itself, and what it found."""
