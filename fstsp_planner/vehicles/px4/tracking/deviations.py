"""Each way in which a flight is not going to plan, in words for its operator."""

from __future__ import annotations

from collections.abc import Iterator

from fstsp_planner.operations.dispatch.vehicle import Deviation
from fstsp_planner.vehicles.px4.telemetry import Heartbeat, MissionState, Report
from fstsp_planner.vehicles.px4.tracking.tracker import Tracker

_CHARGE_SLACK = 0.02  # A trip may be planned to the very reserve.
_NAMED_PARCELS = 10


def deviations(
    tracker: Tracker, status: Heartbeat | None, charge: float | None, reserve: float
) -> Iterator[Deviation]:
    """`status` and `charge` are the latest, which the tracker may not have had yet."""
    report, doubtful = tracker.last, tracker.releases.doubtful
    if doubtful:
        is_over = tracker.phase == "unknown"
        text = f"It is not known whether these have left the vehicle: {_listed(doubtful)}."
        yield Deviation("unknown" if is_over else "doubt", text)
    if status is None or report is None or not status.armed:
        return
    if status.failsafe:
        yield Deviation("failsafe", "PX4 is in a failsafe.", is_severe=True)
    if not status.in_mission_mode:
        if report.mission_state != MissionState.COMPLETE:
            yield Deviation(f"mode {status.mode}", f"The vehicle is in {status.mode} mode.")
    elif tracker.holds_mission and report.status.in_mission_mode:
        yield from _skipped(tracker, report)
    if not tracker.holds_mission:
        yield Deviation("mission", "The vehicle no longer holds this trip's mission.")
    if charge is not None:
        yield from _low_battery(tracker, report, charge, reserve)
    yield from tracker.pace.deviations


def _skipped(tracker: Tracker, report: Report) -> Iterator[Deviation]:
    aboard = set(tracker.releases.undelivered) - set(tracker.releases.doubtful)
    passed = (stage for stage in tracker.mission.stages[:-1] if stage.last_item < report.item)
    if skipped := [stage.leg.to_id for stage in passed if stage.leg.to_id in aboard]:
        text = f"The mission has skipped {_listed(skipped)}."
        if tracker.mission.flight.mechanism == "gripper" and len(skipped) < len(aboard):
            text += " The gripper will release the wrong parcel at the next stop."
        yield Deviation(f"skipped {len(skipped)}", text)


def _low_battery(
    tracker: Tracker, report: Report, charge: float, reserve: float
) -> Iterator[Deviation]:
    need = tracker.expected.charge_after(tracker.expected.time_at(report, tracker.pace.flown_s))
    text = f"The battery is low, at {charge:.0%}"
    if need is not None and charge + _CHARGE_SLACK < need + reserve:
        text += f": the rest of the trip needs {need:.0%} and a reserve of {reserve:.0%}."
        is_short = charge < need
        yield Deviation("battery short" if is_short else "battery", text, is_severe=is_short)
    elif charge <= tracker.setup.parameters.get("BAT_LOW_THR", 0):
        yield Deviation("battery", f"{text}.")


def _listed(parcels: list[str]) -> str:
    more = len(parcels) - _NAMED_PARCELS
    return ", ".join(map(repr, parcels[:_NAMED_PARCELS])) + (f" and {more} more" * (more > 0))
