"""`python -m pipeline.stage VERB ...` is `adma VERB ...` with the code and configs of this very folder.

DVC hashes the files of a workspace, while `adma` runs those that are installed: another clone's, say, or the
original's when DVC has made a copy for an experiment. So dvc.yaml starts each stage here.
"""

import os
import re
import sys
from pathlib import Path

WORKSPACE = Path(__file__).resolve().parents[1]
PACKAGES = {"adma": "adma", "adma_pipeline": "pipeline", "adma_conf": "conf"}

# Two folders are not named as their packages are, and links need privileges on Windows.
_STAND_IN = """\
import importlib.util
import sys

# An editable install would supply the modules that the workspace lacks.
sys.meta_path[:] = [f for f in sys.meta_path if not f.__module__.startswith("__editable___adma_")]
spec = importlib.util.spec_from_file_location(__name__, {init!r})
sys.modules[__name__] = importlib.util.module_from_spec(spec)
spec.loader.exec_module(sys.modules[__name__])
"""


def main() -> int:
    _use_workspace_packages()
    clone = Path(os.environ.get("DVC_ROOT", WORKSPACE)).resolve()
    if WORKSPACE.is_relative_to(clone / ".dvc"):
        # DVC deletes this copy. Drops and kernels are cached by content, so the clone's caches can be shared.
        os.environ.setdefault("NUMBA_CACHE_DIR", str(clone / "adma/kernels/__pycache__"))
        if sys.argv[1:2] == ["run"]:
            sys.argv.insert(2, f"output_dir={_quoted(clone / 'outputs')}")
    arguments = sys.argv[1:]

    from adma_pipeline import cli

    if code := cli.main():
        return code
    stage = os.environ.get("DVC_STAGE", "")
    if stage.startswith("simulate@") and (unhashed := _unhashed_configs(stage, arguments[1:])):
        print(
            f"adma: error: {stage} read {', '.join(unhashed)}, whose changes DVC would miss. "
            "Add that to the stage's deps in dvc.yaml; the drops are kept.",
            file=sys.stderr,
        )
        return 2
    return 0


def _use_workspace_packages() -> None:
    """For this process and, through PYTHONPATH, for its workers."""
    stand_ins = WORKSPACE / "outputs/cache/packages"
    for package, folder in PACKAGES.items():
        text = _STAND_IN.format(init=str(WORKSPACE / folder / "__init__.py")).encode()
        file = stand_ins / package / "__init__.py"
        if not file.is_file() or file.read_bytes() != text:
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_bytes(text)
    sys.path.insert(0, str(stand_ins))
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [str(stand_ins), os.environ.get("PYTHONPATH")]))


def _quoted(path: Path) -> str:
    """As a value in Hydra's grammar."""
    return "'{}'".format(path.as_posix().replace("'", r"\'").replace("${", r"\${"))


def _unhashed_configs(stage: str, arguments: list[str]) -> list[str]:
    """The config files that the stage chose and does not declare, as after `precoder=mmse` in chain.yaml."""
    from adma_pipeline.config.arguments import read_arguments
    from adma_pipeline.config.compose import compose_jobs

    given = read_arguments(arguments)
    chosen = {
        Path(folder, group, f"{choice}.yaml")
        for job in compose_jobs(*given)
        for group, choice in [*job.origin.choices.items(), ("", given.config_name)]
        for folder in ("conf", *given.config_folders)
    }
    declared = _declared_paths(stage)
    return sorted(
        file.as_posix()
        for file in chosen
        if file.is_file() and not any(file.resolve().is_relative_to(path) for path in declared)
    )


def _declared_paths(stage: str) -> list[Path]:
    import yaml

    name, _, key = stage.partition("@")
    definition = yaml.safe_load((WORKSPACE / "dvc.yaml").read_bytes())["stages"][name]
    item, body = definition["foreach"][key], definition["do"]
    paths = [*body["deps"], *(path for files in body["params"] for path in files)]
    return [Path(re.sub(r"\$\{item\.(\w+)}", lambda match: item[match[1]], path)).resolve() for path in paths]


if __name__ == "__main__":
    sys.exit(main())
