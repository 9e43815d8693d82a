"""Finds a Gazebo that has Python bindings, and the environment that it runs in."""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from fstsp_planner.model.errors import InputError

_PACKAGES = "gz-sim9 gz-tools2 gz-math8-python gz-transport14-python gz-msgs11-python"
_SERVER = "fstsp_planner.vehicles.gazebo.server"
# Appended, so that the libraries beside our package do not hide those of Gazebo's Python.
_FIND_PACKAGE = f"import sys; sys.path.append({str(Path(__file__).parents[3])!r})"
_ACTIVATE = 'for f in "$CONDA_PREFIX"/etc/conda/activate.d/*.sh; do . "$f"; done; exec "$@"'
_OURS_ALONE = ("PYTHONPATH", "PYTHONHOME", "LD_LIBRARY_PATH", "VIRTUAL_ENV")


@dataclass(frozen=True)
class Installation:
    """`conda_prefix` is set for one in a conda environment, which need not be active."""

    python: str
    conda_prefix: Path | None = None

    def command(self, *words: str) -> list[str]:
        return ["bash", "-c", _ACTIVATE, "bash", *words] if self.conda_prefix else list(words)

    def server_command(self, *arguments: str) -> list[str]:
        code = f"{_FIND_PACKAGE}; from {_SERVER}.main import main; main()"
        return self.command(self.python, "-c", code, *arguments)

    def environment(self) -> dict[str, str]:
        variables = {"GZ_IP": "127.0.0.1"} | dict(os.environ)
        if prefix := self.conda_prefix:
            variables = {
                name: value for name, value in variables.items() if name not in _OURS_ALONE
            }
            variables["CONDA_PREFIX"] = str(prefix)
            variables["GZ_CONFIG_PATH"] = str(prefix / "share" / "gz")
            variables["PATH"] = f"{prefix / 'bin'}{os.pathsep}{variables.get('PATH', '')}"
        return variables

    def fault(self) -> str:
        """Why the server cannot run in it; empty if it can."""
        code = f"{_FIND_PACKAGE}; from {_SERVER}.engine import bindings; bindings()"
        try:
            probe = subprocess.run(
                self.command(self.python, "-c", code),
                env=self.environment(),
                capture_output=True,
                text=True,
            )
        except OSError as error:
            return str(error)
        lines = probe.stderr.strip().splitlines() or [f"exit code {probe.returncode}"]
        return lines[-1] if probe.returncode else ""


def find_gazebo() -> Installation:
    """The one that FSTSP_GAZEBO names, or else the first that works. Raises InputError."""
    named, faults = os.environ.get("FSTSP_GAZEBO"), []
    for candidate in [_at(Path(named).expanduser())] if named else dict.fromkeys(_installed()):
        if not (fault := candidate.fault()):
            return candidate
        faults.append(f"{candidate.python}: {fault}")
    if named:
        cause = f"FSTSP_GAZEBO names no usable Gazebo ({faults[0]})."
    elif gz := shutil.which("gz"):
        cause = f"The Gazebo at {gz} lacks its Python bindings ({faults[0]})."
    else:
        cause = "Gazebo is not installed."
    raise InputError(
        f"{cause}\nIn a clone, `make gazebo` sets up a private one. Elsewhere, type:\n"
        f"  micromamba create -p ~/gazebo -c conda-forge {_PACKAGES}\n"
        "  export FSTSP_GAZEBO=~/gazebo\n"
        "For Gazebo Harmonic from apt, this is enough:\n"
        "  sudo apt install python3-gz-sim8 python3-gz-transport13"
    )


def _at(prefix: Path) -> Installation:
    is_conda = (prefix / "conda-meta").is_dir()
    return Installation(str(prefix / "bin" / "python3"), prefix if is_conda else None)


def _installed() -> Iterator[Installation]:
    if gz := shutil.which("gz"):
        beside = _at(Path(gz).parents[1])
        if os.path.exists(beside.python):
            yield beside
    yield Installation("/usr/bin/python3")
    yield Installation(sys.executable)


if __name__ == "__main__":  # For scripts/with-gazebo.
    try:
        find_gazebo()
    except InputError as error:
        sys.exit(str(error).partition("\n")[0])
