"""
Does grouping users by angle raise the sum-rate?
================================================

This example repeats the main comparison of the paper by Jiang, Zhu, Li and Wang. A base station with 128
antennas splits its users into four groups that take turns, and serves each group by zero forcing (ZF).
The paper's method, ASEG, sorts the users by angle and deals them out like cards, so that neighbours land in
different groups.
"""

# %%
# The paper's cell is adma's default, so we only name the methods and the numbers of users. The arguments are
# those of the command ``adma run -m``. A *drop* is one random placement of the users with their channels, and
# every method sees the same drops.

import matplotlib.pyplot as plt

import adma_pipeline

results = adma_pipeline.run(
    "grouper=random,aseg,greedy,refine",
    "sweep.n_users=[80,160,240,320,400,480]",
    "sweep.drops=8",
    "output_dir=example_outputs/paper_result",
    "n_jobs=1",
)

# %%
# ASEG knows only the angles, yet it is far above random groups and keeps up with the greedy search until it
# peaks at about 320 users. Beyond that, the groups are too crowded for angles alone, and greedy overtakes it.
# ``refine``, adma's own search, does best. With 480 users a group has 120 members on 128 antennas, and ZF
# collapses under every method.
#
# The bands are 95% confidence intervals of the mean, and no grouping can pass the dotted line.
# :doc:`/results` has the full comparison, with 60 drops a point.

figure, ax = plt.subplots(figsize=(6, 4), layout="constrained")
results.plot(x="n_users", y="sum_rate", ax=ax)
plt.show()
