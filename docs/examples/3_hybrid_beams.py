"""
How much rate do hybrid beams give up?
======================================

A fully digital array has a radio-frequency (RF) chain behind each antenna, whereas a hybrid array has only
one for each user of a slot. This example compares the two on 128 antennas, which serve 128 users through
scatterers around each of them, at an SNR of 0 dB.
"""

# %%
# ``max_group_size`` is the number of users in a slot, and so the hybrid array's number of RF chains. With
# ``n_groups=auto`` there are enough slots for everyone. ``hybrid`` matches its phase shifters to each user's
# channel, and ``hybrid_dft`` picks from a fixed set of beams. Both then apply zero forcing.

import matplotlib.pyplot as plt

import adma_pipeline

results = adma_pipeline.run(
    "channel=local_scattering",
    "precoder=zf,hybrid,hybrid_dft",
    "max_group_size=2,4,8,16,32",
    "grouper=aseg",
    "n_groups=auto",
    "power=equal",
    "snr_db=0",
    "sweep.n_users=128",
    "sweep.drops=4",
    "output_dir=example_outputs/hybrid_beams",
    "n_jobs=1",
)
print(results.summary.pivot(index="max_group_size", columns="precoder.name", values="sum_rate").round(1))

# %%
# Matched phases keep over 90% of the digital sum-rate with up to 8 RF chains, and about 83% with 32. Fixed
# beams lose about half or more, since the scatterers spread each user's power over many of them.

figure, ax = plt.subplots(figsize=(6, 4), layout="constrained")
results.plot(x="max_group_size", y="sum_rate", ax=ax, labels={"zf": "Fully digital"})
ax.set_xlabel("Users in a slot, and RF chains of the hybrid array")
plt.show()
