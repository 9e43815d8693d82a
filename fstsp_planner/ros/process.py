"""Runs a node as a process that ends promptly on SIGINT or SIGTERM."""

from __future__ import annotations

import os
import signal
import sys
import threading
import traceback
from collections.abc import Callable
from typing import Any, NoReturn

import rclpy
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node

from fstsp_planner.model.errors import InputError
from fstsp_planner.ros.middleware import init_rclpy
from fstsp_planner.ros.parameters import EXIT_BAD_INPUT, Declaration

_POLL_S = 0.1
_GRACE_S = 1.2
_FAREWELL_S = 3.0  # More for a node that is writing its last state; launch allows 5 s in all.
_Farewell = Callable[[Any], None]


def run_node(create: Callable[[], Node], on_signal: _Farewell = lambda _: None) -> NoReturn:
    """Spin the node, then destroy it. Exits 0 on a signal, and 2 if `create` raises InputError.

    The node has a thread of its own, so that even a callback that is compiling kernels cannot
    hold up the exit.
    """
    stop, leaving = threading.Event(), threading.Event()
    signals: list[int] = []
    exit_code = 0

    def spin() -> None:
        init_rclpy()
        try:
            node, executor = create(), SingleThreadedExecutor()
            executor.add_node(node)
            while not stop.is_set():
                executor.spin_once(timeout_sec=_POLL_S)
            leaving.set()
            on_signal(node)
            leaving.clear()
            node.destroy_node()
        finally:
            rclpy.try_shutdown()

    def serve() -> None:
        nonlocal exit_code
        try:
            spin()
        except InputError as error:
            rclpy.logging.get_logger("fstsp_planner").fatal(str(error))
            exit_code = EXIT_BAD_INPUT
        except Exception:
            traceback.print_exc()
            exit_code = 1

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda received, _: signals.append(received))
    thread = threading.Thread(target=serve, name="executor", daemon=True)
    thread.start()
    while thread.is_alive() and not signals:
        thread.join(_POLL_S)
    stop.set()
    thread.join(_GRACE_S)
    if leaving.is_set():
        thread.join(_FAREWELL_S)
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(exit_code)


def declare_fixed(node: Node, parameter: Declaration) -> Any:
    """Declare a read-only parameter, and return its value."""
    descriptor = ParameterDescriptor(
        description=parameter.description,
        additional_constraints=parameter.constraints,
        read_only=True,
        dynamic_typing=True,
    )
    return node.declare_parameter(parameter.name, parameter.default, descriptor).value
