"""What the source imports: every package is declared, and no two modules need each other."""

import graphlib
import importlib.metadata
import sys
import tomllib
from pathlib import Path

import grimp
import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

OURS = ("adma", "adma_pipeline", "adma_conf")
# Extras that the tests run without, so that their distributions cannot be looked up.
NOT_INSTALLED = {"sionna": ["sionna-no-rt"], "torch": ["torch"]}


@pytest.fixture(scope="module")
def graph():
    return grimp.build_graph("adma", "adma_pipeline", include_external_packages=True, cache_dir=None)


def test_every_imported_package_is_declared(graph):
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))["project"]
    extras = [lines for name, lines in project["optional-dependencies"].items() if name != "dev"]
    lines = [line for lines in (project["dependencies"], *extras) for line in lines]
    declared = {canonicalize_name(Requirement(line).name) for line in lines}
    providers = {**importlib.metadata.packages_distributions(), **NOT_INSTALLED}
    imported = {module.partition(".")[0] for module in graph.modules} - {*OURS, *sys.stdlib_module_names}
    assert {
        package for package in imported if declared.isdisjoint(map(canonicalize_name, providers[package]))
    } == set()


def test_no_modules_import_each_other_in_a_circle(graph):
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert len(list(graphlib.TopologicalSorter(imports).static_order())) == len(graph.modules)
