"""From a command line to checked jobs. Only `compose` and its helpers import Hydra."""

from .job import Job
from .validate import validate_config

__all__ = ["Job", "validate_config"]
