"""The docs and the parameter file say what the code declares."""

import re
from pathlib import Path

import yaml

from fstsp_planner.ros.parameters import PARAMETERS

ROOT = Path(__file__).parents[2]
DOCS = (ROOT / "docs" / "ros.md").read_text()


def table(first_heading):
    rows = DOCS[DOCS.index(f"| {first_heading} |") :].split("\n\n")[0].splitlines()[2:]
    return [[cell.strip(" `") for cell in row.split("|")[1:-1]] for row in rows]


def test_the_parameter_table_matches_the_declarations():
    declared = [[p.name, str(p.default), p.description, p.constraints] for p in PARAMETERS]
    assert table("Parameter") == declared


def test_the_parameter_file_holds_every_default():
    values = yaml.safe_load((ROOT / "config" / "planner.yaml").read_text())["/**"]
    assert values["ros__parameters"] == {each.name: each.default for each in PARAMETERS}


def test_the_workspace_recipe_installs_every_dependency():
    """Among them a `coverage` that numba can live with, in place of apt's."""
    project = (ROOT / "pyproject.toml").read_text().split("\ndependencies = [")[1].split("\n]")[0]
    recipe, package = ((ROOT / name).read_text() for name in ("docs/install.md", "package.xml"))
    required = re.findall(r'"((?:python-)?([\w-]+)[^"]*)"', project)
    assert ("coverage>=7.6.1", "coverage") in required
    for requirement, name in required:
        keys = (f">python3-{name}<", f">python3-{name.removeprefix('py')}<")
        assert f'"{requirement}"' in recipe or any(key in package for key in keys), name


def test_every_state_and_error_code_is_documented():
    constants = re.findall(r"(\w+)=[1-9]", (ROOT / "msg" / "DeliveryStatus.msg").read_text())
    first_cells = " ".join(row[0] for row in table("State") + table("`error_code`"))
    assert re.findall(r"\w+", first_cells) == constants
