"""A drone in Gazebo as the dispatcher's vehicle. Gazebo's truth says what became of each parcel."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from fstsp_planner.formats.missions.builder import MavlinkMission, build_mission
from fstsp_planner.model.geo import GeoPoint, LocalPoint, to_geographic
from fstsp_planner.model.plan import Plan
from fstsp_planner.operations.dispatch.errors import FlightError, LinkError, PreflightError
from fstsp_planner.operations.dispatch.trip_source import Stage, Taken, TripReport
from fstsp_planner.operations.dispatch.vehicle import Deviation, Fix, FlownLeg, Phase, stranded
from fstsp_planner.vehicles.gazebo import preflight
from fstsp_planner.vehicles.gazebo.client import Client
from fstsp_planner.vehicles.gazebo.loads import load_of
from fstsp_planner.vehicles.gazebo.messages import DroneSetup, DroneTruth, TripTruth, WorldSetup
from fstsp_planner.vehicles.pace import PaceWatch
from fstsp_planner.vehicles.timeline import Timeline

_WEIGHING_ERROR = 0.03  # Of the drone's whole mass.


class Sighting(NamedTuple):
    """A drone as Gazebo last showed it."""

    world: WorldSetup
    setup: DroneSetup
    truth: DroneTruth
    fix: Fix


class _Progress(NamedTuple):
    item: int
    fix: Fix


class GazeboVehicle:
    """`seen` is None while no world answers. It and `notices` may be read from any thread."""

    def __init__(self, client: Client, drone: str) -> None:
        self.client, self._drone = client, drone
        self.seen: Sighting | None = None

    @property
    def is_armed(self) -> bool:
        return self.seen is not None and self.seen.truth.is_armed

    @property
    def notices(self) -> tuple[Deviation, ...]:
        """Why the last flight was broken off. It stands until the next trip is loaded."""
        trip = self.seen.truth.trip if self.seen else None
        return (Deviation("fault", trip.fault, is_severe=True),) if trip and trip.fault else ()

    def look(self) -> Sighting:
        try:
            world, state = self.seen.world if self.seen else self._describe(), self.client.state()
        except FlightError:
            self.seen = None
            raise
        # With no name, it is the only drone.
        setup = next(each for each in world.drones if self._drone in ("", each.name))
        truth = state.drones[setup.name]
        x_m, y_m, z_m = truth.position
        place = to_geographic(world.origin, LocalPoint(x_m, y_m))
        heading_deg = (90 - math.degrees(truth.yaw_rad)) % 360
        fix = Fix(state.time_s, place, z_m - setup.pad[2], heading_deg, time.time())
        self.seen = Sighting(world, setup, truth, fix)
        return self.seen

    def check_parked(self) -> None:
        seen = self.look()
        preflight.check_parked(seen.setup, seen.truth)

    def load(self, taken: Taken) -> GazeboTrip:
        seen = self.look()
        warnings = preflight.check(seen.world, seen.setup, seen.truth, taken.plan)
        mission = _mission_in(seen.world, taken.plan)
        self.client.load(seen.setup.name, load_of(taken.trip_id, taken.plan, mission))
        return self.resume(taken, warnings)

    def find_anchor(self, taken: Taken) -> GeoPoint | None:
        return None  # The world's frame is the plan's.

    def resume(self, taken: Taken, warnings: Sequence[str] = ()) -> GazeboTrip:
        return GazeboTrip(self, taken, self.look(), list(warnings))

    def idle(self) -> None:
        with suppress(FlightError):
            self.look()

    def _describe(self) -> WorldSetup:
        world = self.client.describe()
        names = [each.name for each in world.drones]
        if world.has_px4:
            raise LinkError("PX4 flies the drones of this Gazebo world; use px4_bridge.")
        if self._drone not in names and (self._drone or len(names) > 1):
            listed = ", ".join(map(repr, names))
            raise LinkError(f"Gazebo has no drone {self._drone!r}; set drone to one of {listed}.")
        return world


class GazeboTrip:
    """The world keeps the record of the flight, so a restarted bridge misses nothing."""

    verdict = "The parcels are aboard in Gazebo."

    def __init__(
        self, vehicle: GazeboVehicle, taken: Taken, seen: Sighting, warnings: list[str]
    ) -> None:
        self._vehicle, self._taken, self.warnings = vehicle, taken, warnings
        self.mission: MavlinkMission = _mission_in(seen.world, taken.plan)
        self._timeline = Timeline(self.mission, self.mission.flight)
        self._pace = PaceWatch(self.mission, self._timeline)
        self._delivered = list(taken.delivered)
        self._legs_flown = 0
        self._flown_s = 0.0
        self._last_progress: Sighting | None = None
        self._see(seen)

    @property
    def phase(self) -> Phase:
        truth = self._truth
        if truth is None:  # The world has restarted, with its drones empty and on their pads.
            return "aborted"
        if self._seen.truth.is_armed:
            return "flying"
        if truth.armed_s is None:
            return "waiting" if truth.is_loaded else "aborted"
        if preflight.why_away(self._seen.setup, self._seen.truth):
            return "stranded"
        is_whole = not truth.fault and len(self._delivered) == len(self.mission.parcels)
        return "completed" if is_whole else "aborted"

    @property
    def is_aboard(self) -> bool:
        return self._truth is not None and self._truth.is_loaded and self.phase != "stranded"

    @property
    def deviations(self) -> list[Deviation]:
        truth, plan = self._truth, self._taken.plan
        if self.phase == "stranded":
            return [stranded(preflight.why_away(self._seen.setup, self._seen.truth))]
        if truth is None or truth.armed_s is None or truth.fault or self.phase != "flying":
            return []
        found = list(self._pace.deviations)
        declared_kg = plan.trips[0].legs[0].payload_kg
        error_kg = _WEIGHING_ERROR * (self._seen.setup.profile.empty_mass_kg + declared_kg)
        if truth.weighed_kg is not None and abs(truth.weighed_kg - declared_kg) > error_kg:
            text = f"The load weighed {truth.weighed_kg:.3g} kg, not {declared_kg:.3g} kg."
            found.append(Deviation("weight", text))
        return found

    @property
    def report(self) -> TripReport:
        releases, now_s = self._truth.releases if self._truth else {}, self._seen.fix.time_s
        ages_s = {id_: now_s - release.time_s for id_, release in releases.items()}
        return TripReport(delivered=self._delivered, release_ages_s=ages_s)

    def follow(self) -> Iterator[FlownLeg | str]:
        with suppress(FlightError):
            self._see(self._vehicle.look())
        truth, stages = self._truth, self.mission.stages
        if truth is None or truth.armed_s is None:
            return
        ends_s = [
            truth.step_ends_s[stage.last_item] - truth.armed_s
            for stage in stages
            if stage.last_item < len(truth.step_ends_s)
        ]
        for start_s, end_s in list(pairwise([0.0, *ends_s]))[self._legs_flown :]:
            yield self._timeline.flown_leg(self._legs_flown, start_s, end_s)
            self._legs_flown += 1

    def progress(self, *, even_if_old: bool = False) -> tuple[Stage, float] | None:
        if self._seen is self._last_progress and not even_if_old:
            return None
        self._last_progress, phase = self._seen, self.phase
        if phase == "flying":
            return "off_plan" if self._truth and self._truth.fault else "flying", self._flown_s
        return "waiting" if phase == "waiting" else "landed", self._flown_s

    def is_ready(self) -> bool:
        self._vehicle.check_parked()
        return self.phase == "waiting"

    def inspect(self) -> _Inspection:
        return _Inspection(self._vehicle.look(), self._taken.plan)

    def start(self) -> None:
        self._vehicle.client.start(self._seen.setup.name)
        self._see(self._vehicle.look())

    def discard(self) -> None:
        with suppress(PreflightError, LinkError):
            self._vehicle.client.unload(self._seen.setup.name)
            self._see(self._vehicle.look())

    @property
    def _truth(self) -> TripTruth | None:
        trip = self._seen.truth.trip
        return trip if trip and trip.trip_id == self._taken.trip_id else None

    def _see(self, seen: Sighting) -> None:
        self._seen = seen
        if (truth := self._truth) is None or truth.armed_s is None:
            return
        left = (id_ for id_, release in truth.releases.items() if release.has_left)
        self._delivered = list(dict.fromkeys((*self._delivered, *left)))
        if seen.truth.is_armed:
            progress = _Progress(len(truth.step_ends_s), seen.fix)
            self._pace.observe(progress, truth.armed_s)
            self._flown_s = self._pace.flown_s


def _mission_in(world: WorldSetup, plan: Plan) -> MavlinkMission:
    """Level ground is the same everywhere, so the planner's origin may differ from the world's."""
    return build_mission(replace(plan, origin=world.origin))


class _Inspection(NamedTuple):
    seen: Sighting
    plan: Plan
    changes: Sequence[str] = ()

    def judge(self, objections: Sequence[str]) -> list[str]:
        world, setup, truth, _ = self.seen
        return preflight.check(world, setup, truth, self.plan, objections)
