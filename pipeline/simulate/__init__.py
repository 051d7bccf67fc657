"""Runs a job's drops and stores them. Workers import this package, so it must stay light."""

from .runner import run_job

__all__ = ["run_job"]
