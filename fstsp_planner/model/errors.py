"""The errors a caller can act on."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Real
from typing import Literal

from fstsp_planner.model.limits import MAX_ID_CHARACTERS

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]")

UnservedCode = Literal[
    "too_heavy",
    "out_of_range",
    "wind",
    "in_no_fly_zone",
    "walled_in",
    "out_of_hours",
    "late",
    "terrain",
    "queue_full",  # With reload set to never, no drone has room for it.
]


@dataclass(frozen=True)
class Unserved:
    """A parcel that is left out of a plan. `reason` is a sentence that names the parcel."""

    id: str
    code: UnservedCode
    reason: str


class PlannerError(Exception):
    """Base of every error that the planner raises on purpose."""


class InputError(PlannerError, ValueError):
    """A request, profile, option or file is wrong."""


class InvalidPlanError(PlannerError):
    """A solution breaks a rule. From a solver, this is a bug."""


class InfeasibleError(PlannerError):
    """The input is well formed, but no plan serves it. `unserved` lists the parcels at fault."""

    def __init__(self, message: str, unserved: Iterable[Unserved] = ()) -> None:
        super().__init__(message)
        self.unserved = tuple(unserved)


def checked_number(
    name: str,
    value: object,
    *,
    at_least: float | None = None,
    above: float | None = None,
    at_most: float | None = None,
    below: float | None = None,
) -> float:
    """Return `value` as a finite float within the bounds, or raise an error that names it."""
    if type(value) is not float and (isinstance(value, bool) or not isinstance(value, Real)):
        raise InputError(f"{name} must be a number, not {value!r:.60}.")
    try:
        number = float(value)
    except OverflowError:
        number = math.inf
    if not math.isfinite(number):
        raise InputError(f"{name} must be a finite number, not {number}.")
    if at_least is not None and number < at_least:
        raise InputError(f"{name} must be at least {at_least:g}, not {number:g}.")
    if above is not None and number <= above:
        raise InputError(f"{name} must be more than {above:g}, not {number:g}.")
    if at_most is not None and number > at_most:
        raise InputError(f"{name} must be at most {at_most:g}, not {number:g}.")
    if below is not None and number >= below:
        raise InputError(f"{name} must be less than {below:g}, not {number:g}.")
    return number


def check_field(owner: object, field: str, prefix: str = "", **bounds: float) -> None:
    """Check a number field of a frozen dataclass and store it as a float."""
    number = checked_number(prefix + field, getattr(owner, field), **bounds)
    object.__setattr__(owner, field, number)


def check_choice(name: str, value: object, choices: Iterable[str]) -> None:
    """Raise an error that lists the choices unless `value` is one of them."""
    allowed = tuple(choices)
    if not isinstance(value, str) or value not in allowed:
        raise InputError(f"{name} must be one of {', '.join(allowed)}, not {value!r:.60}.")


def check_name(owner: str, name: object) -> None:
    """`owner` starts the sentence, as in "A drone"."""
    if not (isinstance(name, str) and name.strip() and not _CONTROL.search(name)):
        raise InputError(f"{owner}'s name must be one line of text, not {name!r:.60}.")
    if len(name) > MAX_ID_CHARACTERS:
        raise InputError(
            f"The name {name[:20]!r}... is over the limit of {MAX_ID_CHARACTERS} characters."
        )
