"""Inputs at and past each limit. benchmarks/files.py times the refusals."""

import importlib.util
import json
from pathlib import Path

import pytest
from request_files import written

from fstsp_planner.cli.main import main

ROOT = Path(__file__).parents[2]
REQUESTS = str(ROOT / "examples" / "requests.csv")
# The benchmarks are not installed, and the root on the path would hide the installed package.
_spec = importlib.util.spec_from_file_location("over_limit", ROOT / "benchmarks" / "over_limit.py")
over_limit = importlib.util.module_from_spec(_spec)
_spec.loader.exec_module(over_limit)


@pytest.mark.parametrize("case", over_limit.CASES, ids=lambda case: case.name)
def test_an_input_past_a_limit_is_refused_naming_it(tmp_path, capsys, case):
    path = str(written(tmp_path, f"input{case.extension}", case.make()))
    assert main(["plan", *([REQUESTS, "--no-fly"] if case.is_zones else []), path]) == 2
    assert case.limit in capsys.readouterr().err.partition(path)[2]


@pytest.mark.parametrize("extension", over_limit.FORMATS)
def test_the_most_parcels_are_read(read, extension):
    assert len(read(over_limit.parcels_as(extension, 5000), f"r{extension}").deliveries) == 5000


def test_the_longest_id_is_read(read):
    text = json.dumps([{"id": "é" * 256, "x": 1, "y": 2, "mass_kg": 1}])
    assert read(text, "r.json").deliveries[0].id == "é" * 256
