"""The two things for which Hydra and OmegaConf have no public interface. Tests fail if an upgrade moves them.

`Callbacks` is what a launcher must be given. Hydra builds one only for a sweeper from its own `hydra_plugins`
package, and its basic sweeper would stop at the first job that fails.

Initializing Hydra overwrites process-wide state and puts back only `GlobalHydra`. `Singleton.set_state` would
put back copies, and lose the plug-ins that the caller registered.
"""

import copy
from collections.abc import Iterator
from contextlib import contextmanager

from hydra._internal.callbacks import Callbacks
from hydra.core.global_hydra import GlobalHydra
from hydra.core.hydra_config import HydraConfig
from hydra.core.utils import JobRuntime
from hydra.version import VersionBase
from omegaconf.basecontainer import BaseContainer

__all__ = ["Callbacks", "callers_state_set_aside"]


@contextmanager
def callers_state_set_aside() -> Iterator[None]:
    """Lets adma initialize Hydra inside a user's own Hydra app, which finds everything as it left it."""
    singletons = [GlobalHydra(), HydraConfig(), JobRuntime(), VersionBase()]
    saved = [copy.copy(vars(singleton)) for singleton in singletons]
    resolvers = dict(BaseContainer._resolvers)
    try:
        for singleton in singletons:
            type(singleton).__init__(singleton)  # as in a new process
        yield
    finally:
        BaseContainer._resolvers = resolvers
        for singleton, attributes in zip(singletons, saved, strict=True):
            vars(singleton).update(attributes)
