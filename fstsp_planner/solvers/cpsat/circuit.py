"""The CP-SAT model: a circuit through the stops, along which the load flows."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from ortools.sat.python.cp_model import CpModel, IntVar, LinearExpr

from fstsp_planner.solvers.bounds.spanning_tree import fewest_trips_by_load
from fstsp_planner.solvers.budget import Budget
from fstsp_planner.solvers.cpsat.linearisation import Line, Linearisation, Piece, highest
from fstsp_planner.solvers.cpsat.order import OrderRules
from fstsp_planner.solvers.cpsat.run import Values
from fstsp_planner.world.geometry import Ints

Arc = tuple[int, int]
Terms = list[tuple[IntVar, int]]


class Circuit:
    """Each piece has a literal `used` and an `extra` load, which is 0 unless it is used.

    The load on it is low * used + extra, and its cost at least base * used + slope * extra for
    each of its lines. No constraint needs a big M, which keeps the linear relaxation tight.
    """

    def __init__(
        self, relaxation: Linearisation, order: OrderRules | None, *, single: bool
    ) -> None:
        self._relaxation = relaxation
        self._single = single
        self._nodes = len(relaxation.masses)
        self.model, self._places = order.model() if order else (CpModel(), {})
        self._first_place = order.first_place if order else 0
        self._arcs: dict[Arc, IntVar] = {}
        self._cost: Terms = []
        self._charge: dict[Arc, Terms] = defaultdict(list)
        self._balance: list[Terms] = [[] for _ in range(self._nodes)]
        self._hint: Sequence[Ints] = ()

    def build(self, cutoff: int | None, hint: Sequence[Ints], budget: Budget) -> bool:
        """Add all variables and constraints. False if the budget ends first."""
        self._hint = hint
        flown = {leg[:2]: leg.load for leg in self._relaxation.flown(hint)}
        for arc, pieces in self._relaxation.pieces.items():
            if budget.expired():
                return False
            if pieces:
                self._add_arc(arc, pieces, flown.get(arc, -1))
        self._add_routes()
        if self._relaxation.has_battery:
            self._add_battery()
        if not self._single and self._relaxation.legs.limits.max_parcels < self._nodes - 1:
            self._add_bays()
        if self._places:
            self._add_places()
        self._add_objective(cutoff)
        return True

    def forbid(self, trips: Sequence[Ints]) -> None:
        """Rule out flying all of these trips."""
        arcs = [arc for trip in trips for arc in pairwise([0, *trip.tolist(), 0])]
        if all(arc in self._arcs for arc in arcs):
            self.model.add_bool_or([~self._arcs[arc] for arc in arcs])

    def trips(self, values: Values) -> tuple[Ints, ...]:
        chosen = [arc for arc, used in self._arcs.items() if values[used.index]]
        following = dict(chosen)
        trips = [[end] for start, end in chosen if start == 0]
        for trip in trips:
            while following[trip[-1]]:
                trip.append(following[trip[-1]])
        if self._places:
            trips.sort(key=lambda trip: values[self._places[trip[0]].index])
        return tuple(np.array(trip, np.int64) for trip in trips)

    def _variable(self, low: int, high: int, hinted: int) -> IntVar:
        variable = self.model.new_int_var(low, high, "")
        if self._hint:
            self.model.add_hint(variable, hinted)
        return variable

    def _add_arc(self, arc: Arc, pieces: list[Piece], hinted_load: int) -> None:
        literals = [self._add_piece(piece, hinted_load) for piece in pieces]
        self._arcs[arc] = literals[0]
        if len(literals) > 1:
            self._arcs[arc] = self._variable(0, 1, int(hinted_load >= 0))
            self.model.add_exactly_one([~self._arcs[arc], *literals])

    def _add_piece(self, piece: Piece, hinted_load: int) -> IntVar:
        hinted = hinted_load - piece.low if piece.low <= hinted_load <= piece.high else None
        width = piece.high - piece.low
        variables = [self._variable(0, 1, int(hinted is not None))]
        if width:
            variables.append(self._variable(0, width, hinted or 0))
            self.model.add(LinearExpr.weighted_sum(variables, [width, -1]) >= 0)
        self._balance[piece.end] += zip(variables, (piece.low, 1), strict=False)
        self._balance[piece.start] += zip(variables, (-piece.low, -1), strict=False)
        self._cost += self._highest_of(piece.cost, variables, width, hinted)
        if piece.charge:
            charge = self._highest_of(piece.charge, variables, width, hinted)
            self._charge[piece.start, piece.end] += charge
        return variables[0]

    def _highest_of(
        self, lines: list[Line], variables: list[IntVar], width: int, hinted: int | None
    ) -> Terms:
        if len(lines) == 1:
            return list(zip(variables, lines[0], strict=False))
        most = max(highest(lines, 0), highest(lines, width), 0)
        value = self._variable(0, most, 0 if hinted is None else max(highest(lines, hinted), 0))
        for line in lines:
            weights = [-1, *line[: len(variables)]]
            self.model.add(LinearExpr.weighted_sum([value, *variables], weights) <= 0)
        return [(value, 1)]

    def _add_routes(self) -> None:
        arcs = [(start, end, used) for (start, end), used in self._arcs.items()]
        nodes = set(range(self._nodes))
        if {start for start, _ in self._arcs} != nodes or {end for _, end in self._arcs} != nodes:
            self.model.add_bool_or([])  # A circuit would ignore a node that has no arcs.
            return
        if self._single:
            self.model.add_circuit(arcs)
        else:
            self.model.add_multiple_circuit(arcs)
            self.model.add(_sum(self._departures(1)) >= fewest_trips_by_load(self._relaxation.legs))
        for node in range(1, self._nodes):
            self.model.add(_sum(self._balance[node]) == self._relaxation.masses[node])

    def _departures(self, weight: int) -> Terms:
        return [(used, weight) for (start, _), used in self._arcs.items() if start == 0]

    def _add_battery(self) -> None:
        usable = self._relaxation.value_units
        total = [term for terms in self._charge.values() for term in terms]
        self.model.add(_sum(total + self._departures(-usable)) <= 0)
        if self._single:
            return
        spent = [self.model.new_int_var(0, usable, "") for _ in range(self._nodes)]  # On arrival.
        for (start, end), terms in self._charge.items():
            after = _sum(terms + [(spent[start], 1)] * (start > 0))
            limit = spent[end] if end else usable
            self.model.add(after <= limit).only_enforce_if(self._arcs[start, end])

    def _add_bays(self) -> None:
        bays = self._relaxation.legs.limits.max_parcels
        counts = [self.model.new_int_var(1, bays, "") for _ in range(self._nodes)]
        for (start, end), used in self._arcs.items():
            if start and end:
                self.model.add(counts[end] > counts[start]).only_enforce_if(used)

    def _add_places(self) -> None:
        """Number the stops in flying order. All numbers differ, so each trip has a block."""
        places = self._places
        first, last = self._first_place, self._first_place + self._nodes - 2
        for node in range(1, self._nodes):
            if node in places:
                self.model.add_linear_constraint(places[node], first, last)
            else:
                places[node] = self.model.new_int_var(first, last, "")
        for (start, end), used in self._arcs.items():
            if start and end:
                self.model.add(places[end] == places[start] + 1).only_enforce_if(used)
            elif self._single:
                place = last if start else first
                self.model.add(places[start or end] == place).only_enforce_if(used)
        if not self._single:
            self.model.add_all_different(places.values())
        for place, node in enumerate(node for trip in self._hint for node in trip.tolist()):
            self.model.add_hint(places[node], first + place)

    def _add_objective(self, cutoff: int | None) -> None:
        relaxation = self._relaxation
        reload = int(relaxation.legs.objective.reload_cost / relaxation.cost_unit)
        reload = 0 if self._single else min(reload, relaxation.value_units)
        cost = _sum(self._cost + self._departures(reload)) - reload
        self.model.minimize(cost)
        if cutoff is not None:
            self.model.add(cost <= cutoff)


def _sum(terms: Terms) -> LinearExpr:
    return LinearExpr.weighted_sum([term[0] for term in terms], [term[1] for term in terms])
