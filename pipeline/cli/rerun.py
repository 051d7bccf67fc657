"""`adma rerun`: repeat a logged run, and say whether the results match."""

import argparse
from pathlib import Path

from .store_options import store_parser

DESCRIPTION = """\
Compute a logged run again and compare every drop. The exit code is 0 if the results are identical or equal
within rounding, and 1 if they differ. The repeat is stored in outputs/reruns/, and is not logged."""

EXAMPLES = """\
  adma rerun RUN_ID
  MLFLOW_TRACKING_URI=http://HOST:5000 adma rerun RUN_ID      a teammate's run, from any folder
  adma rerun RUN_ID --input data/channels.npz                 with your copy of its input file
  adma rerun RUN_ID --trust -cd conf                          a run that used a plug-in"""


def build_parser() -> argparse.ArgumentParser:
    parser = store_parser("rerun", DESCRIPTION, EXAMPLES)
    parser.add_argument("run_id", metavar="RUN_ID", help="the run's id, from its page in the UI")
    parser.add_argument(
        "--input",
        action="append",
        default=[],
        metavar="[KEY=]FILE",
        help="your copy of the run's input file; KEY, as in channel.path, only if it has several",
    )
    parser.add_argument(
        "--trust", action="store_true", help="import and run the plug-ins that its config names"
    )
    parser.add_argument(
        "-cd", "--config-dir", action="append", default=[], type=Path, metavar="DIR", help="plug-ins' folder"
    )
    parser.add_argument("--n-jobs", type=int, metavar="N", help="processes to use, as in `adma run`")
    return parser


def main(arguments: list[str]) -> int:
    options = build_parser().parse_args(arguments)

    from ..actions.rerunning import rerun

    care = {"trusted": options.trust, "inputs": options.input, "plugin_folders": options.config_dir}
    repeat, match = rerun(options.run_id, options.output_dir, n_jobs=options.n_jobs, **care)
    lines = [f"{match.verdict}: {repeat.name}", *(f"  {line}" for line in match.results)]
    if match.origins:
        lines += ["changed since the original:", *(f"  {line}" for line in match.origins)]
    else:
        lines.append("code, versions and input are the same")
    for line in [*lines, f"stored in {repeat.folder}"]:
        print("".join(c if c.isprintable() else "?" for c in line))  # stored text must not steer the terminal
    return 1 if match.verdict == "different" else 0
