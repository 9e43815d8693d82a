"""The server's process: steps the world, and answers clients between steps."""

from __future__ import annotations

import os
import pickle
import shutil
import socket
import sys
import time
import traceback
from multiprocessing.connection import Connection
from pathlib import Path
from select import select
from typing import Any, NoReturn

from fstsp_planner.vehicles.gazebo.messages import STEP_S
from fstsp_planner.vehicles.gazebo.server.drone import DeclinedError
from fstsp_planner.vehicles.gazebo.server.engine import Engine
from fstsp_planner.vehicles.gazebo.server.world import World

_ANSWER_STEPS = 4  # Looking for calls at every step would take a tenth of the time.
_LONGEST_WAIT_S = 0.02


class Server:
    def __init__(self, folder: Path, listener: socket.socket) -> None:
        self._folder = folder
        self._setup = pickle.loads((folder / "setup.pickle").read_bytes())
        self._engine, self._listener = Engine(str(folder / "world.sdf")), listener
        self._world: World | None = None
        self._clients: list[Connection] = []
        self._steps = 0

    def run(self) -> None:
        self._engine.run(self._on_step)

    def _on_step(self, time_s: float, is_paused: bool) -> None:
        if time_s <= STEP_S:  # Gazebo knows no link's pose before the first step.
            return
        try:
            world = self._world = self._world or World(self._engine, self._setup)
            if is_paused:  # By the button in Gazebo's window.
                self._answer(world, _LONGEST_WAIT_S)
                return
            world.step(time_s)
            self._steps += 1
            if self._steps % _ANSWER_STEPS == 0:
                self._answer(world, 0.0)
                while (wait_s := world.wait_s()) > 0:
                    self._answer(world, min(wait_s, _LONGEST_WAIT_S))
        except RuntimeError as error:
            print(error, file=sys.stderr)
            _exit(1)
        except Exception:  # Gazebo would abort on it, with no message.
            traceback.print_exc()
            _exit(1)

    def _answer(self, world: World, timeout_s: float) -> None:
        sources: list[Any] = [sys.stdin, self._listener, *self._clients]
        for source in select(sources, [], [], timeout_s)[0]:
            if source is sys.stdin:  # Its owner has ended, perhaps by a crash.
                shutil.rmtree(self._folder, ignore_errors=True)
                _exit(0)
            elif source is self._listener:
                self._clients.append(Connection(self._listener.accept()[0].detach()))
            else:
                try:
                    source.send(_call(world, *source.recv()))
                except (EOFError, OSError):
                    self._clients.remove(source)
                    source.close()


def _call(
    world: World, deadline_s: float, name: str, arguments: tuple[Any, ...]
) -> tuple[Any, str]:
    """The result, and the reason for declining."""
    if time.monotonic() > deadline_s:  # A drone must not start after its client has given up.
        return None, "The call came too late."
    try:
        return getattr(world, name)(*arguments), ""
    except DeclinedError as error:
        return None, str(error)


def _exit(code: int) -> NoReturn:
    """Gazebo's threads cannot be ended from inside a step."""
    sys.stderr.flush()
    os._exit(code)


def main() -> None:
    """The arguments are the world's folder and the descriptor of a listening socket."""
    Server(Path(sys.argv[1]), socket.socket(fileno=int(sys.argv[2]))).run()
