"""The tags by which runs are found again."""

RUN_KEY = "adma.run_key"
CLAIM = "adma.logged_by_process"
FORCED = "adma.forced"
