"""The power that the drone draws with a payload, in the form that the model's drain has."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fstsp_planner.fit.figures import known
from fstsp_planner.fit.flights import Flown

_LEAST_SPREAD = 0.25  # Of the most payload: a slope from less would be mostly the day's wind.
_SCATTER, _DOUBT = 0.03, 0.05  # Of a flight's mean power, and of the slope that theory gives.
_LEAST_CHARGE = 0.2  # A gauge says too little over less.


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

    def watts(self, payload_kg: float) -> float:
        return self.base_w + self.slope * (self.empty_mass_kg + payload_kg) ** 1.5


def fit_power(
    flights: Sequence[Flown], empty_mass_kg: float, most_kg: float, *, is_weighed: bool = True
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
    if np.ptp(payload_kg) >= _LEAST_SPREAD * most_kg:
        measured = np.polyfit(lift, energy_j / time_s, 1, w=np.sqrt(time_s))[0]
    is_measured = bool(measured > 0 and measured * (mean_lift - empty_mass_kg**1.5) < mean_w)
    if is_measured:
        slope = measured
    if is_measured and is_weighed:  # Theory and measurement, each weighed by its variance.
        _, flight = np.unique(numbers, return_inverse=True)
        excess_j = energy_j - time_s * (mean_w + measured * (lift - mean_lift))
        excess_w = np.bincount(flight, excess_j) / np.bincount(flight, time_s)
        count = len(excess_w)
        scatter = excess_w @ excess_w / (count - 2) if count > 2 else (_SCATTER * mean_w) ** 2
        variance = scatter / (count * np.average((lift - mean_lift) ** 2, weights=time_s))
        slope += (theory - measured) * variance / (variance + (_DOUBT * theory) ** 2)
    return Power(
        empty_mass_kg=empty_mass_kg,
        base_w=float(mean_w - slope * mean_lift),
        slope=float(slope),
        flights=len(set(numbers)),
        lightest_kg=float(payload_kg.min()),
        heaviest_kg=float(payload_kg.max()),
        is_slope_measured=is_measured,
    )


def gauged_capacity_wh(flights: Sequence[Flown]) -> float | None:
    """The energy drawn over the charge that the drone's own gauge lost meanwhile."""
    pairs = [(sum(p.energy_j for p in flown.phases), flown.charge_used) for flown in flights]
    pairs = [(joules, used) for joules, used in pairs if known([joules]) and used > 0]
    charge = sum(used for _, used in pairs)
    return sum(joules for joules, _ in pairs) / 3600 / charge if charge >= _LEAST_CHARGE else None
