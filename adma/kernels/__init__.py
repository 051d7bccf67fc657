"""Compiled inner loops. They check nothing: callers pass contiguous, writeable arrays of the right shape."""
