"""The tags by which runs are found again, and the prefixes of the metrics that sum up a curve."""

RUN_KEY = "adma.run_key"
OWNER = "adma.logged_by_process"
FORCED = "adma.forced"
LOGGED_BY = "adma.logged_by"
CODE = "adma.code_sha256"
SWEEP_ID = "adma.sweep_id"
SWEPT = "adma.swept"
TUNED_METRIC = "adma.tuned_metric"
TUNING_ROLE = "adma.tuning_role"
ASIDE_ROLES = ("pilot", "check")  # the runs of a tuning that do not share the trials' drops
DESCRIPTION = "mlflow.note.content"
FINISHED = f"attributes.status = 'FINISHED' AND tags.`{RUN_KEY}` LIKE '%'"  # the search for adma's runs
PEAK = "peak_"
MEAN = "mean_"  # over the numbers of users, which is the score of a tuning at several of them
METRICS = "adma.metrics"  # describes the added metrics, as JSON
