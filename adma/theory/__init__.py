"""The paper's closed forms, its problems P0, P1 and P2, and its five propositions.

As in the paper's analysis, the array is a half-wavelength ULA and each user has one path. Angles are radians
from the array axis, and a spacing `t` is the difference of two users' `cos θ`.
"""

from .array_factor import convex_interval, mrt_pattern, omega, omega_derivative, steering_vectors
from .beams import three_beam_weights, zf_pair_amplitude, zf_pair_beam, zf_weights
from .problems import Gap, p0_gap, p0_objective, p1_gap, p1_objective, p2_gap, p2_objective
from .propositions import check_propositions
from .rate import approximate_rate, approximate_rate_error

__all__ = [
    "Gap",
    "approximate_rate",
    "approximate_rate_error",
    "check_propositions",
    "convex_interval",
    "mrt_pattern",
    "omega",
    "omega_derivative",
    "p0_gap",
    "p0_objective",
    "p1_gap",
    "p1_objective",
    "p2_gap",
    "p2_objective",
    "steering_vectors",
    "three_beam_weights",
    "zf_pair_amplitude",
    "zf_pair_beam",
    "zf_weights",
]
