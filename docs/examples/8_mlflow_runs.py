"""
How many groups are best, according to the runs in MLflow?
==========================================================

Every run is logged to MLflow, so you can analyse it later without adma. This example makes a sweep over the
number of groups, reads it back with ``mlflow.search_runs``, and draws it with Matplotlib.
"""

# %%
# Each combination of a grouper and a number of groups becomes one MLflow run.

import os

import matplotlib.pyplot as plt
import mlflow

import adma_pipeline

folder = "example_outputs/mlflow_runs"
adma_pipeline.run(
    "grouper=random,aseg",
    "n_groups=2,3,4,5,6,8",
    "sweep.n_users=240",
    "sweep.drops=10",
    "experiment_name=group_counts",
    f"output_dir={folder}",
    "n_jobs=1",
)

# %%
# The runs are in ``mlflow.db`` in the output folder, unless ``MLFLOW_TRACKING_URI`` names another store.
# Settings are MLflow's params, which are always text. The metrics that begin with ``peak_`` are taken at the
# number of users with the highest sum-rate, which here is the only one, 240.

mlflow.set_tracking_uri(os.environ.get("MLFLOW_TRACKING_URI", f"sqlite:///{folder}/mlflow.db"))
runs = mlflow.search_runs(experiment_names=["group_counts"], filter_string="metrics.peak_n_users = 240")
runs["n_groups"] = runs["params.n_groups"].astype(int)

# %%
# The store also keeps the runs of earlier commands. The newest come first, and we keep one for each point.

runs = runs.drop_duplicates(["params.grouper.name", "n_groups"])
print(runs.pivot(index="n_groups", columns="params.grouper.name", values="metrics.peak_sum_rate").round())

# %%
# Three groups are best. With two, a group has 120 users on 128 antennas, and zero forcing collapses. With
# more than three, each user's share of the time falls faster than its rate in a slot rises.
#
# The bars are 95% confidence intervals, and :doc:`/tracking` lists all that a run holds.

figure, ax = plt.subplots(figsize=(6, 4), layout="constrained")
for grouper, label, line in [("aseg", "ASEG", "o-"), ("random", "Random", "s--")]:
    curve = runs[runs["params.grouper.name"] == grouper].sort_values("n_groups")
    ax.errorbar(
        curve["n_groups"],
        curve["metrics.peak_sum_rate"],
        yerr=curve["metrics.peak_sum_rate_ci95"],
        fmt=line,
        capsize=3,
        label=label,
    )
ax.set(xlabel="Number of groups", ylabel="Sum-rate (bit/s/Hz)", title="240 users, 128 antennas, ZF", ylim=0)
ax.grid(alpha=0.3)
ax.legend()
plt.show()
