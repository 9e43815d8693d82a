"""The user's constraints, which concern only the order in which parcels are delivered."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from ortools.sat.python.cp_model import CpModel, IntVar

from fstsp_planner.model.errors import InputError
from fstsp_planner.solvers.cpsat.constraints import Constraint, Precedence
from fstsp_planner.world.geometry import Ints

# For the small models that hold only the constraints.
ORDER_PARAMETERS = {"num_workers": 1, "cp_model_presolve": False, "linearization_level": 0}


@dataclass(frozen=True)
class OrderRules:
    """The constraints on a run of consecutive deliveries: at first, on all of them.

    Given one order that meets them, so does any other that keeps each of `pairs` in order and
    leaves the `pinned` nodes in their places.
    """

    rules: CpModel
    place_index: dict[int, int]  # By node, the variable of each parcel that a constraint names.
    pairs: list[tuple[int, int]]
    pinned: set[int]
    only_pairs: bool
    first_place: int = 0
    fixed: dict[int, int] = field(default_factory=dict)  # Places outside the run, by variable.

    def model(self) -> tuple[CpModel, dict[int, IntVar]]:
        """A model to build on, and the named parcels' places in it."""
        model = self.rules.clone()
        variable = model.get_int_var_from_proto_index
        for index, place in self.fixed.items():
            model.add(variable(index) == place)
        return model, {node: variable(index) for node, index in self.place_index.items()}

    def within(self, sequence: Ints, first: int, last: int) -> OrderRules:
        """For reordering `sequence[first:last]`, renumbered from node 1, while the rest stays."""
        place = dict(zip(sequence.tolist(), range(len(sequence)), strict=True))
        new = dict(zip(sequence[first:last].tolist(), range(1, last - first + 1), strict=True))
        named = self.place_index.items()
        return OrderRules(
            self.rules,
            place_index={new[node]: index for node, index in named if node in new},
            pairs=[(new[one], new[two]) for one, two in self.pairs if one in new and two in new],
            pinned={new[node] for node in self.pinned if node in new},
            only_pairs=self.only_pairs,
            first_place=first,
            fixed={index: place[node] for node, index in named if node not in new},
        )


def read_constraints(ids: Sequence[str], constraints: Iterable[Constraint]) -> OrderRules:
    """Calls each constraint once."""
    if not isinstance(constraints, Iterable) or isinstance(constraints, str):
        raise InputError(f"constraints must be a list, not {constraints!r:.60}.")
    route = _Route(ids)
    pairs, others = [], []
    for constraint in constraints:
        if isinstance(constraint, Precedence):
            pairs.append(constraint)
        elif callable(constraint):
            others.append(constraint)
        else:
            raise InputError(f"A constraint must be a function, not {constraint!r:.60}.")
    for constraint in others:
        constraint(route)
    pinned = set(route.places)
    for pair in pairs:
        pair(route)
    if route.model.has_objective():
        raise InputError("A constraint must not set an objective; the planner sets its own.")
    fault = route.model.validate()
    if fault:
        raise InputError(f"The constraints are not a valid CP-SAT model: {fault:.300}")
    route.model.clear_hints()
    route.model.add_all_different(route.places.values())
    return OrderRules(
        route.model,
        place_index={node: place.index for node, place in route.places.items()},
        pairs=[(route.node(pair.first_id), route.node(pair.second_id)) for pair in pairs],
        pinned=pinned,
        only_pairs=not others,
    )


class _Route:
    """Makes a parcel's variable only when a constraint asks for it, to keep the model small."""

    def __init__(self, ids: Sequence[str]) -> None:
        self.model = CpModel()
        self.ids = tuple(ids)
        self.places: dict[int, IntVar] = {}
        self._nodes = {parcel_id: node for node, parcel_id in enumerate(ids, start=1)}

    def node(self, parcel_id: str) -> int:
        if not isinstance(parcel_id, str) or parcel_id not in self._nodes:
            raise InputError(
                f"A constraint names {parcel_id!r:.80}, which is not the id of a parcel that is "
                "being planned."
            )
        return self._nodes[parcel_id]

    def place(self, parcel_id: str) -> IntVar:
        node = self.node(parcel_id)
        if node not in self.places:
            self.places[node] = self.model.new_int_var(0, len(self.ids) - 1, f"place {node}")
        return self.places[node]
