"""Reads the files that users bring: channel matrices, ray-traced paths and lists of users."""

from .loading import load_channels

__all__ = ["load_channels"]
