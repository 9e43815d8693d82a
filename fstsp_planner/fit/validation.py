"""Cross-validation: predicts each flight from a fit that did not use it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from fstsp_planner.fit.figures import known
from fstsp_planner.fit.flights import LoggedFlight
from fstsp_planner.fit.power import Power
from fstsp_planner.fit.times import fit_times, predicted_s
from fstsp_planner.model.flight import Flight

_FOLDS = 10  # The most fits, each of which leaves out some flights; at least 2.
_LEAST_SHARE = 0.5  # The share of a flight that must be timed for it to be compared; 0 to 1.


class Comparison(NamedTuple):
    """Over the phases that the model times, which are `share` of the flight."""

    name: str
    share: float
    flown_s: float
    predicted_s: float
    flown_wh: float
    predicted_wh: float
    payload_kg: float  # The most that was aboard.

    @property
    def time_error(self) -> float:
        return self.predicted_s / self.flown_s - 1

    @property
    def energy_error(self) -> float:
        return self.predicted_wh / self.flown_wh - 1


def mean_error(errors: Iterable[float]) -> float:
    sizes = [abs(error) for error in known(errors)]
    return sum(sizes) / len(sizes) if sizes else math.nan


def cross_validate(
    flights: Sequence[LoggedFlight],
    base: Flight,
    fit_power: Callable[[Sequence[LoggedFlight]], Power | None],
) -> list[Comparison]:
    """Leaves out each flight in turn, or a tenth of them at a time if there are over ten."""
    found: dict[int, Comparison] = {}
    for fold in range(min(_FOLDS, len(flights)) if len(flights) > 1 else 0):
        others = [flown for index, flown in enumerate(flights) if index % _FOLDS != fold]
        block, _ = fit_times(others, base)
        power = fit_power(others)
        for index in range(fold, len(flights), _FOLDS):
            flown = flights[index]
            phases = [phase for phase in flown.phases if phase.is_timed]
            flown_s = sum(phase.time_s for phase in phases)
            share = flown_s / sum(phase.time_s for phase in flown.phases)
            if share < _LEAST_SHARE:
                continue
            times_s = [predicted_s(block, flown, phase) for phase in phases]
            watts = [power.watts(phase.payload_kg) if power else math.nan for phase in phases]
            found[index] = Comparison(
                flown.name,
                share,
                flown_s,
                sum(times_s),
                sum(phase.energy_j for phase in phases) / 3600,
                sum(w * s for w, s in zip(watts, times_s, strict=True)) / 3600,
                max(known(phase.payload_kg for phase in flown.phases), default=math.nan),
            )
    return [found[index] for index in sorted(found)]
