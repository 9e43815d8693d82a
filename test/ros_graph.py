"""Starts the installed executables as processes, and talks to them over DDS."""

import os
import random
import signal
import subprocess
import time
from pathlib import Path

import rclpy
import yaml
from ament_index_python.packages import get_package_prefix
from rcl_interfaces.srv import SetParameters
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from rclpy.time import Time
from std_srvs.srv import Trigger

from fstsp_planner.msg import DeliveryRequest, DeliveryStatus, Mission
from fstsp_planner.ros import qos
from fstsp_planner.srv import ListDeliveries, TakeTrip

TIMEOUT_S = 180
START_TIMEOUT_S = 900  # The first start compiles the kernels.


def executable(name):
    return str(Path(get_package_prefix("fstsp_planner"), "lib", "fstsp_planner", name))


def request(id_, x=0.0, y=0.0, mass_kg=0.01, **fields):
    message = DeliveryRequest(id=id_, mass_kg=float(mass_kg), **fields)
    message.position.x, message.position.y = float(x), float(y)
    return message


def endless_requests():
    """More parcels than any solver proves within a test."""
    rng = random.Random(0)
    return [
        request(f"p{number}", rng.uniform(-500, 500), rng.uniform(-500, 500), rng.uniform(0, 0.3))
        for number in range(300)
    ]


def stops(mission):
    return [stop for trip in mission.trips for stop in trip.stops]


def release_s(leg):
    return leg.arrival_s - leg.release_time_s


def fleet_file(folder, *names, **keys):
    drones = [{"name": name, "profile": "x500", **keys} for name in names]
    (folder / "fleet.yaml").write_text(yaml.safe_dump({"drones": drones}))
    return str(folder / "fleet.yaml")


def children(pid):
    tasks = Path(f"/proc/{pid}/task").glob("*/children")
    return [int(child) for task in tasks for child in task.read_text().split()]


def is_running(pid):
    try:
        return ") Z " not in Path(f"/proc/{pid}/stat").read_text()
    except OSError:
        return False


class Process:
    """One installed executable, with its output in a file."""

    def __init__(self, name, namespace, log, parameters, ros_args=()):
        command = [executable(name), "--ros-args", "-r", f"__ns:={namespace}", *ros_args]
        for key, value in parameters.items():
            value = str(value) if isinstance(value, Path) else value
            text = yaml.safe_dump([value], default_flow_style=True, width=10_000).strip()[1:-1]
            command += ["-p", f"{key}:={text}"]
        self._log = log
        with log.open("w") as output:
            self.popen = subprocess.Popen(command, stdout=output, stderr=subprocess.STDOUT)

    @property
    def output(self):
        return self._log.read_text()

    def children(self):
        return children(self.popen.pid)

    def stop(self, number=signal.SIGINT):
        """Returns the exit code."""
        self.popen.send_signal(number)
        try:
            return self.popen.wait(30)
        finally:
            self.popen.kill()


class Graph:
    """A probe node in a namespace of its own, and the processes started there."""

    _count = 0

    def __init__(self, folder, namespace=None):
        Graph._count += 1
        self.namespace = namespace or f"/test_{os.getpid()}_{Graph._count}"
        self.node = rclpy.create_node("probe", namespace=self.namespace)
        self.processes = []
        self._folder = folder
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(self.node)
        self._clients = {}
        self.requests = self.node.create_publisher(DeliveryRequest, "delivery_request", qos.BURST)
        self.statuses = self.listen(DeliveryStatus, "delivery_status", qos.HISTORY)
        # Deep, so that a test that falls behind still sees every mission.
        self.missions = self.listen(Mission, "mission", qos.HISTORY)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def close(self):
        for process in self.processes:
            process.stop()
            print(process.output)
        self._executor.shutdown()
        self.node.destroy_node()

    def start(self, name, *ros_args, **parameters):
        log = self._folder / f"{self.namespace[1:]}-{len(self.processes)}.log"
        self.processes.append(Process(name, self.namespace, log, parameters, ros_args))
        return self.processes[-1]

    def start_planner(self, **parameters):
        """Returns when the planner listens and has published its first mission."""
        self.missions.clear()
        process = self.start("planner", **parameters)
        self.wait(
            lambda: (
                process.popen.poll() is not None
                or (self.missions and self.requests.get_subscription_count())
            ),
            START_TIMEOUT_S,
        )
        assert process.popen.poll() is None, process.output
        return process

    def listen(self, kind, topic, profile=10):
        """A list that fills while `wait` runs."""
        received = []
        self.node.create_subscription(kind, topic, received.append, profile)
        return received

    def wait(self, condition, timeout_s=TIMEOUT_S):
        """Spin until the condition gives something true, and return that."""
        deadline = time.monotonic() + timeout_s
        while not (result := condition()):
            assert time.monotonic() < deadline, f"timed out\n{self._last_words()}"
            self.spin()
        return result

    def _last_words(self):
        return "\n".join(
            f"{each.popen.args[0]} (exit code {each.popen.poll()}):\n{each.output[-2000:]}"
            for each in self.processes[-4:]
        )

    def spin(self):
        self._executor.spin_once(timeout_sec=0.02)

    def result(self, future):
        self.wait(future.done)
        return future.result()

    def client(self, kind, name):
        if name not in self._clients:
            self._clients[name] = self.node.create_client(kind, name)
        self.wait(self._clients[name].service_is_ready)
        return self._clients[name]

    def call(self, kind, name, **fields):
        return self.result(self.client(kind, name).call_async(kind.Request(**fields)))

    def set_parameter(self, name, value, node="planner"):
        parameters = [Parameter(name, value=value).to_parameter_msg()]
        return self.call(SetParameters, f"{node}/set_parameters", parameters=parameters).results[0]

    def configure(self, **parameters):
        for name, value in parameters.items():
            result = self.set_parameter(name, value)
            assert result.successful, result.reason

    def clear(self):
        """Empty the queue, and wait for the mission and the statuses that follow."""
        assert self.call(Trigger, "clear_deliveries").success
        revision = self.catch_up()
        self.statuses.clear()
        self.mission(lambda mission: mission.revision >= revision)

    def catch_up(self):
        """Wait for every status published so far, and return the revision."""
        self.requests.publish(request("", 0))  # Its rejection comes after them.
        self.wait(lambda: self.statuses and self.statuses[-1].id == "")
        return self.statuses.pop().revision

    def states(self):
        return {status.id: status.state for status in self.statuses}

    def listed(self, *ids):
        return self.call(ListDeliveries, "list_deliveries", ids=ids, page_size=1000).deliveries

    def take_trip(self, **fields):
        def attempt():
            answer = self.call(TakeTrip, "take_trip", **fields)
            return answer.error_code != answer.NOT_READY and answer

        return self.wait(attempt)

    def send(self, *messages):
        """Publish requests, and return their answers."""
        seen, sent = len(self.statuses), self.node.get_clock().now()
        answers = []

        def answered():
            nonlocal seen  # Statuses from before may still be on their way.
            answers.extend(s for s in self.statuses[seen:] if Time.from_msg(s.stamp) >= sent)
            seen = len(self.statuses)
            return len(answers) >= len(messages)

        for message in messages:
            self.requests.publish(message)
        self.wait(answered)
        return answers[: len(messages)]

    def mission(self, condition):
        """The latest mission, once it meets the condition."""
        return self.wait(
            lambda: self.missions and condition(self.missions[-1]) and self.missions[-1]
        )

    def plan(self, *messages):
        """Publish requests, and return the first final mission that knows of them all."""
        revision = self.send(*messages)[-1].revision
        return self.mission(lambda m: m.revision >= revision and not m.provisional)
