"""
Which four users should four antennas serve?
============================================

When there are more users than a slot can hold, the base station has to choose among them. This example
compares the usual selection algorithms with the best possible choice, on Rayleigh fading at an SNR of 10 dB
with zero forcing and water-filling.
"""

# %%
# One slot (``n_groups=1``) with at most four users (``max_group_size=4``) turns grouping into selection.
# ``sus`` is semi-orthogonal user selection, ``zfs`` adds the user who raises the sum-rate most, ``refine``
# also swaps users, and ``exhaustive`` finds the optimum.

import matplotlib.pyplot as plt

import adma_pipeline

results = adma_pipeline.run(
    "grouper=random,sus,zfs,refine,exhaustive",
    "channel=rayleigh",
    "channel.n_antennas=4",
    "snr_db=10",
    "power=waterfilling",
    "n_groups=1",
    "max_group_size=4",
    "sweep.n_users=[5,10,20,30]",
    "sweep.drops=50",
    "output_dir=example_outputs/choosing_users",
    "n_jobs=1",
)

# %%
# ``results.summary`` is a pandas table with the means, from which we take each method's share of the optimum.

rates = results.summary.pivot(index="n_users", columns="grouper.name", values="sum_rate")
print(rates.div(rates["exhaustive"], axis="index").round(3))

# %%
# A random choice gains nothing from having more users to choose from. Every other method does, which is known
# as multi-user diversity. The curve of ``refine`` lies on that of the optimum, and ``zfs`` is just below
# them. The dotted line is an upper bound that ignores the interference between users.

figure, ax = plt.subplots(figsize=(6, 4), layout="constrained")
results.plot(x="n_users", y="sum_rate", ax=ax)
ax.legend(loc="lower center", ncols=3)
plt.show()
