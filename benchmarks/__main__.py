"""Runs every benchmark, or one: `python -m benchmarks [NAME] [--quick]`."""

from __future__ import annotations

import argparse
import importlib
import os
import platform
import re
import sys
from pathlib import Path

NAMES = (
    "one_trip",
    "time_limit",
    "paper",
    "trips",
    "fleets",
    "files",
    "zones",
    "terrain",
    "node",
    "day",
    "fit",
    "gazebo",
)


def main() -> None:
    chosen = [name for name in NAMES if sys.argv[1:2] == [name]] or NAMES
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("name", nargs="?", choices=NAMES, help="default: all of them")
    parser.add_argument("--quick", action="store_true", help="a small version")
    parser.add_argument("--output", type=Path, default=Path("build/benchmarks"), help="for plots")
    modules = {name: importlib.import_module(f"benchmarks.{name}") for name in chosen}
    for module in modules.values():
        module.add_arguments(parser)
    args = parser.parse_args()
    args.output.mkdir(parents=True, exist_ok=True)
    sys.stdout.reconfigure(line_buffering=True)
    print(f"{_processor()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    for name, module in modules.items():
        print(f"\n## {name}\n")
        module.run(args)


def _processor() -> str:
    listing = Path("/proc/cpuinfo")
    found = re.search(r"model name\s*: (.*)", listing.read_text()) if listing.exists() else None
    return found[1] if found else platform.machine()


if __name__ == "__main__":
    main()
