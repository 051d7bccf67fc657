"""How many cores a command may use."""

import os


def usable_cores() -> int:
    """The cores open to this process. Without CPU binding a Slurm job sees more than it was given."""
    from joblib import cpu_count

    given = os.environ.get("SLURM_CPUS_PER_TASK", "")
    return min(cpu_count(), int(given)) if given.isdecimal() and int(given) > 0 else cpu_count()
