"""The arcs of a problem in whole numbers. No plan gets a price above its true cost."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fstsp_planner.cost.leg_data import Legs
from fstsp_planner.cost.legs import by_charge, leg_cost, parcel_count
from fstsp_planner.solvers.budget import Budget
from fstsp_planner.solvers.cpsat.tangents import SHARP, LoadScale, lines_under
from fstsp_planner.world.geometry import Floats, Ints

Line = tuple[int, int]  # The value at a piece's lowest load, and the rise with each unit more.

_LOAD_UNITS = 2**20  # The most whole units in the heaviest load.
_VALUE_UNITS_PER_LEG = 2**16  # For each load unit, so that rounding a slope loses 2^-16 at most.


@dataclass(frozen=True)
class Piece:
    """An arc with a range of loads. `cost` and `charge` are each the highest of their lines."""

    start: int
    end: int
    low: int
    high: int
    cost: list[Line]
    charge: list[Line]
    touch: tuple[int, ...] = ()  # The loads at which the lines have been refined.


class LoadedArc(NamedTuple):
    """A leg of a plan, with its load in whole units and in kilograms."""

    start: int
    end: int
    load: int
    load_kg: float


class Linearisation:
    """Holds every plan that costs at most `cutoff`. `refine` makes it exact at one plan."""

    def __init__(self, legs: Legs, cutoff: float, typical_cost: float, *, battery: bool) -> None:
        self.legs = legs
        self.pieces: dict[tuple[int, int], list[Piece]] = defaultdict(list)
        heaviest_kg = min(float(legs.mass_kg.sum()), legs.limits.capacity_kg) * (1 + 1e-12)
        unit_kg = _load_unit(legs.mass_kg, heaviest_kg)
        masses = np.rint(legs.mass_kg / unit_kg)
        errors_kg = legs.mass_kg - masses * unit_kg
        self.masses: list[int] = masses.astype(np.int64).tolist()
        self._scale = LoadScale(
            unit_kg,
            under_kg=float(-errors_kg[errors_kg < 0].sum() + 1e-12 * heaviest_kg),
            over_kg=float(errors_kg[errors_kg > 0].sum() + 1e-12 * heaviest_kg),
            heaviest_kg=heaviest_kg,
            limit=float(cutoff),
            ceiling=float(typical_cost),
        )
        self.value_units = (
            len(self.masses) * _VALUE_UNITS_PER_LEG * (self._units(0, math.inf)[1] + 1)
        )
        self._cost = _Measure(legs, self._scale, self.value_units)
        self.cost_unit = self._cost.unit
        self._charge = None
        if battery:
            scale = self._scale._replace(
                limit=legs.limits.usable_charge, ceiling=legs.limits.usable_charge
            )
            self._charge = _Measure(by_charge(legs), scale, self.value_units)

    @property
    def has_battery(self) -> bool:
        """Whether charge is modelled. A full battery then has `value_units` to use."""
        return self._charge is not None

    def add_arcs(self, low_kg: Floats, high_kg: Floats, budget: Budget) -> bool:
        """Add each arc whose range is not empty. False if the budget ends first."""
        for start, end in np.argwhere(low_kg <= high_kg).tolist():
            if budget.expired():
                return False
            low, high = self._units(low_kg[start, end], high_kg[start, end])
            if end:
                low = max(low, self.masses[end])
            self.pieces[start, end] += self._priced(start, end, low, high if end else 0)
        return True

    def flown(self, trips: Sequence[Ints]) -> Iterator[LoadedArc]:
        for trip in trips:
            end, load, load_kg = 0, 0, 0.0
            for start in (*trip[::-1].tolist(), 0):
                yield LoadedArc(start, end, load, load_kg)
                end = start
                load += self.masses[start]
                load_kg += self.legs.mass_kg[start]

    def piece_of(self, leg: LoadedArc) -> Piece | None:
        pieces = self.pieces[leg.start, leg.end]
        return next((piece for piece in pieces if piece.low <= leg.load <= piece.high), None)

    def refine(self, trips: Sequence[Ints], budget: Budget) -> bool:
        """Raise the lines to the true values along these trips. False if nothing changed.

        A tangent does it where the cost is convex. Elsewhere the load becomes a piece of its own.
        """
        changed = False
        for leg in self.flown(trips):
            piece = self.piece_of(leg)
            if budget.expired() or not piece or piece.low == piece.high or self._fits(piece, leg):
                continue
            arc, low, high = (leg.start, leg.end), piece.low, piece.high
            better = self._priced(*arc, low, high, (*piece.touch, leg.load))
            if not all(self._fits(candidate, leg) for candidate in better):
                ranges = (low, leg.load - 1), (leg.load, leg.load), (leg.load + 1, high)
                better = [
                    part for ends in ranges for part in self._priced(*arc, *ends, piece.touch)
                ]
            self.pieces[arc].remove(piece)
            self.pieces[arc] += better
            changed = True
        return changed

    def _units(self, low_kg: float, high_kg: float) -> tuple[int, int]:
        """The rounded loads that a true load in this range can have."""
        scale = self._scale
        low = (max(low_kg, 0.0) - scale.over_kg) / scale.unit_kg
        high = (min(high_kg, scale.heaviest_kg) + scale.under_kg) / scale.unit_kg
        return max(math.ceil(low), 0), math.floor(high)

    def _priced(
        self, start: int, end: int, low: int, high: int, touch: tuple[int, ...] = ()
    ) -> list[Piece]:
        """The piece, narrowed to the loads that can be flown, or nothing."""
        if low > high:
            return []
        touch = tuple(load for load in touch if low <= load <= high)
        cost, low, high = self._cost.lines(start, end, low, high, touch)
        if not cost:
            return []
        charge: list[Line] = []
        if self._charge:
            charge, charge_low, _ = self._charge.lines(start, end, low, high, touch)
            if not charge:
                return []
            charge = [(base - slope * (charge_low - low), slope) for base, slope in charge]
        return [Piece(start, end, low, high, cost, charge, touch)]

    def _fits(self, piece: Piece, leg: LoadedArc) -> bool:
        return self._cost.fits(piece.cost, piece.low, leg) and (
            not self._charge or self._charge.fits(piece.charge, piece.low, leg)
        )


def highest(lines: Sequence[Line], extra_load: int) -> int:
    return max(base + slope * extra_load for base, slope in lines)


class _Measure:
    """Cost or charge: a quantity that adds up over legs, in whole units rounded down."""

    def __init__(self, legs: Legs, scale: LoadScale, units: int) -> None:
        self._legs = legs
        self._scale = scale
        self.unit = scale.ceiling / units
        self._average_leg = scale.ceiling / (parcel_count(legs) + 1)

    def lines(
        self, start: int, end: int, low: int, high: int, touch: tuple[int, ...]
    ) -> tuple[list[Line], int, int]:
        touched = np.array(touch, np.int64)
        table, low, high = lines_under(self._legs, self._scale, (start, end), (low, high), touched)
        lines = {
            (math.floor(base / self.unit), math.floor(slope / self.unit))
            for base, slope in table.tolist()
        }
        return sorted(lines), low, high

    def fits(self, lines: Sequence[Line], low: int, leg: LoadedArc) -> bool:
        true = leg_cost(self._legs, leg.start, leg.end, leg.load_kg)
        return true - highest(lines, leg.load - low) * self.unit <= SHARP * self._average_leg


def _load_unit(mass_kg: Floats, heaviest_kg: float) -> float:
    """A power of ten that weighs every parcel exactly, if there is one; else a fine unit."""
    finest_kg = heaviest_kg / _LOAD_UNITS
    if finest_kg < 1e-100:
        return 1.0
    for exponent in range(
        math.ceil(math.log10(heaviest_kg)), math.floor(math.log10(finest_kg)), -1
    ):
        counts = mass_kg / 10.0**exponent
        if np.abs(counts - np.rint(counts)).max() * 10.0**exponent < 1e-12 * heaviest_kg:
            return 10.0**exponent
    return finest_kg
