"""Files: how reading scales, how quickly each over-limit input is refused, and start-up."""

from __future__ import annotations

import argparse
import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
import timeit
from functools import partial
from pathlib import Path
from unittest.mock import patch

from benchmarks.over_limit import CASES, FORMATS, parcels_as
from fstsp_planner.formats.requests.read import read_requests

_MEMORY_CAP_BYTES = 512 * 2**20
_ROOT = Path(__file__).parent.parent
_REQUESTS = str(_ROOT / "examples" / "requests.csv")
_TEN_STOPS = str(_ROOT / "test" / "data" / "reference" / "uniform-10.csv")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """This benchmark has no options of its own."""


def run(args: argparse.Namespace) -> None:
    repeats = 2 if args.quick else 9
    with tempfile.TemporaryDirectory() as folder:
        _scaling(Path(folder), repeats)
        _refusals(Path(folder))
    _start_up(repeats)


def _scaling(folder: Path, repeats: int) -> None:
    print(f"Reading, in processor time, the least of {repeats} runs:\n")
    print("| Format | 500 parcels | 5,000 parcels | Ratio |\n|---|---:|---:|---:|")
    for extension in FORMATS:
        times_s = []
        for count in (500, 5_000):
            path = folder / f"{count}{extension}"
            path.write_bytes(parcels_as(extension, count))
            read = partial(read_requests, path)
            times_s.append(min(timeit.repeat(read, "gc.enable()", time.process_time, repeats, 1)))
        few, many = times_s
        print(f"| {extension} | {few * 1e3:.0f} ms | {many * 1e3:.0f} ms | {many / few:.1f} |")


def _refusals(folder: Path) -> None:
    cap = f"{_MEMORY_CAP_BYTES // 2**20} MiB"
    print(f"\nRefusals by `fstsp plan`, as a whole process with {cap} of address space:\n")
    print("| Input | Time | Exits 2, naming the limit |\n|---|---:|---|")
    for case in CASES:
        path = folder / f"input{case.extension}"
        path.write_bytes(case.make())
        words = [_REQUESTS, "--no-fly", str(path)] if case.is_zones else [str(path)]
        time_s, result = _fstsp("plan", *words, capped=True)
        refused = result.returncode == 2 and case.limit in result.stderr
        print(f"| {case.name} | {time_s:.2f} s | {'yes' if refused else 'NO'} |")


def _start_up(repeats: int) -> None:
    print(f"\nWhole processes with the kernels cached, the median of {repeats} runs:\n")
    print("| Command | Time |\n|---|---:|")
    for name, words in (
        ("`fstsp --help`", ["--help"]),
        ("`fstsp plan --help`", ["plan", "--help"]),
        ("`fstsp plan`, 10 stops", ["plan", _TEN_STOPS, "--profile", "skylift"]),
    ):
        _fstsp(*words)[1].check_returncode()
        print(f"| {name} | {statistics.median(_fstsp(*words)[0] for _ in range(repeats)):.2f} s |")
    with tempfile.TemporaryDirectory() as cache, patch.dict(os.environ, NUMBA_CACHE_DIR=cache):
        first_s, _ = _fstsp("plan", _TEN_STOPS, "--profile", "skylift")
    print(f"| The same with an empty kernel cache, once | {first_s:.1f} s |")


def _fstsp(*words: str, capped: bool = False) -> tuple[float, subprocess.CompletedProcess[str]]:
    cap = partial(resource.setrlimit, resource.RLIMIT_AS, (_MEMORY_CAP_BYTES, _MEMORY_CAP_BYTES))
    started_s = time.perf_counter()
    result = subprocess.run(
        [sys.executable, "-m", "fstsp_planner.cli", *words],
        capture_output=True,
        text=True,
        cwd=_ROOT,
        preexec_fn=cap if capped else None,
    )
    return time.perf_counter() - started_s, result
