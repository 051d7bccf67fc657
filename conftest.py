"""The setting in which all tests run, the examples in docstrings among them."""

import gc
import importlib
import os
import sys
from pathlib import Path

import numpy as np
import pytest

import adma
import adma_pipeline

os.environ.update(MLFLOW_DISABLE_TELEMETRY="true", MLFLOW_MODEL_CATALOG_URI="", DVC_NO_ANALYTICS="1")
os.environ.pop("MLFLOW_TRACKING_URI", None)
gc.set_threshold(50_000, 20, 20)  # as the command does; composing configs makes many short-lived objects

PROJECT = Path(__file__).parent


def pytest_ignore_collect(collection_path):
    """Source files without an example are not even imported."""
    is_source = any(collection_path.is_relative_to(PROJECT / folder) for folder in ("adma", "pipeline"))
    if is_source and collection_path.suffix == ".py" and b">>>" not in collection_path.read_bytes():
        return True
    return None


def pytest_collect_file(file_path):
    """pytest names a module after its folder, and would load `adma_pipeline` a second time as `pipeline`."""
    if file_path.is_relative_to(PROJECT / "pipeline") and file_path.suffix == ".py":
        parts = [part for part in file_path.relative_to(PROJECT).with_suffix("").parts if part != "__init__"]
        for depth in range(1, len(parts) + 1):
            name = ".".join(parts[:depth])
            sys.modules[name] = importlib.import_module(f"adma_{name}")


@pytest.fixture(autouse=True)
def _docstring_example(request, doctest_namespace):
    """An example runs in an empty folder, and need not repeat the usual imports."""
    if isinstance(request.node, pytest.DoctestItem):
        doctest_namespace.update(np=np, adma=adma, adma_pipeline=adma_pipeline)
        request.getfixturevalue("monkeypatch").chdir(request.getfixturevalue("tmp_path"))
