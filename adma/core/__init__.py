"""The lowest layer: drops, tracks, arrays, checks of arguments, memory and threads."""
