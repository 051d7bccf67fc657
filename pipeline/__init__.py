"""The experiment pipeline: config -> simulate -> store -> track -> aggregate -> plot -> report."""
