"""Parcels: each is a body with its true mass, joined to its drone until it is let go."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import count
from typing import Any

from fstsp_planner.vehicles.gazebo.messages import Release, Vector
from fstsp_planner.vehicles.gazebo.scene.parcels import parcel_model, resting_parcel_model
from fstsp_planner.vehicles.gazebo.server.engine import Engine, Motion

_FASTENING_S = 0.1  # Gazebo makes or removes a joint within a few steps.
_APART_M = 0.04
_STILL_MPS, _STILL_S, _LONGEST_FALL_S = 0.05, 0.5, 30.0
_MOST_RESTING = 200


@dataclass
class Parcel:
    id: str
    model: str
    mass_kg: float
    number: int  # Its place in the trip's order.
    loaded_s: float
    let_go: Callable[[], None]
    link: Any = None
    release: Release | None = None
    place: Vector = (0.0, 0.0, 0.0)
    moved_s: float = 0.0
    is_unfastened: bool = False


class Cargo:
    """Every parcel in the world. `falling` have been let go, and are not yet at rest."""

    def __init__(self, engine: Engine, true_masses_kg: Mapping[str, float]) -> None:
        self._engine, self._true_masses_kg = engine, true_masses_kg
        self._numbers = count(1)
        self._falling: list[tuple[Parcel, Any]] = []
        self._unloading: list[Parcel] = []
        self._resting: deque[str] = deque()

    @property
    def falling_places(self) -> list[Vector]:
        return [parcel.place for parcel, _ in self._falling]

    def load(
        self, drone: str, motion: Motion, masses_kg: Mapping[str, float], time_s: float
    ) -> list[Parcel]:
        """All ride at the drone's centre of mass, as the speed law assumes."""
        parcels = []
        for number, (id_, declared_kg) in enumerate(masses_kg.items()):
            model = f"parcel_{next(self._numbers)}"
            mass_kg = self._true_masses_kg.get(id_, declared_kg)
            self._engine.create(
                parcel_model(model, mass_kg, number, motion.position, motion.attitude)
            )
            let_go = self._engine.fasten(drone, model)
            parcels.append(Parcel(id_, model, mass_kg, number, time_s, let_go))
        return parcels

    def release(self, parcel: Parcel, drone_link: Any, time_s: float) -> Release:
        parcel.link = self._engine.link(parcel.model, "link")
        parcel.place, parcel.moved_s = self._engine.motion(parcel.link).position, time_s
        parcel.release = Release(time_s, parcel.place)
        parcel.let_go()
        self._falling.append((parcel, drone_link))
        return parcel.release

    def unload(self, parcels: list[Parcel]) -> None:
        self._unloading += parcels

    def update(self, time_s: float) -> None:
        self._falling = [each for each in self._falling if self._follow(*each, time_s)]
        self._unloading = [each for each in self._unloading if self._take_off(each, time_s)]

    def _follow(self, parcel: Parcel, drone_link: Any, time_s: float) -> bool:
        """Whether it still needs watching."""
        motion, release = self._engine.motion(parcel.link), parcel.release
        assert release is not None
        parcel.place = motion.position
        drone = self._engine.motion(drone_link)
        release.has_left |= math.dist(motion.position, drone.position) > _APART_M
        if math.hypot(*motion.velocity) > _STILL_MPS or not release.has_left:
            parcel.moved_s = time_s
        is_still = time_s - parcel.moved_s >= _STILL_S
        if not (is_still or (release.has_left and time_s - release.time_s > _LONGEST_FALL_S)):
            return True
        # A body that rests on the ground costs as much to simulate as one that flies.
        self._engine.remove(parcel.model)
        if is_still:
            release.rest, name = motion.position, f"delivered_{parcel.model}"
            self._engine.create(
                resting_parcel_model(
                    name, parcel.mass_kg, parcel.number, motion.position, motion.attitude
                )
            )
            self._resting.append(name)
        if len(self._resting) > _MOST_RESTING:
            self._engine.remove(self._resting.popleft())
        return False

    def _take_off(self, parcel: Parcel, time_s: float) -> bool:
        """The joint must exist before it is undone, and be gone before the parcel is."""
        if time_s < parcel.loaded_s + _FASTENING_S:
            return True
        if parcel.is_unfastened:
            self._engine.remove(parcel.model)
            return False
        parcel.let_go()
        parcel.is_unfastened = True
        return True
