"""Gazebo's Python bindings: the only module that imports them."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType
from typing import Any, NamedTuple

from fstsp_planner.vehicles.gazebo.messages import WORLD_NAME, Vector

# The suffixes of gz.sim, gz.math, gz.transport and gz.msgs in Jetty, Ionic and Harmonic.
_RELEASES = (("", "", "", ""), ("9", "8", "14", "11"), ("8", "7", "13", "10"))
_TIMEOUT_MS = 5000

Quaternion = tuple[float, float, float, float]  # w, x, y, z.


class Motion(NamedTuple):
    """Of a link, in the world's frame."""

    position: Vector
    attitude: Quaternion
    velocity: Vector
    spin: Vector


@cache
def bindings() -> tuple[ModuleType, ModuleType, str]:
    """gz.sim, gz.transport, and the name of gz.msgs. Raises ImportError where one is missing."""
    for sim, math, transport, msgs in _RELEASES:
        if find_spec(f"gz.sim{sim}"):
            import_module(f"gz.math{math}")
            import_module(f"gz.msgs{msgs}.actuators_pb2")
            modules = import_module(f"gz.sim{sim}"), import_module(f"gz.transport{transport}")
            return *modules, f"gz.msgs{msgs}"
    raise ImportError("No module named 'gz.sim'")


def _message(module: str, name: str) -> Any:
    return getattr(import_module(f"{bindings()[2]}.{module}_pb2"), name)


class Engine:
    """One running world. Call its methods from `on_step` only."""

    def __init__(self, world_file: str) -> None:
        self._sim, transport, _ = bindings()
        self._node = transport.Node()
        self._fixture = self._sim.TestFixture(world_file)
        self._ecm: Any = None
        self._world: Any = None

    def run(self, on_step: Callable[[float, bool], None]) -> None:
        """Calls `on_step(time_s, is_paused)` before each physics step, until it raises."""

        def before_step(info: Any, ecm: Any) -> None:
            self._ecm = ecm
            self._world = self._world or self._sim.World(self._sim.world_entity(ecm))
            on_step(info.sim_time.total_seconds(), info.paused)

        self._fixture.on_pre_update(before_step)
        self._fixture.finalize()
        self._fixture.server().run(True, 0, False)

    def link(self, model: str, name: str) -> Any | None:
        """None until Gazebo has created the model."""
        entity = self._world.model_by_name(self._ecm, model)
        if entity == self._sim.K_NULL_ENTITY:
            return None
        link = self._sim.Link(self._sim.Model(entity).link_by_name(self._ecm, name))
        link.enable_velocity_checks(self._ecm, True)
        return link

    def motion(self, link: Any) -> Motion:
        pose = link.world_pose(self._ecm)
        velocity = link.world_linear_velocity(self._ecm)
        spin, turn = link.world_angular_velocity(self._ecm), pose.rot()
        return Motion(
            (pose.x(), pose.y(), pose.z()),
            (turn.w(), turn.x(), turn.y(), turn.z()),
            (velocity.x(), velocity.y(), velocity.z()),
            (spin.x(), spin.y(), spin.z()),
        )

    def create(self, sdf: str) -> None:
        self._request("create", _message("entity_factory", "EntityFactory")(sdf=sdf))

    def remove(self, model: str) -> None:
        entity = _message("entity", "Entity")
        self._request("remove", entity(name=model, type=entity.MODEL))

    def fasten(self, drone: str, parcel: str) -> Callable[[], None]:
        """Join a parcel to a drone, as soon as the parcel exists. The result lets it go again."""
        request = _message("entity_plugin_v", "EntityPlugin_V")()
        request.entity.id = self._world.model_by_name(self._ecm, drone)
        topic = f"/model/{parcel}"
        request.plugins.add(
            name="gz::sim::systems::DetachableJoint",
            filename="gz-sim-detachable-joint-system",
            innerxml=f"<parent_link>base_link</parent_link><child_model>{parcel}</child_model>"
            f"<child_link>link</child_link><detach_topic>{topic}/detach</detach_topic>"
            f"<attach_topic>{topic}/attach</attach_topic><output_topic>{topic}/state</output_topic>"
            "<suppress_child_warning>true</suppress_child_warning>",
        )
        self._request("entity/system/add", request)
        empty = _message("empty", "Empty")
        publisher = self._node.advertise(f"{topic}/detach", empty)
        return lambda: publisher.publish(empty())

    def rotors(self, model: str) -> Callable[[list[float]], None]:
        """Sets the four rotors' speeds. Inside one process, a message arrives before the step."""
        actuators = _message("actuators", "Actuators")
        publisher = self._node.advertise(f"/{model}/command/motor_speed", actuators)
        return lambda speeds: publisher.publish(actuators(velocity=speeds))

    def wind(self) -> Callable[[float, float], None]:
        """Sets the wind's velocity to the east and to the north."""
        kind = _message("wind", "Wind")
        publisher = self._node.advertise(f"/world/{WORLD_NAME}/wind", kind)
        return lambda x, y: publisher.publish(
            kind(linear_velocity={"x": x, "y": y}, enable_wind=True)
        )

    def camera(self, model: str, offset_m: Vector) -> Callable[[], bool]:
        """The result has a window's camera follow a model. It is False while no window listens."""
        kind = _message("cameratrack", "CameraTrack")
        publisher = self._node.advertise("/gui/track", kind)
        order = kind(
            track_mode=kind.FOLLOW,
            follow_target={"name": model},
            follow_offset=dict(zip("xyz", offset_m, strict=True)),
            follow_pgain=0.3,
            track_pgain=1.0,
        )
        return lambda: publisher.has_connections() and publisher.publish(order)

    def watch_rotors(self, model: str, handle: Callable[[float], None]) -> None:
        """Calls `handle` with the fastest rotor's speed in each command, on another thread."""
        self._node.subscribe(
            _message("actuators", "Actuators"),
            f"/{model}/command/motor_speed",
            lambda message: handle(max(message.velocity, default=0.0)),
        )

    def watch_servo(self, model: str, number: int, handle: Callable[[float], None]) -> None:
        self._node.subscribe(
            _message("double", "Double"),
            f"/model/{model}/servo_{number}",
            lambda message: handle(message.data),
        )

    def _request(self, service: str, request: Any) -> None:
        name, boolean = f"/world/{WORLD_NAME}/{service}", _message("boolean", "Boolean")
        answered, answer = self._node.request(name, request, type(request), boolean, _TIMEOUT_MS)
        if not (answered and answer.data):
            raise RuntimeError(f"Gazebo did not accept a call to {name}.")
