"""The planner node over DDS: time to answer, time to replan, and memory over many replans."""

from __future__ import annotations

import argparse
import json
import os
import random
import signal
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--fleet-only", action="store_true", help="Only the row for ten drones")


def run(args: argparse.Namespace) -> None:
    if not find_spec("rclpy"):
        print("The node benchmark needs ROS 2: run it with `make bench`.")
        return
    import rclpy

    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    rclpy.init(args=[])
    count = 50 if args.quick else 500
    print("| Time from | Times | Median, ms | 99th percentile, ms | Most, ms |")
    print("|---|--:|--:|--:|--:|")
    _row(
        "a request to its answer, with 1,000 parcels and 10 drones out", _fleet_answer_times(count)
    )
    if args.fleet_only:
        rclpy.shutdown()
        return
    for backend in ("dp", "cpsat"):
        _row(
            f"a request to its answer, while `{backend}` solves 150 parcels",
            _answer_times(backend, count),
        )
    for profile, mass_kg in (("skylift", 1.3), ("x500", 0.07)):
        times_s, _ = _replans(profile, mass_kg, count // 10)
        _row(f"a request to the new mission of 20 parcels, `{profile}`", times_s[0])
        _row("the same request to the final mission", times_s[1])
    for backend in ("dp", "cpsat"):
        _row(f"Ctrl-C to the exit, while `{backend}` solves", [_exit_time(backend)])
    _, memory = _replans("x500", 0.1, 4 * count, parcels=8)
    print("\n| Replans | Node, MB | Solver, MB |\n|--:|--:|--:|")
    for replans, (node_mb, solver_mb) in memory.items():
        print(f"| {replans} | {node_mb:.1f} | {solver_mb:.1f} |")
    rclpy.shutdown()


def _row(name: str, times_s: list[float]) -> None:
    figures = " | ".join(f"{1000 * value:.1f}" for value in np.percentile(times_s, [50, 99, 100]))
    print(f"| {name} | {len(times_s)} | {figures} |", flush=True)


def _answer_times(backend: str, count: int) -> list[float]:
    """Each request supersedes the solve, so they come in groups with time to start another."""
    with _busy_planner(backend) as client:
        times_s = []
        for number in range(count):
            client.pause(0.5 if number % 5 == 0 else 0.01)
            times_s.append(client.request(number % 150, 0.17))
    return times_s


def _fleet_answer_times(count: int) -> list[float]:
    """All parcels have deadlines, many too early. Each drone reports twice a second."""
    names = [f"drone-{number}" for number in range(10)]
    with tempfile.NamedTemporaryFile("w", suffix=".yaml") as fleet:
        json.dump({"drones": [{"name": name, "profile": "x500"} for name in names]}, fleet)
        fleet.flush()
        with _planner(fleet=fleet.name) as client:
            for number in range(1100):
                client.request(number, 0.3, timed=True)
            client.await_mission(final=True)
            flying = client.take_trips(names)
            queued = [number for number in range(1100) if f"p{number}" not in flying]
            client.ignore_missions()
            times_s, pauses = [], random.Random(0)
            for number in queued[:count]:
                client.pause(pauses.uniform(0.005, 0.15))
                times_s.append(client.request(number, 0.3, timed=True))
    return times_s


def _exit_time(backend: str) -> float:
    with _busy_planner(backend) as client:
        client.pause(10)
        return client.interrupt()


def _replans(
    profile: str, mass_kg: float, count: int, parcels: int = 20
) -> tuple[list[list[float]], dict[int, list[float]]]:
    """Each request moves one parcel, and is timed until the first and the final mission."""
    first_s, final_s, memory = [], [], {}
    with _planner(profile=profile) as client:
        for number in range(parcels):
            client.request(number, mass_kg)
        client.await_mission(final=True)
        for number in range(1, count + 1):
            first_s.append(client.request(number % parcels, mass_kg) + client.await_mission())
            final_s.append(first_s[-1] + client.await_mission(final=True))
            if number == count // 20 or number % max(count // 4, 1) == 0:
                memory[number] = client.memory_mb()
    return [first_s, final_s], memory


@contextmanager
def _busy_planner(backend: str) -> Iterator[_Client]:
    with _planner(profile="skylift", backend=backend, time_limit_s=3600) as client:
        for number in range(150):
            client.request(number, 0.17)
        yield client


@contextmanager
def _planner(**parameters: object) -> Iterator[_Client]:
    """The installed node, with a state file as under the launch file."""
    from ament_index_python.packages import get_package_prefix

    namespace = f"/bench_{time.monotonic_ns()}"
    executable = Path(get_package_prefix("fstsp_planner"), "lib", "fstsp_planner", "planner")
    with tempfile.TemporaryDirectory() as folder:
        command = [str(executable), "--ros-args", "--log-level", "warn", "-r", f"__ns:={namespace}"]
        for name, value in {**parameters, "state_file": f"{folder}/queue"}.items():
            command += ["-p", f"{name}:={value}"]
        with subprocess.Popen(command) as process:
            try:
                client = _Client(namespace, process)
                yield client
                client.close()
            finally:
                process.send_signal(signal.SIGINT)


class _Client:
    def __init__(self, namespace: str, process: subprocess.Popen[bytes]) -> None:
        from rclpy.executors import SingleThreadedExecutor
        from rclpy.node import Node

        from fstsp_planner.msg import DeliveryRequest, DeliveryStatus, Mission
        from fstsp_planner.ros import qos

        self._process = process
        self._random = random.Random(0)
        self._node = node = Node("client", namespace=namespace)
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(node)
        self._revision = 0
        self._statuses: list[Any] = []
        self._missions: list[Any] = []
        self._requests = node.create_publisher(DeliveryRequest, "delivery_request", qos.BURST)
        node.create_subscription(
            DeliveryStatus, "delivery_status", self._statuses.append, qos.HISTORY
        )
        self._listener = node.create_subscription(
            Mission, "mission", self._missions.append, qos.LATCHED
        )
        self._wait(lambda: self._missions and self._requests.get_subscription_count())

    def close(self) -> None:
        self._node.destroy_node()

    def ignore_missions(self) -> None:
        """Unpacking a large one would hold up this client, and count against the node."""
        self._node.destroy_subscription(self._listener)

    def take_trips(self, drones: list[str]) -> set[str]:
        """Each then reports as a bridge does. Gives the parcels that they carry."""
        from fstsp_planner.srv import ReportTrip, TakeTrip

        take = self._node.create_client(TakeTrip, "take_trip")
        report = self._node.create_client(ReportTrip, "report_trip")
        self._wait(lambda: take.service_is_ready() and report.service_is_ready())
        aboard, started_s = set(), time.monotonic()

        def fly(trip_id: str) -> None:
            flown_s = time.monotonic() - started_s
            call = ReportTrip.Request(trip_id=trip_id, checkpoint=str(flown_s // 5))
            call.stage, call.flown_s = call.FLYING, flown_s
            report.call_async(call)

        for drone in drones:
            future = take.call_async(TakeTrip.Request(drone=drone))
            self._wait(future.done)
            if future.result().error_code:
                raise RuntimeError(future.result().error_msg)
            aboard.update(future.result().trip.stops)
            self._node.create_timer(0.5, partial(fly, future.result().trip_id))
        return aboard

    def request(self, number: int, mean_kg: float, *, timed: bool = False) -> float:
        """Seconds until it is answered."""
        message = self._requests.msg_type(id=f"p{number}")
        message.mass_kg = mean_kg * self._random.uniform(0.1, 1.5)
        message.position.x, message.position.y = (self._random.uniform(-500, 500) for _ in "xy")
        if timed:
            message.latest.sec = int(time.time() + self._random.uniform(60, 7200))
        self._statuses.clear()
        revision, started_s = self._revision, time.perf_counter()
        self._requests.publish(message)

        def answers() -> list[Any]:
            """Word of late parcels comes on the same topic."""
            own = (status for status in self._statuses if status.id == message.id)
            return [s for s in own if s.revision > revision or s.state == s.REJECTED]

        self._wait(answers)
        elapsed_s, answer = time.perf_counter() - started_s, answers()[0]
        if answer.state == answer.REJECTED:
            raise RuntimeError(answer.error_msg)
        self._revision = answer.revision
        return elapsed_s

    def await_mission(self, final: bool = False) -> float:
        started_s = time.perf_counter()
        self._wait(lambda: self._missions[-1].revision >= self._revision)
        self._wait(lambda: not (final and self._missions[-1].provisional))
        del self._missions[:-1]
        return time.perf_counter() - started_s

    def interrupt(self) -> float:
        """Seconds until the node has exited."""
        started_s = time.perf_counter()
        self._process.send_signal(signal.SIGINT)
        if self._process.wait():
            raise RuntimeError(f"The planner exited with {self._process.returncode}.")
        return time.perf_counter() - started_s

    def pause(self, seconds: float) -> None:
        until_s = time.perf_counter() + seconds
        self._wait(lambda: time.perf_counter() > until_s)

    def memory_mb(self) -> list[float]:
        """Resident, of the node and of its solver."""
        pid = self._process.pid
        children = Path(f"/proc/{pid}/task").glob("*/children")
        pids = [str(pid), *(child for task in children for child in task.read_text().split())]
        pages = [int(Path(f"/proc/{each}/statm").read_text().split()[1]) for each in pids]
        return [count * os.sysconf("SC_PAGE_SIZE") / 1e6 for count in pages]

    def _wait(self, condition: Callable[[], object]) -> None:
        while not condition():
            if self._process.poll() is not None:
                raise RuntimeError("The planner has exited.")
            self._executor.spin_once(timeout_sec=0.01)
