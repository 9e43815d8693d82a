"""The flights in a log: where each begins and ends, what it carried, and whether it went wrong."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import chain, islice
from math import nan
from typing import NamedTuple

import numpy as np

from fstsp_planner.fit.log import Flags, Log
from fstsp_planner.fit.phases import CLIMBS, LEAST_HEIGHT_M, Phase, split
from fstsp_planner.fit.track import STEP_S, Track, runs, smoothed, steps
from fstsp_planner.model.errors import InputError
from fstsp_planner.model.wording import counted

_STILL_MPS = 0.3  # A slower drone counts as standing still.
_LEAST_POWER_W = 5.0  # Less is taken as no reading.
_IDLE_SHARE = 0.4  # Below this share of the power in flight, the drone is on the ground; 0 to 1.
_SPIKE_S = 2.0  # Motors draw a spike as they start.
_PARKED_S, _LONGEST_STOP_S = 20.0, 120.0  # Still for longer is parked; a longer stop ends a flight.
_DRIFT_M = 6.0  # Of a barometer, over a flight.
_AT_THE_PAD_M = 10.0  # A landing this near to the take-off ends the flight.
_IMPACT_MPS, _FALL_MPS = 4.5, 12.0  # Sinking faster is a crash: at the end, and at any time.
_PART_S = 3600.0  # A longer log is worked through in parts, which bounds time and memory.


@dataclass(frozen=True, kw_only=True)
class LoggedFlight:
    """From the start of the rotors, or arming, to the last touchdown."""

    name: str
    phases: tuple[Phase, ...]
    parameters: Mapping[str, float]
    release_times_s: tuple[float, ...]  # The delays that the mission asked for.
    charge_used: float


class _Span(NamedTuple):
    """A flight's first step in a track, and the step after its last."""

    track: Track
    landed: Flags
    start: int
    end: int


def flights_in(log: Log, notes: list[str]) -> list[LoggedFlight]:
    """Whatever is left out of the log, or missing from it, adds to `notes`."""
    spans = _all_spans(log)
    first_two = list(islice(spans, 2))
    if not first_two:
        notes.append(f"{log.name}: The drone neither climbs nor descends, so it is left out.")
    elif np.isnan(first_two[0].track.power_w).all():
        notes.append(f"{log.name}: It has no current or power, so only its times are used.")
    flights = []
    for number, (track, landed, start, end) in enumerate(chain(first_two, spans), start=1):
        name = f"{log.name}, flight {number}" if len(first_two) > 1 else log.name
        if crash := _crash(track, start, end):
            notes.append(f"{name}: {crash}, so it is left out as a crash.")
            continue
        remarks: list[str] = []
        phases = _whole_phases(track, start, end, landed, remarks)
        releases_s = _releases_s(track.log, phases)
        if log.parcels_kg:
            phases = _loaded(name, phases, log.parcels_kg, releases_s, remarks)
        notes += [f"{name}: {remark}" for remark in remarks]
        charge = track.values(track.log.charge)
        flights.append(
            LoggedFlight(
                name=name,
                phases=tuple(phases),
                parameters=log.autopilot.parameters if log.autopilot else {},
                release_times_s=_release_times_s(track.log, releases_s),
                charge_used=float(charge[start] - charge[end - 1]),
            )
        )
    return flights


def _all_spans(log: Log) -> Iterator[_Span]:
    """A part's last flight may be cut off, so the next part begins on the ground before it."""
    first, length_s = 0, _PART_S
    while True:
        stop = max(int(np.searchsorted(log.time_s, log.time_s[first] + length_s)), first + 2)
        spans = _spans(Track(log.part(slice(first, stop))))
        if stop >= len(log.time_s):
            yield from spans
            return
        length_s *= 2
        if len(spans) > 1:
            *_, before, last = spans
            between_s = last.track.time_s[(before.end + last.start) // 2]
            yield from spans[:-1]
            first, length_s = int(np.searchsorted(log.time_s, between_s)), _PART_S


def _spans(track: Track) -> list[_Span]:
    cruise_w = _cruise_power_w(track)
    moving = np.hypot(track.speed_mps, track.rise_mps) > _STILL_MPS
    spans, landed = _armed(track) if track.log.autopilot else _powered(track, cruise_w, moving)
    is_dead = moving & ~landed & (smoothed(track.power_w, _SPIKE_S) < cruise_w / 20)
    track.power_w[np.isnan(cruise_w) | is_dead] = nan  # The sensor has failed there.
    return [
        _Span(track, landed, start, end)
        for start, end in spans
        if np.ptp(track.height_m[start:end]) > LEAST_HEIGHT_M
    ]


def _cruise_power_w(track: Track) -> float:
    flying = (np.hypot(track.speed_mps, track.rise_mps) > 2 * _STILL_MPS) & ~track.in_gap
    powers_w = track.power_w[flying] if flying.any() else track.power_w
    drawn_w = powers_w[powers_w > _LEAST_POWER_W]
    return float(np.median(drawn_w)) if len(drawn_w) > len(powers_w) / 4 else nan


def _armed(track: Track) -> tuple[list[tuple[int, int]], Flags]:
    """The flights from PX4's arming state, and the steps at which it is on the ground."""
    autopilot = track.log.autopilot
    assert autopilot
    landed, in_mission = track.flags(autopilot.landed), track.flags(autopilot.in_mission)
    spans = []
    for start, end in runs(track.flags(autopilot.armed)):
        if len(aloft := start + np.flatnonzero(~landed[start:end])):
            # A vehicle may stand armed for long before its mission is started.
            waited = int(np.argmax(in_mission[start : aloft[0] + 1]))
            spans.append((start + waited, int(aloft[-1]) + 1))
    return spans, landed


def _powered(track: Track, cruise_w: float, moving: Flags) -> tuple[list[tuple[int, int]], Flags]:
    """The flights from the power drawn, or from the motion if no power is logged."""
    above_m = track.height_m - min(track.height_m[0], track.height_m[-1])
    landed = np.zeros(len(track), bool)
    for first, last in runs(smoothed(track.power_w, _SPIKE_S) < _IDLE_SHARE * cruise_w):
        # A sensor may fail in the air, and a quick descent takes little power.
        across_m = abs(track.place_m[last - 1] - track.place_m[first])
        moved_m = max(across_m, np.ptp(track.height_m[first:last]))
        landed[first:last] = moving[first:last].mean() < 0.5 or moved_m < LEAST_HEIGHT_M
    for first, last in runs(~moving & ~landed):
        is_edge = np.isnan(cruise_w) and (first == 0 or last == len(track))
        is_low = above_m[first:last].mean() < (_DRIFT_M if is_edge else LEAST_HEIGHT_M)
        landed[first:last] |= is_low and (is_edge or last - first > steps(_PARKED_S))
    if np.isnan(cruise_w):
        _without_wandering(track, landed)
    spans: list[tuple[int, int]] = []
    for start, end in runs(~landed):
        is_stop = spans and start - spans[-1][1] < steps(_LONGEST_STOP_S)
        if is_stop and abs(track.place_m[start] - track.place_m[spans[-1][0]]) > _AT_THE_PAD_M:
            start = spans.pop()[0]
        spans.append((start, end))
    for start, end in spans:  # The rotors may go on turning at a stop.
        on_ground = abs(track.height_m[start:end] - track.height_m[start]) < LEAST_HEIGHT_M / 2
        landed[start:end] |= on_ground & ~moving[start:end]
    return spans, landed


def _without_wandering(track: Track, landed: Flags) -> None:
    """A parked drone's position wanders, and only its height shows when it truly flies."""
    for start, end in runs(~landed):
        rise_mps = track.rise_mps[start:end]
        flying = [
            (first, last)
            for first, last in runs(abs(rise_mps) > _STILL_MPS)
            if abs(rise_mps[first:last].sum()) * STEP_S > LEAST_HEIGHT_M / 2
        ]
        if flying and start > 0:
            landed[start : start + flying[0][0]] = True
        if flying and end < len(track):
            landed[start + flying[-1][1] : end] = True


def _crash(track: Track, start: int, end: int) -> str:
    autopilot = track.log.autopilot
    for at_s, failure in autopilot.failures if autopilot else ():
        if track.time_s[start] <= at_s <= track.time_s[end - 1]:
            return f"PX4 reported {failure} at {at_s:.0f} s"
    span = slice(start, end + steps(5))  # It may fall once its power has gone.
    sink_mps = np.where(track.in_gap[span], 0, -track.rise_mps[span])
    height_m = track.height_m[span]
    is_last = np.maximum.accumulate(height_m[::-1])[::-1] < height_m[-1] + LEAST_HEIGHT_M
    falls = sink_mps > np.where(is_last, _IMPACT_MPS, _FALL_MPS)
    if not falls.any():
        return ""
    return f"It fell at {sink_mps.max():.0f} m/s, at {track.time_s[span][falls.argmax()]:.0f} s"


def _whole_phases(
    track: Track, start: int, end: int, landed: Flags, remarks: list[str]
) -> list[Phase]:
    phases, autopilot = split(track, start, end, landed), track.log.autopilot
    rise_m = track.height_m[end - 1] - track.height_m[start]
    for verb, step, above_m in (("starts", 0, -rise_m), ("ends", -1, rise_m)):
        if (end < len(track)) if step else (start > 0):
            continue
        if autopilot:
            is_cut = not landed[step]
        else:
            outer = phases[step].kind in ("takeoff", "landing")
            rests = step == 0 and abs(track.rise_mps[: steps(1)]).max() < _STILL_MPS
            is_cut = above_m > (_DRIFT_M if rests else LEAST_HEIGHT_M) or (
                len(phases) > 1 and not outer
            )
        if is_cut:
            remarks.append(f"It is truncated: it {verb} in the air. Only complete phases are used.")
            phases[step] = replace(phases[step], kind="other")
    if paused := next((phase for phase in phases if phase.is_paused), None):
        remarks.append(
            f"It hovers during the {'climb' if paused.kind in CLIMBS else 'descent'} that begins "
            f"at {paused.start_s:.0f} s. Its vertical speed is used, but not its time."
        )
    if track.in_gap[start:end].any():
        at_s = track.time_s[start + track.in_gap[start:end].argmax()]
        remarks.append(f"Its track breaks at {at_s:.0f} s; that phase is left out.")
    if autopilot and (by_hand := ~track.flags(autopilot.in_mission)[start:end]).sum() > steps(2):
        at_s = track.time_s[start + by_hand.argmax()]
        remarks.append(
            f"From {at_s:.0f} s it flew no mission, as under a pilot, a Return or a failsafe; "
            "that part is not timed."
        )
    return phases


def _releases_s(log: Log, phases: list[Phase]) -> list[float]:
    """The times of the releases that PX4 logged, or else one at each stop."""
    start_s, end_s = phases[0].start_s, phases[-1].start_s + phases[-1].time_s
    logged_s = log.autopilot.releases_s if log.autopilot else ()
    return [at_s for at_s in logged_s if start_s <= at_s <= end_s] or [
        phase.start_s for phase in phases if phase.kind in ("raising", "liftoff")
    ]


def _release_times_s(log: Log, releases_s: list[float]) -> tuple[float, ...]:
    delays = log.autopilot.delays if log.autopilot else ()
    return tuple(s for at_s, s in delays if any(0 <= at_s - each < 1 for each in releases_s))


def _loaded(
    name: str,
    phases: list[Phase],
    parcels_kg: tuple[float, ...],
    releases_s: list[float],
    remarks: list[str],
) -> list[Phase]:
    """Each release takes the next parcel off, and a last one that is left over stays aboard."""
    count = len(releases_s)
    aboard_kg = [float(sum(parcels_kg[index:])) for index in range(count + 1)]
    if len(parcels_kg) == 1 and parcels_kg[0] and count > 1:
        aboard_kg[1:-1] = [nan] * (count - 1)
        remarks.append(
            f"It has {count} releases and one mass, so the load between them is unknown; "
            "give each parcel in turn, as in --payload 0.8+0.4."
        )
    elif len(parcels_kg) == 1 and parcels_kg[0] and count:
        remarks.append(
            f"Its payload is assumed to be released at {releases_s[0]:.0f} s; "
            f"if it stayed aboard, give --payload 0+{parcels_kg[0]:g}."
        )
    elif len(parcels_kg) > 1 and len(parcels_kg) not in (count, count + 1):
        raise InputError(
            f"{name}: {len(parcels_kg)} parcels were given, but the log shows "
            f"{counted(count, 'release')}; give one mass for each, or the whole payload."
        )
    # A release lies at the end of a descent, so a phase has the load of its first part.
    aboard = np.searchsorted(releases_s, [phase.start_s + phase.time_s / 4 for phase in phases])
    return [replace(p, payload_kg=aboard_kg[i]) for p, i in zip(phases, aboard, strict=True)]
