"""
How much rate is lost when the users move?
==========================================

A base station forms its beams from a channel that it measured a moment ago. This example follows 24 moving
users through time, on 16 antennas at 3.5 GHz, with channel knowledge that is 1 ms old.
"""

# %%
# With ``time=moving``, each drop becomes a *track*: the same users, followed through many slots of 1 ms.
# ``refine`` makes two groups that take turns. The proportional-fair scheduler ``pf`` and adma's ``fair``
# choose the users anew in each slot.

import matplotlib.pyplot as plt

import adma_pipeline

results = adma_pipeline.run(
    "time=moving",
    "time.speed_kmh=0,10,20,30,45",
    "time.frequency_hz=3.5e9",
    "time.csi_delay=1",
    "time.n_slots=60",
    "grouper=refine,pf,fair",
    "n_groups=2",
    "channel=rayleigh",
    "channel.n_antennas=16",
    "snr_db=20",
    "power=equal",
    "sweep.n_users=24",
    "sweep.drops=4",
    "output_dir=example_outputs/mobility",
    "n_jobs=1",
)

# %%
# The beams are aimed at where the channel was, so they leak into the other users, and every method has lost
# about half of its sum-rate at 20 km/h. The choice of method matters far less than the speed. ``fair`` loses
# a little less than the others, because it allows for the age of its knowledge. :doc:`/time` describes the
# model, in which rates adapt ideally and pilots cost nothing.

figure, ax = plt.subplots(figsize=(6, 4), layout="constrained")
results.plot(x="time.speed_kmh", y="sum_rate", ax=ax)
plt.show()
