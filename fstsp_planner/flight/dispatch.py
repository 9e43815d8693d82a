"""Puts a trip on a vehicle. Only `start` arms it."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING

from fstsp_planner.flight import fence
from fstsp_planner.flight.errors import (
    FlightError,
    LinkError,
    NotStartedError,
    RefusedError,
    RejectedError,
)
from fstsp_planner.flight.items import Item, all_match
from fstsp_planner.flight.mission import Mission, build_mission, position_of
from fstsp_planner.flight.telemetry import Fix, MissionState, distance_m
from fstsp_planner.model.geo import GeoPoint, LocalPoint, to_geographic
from fstsp_planner.model.plan import Plan

if TYPE_CHECKING:
    from fstsp_planner.flight.link import Link

MAX_DEPOT_DISTANCE_M = 30.0

_SPEED_LIMIT = "MPC_XY_VEL_MAX"
_VERDICT_LAG_S = 1.5  # On the vehicle's clock: PX4 refreshes the state that it reports at 2 Hz.
_VERDICT_TIMEOUT_S = 6.0
_LAND_DETECTOR_S = 2.0
_REJECTIONS = ("mission rejected", "geofence violation", "too far")
_SAME_MISSION_DEG = 5e-6


@dataclass(frozen=True)
class Loaded:
    """A mission that a vehicle holds. `mission_id` is the autopilot's checksum, or 0."""

    mission: Mission
    mission_id: int
    verdict: str


def check_parked(link: Link) -> Fix:
    """Raise unless exactly one vehicle answers, disarmed and on the ground."""
    fix = link.refresh()
    if link.autopilot_count > 1:
        raise RefusedError(f"Several vehicles answer on {link.url}; give each a port of its own.")
    # PX4 counts as airborne for its first seconds, until its land detector has settled.
    if not link.armed:
        link.wait(lambda: link.on_ground, _LAND_DETECTOR_S)
    if not link.on_ground:
        raise RefusedError("The vehicle is in the air; land it first.")
    if link.armed:
        raise RefusedError("The vehicle is armed, and an upload could launch it; disarm it first.")
    return fix


def read_home(link: Link, earlier: GeoPoint | None = None) -> GeoPoint:
    """The vehicle's home. PX4 moves it at each landing, so an `earlier` one nearby is kept."""
    link.wait(lambda: link.home, link.patience_s)
    home = link.home
    if home is None:
        raise RefusedError("The vehicle has no home position yet; wait for its GPS fix.")
    return earlier if earlier and distance_m(earlier, home) <= MAX_DEPOT_DISTANCE_M else home


def load(link: Link, plan: Plan, trip_index: int, home: GeoPoint | None) -> Loaded:
    """Check, upload, read back, and wait for the autopilot's own verdict."""
    mission = build_mission(plan, trip_index, home)
    held_fence = check_fit(link, mission)
    new_fence = fence.missing_from(
        held_fence, fence.fence_shapes(plan.no_fly_zones, mission.origin)
    )
    # PX4 keeps the progress of a flown mission when the same one is uploaded again.
    link.clear_mission()
    try:
        if new_fence:
            link.upload_fence(held_fence + new_fence)
            _verify("geofence", held_fence + new_fence, link.download_fence())
        link.take_warnings()
        link.upload_mission(mission.items)
        _verify("mission", list(mission.items), link.download_mission())
        verdict = await_verdict(link)
    except (RejectedError, LinkError):
        discard(link)
        raise
    if plan.profile.flight is None:
        verdict += " The profile has no flight block, so expected times leave out climbs and stops."
    return Loaded(mission, link.report.mission_id if link.report else 0, verdict)


def check_fit(link: Link, mission: Mission) -> list[Item]:
    """Raise unless the vehicle can fly the mission as planned from where it is; gives its fence."""
    fix = check_parked(link)
    away_m = distance_m(fix.position, mission.depot)
    if away_m > MAX_DEPOT_DISTANCE_M:
        raise RefusedError(
            f"The depot is {away_m:,.0f} m from the vehicle, which is at "
            f"{fix.position.latitude:.6f},{fix.position.longitude:.6f}; the limit is "
            f"{MAX_DEPOT_DISTANCE_M:g} m. Check the depot and the origin."
        )
    limit_mps, fastest_mps = link.parameter(_SPEED_LIMIT), max(mission.speeds_mps)
    if fastest_mps > limit_mps * (1 + 1e-6):
        raise RefusedError(
            f"The trip needs {fastest_mps:.2f} m/s, but the vehicle's {_SPEED_LIMIT} is "
            f"{limit_mps:g} and PX4 would fly slower without saying so. Set the profile's "
            f"speed.max_mps to {limit_mps:g}, or raise the parameter."
        )
    held_fence = link.download_fence()
    path = [fix.position, *(item.position for item in mission.items if item.has_position)]
    if breach := fence.breach(held_fence, path):
        raise RefusedError(
            f"The route {breach} of the geofence on the vehicle. Plan with that fence as no-fly "
            "zones, or remove it from the vehicle."
        )
    return held_fence


def start(link: Link) -> float:
    """Arm and fly the loaded mission. Returns the vehicle's clock at that moment."""
    link.take_warnings()
    try:
        link.arm_and_start()
    except NotStartedError as error:
        with suppress(FlightError):  # In Mission mode, whoever armed it next would launch it.
            link.select_hold_mode()
        raise NotStartedError(f"{error}{_cause(link.take_warnings())}") from None
    return link.fix.time_s if link.fix else 0.0


def discard(link: Link) -> None:
    """Take the mission off the vehicle if it answers, so that nobody flies it by mistake."""
    if link.connected and not link.armed:
        with suppress(FlightError):
            link.clear_mission()


def recognise(link: Link, plan: Plan) -> Mission | None:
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
        report = link.report
        settled = report is not None and report.fix.time_s >= uploaded_s + _VERDICT_LAG_S
        return report.mission_state if report and settled else None

    link.wait(lambda: state() not in (None, MissionState.NO_MISSION), _VERDICT_TIMEOUT_S)
    warnings = link.take_warnings()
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
