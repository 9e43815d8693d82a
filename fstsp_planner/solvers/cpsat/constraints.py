"""Constraints that a user adds to the CP-SAT model. Imports nothing heavy."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

if TYPE_CHECKING:
    from ortools.sat.python.cp_model import CpModel, IntVar


class RouteModel(Protocol):
    """What a constraint is given: an OR-Tools model, and the order of the deliveries in it."""

    @property
    def model(self) -> CpModel:
        """Takes any variables and constraints, but no objective."""

    @property
    def ids(self) -> tuple[str, ...]:
        """The parcels that are being planned."""

    def place(self, parcel_id: str) -> IntVar:
        """How many parcels are delivered before this one, earlier trips included."""


Constraint = Callable[[RouteModel], object]


def deliver_before(first_id: str, second_id: str) -> Constraint:
    """One parcel is delivered before another, on the same trip or an earlier one."""
    return Precedence(first_id, second_id)


@dataclass(frozen=True)
class Precedence:
    """A type of its own, so that the search for a first plan can tell what it allows."""

    first_id: str
    second_id: str

    def __call__(self, route: RouteModel) -> None:
        route.model.add(route.place(self.first_id) < route.place(self.second_id))
