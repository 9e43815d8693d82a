"""Nodes as child processes, for a ROS 2 that has no launch, such as the private one of a clone."""

from __future__ import annotations

import ctypes
import signal
import subprocess
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import yaml
from ament_index_python.packages import get_package_prefix

from fstsp_planner.model.errors import InputError, PlannerError
from fstsp_planner.ros.parameters import EXIT_BAD_INPUT

_SET_PARENT_DEATH_SIGNAL = 1  # PR_SET_PDEATHSIG.
_GRACE_S = 6.0


class Nodes:
    """They share a namespace and its own /clock, and end with this process."""

    def __init__(self, namespace: str, folder: Path) -> None:
        self._namespace, self._folder = namespace, folder
        self._processes: dict[str, subprocess.Popen[bytes]] = {}

    def start(
        self, executable: str, name: str, values: Mapping[str, object], log_level: str = "warn"
    ) -> None:
        file = self._folder / f"{name}.yaml"
        tree = {"/**": {"ros__parameters": dict(values)}}
        file.write_text(_Quoting.dump(tree), "utf-8")
        program = Path(get_package_prefix("fstsp_planner"), "lib", "fstsp_planner", executable)
        remaps = f"__ns:={self._namespace}", f"__node:={name}", f"/clock:={self._namespace}/clock"
        command = [str(program), "--ros-args", "--log-level", log_level]
        command += ["--params-file", str(file)] if values else []
        command += [word for remap in remaps for word in ("-r", remap)]
        libc = ctypes.CDLL(None)
        self._processes[name] = subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            start_new_session=True,  # Ctrl-C is for us; we end them in order.
            preexec_fn=lambda: libc.prctl(_SET_PARENT_DEATH_SIGNAL, signal.SIGTERM),
        )

    def check(self) -> None:
        """Raises if one has ended."""
        for name, process in self._processes.items():
            if (code := process.poll()) is not None:
                failure = InputError if code == EXIT_BAD_INPUT else PlannerError
                raise failure(f"The node {name} has ended with exit code {code}; see above.")

    def close(self) -> None:
        for process in reversed(self._processes.values()):
            process.terminate()
        for process in self._processes.values():
            with suppress(subprocess.TimeoutExpired):
                process.wait(_GRACE_S)
            process.kill()
            process.wait()


class _Quoting(yaml.SafeDumper):
    """ROS would read an unquoted name such as 1e3 as a number."""

    @classmethod
    def dump(cls, tree: object) -> str:
        return yaml.dump(tree, Dumper=cls, allow_unicode=True)


_Quoting.add_representer(
    str, lambda dumper, text: dumper.represent_scalar("tag:yaml.org,2002:str", text, style='"')
)
