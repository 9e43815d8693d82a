"""The README and the docs: their examples run, their links lead somewhere, their tables are true.

A block marked `sh` or `python` is run; one that needs an outside tool is marked otherwise.
"""

import ast
import inspect
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import fstsp_planner

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page):
    return re.findall(r"^```(sh|python)\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path):
    for folder in ("examples", "config"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    environment = os.environ | {"PYTHON": sys.executable}
    # The command by its name, also where the package's scripts are not on the PATH.
    prelude = 'command -v fstsp >/dev/null || fstsp() { "$PYTHON" -m fstsp_planner.cli "$@"; }\n'
    for language, code in examples(page):
        command = (
            ["bash", "-ec", prelude + code] if language == "sh" else [sys.executable, "-c", code]
        )
        done = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, f"{code}\n{done.stderr}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"


def test_the_api_page_lists_every_option_with_its_default():
    page = (ROOT / "docs" / "api.md").read_text()
    rows = re.findall(r"^\| `([a-z_]+)` \| `([^`]*)` \|", page, re.MULTILINE)
    _, *options = inspect.signature(fstsp_planner.plan).parameters.values()
    assert {name: ast.literal_eval(default) for name, default in rows} == {
        option.name: option.default for option in options
    }


@pytest.mark.parametrize("name", fstsp_planner.__all__)
def test_every_public_name_is_documented(name):
    assert any(f"`{name}" in page.read_text() for page in PAGES)
