"""The relaxed problem as it stands: its network, its memory and its completion bounds."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from fstsp_planner.cost.leg_data import Legs
from fstsp_planner.solvers.bounds.single_trip.branching import Branch
from fstsp_planner.solvers.bounds.single_trip.completion_bounds import (
    Tables,
    fill_completions,
    fix_entries,
)
from fstsp_planner.solvers.bounds.single_trip.network import (
    ENTRY_BYTES,
    Network,
    build_network,
    copy_entries,
    new_network,
    round_masses,
    usable_arcs,
)
from fstsp_planner.solvers.bounds.single_trip.ng_memory import Memory, build_memory
from fstsp_planner.solvers.budget import Budget, OutOfBudgetError
from fstsp_planner.world.geometry import Floats

_CELLS_PER_SLICE = 3_000_000  # Filled between two checks of the time limit.
_MAX_UNITS_PER_PARCEL = 100  # The finest rounding: mass units for an average parcel.


class Relaxation:
    """Holds every trip that can beat the cutoffs so far. The caller sets `reward`."""

    network: Network
    memory: Memory
    completion: Floats

    def __init__(self, legs: Legs, branch: Branch, budget: Budget) -> None:
        self._legs, self._budget, units_per_parcel = legs, budget, branch.units_per_parcel
        self.intervals, self.remembered = branch.intervals, branch.remembered
        self.reward = np.empty((len(legs.mass_kg),) * 2)
        self._max_cells = budget.memory_bytes // 6 // 8
        self.memory = build_memory(self.remembered, usable_arcs(self.intervals))
        self.can_round_finer = True
        while not self.round_to(units_per_parcel):
            if units_per_parcel <= 1:
                raise OutOfBudgetError
            units_per_parcel = max(units_per_parcel / 1.5, 1.0)

    @property
    def tables(self) -> Tables:
        return Tables(self.network, self.memory, self.reward, self.completion)

    @property
    def states(self) -> int:
        return int(self.memory.first_state[-1])

    def round_to(self, units_per_parcel: float) -> bool:
        """Round the masses anew, unless that takes too much memory."""
        rounding = round_masses(self._legs.mass_kg, units_per_parcel)
        network = None
        if len(rounding.low_kg) * self.states <= self._max_cells:
            max_entries = self._budget.memory_bytes // 8 // ENTRY_BYTES
            network = build_network(self._legs, rounding, self.intervals, max_entries, self._budget)
        self.can_round_finer &= network is not None and units_per_parcel < _MAX_UNITS_PER_PARCEL
        if network is None:
            return False
        self.units_per_parcel, self.rounding, self.network = units_per_parcel, rounding, network
        self._clear_completions()
        return True

    def remember(self, remembered: list[list[int]]) -> bool:
        """Use other ng-route memories. False if their states would take too much room."""
        memory = build_memory(remembered, usable_arcs(self.intervals))
        if len(self.completion) * int(memory.first_state[-1]) > self._max_cells:
            return False
        self.remembered, self.memory = remembered, memory
        self._clear_completions()
        return True

    def cheapest(self) -> float:
        """Fill `completion`. Returns the least cost, less rewards, of any relaxed trip."""
        for span in self._spans():
            fill_completions(self.tables, span)
        return float(self.completion[-1, 0])

    def fix_arcs(self, cutoff: float) -> None:
        """Drop the entries that no relaxed trip below the cutoff uses. Call `cheapest` first."""
        outward, kept = self._new_table(), np.zeros(self.network.start[-1], np.bool_)
        outward[-1, 0] = 0.0
        for span in self._spans(downward=True):
            fix_entries(self.tables, span, outward, cutoff, kept)
        del outward
        network = new_network(self.network.units, len(self.completion), int(np.count_nonzero(kept)))
        intervals = np.zeros_like(self.intervals)
        for span in self._spans():
            copy_entries(self.network, kept, self.rounding, span, network, intervals)
        self.network, self.intervals = network, intervals & self.intervals

    def _clear_completions(self) -> None:
        self.completion = np.empty((0, 0))  # Frees the old table first.
        self.completion = self._new_table()
        self.completion[0, 0] = 0.0

    def _new_table(self) -> Floats:
        table = np.empty((len(self.rounding.low_kg), self.states + 1))
        for first, end in self._spans():
            table[first:end] = math.inf
        return table

    def _spans(self, *, downward: bool = False) -> Iterator[tuple[int, int]]:
        """The loads in slices of a few milliseconds. Raises once the budget is spent."""
        loads = len(self.rounding.low_kg)
        cells = max(int(self.network.start[-1]) // len(self.remembered), loads * 4) * self.states
        edges = [*range(0, loads, loads * _CELLS_PER_SLICE // cells + 1), loads]
        spans = list(pairwise(edges))
        for span in reversed(spans) if downward else spans:
            self._budget.check()
            yield span
