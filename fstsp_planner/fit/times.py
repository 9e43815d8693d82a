"""Predicts each flown phase from a profile's flight block, and fits that block."""

from __future__ import annotations

import math
import statistics
from collections.abc import Iterator, Sequence
from dataclasses import replace
from operator import itemgetter
from typing import Any

import numpy as np

from fstsp_planner.fit.figures import Figure, known, rounded, typical
from fstsp_planner.fit.flights import LoggedFlight
from fstsp_planner.fit.log import Floats
from fstsp_planner.fit.phases import CLIMBS, DESCENTS, Phase
from fstsp_planner.fit.speed import planned_mps
from fstsp_planner.model.flight import Flight
from fstsp_planner.model.wording import counted

# For each key: PX4's parameters for it, the phases that show it, and their name in the report.
_RATES = {
    "climb_mps": (("MPC_Z_V_AUTO_UP", "MPC_Z_VEL_MAX_UP"), CLIMBS, "climb"),
    "descent_mps": (("MPC_Z_V_AUTO_DN", "MPC_Z_VEL_MAX_DN"), DESCENTS, "descent"),
    "acceleration_mps2": (("MPC_ACC_HOR",), ("segment",), "segment"),
    "takeoff_mps": (("MPC_TKO_SPEED",), ("takeoff",), "take-off"),
    "landing_mps": (("MPC_LAND_SPEED",), ("touchdown", "landing"), "landing"),
}
# In the order of fitting. Each lag explains the time that the earlier ones do not.
_LAGS = {
    "settle_time_s": "segment",
    "landing_lag_s": "landing",
    "takeoff_lag_s": "take-off",
    "liftoff_lag_s": "lift-off",
    "release_time_s": "stop",
}
# A measured rate is adjusted to the times of the phases that this lag is fitted to.
_TRIMMED = {
    "acceleration_mps2": "settle_time_s",
    "climb_mps": "takeoff_lag_s",
    "descent_mps": "landing_lag_s",
}
_MEASURED = "measured in"
_RATE_ERROR = 0.2  # The likely relative error of a measured rate.
_MOST_TRIM = 1.5  # The largest factor by which the flown times may change a measured rate.
TIME_KEYS = (*_RATES, *_LAGS)
PARAMETERS = tuple(name for names, _, _ in _RATES.values() for name in names)
_TALL_M = 30.0  # Enough for any multirotor to reach its vertical speed.
_PROBE_S = 100.0  # A trial lag, so long that none of the model's minimum times applies.
_SCATTER_S = 1.0  # The least noise that is assumed in a phase's time.
_USUAL_S = 2.0  # PX4 now and then takes 4 s more to reach a waypoint, which is no outlier.

_Group = tuple[LoggedFlight, tuple[Phase, ...]]


def predicted_s(block: Flight, flown: LoggedFlight, phase: Phase) -> float:
    """At the phase's own height, speed and acceptance radius, and with the waits asked for."""
    is_release = phase.kind in ("lowering", "touchdown")
    wait_s = next(iter(known([phase.delay_s])), block.release_time_s if is_release else 0.0)
    radii_m = known(each.acceptance_radius_m for each in (phase, *flown.phases))
    block = replace(block, acceptance_radius_m=radii_m[0] if radii_m else 1.0)
    if phase.kind == "segment":
        return wait_s + block.segment_time_s(phase.length_m, planned_mps(flown, phase))
    lowered = phase.kind in ("lowering", "raising")
    height_m = phase.length_m + block.drop_height_m * lowered
    block = replace(
        block,
        release="lowered" if lowered else "landing",
        cruise_height_m=height_m,
        drop_height_m=min(block.drop_height_m, height_m),
        max_height_m=height_m + block.max_height_m,
    )
    if phase.kind == "takeoff":
        return wait_s + block.takeoff_time_s
    if phase.kind in CLIMBS:
        return wait_s + block.stop_climb_time_s
    return wait_s + block.stop_descent_time_s


def fit_times(flights: Sequence[LoggedFlight], base: Flight) -> tuple[Flight, dict[str, Figure]]:
    """Rates are read or measured first, so that a lag cannot make one unphysical."""
    figures = {key: figure for key in _RATES if (figure := _rate(key, flights))}
    if asked_s := [each for flown in flights for each in flown.release_times_s]:
        source = f"the missions' delay at {counted(len(asked_s), 'release')}"
        figures["release_time_s"] = Figure(rounded(statistics.median(asked_s)), source)
    block = replace(base, **{key: figure.value for key, figure in figures.items()})
    groups = [
        (key, (flown, phases))
        for flown in flights
        for key, phases in _groups(flown)
        if all(phase.is_timed for phase in phases)
    ]
    for key, lag in _TRIMMED.items():
        chosen = [group for name, group in groups if name == lag]
        if key in figures and figures[key].source.startswith(_MEASURED) and len(chosen) > 2:
            value = _trimmed(_with(block, {lag: _PROBE_S}), key, chosen)
            if abs(value / figures[key].value - 1) > 0.01:
                source = f"{figures[key].source} as {figures[key].value:g}, then fitted to times"
                figures[key] = Figure(value, source)
                block = _with(block, {key: value})
    spare_s = 0.0
    for key, noun in _LAGS.items():
        chosen = [group for name, group in groups if name == key]
        if key == "settle_time_s" and not chosen:
            chosen = [(f, (p,)) for f in flights for p in f.phases if p.kind == "segment"]
        if chosen and key not in figures:
            # Each flight lands once and takes off once, so one lag can make up for the other.
            lag_s = _lag_s(block, key, chosen) - spare_s * (key == "takeoff_lag_s")
            spare_s = max(-lag_s, 0.0) * (key == "landing_lag_s")
            source = f"fitted to {counted(len(chosen), noun)}"
            if lag_s < -0.05:
                source += f", which took {-lag_s:.1f} s less than with no lag"
            figures[key] = Figure(round(max(lag_s, 0.0), 2), source)
            block = replace(block, **{key: figures[key].value})
    return block, figures


def _rate(key: str, flights: Sequence[LoggedFlight]) -> Figure | None:
    names, kinds, noun = _RATES[key]
    phases = [phase for flown in flights for phase in flown.phases if phase.kind in kinds]
    is_vertical = key in ("climb_mps", "descent_mps")
    if is_vertical and phases:  # A short one ends before it reaches its speed.
        tallest_m = max(phase.length_m for phase in phases)
        phases = [phase for phase in phases if phase.length_m > 0.7 * tallest_m]
        values = known(phase.steady_mps for phase in phases)
    elif key == "acceleration_mps2":  # A short segment never reaches full acceleration.
        steady = [phase for phase in phases if known([phase.steady_mps])]
        values = known(phase.acceleration_mps2 for phase in steady or phases)
    else:
        values = known(phase.near_ground_mps for phase in phases)
    measured = None
    if values:
        source = f"{_MEASURED} {counted(len(values), noun)}"
        measured = Figure(rounded(statistics.median(values)), source)
    each_log = ([(f.parameters[n], n) for n in names if n in f.parameters] for f in flights)
    settings = {min(found, key=itemgetter(0), default=None) for found in each_log}
    if len(settings) > 1 or not (setting := settings.pop()):
        return measured
    value, name = setting
    if measured and is_vertical and tallest_m > _TALL_M and measured.value < 0.85 * value:
        return measured._replace(source=f"{measured.source}, short of {name} ({value:g})")
    return Figure(rounded(value), f"the parameter {name}")


def _groups(flown: LoggedFlight) -> Iterator[tuple[str, tuple[Phase, ...]]]:
    """The groups of phases that each lag is fitted to.

    Where a segment ends and a descent begins is a matter of convention, so the two go together.
    """
    phases = flown.phases
    for index, phase in enumerate(phases):
        before = phases[max(index - 1, 0) : index]
        approach = before if before and before[0].kind == "segment" else ()
        is_asked = not math.isnan(phase.delay_s)
        if phase.kind == "takeoff":
            yield "takeoff_lag_s", (phase,)
        elif phase.kind == "liftoff":
            yield "liftoff_lag_s", (phase,)
        elif phase.kind == "landing" or (phase.kind == "touchdown" and is_asked):
            yield "landing_lag_s", (*approach, phase)
        elif phase.kind == "touchdown":
            yield "release_time_s", (*approach, phase)
        elif phase.kind == "segment" and approach:
            yield "settle_time_s", approach
        elif phase.kind == "raising" and before and before[0].kind == "lowering":
            stop = phases[index - 1 : index + 1]
            approach = tuple(p for p in phases[max(index - 2, 0) : index] if p.kind == "segment")
            # Adding the excess to the release would only lengthen the next mission's delay.
            if is_asked and approach:
                yield "settle_time_s", (*approach, *stop)
            elif not is_asked:
                yield "release_time_s", (*approach, *stop)
                if approach:
                    yield "settle_time_s", approach


def _with(block: Flight, values: dict[str, Any]) -> Flight:
    return replace(block, **values)


def _excess_s(block: Flight, groups: list[_Group]) -> Floats:
    return np.array(
        [sum(p.time_s - predicted_s(block, flown, p) for p in phases) for flown, phases in groups]
    )


def _trimmed(block: Flight, key: str, groups: list[_Group]) -> float:
    """Adjusts a rate to how the flown times grow with height or speed.

    This is ridge regression on its inverse, in which the model's times are linear.
    """
    rate = getattr(block, key)
    excess_s = _excess_s(block, groups)
    slower = _with(block, {key: rate / (1 + _RATE_ERROR)})
    effect_s = (excess_s - _excess_s(slower, groups)) / _RATE_ERROR
    effect_s, excess_s = effect_s - effect_s.mean(), excess_s - np.median(excess_s)
    scatter_s = max(1.48 * float(np.median(abs(excess_s))), _SCATTER_S)
    excess_s = excess_s.clip(-3 * scatter_s, 3 * scatter_s)
    change = effect_s @ excess_s / (effect_s @ effect_s + (scatter_s / _RATE_ERROR) ** 2)
    return rounded(rate / min(max(1 + change, 1 / _MOST_TRIM), _MOST_TRIM))


def _lag_s(block: Flight, key: str, groups: list[_Group]) -> float:
    lags_s = _PROBE_S + _excess_s(_with(block, {key: _PROBE_S}), groups)
    return typical(lags_s.tolist(), _USUAL_S)
