"""`adma run`: simulate a sweep, store it and log it."""

import argparse
import sys
from collections.abc import Sequence
from importlib.resources import files
from textwrap import fill
from typing import TYPE_CHECKING

from adma.errors import InputError

from .job_options import job_parser, parse_job_arguments, resumably

if TYPE_CHECKING:
    from ..store import StoredRun

DESCRIPTION = "Simulate one job, or with -m every combination. Store the runs in outputs/ and in MLflow."
GROUPS = ("channel", "precoder", "grouper", "time", "sweep", "backend")
EXAMPLES = """\
  adma run grouper=sus grouper.alpha=0.3 'sweep.n_users=[80,320]' sweep.drops=60
  adma run -m grouper=aseg,greedy,refine precoder=zf,mmse
  adma run -m grouper=aseg,refine tx_power_dbm=10,20,30,40 sweep.n_users=160
  adma run -m channel=file channel.path=channels.npz sweep.n_users=240 grouper=aseg,greedy
  adma run -m -cd conf grouper=aseg,mine      # with your own conf/grouper/mine.yaml
  adma run grouper=refine --cfg job           # every key with its value

To resume an interrupted command, repeat it. Finished drops are not computed again."""
INFO = ("all", "config", "defaults", "defaults-tree", "plugins", "searchpath")


def build_parser() -> argparse.ArgumentParser:
    parser = job_parser("run", f"{DESCRIPTION}\n\ngroups:\n{_groups()}", EXAMPLES)
    add = parser.add_argument
    add("-c", "--cfg", choices=["job", "hydra", "all"], help="print each job's config and run nothing")
    add("-p", "--package", metavar="KEY", help="with --cfg, print only this part")
    add("--resolve", action="store_true", help="with --cfg, print the values of ${...}")
    add("-i", "--info", nargs="?", const="all", choices=INFO, help="print how Hydra composes the config")
    return parser


def main(argv: Sequence[str]) -> int:
    arguments = parse_job_arguments(build_parser(), argv)
    if arguments.cfg or arguments.info:
        return _print_configs(arguments)
    if arguments.resolve or arguments.package:
        raise InputError("--resolve and --package say how a config is printed. Add --cfg job.")
    return resumably(_run, arguments)


def _groups() -> str:
    lines = []
    for group in GROUPS:
        names = [file.name for file in (files("adma_conf") / group).iterdir()]
        choices = ", ".join(sorted(name.removesuffix(".yaml") for name in names if name.endswith(".yaml")))
        lines.append(fill(choices, 100, initial_indent=f"  {group:<12}", subsequent_indent=" " * 14))
    return "\n".join([*lines, "  experiment  a preset, such as one of the paper's figures"])


def _print_configs(arguments: argparse.Namespace) -> int:
    import yaml

    from ..config.compose import compose_jobs

    jobs = compose_jobs(*arguments.jobs)
    if arguments.info:
        jobs[0].composer.configs.print_with_hydra(jobs[0].overrides, [f"--info={arguments.info}"])
    elif arguments.cfg == "job" and not arguments.package:
        print(yaml.safe_dump_all([job.config for job in jobs], sort_keys=False, allow_unicode=True), end="")
    else:
        flags = [f"--cfg={arguments.cfg}", f"--package={arguments.package or '_global_'}"]
        if arguments.resolve:
            flags.append("--resolve")
        for job in jobs:
            if job is not jobs[0]:
                print("---")
            job.composer.configs.print_with_hydra(job.overrides, flags)
    return 0


def _run(arguments: argparse.Namespace) -> int:
    from ..actions.run_logger import RunLogger

    with RunLogger(arguments.overrides) as run_logger:
        from ..actions.running import run_jobs

        runs, failures = run_jobs(*arguments.jobs, show=_show, run_logger=run_logger)
        ending = _ending(runs, run_logger.brief)  # while the last runs are being logged
    print(ending, end="", flush=True)
    if failures and (runs or run_logger.brief):
        print(f"adma: {len(failures)} of {len(runs) + len(failures)} jobs failed", file=sys.stderr)
    return 1 if failures else 0


def _show(run: "StoredRun | str") -> None:
    if isinstance(run, str):
        print(f"adma: error: {run}", file=sys.stderr)
        return
    from ..report.printed import describe_run

    print(describe_run(run), flush=True)


def _ending(runs: Sequence["StoredRun"], is_brief: bool) -> str:
    lines = []
    if is_brief and runs:
        folders = ", ".join(dict.fromkeys(str(run.folder.parent) for run in runs))
        lines.append(f"{len(runs)} runs stored in {folders}\n")
    if len(runs) > 1:
        from ..report.printed import describe_answer

        lines.append(describe_answer(runs))
    return "".join(f"{line}\n" for line in lines if line)
