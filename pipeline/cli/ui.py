"""`adma ui`: show the runs in MLflow's UI."""

import argparse
import sys

from adma.errors import check_count

from .store_options import store_parser

PORTS = range(5000, 5020)

EXAMPLES = """\
  adma ui                 prints the address to open; Ctrl-C stops it
  adma ui --port 8080
  adma ui --local         this folder's own database, though MLFLOW_TRACKING_URI is set

The UI has no login, so it listens on this machine only. From another: ssh -L 5000:localhost:5000 HOST"""


def build_parser() -> argparse.ArgumentParser:
    parser = store_parser("ui", "Show the logged runs in MLflow's UI.", EXAMPLES)
    parser.add_argument("--port", type=int, help=f"by default the first free one from {PORTS[0]}")
    parser.add_argument("--local", action="store_true", help="ignore MLFLOW_TRACKING_URI")
    return parser


def main(arguments: list[str]) -> int:
    options = build_parser().parse_args(arguments)
    ports = PORTS if options.port is None else [check_count("--port", options.port, 0, 65535)]

    from ..actions.viewing import serve_ui, server_page
    from ..tracking.address import configured_address, local_address

    address = (local_address if options.local else configured_address)(options.output_dir)
    if address.is_server:
        print(f"The runs are on the server: {server_page(address)}")
        print("adma: `adma ui --local` shows this folder's own database.", file=sys.stderr)
        return 0
    message = "MLflow's UI is at {} (Ctrl-C stops it)"
    serve_ui(address, options.output_dir, ports, lambda url: print(message.format(url), flush=True))
    return 0
