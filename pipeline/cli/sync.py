"""`adma sync`: log the finished runs on disk that the configured store lacks."""

import argparse

from .store_options import store_parser

EXAMPLES = """\
  adma sync                     after the server was down, after `dvc pull`, or to rebuild outputs/mlflow.db
  MLFLOW_TRACKING_URI=http://HOST:5000 adma sync                  publish this folder's history to a server

Each run is logged once, however often this is called or interrupted. Lost artifacts are restored from the
disk, and runs that an earlier adma logged get their peak, description and dataset."""


def build_parser() -> argparse.ArgumentParser:
    return store_parser("sync", "Log every finished run on disk that the MLflow store lacks.", EXAMPLES)


def main(arguments: list[str]) -> int:
    outputs = build_parser().parse_args(arguments).output_dir

    from ..actions.syncing import sync

    store, counts = sync(outputs)
    shown = {outcome: n for outcome, n in counts.items() if n or outcome in ("logged", "already there")}
    print(f"{store}: {', '.join(f'{n} {outcome}' for outcome, n in shown.items())}")
    return 1 if counts["not logged"] or counts["not restored"] else 0
