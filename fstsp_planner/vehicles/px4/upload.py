"""Puts a trip on a vehicle. Only `start` arms it."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING

from fstsp_planner.formats.missions import fence
from fstsp_planner.formats.missions.builder import MavlinkMission, build_mission
from fstsp_planner.formats.missions.items import Item, all_match
from fstsp_planner.model.geo import GeoPoint, LocalPoint, to_geographic
from fstsp_planner.model.plan import Plan, position_of
from fstsp_planner.operations.dispatch.errors import (
    FlightError,
    LinkError,
    NotStartedError,
    RejectedError,
)
from fstsp_planner.vehicles.px4 import preflight
from fstsp_planner.vehicles.px4.telemetry import MISSION_MODE, MissionState, Setup

if TYPE_CHECKING:
    from fstsp_planner.vehicles.px4.link import Link

_VERDICT_LAG_S = 1.5  # On the vehicle's clock: PX4 refreshes the state that it reports at 2 Hz.
_VERDICT_TIMEOUT_S = 6.0
_REJECTIONS = ("mission rejected", "geofence violation", "too far")
_SAME_MISSION_DEG = 5e-6


@dataclass(frozen=True)
class Loaded:
    """A mission that a vehicle holds, with the autopilot's verdict and the preflight warnings."""

    mission: MavlinkMission
    setup: Setup
    verdict: str
    warnings: list[str]


def load(link: Link, plan: Plan, anchor: GeoPoint | None) -> Loaded:
    """Check the plan's first trip, upload it, read it back, and wait for the autopilot's verdict.

    A refusal leaves the vehicle's mission as it was.
    """
    mission = build_mission(plan, 0, anchor)
    preflight.check_parked(link)
    vehicle = preflight.read_vehicle(link, mission)
    warnings = preflight.check(vehicle, plan, mission)
    new_fence, own_fence = preflight.fence_for(vehicle, plan, mission)
    prepare(link, mission)
    try:
        if not all_match(new_fence, vehicle.fence):
            link.upload_fence(new_fence)
            _verify("geofence", new_fence, link.download_fence())
        link.own_fence = own_fence
        # PX4 keeps the progress of a flown mission when the same one is uploaded again.
        if all_match(mission.items, link.download_mission(), _SAME_MISSION_DEG):
            link.clear_mission()
        link.heard.take_warnings()
        link.upload_mission(mission.items)
        _verify("mission", list(mission.items), link.download_mission())
        verdict = await_verdict(link)
    except (RejectedError, LinkError):
        discard(link)
        raise
    if dropped := fence.count_dropped(vehicle.fence, new_fence):
        verdict += f" Geofence shapes of earlier trips were removed: {dropped}."
    return Loaded(mission, vehicle.setup, verdict, warnings)


def prepare(link: Link, mission: MavlinkMission) -> None:
    """Undo what the last flight left behind on a parked vehicle."""
    if link.heard.status and link.heard.status.mode == MISSION_MODE:
        link.select_hold_mode()  # In Mission mode, PX4 keeps its old home when it arms.
    if mission.flight.mechanism == "actuators":
        link.close_bays(len(mission.parcels))  # PX4 keeps each bay's last value.


def start(link: Link) -> float:
    """Arm and fly the loaded mission. Returns the vehicle's clock at that moment."""
    link.heard.take_warnings()
    try:
        link.arm_and_start()
    except NotStartedError as error:
        with suppress(FlightError):  # In Mission mode, whoever armed it next would launch it.
            link.select_hold_mode()
        raise NotStartedError(f"{error}{_cause(link.heard.take_warnings())}") from None
    return link.heard.fix.time_s if link.heard.fix else 0.0


def discard(link: Link) -> bool:
    """Take the mission off the vehicle if it answers, so that nobody flies it by mistake."""
    if link.connected and not link.heard.armed:
        with suppress(FlightError):
            link.clear_mission()
            return True
    return False


def recognise(link: Link, plan: Plan) -> MavlinkMission | None:
    """The plan's first trip as the vehicle holds it, wherever it was anchored."""
    held = link.download_mission()
    if not held or not held[0].has_position:
        return None
    depot = position_of(plan.trips[0].waypoints[0])
    anchor = to_geographic(held[0].position, LocalPoint(-depot.x_m, -depot.y_m))
    mission = build_mission(plan, 0, anchor)
    return mission if all_match(mission.items, held, _SAME_MISSION_DEG) else None


def _verify(what: str, sent: list[Item], held: list[Item]) -> None:
    if len(sent) != len(held):
        raise RejectedError(f"The vehicle holds {len(held)} {what} items of the {len(sent)} sent.")
    for index, (ours, theirs) in enumerate(zip(sent, held, strict=True)):
        if not ours.matches(theirs):
            raise RejectedError(
                f"Item {index} of the {what} read back as {theirs.command} {theirs.params}, "
                f"not {ours.command:d} {ours.params}."
            )


def await_verdict(link: Link) -> str:
    """An acknowledged upload may be invalid: PX4 checks it afterwards."""
    uploaded_s = link.refresh().time_s

    def state() -> int | None:
        report = link.heard.report
        settled = report is not None and report.fix.time_s >= uploaded_s + _VERDICT_LAG_S
        return report.mission_state if report and settled else None

    link.wait(lambda: state() not in (None, MissionState.NO_MISSION), _VERDICT_TIMEOUT_S)
    warnings = link.heard.take_warnings()
    if state() in (None, MissionState.UNKNOWN):
        if not any(cause in text.lower() for text in warnings for cause in _REJECTIONS):
            link.refresh()  # Silence is no verdict if the vehicle is gone.
            return f"The autopilot holds the mission but gave no verdict.{_quoted(warnings)}"
    elif state() != MissionState.NO_MISSION:
        return f"PX4 accepted the mission.{_quoted(warnings)}"
    raise RejectedError(f"PX4 rejected the mission.{_cause(warnings)}")


def _cause(warnings: list[str]) -> str:
    return _quoted(warnings) or " Its console, or QGroundControl, gives the reason."


def _quoted(warnings: list[str]) -> str:
    return f" It said: {'; '.join(warnings)}" if warnings else ""
