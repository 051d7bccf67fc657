"""The command line that `ui`, `sync` and `rerun` share."""

import argparse
from pathlib import Path


def store_parser(verb: str, description: str, examples: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog=f"adma {verb}",
        description=description,
        epilog=f"examples:\n{examples}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument(
        "--output-dir",
        type=Path,
        default=Path("outputs"),
        metavar="FOLDER",
        help="the output_dir of `adma run`, which holds the runs and the local store (default: %(default)s)",
    )
    return parser
