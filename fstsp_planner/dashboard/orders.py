"""The two things that the page may ask of a planner."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Protocol

from fstsp_planner.model.errors import InputError, PlannerError, check_field

_FURTHEST_S = 365 * 86_400  # A message's time ends in 2038.
_LOST_IN_TRANSIT = re.compile("[\x00\ud800-\udfff]")  # DDS would cut the id short, or fail.


class NoPlannerError(PlannerError):
    """The planner is not there, or did not answer."""


@dataclass(frozen=True, kw_only=True)
class Cancellation:
    id: str

    def __post_init__(self) -> None:
        _check_id(self.id)


@dataclass(frozen=True, kw_only=True)
class Order:
    """A new parcel. Its window counts from now, so the browser's clock does not matter."""

    id: str
    x_m: float
    y_m: float
    mass_kg: float
    earliest_in_s: float | None = None
    latest_in_s: float | None = None
    priority: float = 1.0

    def __post_init__(self) -> None:
        _check_id(self.id)
        check_field(self, "priority", above=0)
        for edge in ("earliest_in_s", "latest_in_s"):
            if getattr(self, edge) is not None:
                check_field(self, edge, at_least=0, at_most=_FURTHEST_S)


class Desk(Protocol):
    """Each returns a sentence for the operator, or raises InputError or NoPlannerError."""

    def add(self, order: Order) -> str: ...

    def cancel(self, cancellation: Cancellation) -> str: ...


def _check_id(id_: str) -> None:
    if _LOST_IN_TRANSIT.search(id_):
        raise InputError(f"The id {id_!r:.60} has a character that ROS cannot carry.")
