"""
Which transmit power carries the most bits per joule?
=====================================================

adma has no metric for energy efficiency, so this example adds one. A metric of your own is a Python function
and a short YAML file. Its value is stored with each drop, and can be plotted like the sum-rate.
"""

# %%
# The function names what it needs, here the users' rates and the transmit power, and returns one number.
# Its other parameters are options. You would write these two files in an editor; the script writes them so
# that it runs on its own.

from pathlib import Path

import matplotlib.pyplot as plt

import adma_pipeline

folder = Path("example_outputs/own_metric")
(folder / "conf/metric").mkdir(parents=True, exist_ok=True)

(folder / "energy.py").write_text("""
def efficiency(rates, tx_power_dbm, circuit_w=20.0, amplifier_efficiency=0.3):
    radiated_w = 10 ** ((tx_power_dbm - 30) / 10)
    return rates.sum() / (radiated_w / amplifier_efficiency + circuit_w)
""")

(folder / "conf/metric/efficiency.yaml").write_text("""
_target_: energy.efficiency
label: Energy efficiency
unit: bit/J/Hz
""")

# %%
# ``config_dir`` adds that folder's configs to adma's own, and ``metrics`` asks for the new metric.

results = adma_pipeline.run(
    "metrics=[efficiency]",
    "grouper=random,aseg",
    "tx_power_dbm=10,15,20,25,30,35,40,45,50",
    "sweep.n_users=160",
    "sweep.drops=10",
    f"output_dir={folder}",
    "n_jobs=1",
    config_dir=folder / "conf",
)

# %%
# The efficiency peaks near 30 dBm, or one watt. Below that, the fixed power of the circuits dominates. Above
# it, the rate grows only with the logarithm of the power. At the peak, grouping by angle (ASEG) carries about
# a third more bits per joule than random groups do.
# :doc:`/extending` lists all that a metric can ask for.

figure, ax = plt.subplots(figsize=(6, 4), layout="constrained")
results.plot(x="tx_power_dbm", y="efficiency", ax=ax)
plt.show()
