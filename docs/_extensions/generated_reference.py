"""Completes the pages of reference/ from the code, and warns of whatever has no description there."""

import importlib
import inspect
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from unittest import mock

import yaml
from sphinx.application import Sphinx
from sphinx.util import logging

from adma_pipeline.cli import VERBS
from adma_pipeline.config import keys, schema

PROJECT = Path(__file__).parents[2]
PUBLIC_MODULES = ("adma", "adma.theory", "adma.envs", "adma.errors", "adma_pipeline")
# Users are handed these, and never import them.
RETURNED_CLASSES = (
    "adma.link.rates.Evaluation",
    "adma.io.contents.FileDrop",
    "adma.dynamics.result.Simulation",
    "adma.dynamics.state.State",
    "adma_pipeline.actions.replay.Replay",
    "adma_pipeline.actions.replay.TrackReplay",
    "adma_pipeline.tuning.result.Tuning",
)
INTERNAL_METHODS = ("Tuning.record",)  # only adma's own layers call these
GROUPS = ("channel", "precoder", "grouper", "metric", "sweep", "time", "backend")
# A key, its value, and a comment that may go on in the indented lines below.
YAML_KEY = re.compile(r"^(\w+): +(.*?)(?: +# (.*(?:\n +# .*)*))?$", re.MULTILINE)

logger = logging.getLogger(__name__)


def python_reference() -> Iterator[str]:
    sections = {f"`{module}`": _public_names(module) for module in PUBLIC_MODULES}
    sections["Classes that adma hands you"] = list(RETURNED_CLASSES)
    _check_returned_classes([name for names in sections.values() for name in names])
    for heading, names in sections.items():
        yield f"## {heading}\n\n```{{eval-rst}}"
        if heading.strip("`") in PUBLIC_MODULES:
            yield f".. automodule:: {heading.strip('`')}\n"
        yield ".. currentmodule:: None\n\n.. autosummary::\n   :signatures: none\n"
        yield from (f"   ~{name}" for name in names)
        yield from map(_autodoc, names)
        yield "```\n"


def _public_names(module_name: str) -> list[str]:
    module = importlib.import_module(module_name)
    names = getattr(module, "__all__", None) or [
        name
        for name, value in vars(module).items()
        if inspect.isclass(value) and value.__module__ == module_name
    ]
    return [f"{module_name}.{name}" for name in names if not inspect.ismodule(getattr(module, name))]


def _named(name: str) -> Any:
    module, _, attribute = name.rpartition(".")
    return getattr(importlib.import_module(module), attribute)


def _autodoc(name: str) -> str:
    value = _named(name)
    if not value.__doc__ or value.__doc__.startswith(f"{value.__name__}("):  # a dataclass makes one up
        logger.warning("%s has no docstring", name)
    if not inspect.isclass(value):
        return f"\n.. autofunction:: {name}"
    if issubclass(value, Exception):
        return f"\n.. autoexception:: {name}\n   :show-inheritance:"
    described = re.findall(r"^ +(\w+)(?: \(.*\))?: ", value.__doc__ or "", re.MULTILINE)
    fields = [field for field in described if not hasattr(getattr(value, field, None), "__get__")]
    internal = [name.split(".")[1] for name in INTERNAL_METHODS if name.startswith(f"{value.__name__}.")]
    options = [":members:", ":undoc-members:"]
    if left_out := [*fields, *internal]:
        options.append(f":exclude-members: {', '.join(left_out)}")
    return "\n   ".join([f"\n.. autoclass:: {name}", *options])


def _check_returned_classes(names: list[str]) -> None:
    """Each class of ours that a public function or method returns must be among `names`."""
    sources = [file for folder in ("adma", "pipeline") for file in (PROJECT / folder).rglob("*.py")]
    ours = {name for file in sources for name in re.findall(r"^class (\w+)", file.read_text("utf-8"), re.M)}
    absent = ours - {name.rpartition(".")[2] for name in names}
    for name in names:
        value = _named(name)
        for function in filter(inspect.isfunction, [value, *vars(value).values()]):
            returned = re.findall(r"\w+", str(function.__annotations__.get("return")))
            is_public = function.__name__[0] != "_" and function.__qualname__ not in INTERNAL_METHODS
            if is_public and (missing := absent.intersection(returned)):
                logger.warning("%s returns %s: add it to RETURNED_CLASSES", function.__qualname__, *missing)


def command_reference() -> Iterator[str]:
    yield "| Command | What it does |\n|---|---|"
    yield from (f"| [`adma {verb}`](#adma-{verb}) | {purpose} |" for verb, purpose in VERBS.items())
    for verb in VERBS:
        with mock.patch.dict(os.environ, COLUMNS="100"):  # argparse wraps to the terminal's width
            text = importlib.import_module(f"adma_pipeline.cli.{verb}").build_parser().format_help()
        yield f"\n## adma {verb}\n\n```text\n{text}```"


def config_reference() -> Iterator[str]:
    yield "## Keys outside any group\n"
    yield from _key_table(keys.BUILTIN_FOLDER / "config.yaml", "", schema.Settings)
    for group in GROUPS:
        yield f"\n## {group}"
        schemas = schema.COMPONENTS.get(group, {})
        for name in sorted({*schemas, *(file.stem for file in (keys.BUILTIN_FOLDER / group).glob("*.yaml"))}):
            file = keys.BUILTIN_FOLDER / group / f"{name}.yaml"
            choice, prefix = (
                (f"metrics=[{name}]", f"metric.{name}.")
                if group == keys.METRIC
                else (f"{group}={name}", f"{group}.")
            )
            yield f"\n### `{choice}`\n\n{_heading_comment(file)}\n"
            yield from _key_table(file, prefix, schemas.get(name, schema.NoOptions))
            in_time = schema.schemas_of(group, is_moving=True).get(name) if schemas else None
            if in_time is not schemas.get(name):
                defaults = [f"`{prefix}{key}={value}`" for key, value in schema.defaults_of(in_time).items()]
                yield f"\nUnder `time=moving`, its options and their defaults are {', '.join(defaults)}."
    yield "\n## experiment\n\n| Preset | What it runs |\n|---|---|"
    for file in sorted((keys.BUILTIN_FOLDER / "experiment").glob("*.yaml")):
        yield f"| [`experiment={file.stem}`](../../conf/experiment/{file.name}) | {_heading_comment(file)} |"


def _heading_comment(file: Path) -> str:
    comment = re.match(r"(?:# @package.*\n)?((?:#.*\n)*)", file.read_text("utf-8"))[1]
    if not comment:
        logger.warning("%s does not begin with a comment that says what it is", file)
    return _as_markdown(comment)


def _key_table(file: Path, prefix: str, options: type) -> Iterator[str]:
    text = file.read_text("utf-8")
    rows = {key: (value, comment) for key, value, comment in YAML_KEY.findall(text) if key != "name"}
    for key in sorted({*yaml.safe_load(text), *schema.options_of(options)} - {"name", "defaults"}):
        if key not in rows or not rows[key][1]:
            logger.warning("%s%s needs a line with a comment in %s", prefix, key, file)
    if rows:
        yield "| Key | Default | Meaning |\n|---|---|---|"
    for key, (value, comment) in rows.items():
        default = "required" if value == schema.REQUIRED else f"`{value}`"
        yield f"| `{prefix}{key}` | {default} | {_as_markdown(comment)} |"


def _as_markdown(comment: str) -> str:
    line = " ".join(line.strip().removeprefix("#").strip() for line in comment.splitlines())
    return re.sub(r"([|*$<])", r"\\\1", line)


PAGES = {
    "reference/api": python_reference,
    "reference/commands": command_reference,
    "reference/config": config_reference,
}


def complete_page(app: Sphinx, page: str, source: list[str]) -> None:
    if page == "reference/config":
        for key in (keys.METRIC_LIST, keys.TARGET, keys.INPUT_FILES, *keys.METRIC_LOOKS):
            if not re.search(rf"[`.]{key}`", source[0]):  # these are in no YAML file
                logger.warning("the key %s is not described", key, location=page)
    if page in PAGES:
        source[0] = "\n".join([source[0].partition("<!-- The site goes on")[0], *PAGES[page](), ""])


def setup(app: Sphinx) -> None:
    app.connect("source-read", complete_page, priority=400)  # before links are rewritten
