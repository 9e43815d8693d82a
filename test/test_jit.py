import os
import subprocess
import sys

import pytest

from fstsp_planner.solvers.search.annealing import new_random, uniform

CALLEE = """
from fstsp_planner.jit import kernel
@kernel
def factor():
    return {}
"""
CALLER = """
from fstsp_planner.callee import factor
from fstsp_planner.jit import kernel
@kernel
def scaled(value):
    return value * factor()
"""
MAIN = """
import sys, fstsp_planner
fstsp_planner.__path__.append(sys.argv[1])
from fstsp_planner.caller import scaled
from fstsp_planner.jit import has_compiled
print(scaled(10), has_compiled())
"""


def run(folder, **environment):
    inherited = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    command = [sys.executable, "-B", "-c", MAIN, folder]
    done = subprocess.run(command, env=inherited | environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert ("Compiling" in done.stderr) == ("True" in done.stdout)
    return done.stdout.strip()


@pytest.fixture
def sources(tmp_path):
    (tmp_path / "callee.py").write_text(CALLEE.format(2))
    (tmp_path / "caller.py").write_text(CALLER)
    return tmp_path


def test_a_kernel_compiles_once_and_again_when_one_that_it_calls_changes(sources):
    assert run(sources) == "20 True"
    (sources / "unrelated.py").write_text("FACTOR = 3\n")
    assert run(sources) == "20 False"
    (sources / "callee.py").write_text(CALLEE.format(3))
    assert run(sources) == "30 True"


@pytest.mark.parametrize(
    ("line", "value"),
    [
        ("from fstsp_planner.tuning.derived import FACTOR", "FACTOR"),
        ("from fstsp_planner.tuning import (\n    derived,\n)", "derived.FACTOR"),
        ("import fstsp_planner.tuning.derived as derived", "derived.FACTOR"),
    ],
)
def test_a_kernel_compiles_again_when_a_constant_changes_three_imports_away(sources, line, value):
    (tuning := sources / "tuning").mkdir()
    (tuning / "__init__.py").touch()
    (tuning / "derived.py").write_text("from .base import BASE\nFACTOR = 2 * BASE\n")
    (sources / "callee.py").write_text(line + CALLEE.format(value))
    for base in (2, 3):
        (tuning / "base.py").write_text(f"BASE = {base}\n")
        assert run(sources) == f"{20 * base} True"


@pytest.mark.parametrize("home_is_writable", [True, False])
def test_kernels_are_cached_although_the_install_cannot_be_written(sources, home_is_writable):
    blocked = sources / "__pycache__"
    blocked.write_text("A file in the folder's place stops even root.")
    home = str(sources / "home" if home_is_writable else blocked)
    (sources / "tmp").mkdir()
    environment = {"HOME": home, "XDG_CACHE_HOME": home, "TMPDIR": str(sources / "tmp")}
    assert [run(sources, **environment), run(sources, **environment)] == ["20 True", "20 False"]
    assert any((sources / ("home" if home_is_writable else "tmp")).rglob("caller*.nbi"))


def test_kernels_cached_by_an_older_version_are_not_read(sources):
    with_tuple = CALLEE.replace("def factor()", "def inner(pair)").format("pair[0]") + (
        "import collections\n"
        "{0} = collections.namedtuple('{0}', 'a b')\n"
        "@kernel\ndef factor():\n    return inner({0}(2, 3))\n"
    )
    for name in ("Old", "New"):
        (sources / "callee.py").write_text(with_tuple.format(name))
        assert run(sources) == "20 True"


def test_python_cannot_call_an_inline_kernel():
    with pytest.raises(TypeError, match="To call uniform from Python"):
        uniform(new_random([0]))
