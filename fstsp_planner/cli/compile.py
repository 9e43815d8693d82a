"""`fstsp compile`: every kernel now, as for an image or a companion computer."""

from __future__ import annotations

import argparse

from fstsp_planner.cli.terminal import tell


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Set NUMBA_CACHE_DIR, here and when planning, to choose where the kernels go."


def run(args: argparse.Namespace) -> int:
    from fstsp_planner.jit import compile_silently, has_compiled
    from fstsp_planner.planning.warm_up import warm_up

    compile_silently()
    tell("Checking the kernels. Compiling them all takes a minute or two.")
    warm_up()
    print("Compiled the kernels." if has_compiled() else "The kernels were compiled already.")
    return 0
