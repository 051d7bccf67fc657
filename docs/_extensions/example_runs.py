"""Runs each example of the gallery as a user would: in a folder of its own, on a local MLflow store."""

import importlib.util
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from sphinx_gallery.scrapers import figure_rst

EXAMPLES = Path(__file__).parents[1] / "examples"

_scratch = tempfile.TemporaryDirectory(prefix="adma-examples-", ignore_cleanup_errors=True)


def move_to_new_folder() -> Path:
    """Points one fixed path at a new copy of the examples, and returns that path.

    Sphinx-Gallery runs every script in the folder that holds it. There, one example would find the runs of
    another, and MLflow would keep its connection to a store that had been cleared.
    """
    link = Path(_scratch.name) / "examples"
    copy = Path(tempfile.mkdtemp(dir=_scratch.name))
    for file in [*EXAMPLES.glob("*.py"), EXAMPLES / "GALLERY_HEADER.rst"]:
        shutil.copy(file, copy)
    link.unlink(missing_ok=True)
    link.symlink_to(copy)
    return link


def start_afresh(gallery_conf: Mapping[str, Any], file_name: str | None) -> None:
    move_to_new_folder()
    os.environ.pop("MLFLOW_TRACKING_URI", None)
    os.environ.update(MLFLOW_DISABLE_TELEMETRY="true")
    if "mlflow" in sys.modules:
        sys.modules["mlflow"].set_tracking_uri(None)


def runnable_pattern() -> str:
    """Matches the examples to run. Outside CI, one that needs Stable-Baselines3 may be only listed."""
    runs_all = os.environ.get("CI") == "true" or importlib.util.find_spec("stable_baselines3")
    files = [
        file for file in EXAMPLES.glob("*.py") if runs_all or b"stable_baselines3" not in file.read_bytes()
    ]
    return "|".join(f"/{re.escape(file.name)}$" for file in files)


def save_figures_outside_pyplot(
    block: Any, block_vars: dict[str, Any], gallery_conf: Mapping[str, Any]
) -> str:
    """Shows the figures that `Results.plot` returns, which Sphinx-Gallery's own scraper cannot see."""
    seen = block_vars.setdefault("seen_figures", [])
    paths = []
    for figure in block_vars["example_globals"].values():
        if isinstance(figure, Figure) and figure not in seen:
            seen.append(figure)
            if figure.canvas.manager is None:
                paths.append(next(block_vars["image_path_iterator"]))
                figure.savefig(paths[-1], dpi=180)
    return figure_rst(paths, gallery_conf["src_dir"])
