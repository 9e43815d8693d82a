"""A flight cut into the phases that the model times, each with what was measured in it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from math import nan
from typing import Any, Literal

import numpy as np

from fstsp_planner.fit.log import Flags, Floats
from fstsp_planner.fit.track import STEP_S, Track, runs, smoothed, steps

# A stop is a lowering and a raising, or a touchdown and a liftoff. The model has no time for
# "other": a bend, a slope, a hover, a pilot's flying, or a phase of which a part is missing.
Kind = Literal[
    "takeoff", "segment", "lowering", "raising", "touchdown", "liftoff", "landing", "other"
]

CLIMBS, DESCENTS = ("takeoff", "raising", "liftoff"), ("lowering", "touchdown", "landing")

LEAST_HEIGHT_M = 2.0  # Less is within a barometer's noise.
_MOVING_MPS, _AT_REST_MPS = 1.0, 0.3  # A move is faster than the first, and starts at the second.
_SHORTEST_MOVE_M, _LONGEST_DRIFT_M = 4.0, 15.0  # Less is drift: when level, and when not.
_LEVEL_M, _WEAVING_M, _STRAIGHT_M = (
    4.5,
    7.0,
    3.0,
)  # A plain segment's most rise, range and side error.
_LEAST_DIP_M = 3.5  # Braking makes a drone bob by less.
_LEAVING_M = 0.4  # A change of height that starts a climb or descent.
_LONGEST_SETTLING_S = 10.0  # A longer wait at a waypoint is a hover.
_NEAR_TOP = 0.85  # From this share of the top speed on, a speed counts as held; 0 to 1.
_STEADY_S = 4.0  # A speed must be held for so long.
_PAUSE_S = 2.0  # A climb that stands still for longer has paused.
_PAUSED_SHARE = 0.3  # Of its top speed. A climb that slows to less, and goes on, has paused.
_TAKEOFF_BAND_M, _LANDING_BAND_M = (2.0, 8.0), (1.0, 4.5)  # Inside the model's slow zones.


@dataclass(frozen=True, kw_only=True)
class Phase:
    """What does not apply, or was not logged, is NaN."""

    kind: Kind
    start_s: float
    time_s: float
    energy_j: float
    payload_kg: float
    delay_s: float = nan  # The waits that the mission asked for.
    length_m: float = nan  # Along a segment, or up or down.
    top_mps: float = nan
    steady_mps: float = nan  # The speed that it held, if it held one.
    commanded_mps: float = nan
    near_ground_mps: float = nan
    acceleration_mps2: float = nan
    acceptance_radius_m: float = nan
    is_paused: bool = False  # A climb or a descent with a hover in it.

    @property
    def is_timed(self) -> bool:
        """Whether the model should be able to predict its time."""
        return self.kind != "other" and not self.is_paused


def split(track: Track, start: int, end: int, landed: Flags) -> list[Phase]:
    """The phases follow one another without a break, so their times add up to the flight's."""
    cuts = list(_cuts(track, start, end, landed))
    autopilot = track.log.autopilot
    in_mission = track.flags(autopilot.in_mission) if autopilot else np.ones(len(track), bool)
    payload_kg, commanded_mps = map(track.values, (track.log.payload_kg, track.log.commanded_mps))
    commanded_m = track.values(track.log.commanded_height_m)
    radius_m = track.values(autopilot.acceptance_radius_m) if autopilot else None
    phases = []
    spans = [
        (kind, slice(a, b)) for (kind, a), (_, b) in pairwise([*cuts, ("other", end)]) if b > a
    ]
    for index, (kind, span) in enumerate(spans):
        start_s = float(track.time_s[span.start])
        phase = Phase(
            kind="other",
            start_s=start_s,
            time_s=(span.stop - span.start) * STEP_S,
            energy_j=float(track.power_w[span].sum()) * STEP_S,
            payload_kg=float(np.median(payload_kg[span])),
            top_mps=float(track.speed_mps[span].max()),
        )
        if autopilot and autopilot.delays:
            delays = (s for at_s, s in autopilot.delays if 0 <= at_s - start_s < phase.time_s)
            phase = replace(phase, delay_s=sum(delays))
        if track.in_gap[span].any():
            phase = replace(phase, energy_j=nan, top_mps=nan)
        elif kind != "other" and in_mission[span].mean() > 0.9:
            if kind != "segment":
                beside, cruise = spans[index + (1 if kind in CLIMBS else -1)]
                measured = _vertical(track, span, kind, cruise if beside == "segment" else None)
                # A plan has the commanded height, which the flown one is a metre or two off.
                asked_m = _asked_m(commanded_m, span, kind)
                if asked_m > LEAST_HEIGHT_M and abs(measured["length_m"] - asked_m) < _LEVEL_M:
                    measured["length_m"] = asked_m
            else:
                measured = _along(track, span)
                measured["commanded_mps"] = float(np.median(commanded_mps[span]))
                if radius_m is not None:
                    measured["acceptance_radius_m"] = float(np.median(radius_m[span]))
            phase = replace(phase, kind=kind, **measured)
        phases.append(phase)
    return phases


def _cuts(track: Track, start: int, end: int, landed: Flags) -> Iterator[tuple[Kind, int]]:
    """Each phase's kind and first step."""
    moves, height_m = _moves(track, start, end), track.height_m
    if not moves:
        yield "other", start
        return
    yield "takeoff" if height_m[moves[0][0]] - height_m[start] > LEAST_HEIGHT_M else "other", start
    for (first, last), (following, _) in pairwise([*moves, (end, end)]):
        yield "segment" if _is_plain(track, first, last) else "other", first
        pause_m = height_m[last - 1 : following]
        down_m, up_m = pause_m[0] - pause_m.min(), pause_m[-1] - pause_m.min()
        leaves = following
        if following == end or max(down_m, up_m) > _LEAST_DIP_M:
            near = abs(pause_m - pause_m[0]) < _LEAVING_M
            sinks = following == end or down_m > _LEAST_DIP_M
            turn = pause_m.argmin() if sinks else pause_m.argmax()
            leaves = last + int(np.flatnonzero(near[: turn + 1])[-1])
        if leaves - last > steps(_LONGEST_SETTLING_S):
            yield "other", last
        if following == end and down_m > LEAST_HEIGHT_M:
            yield "landing", leaves
        elif min(down_m, up_m) > _LEAST_DIP_M:
            lands = landed[leaves:following].any()
            yield "touchdown" if lands else "lowering", leaves
            low = np.flatnonzero(pause_m < pause_m.min() + _LEAVING_M)
            yield "liftoff" if lands else "raising", last + int(low[-1])
        else:
            yield "other", leaves


def _moves(track: Track, start: int, end: int) -> list[tuple[int, int]]:
    """The runs from rest to rest, without the drift of a climb, a hover or a landing."""
    speed_mps, moves = track.speed_mps, [(start, start)]
    for first, last in runs(speed_mps[start:end] > _MOVING_MPS):
        first, last = start + first, start + last
        reach_m = abs(track.place_m[first:last] - track.place_m[first]).max()
        is_level = np.ptp(track.height_m[first:last]) < 0.1 * reach_m
        if reach_m < (_SHORTEST_MOVE_M if is_level else _LONGEST_DRIFT_M):
            continue
        while first > moves[-1][1] and _AT_REST_MPS < speed_mps[first - 1] < speed_mps[first]:
            first -= 1
        moves.append((first, last))
    return moves[1:]


def _is_plain(track: Track, first: int, last: int) -> bool:
    """Whether it is straight and level, and slows only at its ends."""
    path_m = track.place_m[first:last] - track.place_m[first]
    length_m, speed_mps = abs(path_m[-1]), track.speed_mps[first:last]
    if length_m < _SHORTEST_MOVE_M:
        return False
    aside_m = abs((path_m * length_m / path_m[-1]).imag).max()
    plateau = _plateau(speed_mps)
    return bool(
        aside_m < max(_STRAIGHT_M, 0.03 * length_m)
        and abs(track.height_m[last - 1] - track.height_m[first]) < _LEVEL_M
        and np.ptp(track.height_m[first:last]) < _WEAVING_M
        and plateau.min() > 0.7 * np.median(plateau)
    )


def _plateau(speed_mps: Floats) -> Floats:
    fast = np.flatnonzero(speed_mps >= _NEAR_TOP * np.quantile(speed_mps, 0.9))
    return speed_mps[fast[0] : fast[-1] + 1]


def _along(track: Track, span: slice) -> dict[str, Any]:
    speed_mps = track.speed_mps[span]
    plateau = _plateau(speed_mps)
    cruise_mps = float(np.quantile(plateau, 0.6))  # Its ends are still part of the ramps.
    # From a fifth to four fifths of the speed and back, as the ends of a ramp are rounded.
    ramps_s = STEP_S * np.count_nonzero(speed_mps > 0.2 * cruise_mps)
    ramps_s -= STEP_S * (np.ptp(np.flatnonzero(speed_mps > 0.8 * cruise_mps)) + 1)
    is_steady = len(plateau) >= max(steps(_STEADY_S), 0.3 * len(speed_mps))
    return {
        "length_m": float(abs(track.place_m[span][-1] - track.place_m[span][0])),
        "steady_mps": cruise_mps if is_steady else nan,
        "acceleration_mps2": 1.2 * cruise_mps / max(float(ramps_s), STEP_S),
    }


def _asked_m(commanded_m: Floats, span: slice, kind: Kind) -> float:
    """The next height is commanded a little before the drone leaves the last."""
    heights_m = commanded_m[max(span.start - steps(_LONGEST_SETTLING_S), 0) : span.stop]
    if kind == "takeoff":
        return float(heights_m[-1])
    return float(heights_m.max() - heights_m.min() * (kind in ("lowering", "raising")))


def _vertical(track: Track, span: slice, kind: Kind, cruise: slice | None) -> dict[str, Any]:
    """A descent is measured as the climb that it is when played backwards."""
    height_m, rate_mps = track.height_m[span], track.rise_mps[span]
    if kind in DESCENTS:
        height_m, rate_mps = height_m[::-1], -rate_mps[::-1]
    # A barometer wanders while the rotors spool, so the ground is where the drone leaves it.
    leaves = int(np.argmax(rate_mps > min(_AT_REST_MPS, rate_mps.max() / 2)))
    ground_m = height_m[: leaves + 1][-steps(1) :].min()
    # A climb ends short of its height, which the segment after it shows.
    top_m = np.median(track.height_m[cruise]) if cruise else height_m[-1]
    height_m = height_m - ground_m
    measured: dict[str, Any] = {"length_m": max(float(top_m - ground_m), LEAST_HEIGHT_M)}
    hovering = _hovering(height_m, rate_mps)
    rate_mps = rate_mps[~hovering]
    is_paused = bool(hovering.any())
    if (top_mps := np.quantile(rate_mps, 0.9)) > 0:
        plateau = _plateau(rate_mps)
        is_paused |= bool(plateau.min() < _PAUSED_SHARE * top_mps)
        steady = plateau[plateau >= _NEAR_TOP * top_mps] if is_paused else plateau
        measured["steady_mps"] = float(np.median(steady))
    if is_paused:
        return measured | {"is_paused": True}
    low_m, high_m = _TAKEOFF_BAND_M if kind == "takeoff" else _LANDING_BAND_M
    if kind in ("takeoff", "touchdown", "landing") and height_m[-1] > high_m + 1:
        within = (low_m < height_m) & (height_m < high_m)
        measured["near_ground_mps"] = (high_m - low_m) / (STEP_S * max(int(within.sum()), 1))
    return measured


def _hovering(height_m: Floats, rate_mps: Floats) -> Flags:
    """Where a climb stands still in the air. A short wait at its top is part of every climb."""
    still = (abs(smoothed(rate_mps, _PAUSE_S)) < _AT_REST_MPS) & (height_m > LEAST_HEIGHT_M)
    for first, last in runs(still):
        is_at_top = height_m[first:last].max() > height_m[-1] - LEAST_HEIGHT_M
        still[first:last] = last - first > steps(_LONGEST_SETTLING_S if is_at_top else _PAUSE_S)
    still[0] = False  # So that something is always left to measure.
    return still
