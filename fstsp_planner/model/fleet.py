"""The drones of one depot, each with its own profile, pad and hours."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations, islice, product

from fstsp_planner.model.depot import Depot, depot_faults
from fstsp_planner.model.errors import InputError, check_field, check_name
from fstsp_planner.model.geo import LocalPoint, distance_m
from fstsp_planner.model.limits import MAX_DRONES, MAX_TIME_S
from fstsp_planner.model.profile import Profile
from fstsp_planner.model.shifts import working_day

MIN_PAD_DISTANCE_M = 10.0
PAD_SPACING_M = 15.0
_MAX_PAD_OFFSET_M = 1_000.0
_WIDEST_GRID = 20  # Steps from the depot within which a pad clear of the zones is looked for.
_DEPOT = LocalPoint(0, 0)


@dataclass(frozen=True, kw_only=True)
class Drone:
    """One drone of a fleet.

    `pad` is metres east and north of the depot; with None the planner assigns one. The drone
    flies only between `available_from_s` and `available_until_s`, which count from the mission's
    start, and only within its `hours`: shifts on the clock, such as "08:00-12:00". `connect` is
    its MAVLink address.
    """

    name: str
    profile: Profile
    pad: LocalPoint | None = None
    available_from_s: float = 0.0
    available_until_s: float | None = None
    connect: str = ""
    hours: tuple[str, ...] = ()
    depot: Depot | None = None
    _assigned_pad: LocalPoint | None = field(default=None, compare=False, repr=False)

    def __post_init__(self) -> None:
        check_name("A drone", self.name)
        prefix = f"Drone {self.name!r}: "
        if self.depot is not None and not isinstance(self.depot, Depot):
            raise InputError(f"{prefix}depot must be a Depot, not {self.depot!r:.60}.")
        hours = self.hours if isinstance(self.hours, list | tuple) else [self.hours]
        object.__setattr__(self, "hours", tuple(hours))
        try:
            working_day(self.hours)
        except InputError as error:
            raise InputError(f"{prefix}{error}") from None
        if not isinstance(self.profile, Profile):
            raise InputError(f"{prefix}profile must be a Profile, as load_profile returns.")
        if not isinstance(self.connect, str):
            raise InputError(f"{prefix}connect must be text, not {self.connect!r:.60}.")
        if self.pad is not None and not isinstance(self.pad, LocalPoint):
            raise InputError(f"{prefix}pad must be a LocalPoint, in metres from the depot.")
        if self.pad and (offset_m := distance_m(self.pad, _DEPOT)) > _MAX_PAD_OFFSET_M:
            raise InputError(
                f"{prefix}its pad is {offset_m:,.0f} m from the depot; the limit "
                f"is {_MAX_PAD_OFFSET_M:,.0f} m. A pad is metres east and north of the depot."
            )
        check_field(self, "available_from_s", prefix, at_least=0, at_most=MAX_TIME_S)
        if self.available_until_s is not None:
            check_field(self, "available_until_s", prefix, at_most=MAX_TIME_S)
            if self.available_until_s <= self.available_from_s:
                raise InputError(
                    f"{prefix}available_until_s ({self.available_until_s:g}) must be later than "
                    f"available_from_s ({self.available_from_s:g})."
                )


def checked_fleet(drones: Iterable[Drone]) -> tuple[Drone, ...]:
    """The drones in their order, each with a pad. Only those with a flight block keep apart."""
    fleet = list(drones)
    if not fleet:
        raise InputError("The fleet has no drones; list at least one.")
    if len(fleet) > MAX_DRONES:
        raise InputError(f"There are {len(fleet):,} drones; the limit is {MAX_DRONES}.")
    for drone in fleet:
        if not isinstance(drone, Drone):
            raise InputError(f"Each drone must be a Drone, not {drone!r:.60}.")
    faults = [
        f"{count} drones are named {name!r}; give each its own name."
        for name, count in Counter(drone.name for drone in fleet).items()
        if count > 1
    ]
    addresses = (drone.connect.replace("//localhost:", "//127.0.0.1:") for drone in fleet)
    faults += [
        f"{count} drones connect to {address!r}; give each its own address."
        for address, count in Counter(addresses).items()
        if address and count > 1
    ]
    named_pads = [(drone.name, drone.pad) for drone in fleet if drone.pad and drone.profile.flight]
    faults += [
        f"The pads of {one!r} and {other!r} are {distance_m(pad, other_pad):.4g} m apart; "
        f"they must be at least {MIN_PAD_DISTANCE_M:g} m apart."
        for (one, pad), (other, other_pad) in combinations(named_pads, 2)
        if distance_m(pad, other_pad) < MIN_PAD_DISTANCE_M - 1e-9
    ]
    if len(depots := dict.fromkeys(drone.depot for drone in fleet)) > 1:
        names = ", ".join(repr(depot.name) if depot else "none" for depot in depots)
        faults.append(f"The drones have different depots ({names}), but a plan has only one.")
    if faults:
        raise InputError("\n".join(faults))
    reach = math.isqrt(len(fleet)) + 1  # A named pad blocks at most three points.
    return _with_pads(fleet, iter(_free_pads([pad for _, pad in named_pads], reach)))


def checked_with_depot(drones: Iterable[Drone]) -> tuple[Drone, ...]:
    """As `checked_fleet`, for a whole fleet: its depot must suit exactly these drones."""
    fleet = checked_fleet(drones)
    depot = depot_of(fleet)
    if faults := depot and depot_faults(depot, [drone.profile for drone in fleet]):
        raise InputError("\n".join(faults))
    return fleet


def depot_of(drones: Sequence[Drone]) -> Depot | None:
    """Of a checked fleet, whose drones all share it."""
    return drones[0].depot if drones else None


def with_clear_pads(
    drones: Sequence[Drone], is_clear: Callable[[LocalPoint], bool]
) -> tuple[Drone, ...]:
    """Moves each pad that was assigned, not given, to a clear point if it is not on one."""
    fleet = [
        replace(drone, pad=None)
        if drone.pad and drone.pad is drone._assigned_pad and not is_clear(drone.pad)
        else drone
        for drone in drones
    ]
    taken = [drone.pad for drone in fleet if drone.pad]
    if len(taken) == len(fleet):
        return tuple(drones)
    free = list(islice(filter(is_clear, _free_pads(taken, _WIDEST_GRID)), len(fleet) - len(taken)))
    return _with_pads(fleet, iter(free)) if len(taken) + len(free) == len(fleet) else tuple(drones)


def _with_pads(drones: Sequence[Drone], free: Iterator[LocalPoint]) -> tuple[Drone, ...]:
    def placed(drone: Drone) -> Drone:
        pad = next(free) if drone.profile.flight else _DEPOT
        return replace(drone, pad=pad, _assigned_pad=pad)

    return tuple(drone if drone.pad else placed(drone) for drone in drones)


def _free_pads(taken: Sequence[LocalPoint], reach: int) -> list[LocalPoint]:
    """The points of the grid, nearest the depot first, then anticlockwise from east."""
    steps = sorted(
        product(range(-reach, reach + 1), repeat=2),
        key=lambda step: (step[0] ** 2 + step[1] ** 2, math.atan2(step[1], step[0]) % math.tau),
    )
    grid = (LocalPoint(east * PAD_SPACING_M, north * PAD_SPACING_M) for east, north in steps)
    return [pad for pad in grid if all(distance_m(pad, at) >= MIN_PAD_DISTANCE_M for at in taken)]
