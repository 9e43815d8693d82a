"""`fstsp view`: the operator's page, for a saved plan."""

from __future__ import annotations

import argparse
import signal
import time
from contextlib import closing, suppress
from pathlib import Path

from fstsp_planner.cli.terminal import tell
from fstsp_planner.dashboard import options

_CHECK_FILE_S = 0.25


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add, default = parser.add_argument, " (default: %(default)s)"
    add("plan", metavar="PLAN.json", type=Path, help="A plan, as `fstsp plan -o` saves it")
    add("--host", default=options.DEFAULT_HOST, help=options.HOST_HELP + default)
    add("--port", default=options.DEFAULT_PORT, type=int, help=options.PORT_HELP + default)
    add("--tile-url", default="", metavar="URL", help=options.TILES_HELP)


def run(args: argparse.Namespace) -> int:
    from fstsp_planner.dashboard.board import Board
    from fstsp_planner.dashboard.plan_file import PlanFile
    from fstsp_planner.dashboard.server import PageServer

    board = Board()
    file = PlanFile(args.plan, board)
    with closing(PageServer(board, args.host, args.port, args.tile_url)) as server:
        if args.tile_url and file.plan.origin is None:
            tell("warning: The plan has no origin, so no tiles are shown; plan with --origin.")
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        with suppress(KeyboardInterrupt):
            print(f"The page is at {server.url} until Ctrl-C.", flush=True)
            while True:
                time.sleep(_CHECK_FILE_S)
                file.refresh()
    return 0
