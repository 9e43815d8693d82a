"""Options that may be given several times, such as the files to write."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any


def add_repeated(
    parser: argparse.ArgumentParser, flags: str, purpose: str, word: str = "FILE", kind: type = str
) -> None:
    rules: dict[str, Any] = {"metavar": word, "type": kind, "action": "append", "default": []}
    parser.add_argument(*flags.split(), help=f"{purpose}; may be repeated", **rules)


def add_output_argument(parser: argparse.ArgumentParser, purpose: str) -> None:
    add_repeated(parser, "-o --output", purpose, kind=Path)
