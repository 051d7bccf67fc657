"""ZF precoding and SINR in Sionna, with a drop's groups as one batch, in double precision on one thread."""

import numpy as np
import torch
from sionna.phy.mimo import StreamManagement, rzf_precoding_matrix
from sionna.phy.ofdm import LMMSEPostEqualizationSINR, ResourceGrid, RZFPrecodedChannel

from tests.twins import SNR

torch.set_num_threads(1)


def as_batch(h, labels):
    return torch.from_numpy(
        np.stack([h[labels == label] for label in range(labels.max() + 1)]) * np.sqrt(SNR)
    )


def with_blocks(size):
    """Sionna's own way to SINRs."""
    grid = ResourceGrid(1, 1, 15e3, num_tx=1, num_streams_per_tx=size, precision="double")
    streams = StreamManagement(np.ones((size, 1), int), size)
    precoded = RZFPrecodedChannel(grid, streams, precision="double")
    equalised = LMMSEPostEqualizationSINR(grid, streams, precision="double")
    power, noise = torch.full((1, 1, size), 1 / size, dtype=torch.float64), torch.ones(1, dtype=torch.float64)

    def sinr(batch):
        channel = precoded(batch[:, :, None, None, :, None, None], power.expand(len(batch), 1, size))
        return equalised(channel, noise, interference_whitening=False).reshape(len(batch), size)

    return sinr


def with_precoder_alone(batch):
    """The least that Sionna can be asked to do: its precoder, and SINRs by hand."""
    gains = (batch @ rzf_precoding_matrix(batch, precision="double")).abs() ** 2
    signal = gains.diagonal(dim1=1, dim2=2)
    return signal / (gains.sum(dim=2) - signal + batch.shape[1])
