"""adma."""
