"""3GPP TR 38.901 urban channels (UMi and UMa), drawn by Sionna."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.util import find_spec
from typing import Any, NamedTuple

import numpy as np

from ..core.arrays import N_ANTENNAS, SPACING_WAVELENGTHS, AntennaArray
from ..core.band import subcarrier_offsets
from ..core.drop import Drop
from ..core.memory import check_memory
from ..core.motion import SPEED_OF_LIGHT_M_S, Motion, horizontal
from ..core.paths import Paths
from ..core.track import Track
from ..errors import InputError, check_choice, check_count, check_number
from .saleh_valenzuela import SalehValenzuela


class Site(NamedTuple):
    sionna_scenario: str
    height_m: float
    min_distance_m: float


SITES = {"umi": Site("UMiScenario", 10.0, 10.0), "uma": Site("UMaScenario", 25.0, 35.0)}
ELEMENT_PATTERNS = {"sector": "38.901", "isotropic": "omni"}
USER_HEIGHT_M = 1.5
SPEC_VERSION = "19.2"
# Table 7.5-5: each of a split cluster's 20 rays comes this many cluster delay spreads late.
SUBCLUSTER_DELAYS = np.repeat([0, 1.28, 2.56, 1.28, 0], [8, 4, 4, 2, 2])
MAX_USERS = 2_000  # Sionna correlates the users' large-scale parameters through K x K matrices
INSTALL_HINT = 'In the folder of the adma project, run: pip install ".[sionna]"'

_SIONNA_OPTIONS = {"precision": "double", "device": "cpu"}
_SIONNA_LOCK = threading.Lock()  # its random generator is global


@dataclass(frozen=True)
class Tr38901:
    """Outdoor users, uniform in area over a sector, with path loss and shadowing.

    Antennas are vertically polarised, and the array is not tilted. Most distant users have no line of sight,
    so a drop carries no angles: ASEG takes each from the user's strongest beam.

    Attributes:
        scenario: `umi` (street canyon, a 10 m mast) or `uma` (a 25 m mast).
        element: the pattern of a base-station antenna: 3GPP's 8 dBi `sector` element, or `isotropic`.
        min_distance_m: along the ground, like `radius_m`. None is 3GPP's: 10 m in UMi, 35 m in UMa.
        line_of_sight: True or False for every user, or None to draw it with 3GPP's probability.
        bandwidth_hz, n_subcarriers: ask for a band, (S, K, N). It has the same rays as the narrowband drop.
    """

    scenario: str = "umi"
    n_antennas: int = N_ANTENNAS
    n_rows: int = AntennaArray.n_rows
    spacing_wavelengths: float = SPACING_WAVELENGTHS
    element: str = "sector"
    frequency_hz: float = SalehValenzuela.frequency_hz
    radius_m: float = SalehValenzuela.radius_m
    min_distance_m: float | None = None
    sector_deg: float = SalehValenzuela.sector_deg
    line_of_sight: bool | None = None
    bandwidth_hz: float | None = None
    n_subcarriers: int | None = None

    def __post_init__(self) -> None:
        check_choice("scenario", self.scenario, SITES)
        check_choice("element", self.element, ELEMENT_PATTERNS)
        AntennaArray(self.n_antennas, self.n_rows, self.spacing_wavelengths)
        subcarrier_offsets(self.bandwidth_hz, self.n_subcarriers)
        # These are the ranges for which 3GPP gives the path loss.
        check_number("frequency_hz", self.frequency_hz, 0.5e9, 100e9)
        check_number("min_distance_m", self._nearest_m, 10, 5000)
        check_number("radius_m", self.radius_m, self._nearest_m, 5000)
        check_number("sector_deg", self.sector_deg, 0, 180, positive=True)
        if not isinstance(self.line_of_sight, bool | None):
            raise InputError(f"line_of_sight must be true, false or null, not {self.line_of_sight!r}.")

    @property
    def _nearest_m(self) -> float:
        return SITES[self.scenario].min_distance_m if self.min_distance_m is None else self.min_distance_m

    def check(self, n_users: int) -> int:
        """Refuse what cannot be drawn, and give the number of antennas."""
        if find_spec("sionna") is None or find_spec("torch") is None:
            raise InputError(f"channel=tr38901 needs Sionna. {INSTALL_HINT}")
        if check_count("n_users", n_users) > MAX_USERS:
            raise InputError(
                f"n_users={n_users:,} is above the {MAX_USERS:,} that channel=tr38901 draws at once, as its "
                "memory grows with their square. Take fewer users."
            )
        what = f"A channel of n_users={n_users:,} by n_antennas={self.n_antennas:,}"
        size = 2 * (self.n_subcarriers or 1) * n_users * self.n_antennas
        check_memory(size, what, "Use fewer users, antennas or subcarriers.")
        return self.n_antennas

    def draw(self, n_users: int, rng: np.random.Generator) -> Drop:
        self.check(n_users)
        return self._start(n_users, rng)[0]

    def check_track(self, n_users: int, motion: Motion) -> Motion:
        self.check(n_users)
        return motion.on_carrier(self.frequency_hz)

    def track(self, n_users: int, rng: np.random.Generator, motion: Motion) -> Track:
        """Each ray has the Doppler shift of its own angles of arrival, as in step 11 of section 7.5."""
        motion = self.check_track(n_users, motion)
        drop, paths = self._start(n_users, rng)
        return paths.track(drop, rng, motion)

    def _start(self, n_users: int, rng: np.random.Generator) -> tuple[Drop, Paths]:
        positions_m = self._place_users(n_users, rng)
        with _seeded_sionna(int(rng.integers(2**63))) as generator:
            gains, zenith, azimuth, delays_s, arrivals = self._draw_rays(positions_m, generator)
        array = AntennaArray(self.n_antennas, self.n_rows, self.spacing_wavelengths)
        u, v = np.sin(zenith) * np.sin(azimuth), np.cos(zenith)
        # 3GPP refers a ray's phase to the centre of the array, and `sum_paths` to antenna 0.
        centre_wavelengths = (
            array.spacing_wavelengths / 2 * ((array.n_columns - 1) * u + (array.n_rows - 1) * v)
        )
        gains = gains * np.exp(-2j * np.pi * centre_wavelengths)
        offsets_hz = subcarrier_offsets(self.bandwidth_hz, self.n_subcarriers)
        paths = Paths(array, gains, u, v, delays_s, offsets_hz, arrivals)
        return Drop(paths.channel(), None, array, positions=positions_m), paths

    def _place_users(self, n_users: int, rng: np.random.Generator) -> np.ndarray:
        distances_m = np.sqrt(rng.uniform(self._nearest_m**2, self.radius_m**2, n_users))
        azimuths = np.radians(self.sector_deg) * rng.uniform(-0.5, 0.5, n_users)
        heights_m = np.full(n_users, USER_HEIGHT_M)
        return np.column_stack([distances_m * np.cos(azimuths), distances_m * np.sin(azimuths), heights_m])

    def _draw_rays(self, positions_m: np.ndarray, generator: Any) -> tuple[np.ndarray, ...]:
        """Each ray's gain, zenith and azimuth of departure, delay and arrival, (K, L). Ray 0 is direct.

        Sionna does steps 1 to 9 of section 7.5. For one instant and one polarisation, steps 10 to 12
        reduce to the products below, where Sionna would build gigabytes of tensors over rays and antennas.
        """
        import torch
        from sionna.phy.channel import tr38901

        scenario = self._scenario_with_users(positions_m)
        draw_large_scale, draw_clusters = tr38901.LSPGenerator(scenario), tr38901.RaysGenerator(scenario)
        draw_large_scale.topology_updated_callback()
        draw_clusters.topology_updated_callback()
        large_scale = draw_large_scale()
        rays = draw_clusters(large_scale)
        # Like Sionna, draw a phase for all four pairs of polarisations. Vertical to vertical is the first.
        turns = torch.rand((*rays.aod.shape, 4), dtype=torch.float64, generator=generator)[..., 0] - 0.5

        def by_user(tensor: Any) -> np.ndarray:
            return tensor.numpy().reshape(len(positions_m), -1)

        rice_factor = np.where(by_user(scenario.los), by_user(large_scale.k_factor), 0.0)
        direct_turns = by_user(scenario.distance_3d) * self.frequency_hz / SPEED_OF_LIGHT_M_S
        direct = np.sqrt(rice_factor) * np.exp(-2j * np.pi * direct_turns)
        scattered = by_user(
            torch.sqrt(rays.powers[..., None] / turns.shape[-1]) * torch.exp(2j * np.pi * turns)
        )
        zenith = np.hstack([np.radians(by_user(scenario.los_zod)), by_user(rays.zod)])
        azimuth = np.hstack([np.radians(by_user(scenario.los_aod)), by_user(rays.aod)])
        azimuth = (azimuth + np.pi) % (2 * np.pi) - np.pi
        field, _ = scenario.bs_array.ant_pol1.field(torch.from_numpy(zenith), torch.from_numpy(azimuth))
        power = 10 ** (-by_user(large_scale.pathloss) / 10) * by_user(large_scale.sf) / (1 + rice_factor)
        gains = np.sqrt(power) * by_user(field) * np.hstack([direct, scattered])
        arrivals = horizontal(
            np.hstack([np.radians(by_user(scenario.los_aoa)), by_user(rays.aoa)]),
            np.hstack([np.radians(by_user(scenario.los_zoa)), by_user(rays.zoa)]),
        )
        return gains, zenith, azimuth, _ray_delays_s(scenario, rays), arrivals

    def _scenario_with_users(self, positions_m: np.ndarray) -> Any:
        import torch
        from sionna.phy.channel import tr38901

        def one_antenna(pattern: str) -> Any:
            return tr38901.PanelArray(1, 1, "single", "V", pattern, self.frequency_hz, **_SIONNA_OPTIONS)

        site = SITES[self.scenario]
        scenario = getattr(tr38901, site.sionna_scenario)(
            carrier_frequency=self.frequency_hz,
            o2i_model="low",  # required, though nobody is indoors
            ut_array=one_antenna("omni"),
            bs_array=one_antenna(ELEMENT_PATTERNS[self.element]),
            direction="downlink",
            spec_version=SPEC_VERSION,
            **_SIONNA_OPTIONS,
        )
        users = torch.from_numpy(positions_m[None])
        mast = torch.tensor([[[0.0, 0.0, site.height_m]]], dtype=torch.float64)
        scenario.set_topology(
            ut_loc=users,
            bs_loc=mast,
            ut_orientations=torch.zeros_like(users),
            bs_orientations=torch.zeros_like(mast),
            ut_velocities=torch.zeros_like(users),
            in_state=torch.zeros(users.shape[:2], dtype=torch.bool),
            los=self.line_of_sight,
        )
        return scenario


def _ray_delays_s(scenario: Any, rays: Any) -> np.ndarray:
    """(K, L) delays after the direct ray. The two strongest clusters are split into three each."""
    clusters_s, powers = rays.delays.numpy()[0, 0], rays.powers.numpy()[0, 0]
    is_split = (-powers).argsort(axis=1).argsort(axis=1) < 2
    spreads_s = is_split * scenario.get_param("cDS").numpy().reshape(-1, 1) * 1e-9
    delays_s = clusters_s[..., None] + spreads_s[..., None] * SUBCLUSTER_DELAYS
    return np.pad(delays_s.reshape(len(delays_s), -1), ((0, 0), (1, 0)))


@contextmanager
def _seeded_sionna(seed: int) -> Iterator[Any]:
    """Sionna's generator, seeded, with torch on one thread so that bits repeat. Both are put back after."""
    try:
        import torch
        from sionna.phy import config
    except ImportError as error:
        raise InputError(f"channel=tr38901 cannot load Sionna ({error}). {INSTALL_HINT}") from error
    with _SIONNA_LOCK:
        generator = config.torch_rng("cpu")
        state, n_threads = generator.get_state(), torch.get_num_threads()
        generator.manual_seed(seed)
        torch.set_num_threads(1)
        try:
            yield generator
        finally:
            generator.set_state(state)
            torch.set_num_threads(n_threads)
