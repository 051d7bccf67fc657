"""Figures of stored runs and of the theory, all in one style."""
