"""Fits the power that the drone draws with a payload, in the form of the battery model."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fstsp_planner.fit.figures import known
from fstsp_planner.fit.flights import LoggedFlight
from fstsp_planner.model.errors import InputError

LEAST_WATTS_A_KG = 30.0  # No rotorcraft hovers on so little.
_MOST_WATTS_A_KG = 1000.0  # More than a racing drone averages.
_LEAST_SPREAD = 0.25  # Of the maximum payload. Over less, wind hides the effect of the load.
_SCATTER = 0.03  # The usual relative spread of flights' mean powers.
_THEORY_ERROR = 0.05  # The likely relative error of the slope that momentum theory gives.
_BEYOND_WEATHER = 0.1  # Of the mean power: more than flights differ by from day to day.
_LEAST_CHARGE = 0.2  # A gauge is too coarse over a smaller drop.


@dataclass(frozen=True, kw_only=True)
class Power:
    """Watts are `base_w` + `slope` × mass^1.5, as a mean over all phases of a flight."""

    empty_mass_kg: float
    base_w: float
    slope: float
    flights: int
    lightest_kg: float
    heaviest_kg: float
    is_slope_measured: bool  # Otherwise it is momentum theory's, and rests on the empty mass.
    contradiction: str  # How the power disagrees with the payloads, if it does.

    def watts(self, payload_kg: float) -> float:
        return self.base_w + self.slope * (self.empty_mass_kg + payload_kg) ** 1.5


def fit_power(
    flights: Sequence[LoggedFlight],
    empty_mass_kg: float,
    most_kg: float,
    *,
    is_weighed: bool = True,
) -> Power | None:
    """Least squares over every second that has both a power and a payload."""
    rows = [
        (number, phase.payload_kg, phase.time_s, phase.energy_j)
        for number, flown in enumerate(flights)
        for phase in flown.phases
        if math.isfinite(phase.payload_kg + phase.energy_j)
    ]
    if not rows:
        return None
    numbers, payload_kg, time_s, energy_j = np.array(rows).T
    lift = (empty_mass_kg + payload_kg) ** 1.5
    mean_lift, mean_w = lift @ time_s / time_s.sum(), energy_j.sum() / time_s.sum()
    slope = theory = mean_w / mean_lift
    measured = 0.0
    if np.ptp(payload_kg) > 1e-6:
        measured = np.polyfit(lift, energy_j / time_s, 1, w=np.sqrt(time_s))[0]
    is_possible = measured > 0 and measured * (mean_lift - empty_mass_kg**1.5) < mean_w
    is_measured = bool(is_possible and np.ptp(payload_kg) >= _LEAST_SPREAD * most_kg)
    contradiction = ""
    if not is_possible and abs(measured - theory) * np.ptp(lift) > _BEYOND_WEATHER * mean_w:
        contradiction = "grows too steeply" if measured > 0 else "falls or stays level"
    if is_measured:
        slope = measured
    if is_measured and is_weighed:  # Theory and measurement, each weighed by its variance.
        _, flight = np.unique(numbers, return_inverse=True)
        excess_j = energy_j - time_s * (mean_w + measured * (lift - mean_lift))
        excess_w = np.bincount(flight, excess_j) / np.bincount(flight, time_s)
        count = len(excess_w)
        scatter = excess_w @ excess_w / (count - 2) if count > 2 else (_SCATTER * mean_w) ** 2
        variance = scatter / (count * np.average((lift - mean_lift) ** 2, weights=time_s))
        slope += (theory - measured) * variance / (variance + (_THEORY_ERROR * theory) ** 2)
    return Power(
        empty_mass_kg=empty_mass_kg,
        base_w=float(mean_w - slope * mean_lift),
        slope=float(slope),
        flights=len(set(numbers)),
        lightest_kg=float(payload_kg.min()),
        heaviest_kg=float(payload_kg.max()),
        is_slope_measured=is_measured,
        contradiction=contradiction,
    )


def check_watts_a_kg(flights: Sequence[LoggedFlight], empty_mass_kg: float, source: str) -> None:
    """Checks each flight alone, as a mean would hide one log with a wrong unit."""
    for flown in flights:
        phases = [p for p in flown.phases if math.isfinite(p.payload_kg + p.energy_j)]
        if not (time_s := sum(p.time_s for p in phases)):
            continue
        mean_w = sum(p.energy_j for p in phases) / time_s
        mass_kg = empty_mass_kg + sum(p.payload_kg * p.time_s for p in phases) / time_s
        if not LEAST_WATTS_A_KG <= mean_w / mass_kg <= _MOST_WATTS_A_KG:
            raise InputError(
                f"{flown.name}: It drew {mean_w:.0f} W at {mass_kg:g} kg, but a drone takes "
                f"{LEAST_WATTS_A_KG:g} to {_MOST_WATTS_A_KG:g} W for each kg. Check the empty mass "
                f"({source}; grams are written 3680g), or name the log's units, as in current_ca "
                "or power_kw."
            )


def gauged_capacity_wh(flights: Sequence[LoggedFlight]) -> float | None:
    """The energy drawn over the charge that the drone's own gauge lost meanwhile."""
    pairs = [(sum(p.energy_j for p in flown.phases), flown.charge_used) for flown in flights]
    pairs = [(joules, used) for joules, used in pairs if known([joules]) and used > 0]
    charge = sum(used for _, used in pairs)
    return sum(joules for joules, _ in pairs) / 3600 / charge if charge >= _LEAST_CHARGE else None
