"""The planning options, declared once for the API, the command line and the node."""

from __future__ import annotations

from dataclasses import dataclass, field, fields
from numbers import Integral
from typing import Any

from fstsp_planner.model.errors import InputError, check_choice, checked_number

DEFAULT_PROFILE = "x500"
AUTOMATIC = "auto"  # The default of a number that depends on the drones.
FLOWN_MARGIN_S = 30.0  # The automatic margin where a drone has a flight block.


@dataclass(frozen=True)
class Option:
    """One option. Its type is that of its default, and `name` is its ROS parameter."""

    name: str
    flag: str
    default: str | int | float
    description: str
    choices: tuple[str, ...] = ()
    minimum: float | None = None
    maximum: float | None = None

    def checked(self, value: object) -> str | int | float:
        """Return the value in the option's own type, or raise an error that names the option."""
        if self.choices:
            check_choice(self.name, value, self.choices)
            return str(value)
        if self.default == AUTOMATIC and isinstance(value, str) and value == AUTOMATIC:
            return value
        number = checked_number(self.name, value, at_least=self.minimum, at_most=self.maximum)
        if not isinstance(self.default, int):
            return number
        if not isinstance(value, Integral) and not number.is_integer():
            raise InputError(f"{self.name} must be a whole number, not {number:g}.")
        return int(number)


def _option(default: Any, flag: str, description: str, **rules: Any) -> Any:
    return field(default=default, metadata={"flag": flag, "description": description, **rules})


@dataclass(frozen=True, kw_only=True)
class Settings:
    """A checked value for every option."""

    backend: str = _option(
        "dp", "--backend", "Solver: dynamic programming or CP-SAT", choices=("dp", "cpsat")
    )
    objective: str = _option(
        "time",
        "--objective",
        "What is minimised: true time, a fit of 1/speed, distance, or the parcels' waiting",
        choices=("time", "linear", "quadratic", "distance", "wait"),
    )
    reload: str = _option(
        "if-needed",
        "--reload",
        "When the drone may return to the depot for more parcels",
        choices=("if-needed", "never", "if-faster"),
    )
    time_limit_s: float = _option(
        5.0, "--time-limit", "Seconds that one solve may take", minimum=0.001, maximum=1e6
    )
    threads: int = _option(
        0, "--threads", "Solver threads; 0 uses all cores", minimum=0, maximum=256
    )
    seed: int = _option(
        0, "--seed", "Seed of the solver's random choices", minimum=0, maximum=2**31 - 1
    )
    no_fly_margin_m: float = _option(
        5.0, "--no-fly-margin", "Metres kept from every no-fly zone", minimum=0, maximum=10_000
    )
    late: str = _option(
        "allow", "--late", "Whether a parcel may be delivered late", choices=("allow", "refuse")
    )
    terrain_error_m: float = _option(
        10.0,
        "--terrain-error",
        "Metres by which the terrain may be too low; added to a drop with no elevation_m",
        minimum=0,
        maximum=1000,
    )
    margin_s: float | str = _option(
        AUTOMATIC,
        "--margin",
        f"Seconds to keep free before the end of each window; {AUTOMATIC} is "
        f"{FLOWN_MARGIN_S:g} if a drone has a flight block, and else 0",
        minimum=0,
        maximum=86_400,
    )

    def __post_init__(self) -> None:
        for option in OPTIONS:
            object.__setattr__(self, option.name, option.checked(getattr(self, option.name)))

    def margin_for(self, *, has_flight_block: bool) -> float:
        is_automatic = self.margin_s == AUTOMATIC
        return FLOWN_MARGIN_S * has_flight_block if is_automatic else float(self.margin_s)


def _declared(declaration: Any) -> Option:
    return Option(name=declaration.name, default=declaration.default, **declaration.metadata)


OPTIONS = tuple(_declared(declaration) for declaration in fields(Settings))
