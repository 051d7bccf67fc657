"""
Which grouper suits the channels in my file?
============================================

Channels from a measurement, a ray tracer or another simulator can take the place of the built-in models.
This example writes a MATLAB file, checks how adma reads it, and compares three groupers on it.
"""

# %%
# Our stand-in for your data has 300 users in three crowds, in front of a linear array of 32 antennas. Each
# user has a line of sight and some diffuse scattering, with a mean gain of 1 at each antenna.

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from scipy.io import savemat

import adma
import adma_pipeline

n_users, n_antennas, direct_share = 300, 32, 0.95
rng = np.random.default_rng(0)
azimuths = np.deg2rad(rng.choice([-35, 0, 30], n_users) + rng.normal(0, 8, n_users))
direct = np.exp(1j * np.pi * np.outer(np.sin(azimuths), np.arange(n_antennas)))
diffuse = (rng.normal(size=direct.shape) + 1j * rng.normal(size=direct.shape)) / np.sqrt(2)

folder = Path("example_outputs/own_channel_file")
folder.mkdir(parents=True, exist_ok=True)
path = folder / "crowds.mat"
savemat(path, {"H": np.sqrt(direct_share) * direct + np.sqrt(1 - direct_share) * diffuse})

# %%
# The number of antennas tells adma which axis is which. Check its reading before you start a sweep.

print(adma.load_channels(path, antennas=n_antennas).description)

# %%
# Each drop samples its users from the file. These channels have no path loss, so we state the SNR instead of
# a transmit power and a noise power.

results = adma_pipeline.run(
    "channel=file",
    f"channel.path={path}",
    f"channel.antennas={n_antennas}",
    "snr_db=10",
    "grouper=random,aseg,refine",
    "sweep.n_users=[16,32,48,64,80,96]",
    "sweep.drops=20",
    f"output_dir={folder}",
    "n_jobs=1",
)

# %%
# The file holds no angles, so ASEG takes each from the user's strongest beam. That is as good as the search
# of ``refine`` up to about 48 users. With more, ``refine`` pulls ahead, and both stay above random groups.
# :doc:`/files` describes the other formats that adma reads.

figure, ax = plt.subplots(figsize=(6, 4), layout="constrained")
results.plot(x="n_users", y="sum_rate", ax=ax)
plt.show()
