"""What an operator can ask of a planner, read as it was typed. Errors use the form's labels."""

from __future__ import annotations

import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Protocol

from fstsp_planner.formats.parsing.quantities import KILOGRAMS, METRES, NumberStyle, unit_table
from fstsp_planner.model.errors import InputError, PlannerError, checked_number
from fstsp_planner.model.geo import LocalPoint
from fstsp_planner.model.requests import OPTIONAL_BOUNDS, Delivery

_MINUTES = unit_table(min="1", h="60")
_YEAR_MIN = 365 * 24 * 60  # The planner refuses a time that is further ahead.
_FURTHEST_M = 1e7


class NoPlannerError(PlannerError):
    """The planner is not there, or did not answer."""


class PlannerService(Protocol):
    """Each method returns a sentence for the operator, or raises InputError or NoPlannerError."""

    def add(self, delivery: Delivery) -> str:
        """The window counts from now on the planner's clock, so the browser's does not matter."""

    def cancel(self, id_: str) -> str: ...

    def set_in_service(self, drone: str, in_service: bool) -> str: ...

    def settle(self, trip_id: str, delivered: Sequence[str]) -> str:
        """Close a trip whose outcome is unknown. Its other parcels are queued again."""


@dataclass(frozen=True, kw_only=True)
class CancelForm:
    id: str

    def __post_init__(self) -> None:
        _check_id(self.id)


@dataclass(frozen=True, kw_only=True)
class ServiceForm:
    drone: str
    in_service: bool

    def __post_init__(self) -> None:
        _check_id(self.drone)


@dataclass(frozen=True, kw_only=True)
class SettleForm:
    trip_id: str
    delivered: tuple[str, ...]

    def __post_init__(self) -> None:
        for id_ in (self.trip_id, *self.delivered):
            _check_id(id_)


@dataclass(frozen=True, kw_only=True)
class ParcelForm:
    """The text of each field."""

    id: str
    mass: str
    east: str
    north: str
    earliest: str = ""
    latest: str = ""
    priority: str = ""

    def delivery(self) -> Delivery:
        _check_id(self.id)
        id_ = self.id.strip("".join(char for char in self.id if not appearance(char)))
        if not id_:
            raise InputError("Id is empty.")
        mass_kg = _number("Mass", self.mass, KILOGRAMS, at_least=0)
        priority = _number(
            "Priority", self.priority.strip() or "1", {}, **OPTIONAL_BOUNDS["priority"]
        )
        earliest_s, latest_s = (
            _seconds("No sooner", self.earliest),
            _seconds("No later", self.latest),
        )
        if earliest_s and latest_s is not None and latest_s < earliest_s:
            raise InputError("No later must be at least as many minutes as No sooner.")
        x_m, y_m = (
            _number(label, text, METRES, at_least=-_FURTHEST_M, at_most=_FURTHEST_M)
            for label, text in (("East", self.east), ("North", self.north))
        )
        place = LocalPoint(x_m, y_m)
        return Delivery(id_, place, mass_kg, earliest_s or 0.0, latest_s, priority=priority)


def appearance(id_: str) -> str:
    """The same text for ids that differ only in spacing, invisible characters or encoding."""
    visible = (char for char in id_ if unicodedata.category(char) != "Cf")
    return " ".join(unicodedata.normalize("NFC", "".join(visible)).split())


def _seconds(label: str, minutes: str) -> float | None:
    if not minutes.strip():
        return None
    return 60 * _number(label, minutes, _MINUTES, at_least=0, at_most=_YEAR_MIN)


def _number(label: str, text: str, units: Mapping[str, Decimal], **bounds: float) -> float:
    """With no usual decimal mark, a number that reads two ways, such as 1,200, is refused."""
    if not text.strip():
        raise InputError(f"{label} is empty.")
    try:
        number, unit = NumberStyle((), usual_mark="").quantity(text, units)
    except InputError as error:
        raise InputError(f"{label}: {text!r:.60} {error}.") from None
    return checked_number(label, float(number * units[unit] if unit else number), **bounds)


def _check_id(id_: str) -> None:
    # DDS would cut the id short, or fail.
    if any(char == "\0" or unicodedata.category(char) == "Cs" for char in id_):
        raise InputError(f"The id {id_!r:.60} has a character that ROS cannot carry.")
