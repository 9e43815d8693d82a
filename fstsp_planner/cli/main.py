"""The `fstsp` command: chooses a subcommand and turns errors into exit codes."""

from __future__ import annotations

import argparse
import atexit
import gc
import io
import logging
import os
import re
import sys
from collections.abc import Sequence
from importlib import import_module

from fstsp_planner.cli.terminal import NoticeHandler, tell
from fstsp_planner.model.errors import InfeasibleError, InputError, PlannerError

# Each is a module here, with `add_arguments(parser)` and `run(args) -> int`.
COMMANDS = {
    "plan": "Plan the quickest route for a file of requests",
    "simulate": "Fly a day of orders many times with noise, and see how punctual the fleet is",
    "view": "Show a saved plan on the operator's page, in a browser",
    "fly": "Plan, then upload the mission to a PX4 vehicle",
    "gazebo": "Fly a file's requests in Gazebo, and print predicted beside flown (needs ROS 2)",
    "send": "Publish requests to a running planner node and print its mission (needs ROS 2)",
    "profile": "List the drone profiles, or show one with its speed curve and fits",
    "fit": "Make a drone's profile from its flight logs",
    "compile": "Compile every solver kernel now, so that no later plan waits for it",
}
_EXIT_CODES = ((InputError, 2), (InfeasibleError, 3), (PlannerError, 1))
_INTERRUPTED, _PIPE_CLOSED = 130, 141


def main(argv: Sequence[str] | None = None) -> int:
    if argv is None:  # Collecting among numba's objects would take a fifth of a short run.
        gc.set_threshold(100_000)
        atexit.register(gc.freeze)
    words = _with_negative_values(sys.argv[1:] if argv is None else argv)
    args = build_parser(words[0] if words else "").parse_args(words or ["--help"])
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    log, handler = logging.getLogger("fstsp_planner"), NoticeHandler()
    log.addHandler(handler)
    try:
        code = import_module(f"{__package__}.{args.command}").run(args)
        sys.stdout.flush()
        return code
    except PlannerError as error:
        for line in str(error).split("\n"):
            tell(f"error: {line}")
        return next(code for kind, code in _EXIT_CODES if isinstance(error, kind))
    except KeyboardInterrupt:
        tell("Interrupted.")
        return _INTERRUPTED
    except BrokenPipeError:  # Python would fail again on flushing at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _PIPE_CLOSED
    finally:
        log.removeHandler(handler)


def build_parser(command: str) -> argparse.ArgumentParser:
    """Only `command` gets its arguments, so no other subcommand is imported."""
    parser = argparse.ArgumentParser(
        prog="fstsp",
        description="The quickest routes for a drone that flies slower the more it carries.",
        epilog="Exit codes: 0 with a plan, 2 on bad input, 3 where no plan serves the requests.",
    )
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        subparser = commands.add_parser(
            name, help=summary, description=f"{summary}.", allow_abbrev=False
        )
        if name == command:
            subparser.register("action", None, _StoreLast)
            import_module(f"{__package__}.{name}").add_arguments(subparser)
    return parser


class _StoreLast(argparse.Action):
    """The action of every option that takes one value. It warns if it is given two."""

    _given: object = None

    def __call__(
        self, parser: object, namespace: object, values: object, option_string: str | None = None
    ) -> None:
        if self._given not in (None, values):
            tell(f"warning: {option_string} is given more than once; only the last is used.")
        self._given = values
        setattr(namespace, self.dest, values)


def _with_negative_values(argv: Sequence[str]) -> list[str]:
    """Join `--depot -120,40` into one word, as argparse would take the value for an option."""
    words: list[str] = []
    for word in argv:
        if words and re.fullmatch(r"--[a-z-]+", words[-1]) and re.match(r"-[0-9.]", word):
            words[-1] += f"={word}"
        else:
            words.append(word)
    return words
