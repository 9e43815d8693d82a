"""A depot, and what its drones share there: batteries, chargers and loaders."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from fstsp_planner.model.errors import InputError, check_name, checked_number
from fstsp_planner.model.geo import GeoPoint, Position, distance_m, to_local
from fstsp_planner.model.limits import SAME_PLACE_M
from fstsp_planner.model.profile import Profile
from fstsp_planner.model.wording import counted

_MOST = 1000  # Packs of one profile, chargers or loaders.


@dataclass(frozen=True, kw_only=True)
class Depot:
    """Where a fleet's trips start and end.

    `batteries` counts the packs by profile name, those in the drones included. All start full.
    A profile that it does not name has a full pack for every trip. `chargers` and `loaders` are
    unlimited if they are None.
    """

    name: str
    position: Position
    batteries: Mapping[str, int] = field(default_factory=dict, hash=False)
    chargers: int | None = None
    loaders: int | None = None

    def __post_init__(self) -> None:
        check_name("A depot", self.name)
        prefix = f"Depot {self.name!r}: "
        if not isinstance(self.position, Position):
            raise InputError(f"{prefix}position must be a LocalPoint or a GeoPoint.")
        if not isinstance(self.batteries, Mapping):
            raise InputError(f"{prefix}batteries counts packs by profile, such as {{x500: 6}}.")
        packs = {
            name: _count(f"{prefix}batteries.{name!s:.60}", count, 0)
            for name, count in self.batteries.items()
        }
        object.__setattr__(self, "batteries", packs)
        for key, least in (("chargers", 0), ("loaders", 1)):
            if getattr(self, key) is not None:
                object.__setattr__(self, key, _count(prefix + key, getattr(self, key), least))

    @property
    def has_limits(self) -> bool:
        """Whether a trip may have to wait for a pack or a loader."""
        return bool(self.batteries) or self.loaders is not None

    def packs(self, profile: str) -> list[str]:
        """The names of the packs that fit a profile."""
        return [f"{profile}-{number + 1}" for number in range(self.batteries.get(profile, 0))]


@dataclass(frozen=True, kw_only=True)
class Charging:
    """A time for which the pack named `battery` is on a charger, from the mission's start."""

    battery: str
    start_s: float
    end_s: float


def _count(name: str, value: object, least: int) -> int:
    number = checked_number(name, value, at_least=least, at_most=_MOST)
    if not number.is_integer():
        raise InputError(f"{name} must be a whole number, not {number:g}.")
    return int(number)


def depot_faults(depot: Depot, profiles: Sequence[Profile]) -> list[str]:
    """Why this depot cannot serve drones of these profiles, one for each drone."""
    drones, faults = Counter(profile.name for profile in profiles), []
    for name, packs in depot.batteries.items():
        batteries = {profile.battery for profile in profiles if profile.name == name}
        if not batteries:
            known = ", ".join(map(repr, drones))
            faults.append(f"batteries names the profile {name!r:.60}, but its drones are {known}.")
        elif None in batteries:
            faults.append(
                f"the profile {name!r} has no battery block, so its packs never run down."
            )
        elif len(batteries) > 1:
            faults.append(f"two profiles named {name!r} have different batteries; rename one.")
        elif packs < drones[name]:
            faults.append(
                f"{counted(drones[name], 'drone')} of {name!r} cannot fly with "
                f"{counted(packs, 'pack')}; count the packs in the drones too."
            )
    charged = [each for each in profiles if each.name in depot.batteries and depot.chargers != 0]
    if depot.chargers and not depot.batteries:
        charged = list(profiles)
    faults += [
        f"its chargers need the time that a charge takes; add battery.charge_time_s to the "
        f"profile {name!r}, or set chargers to 0."
        for name in dict.fromkeys(
            each.name for each in charged if each.battery and not each.battery.charge_time_s
        )
    ]
    return [f"Depot {depot.name!r}: {fault}" for fault in faults]


def agreed_position(depot: Depot, other: Position | None, origin: GeoPoint | None) -> Position:
    """`other` is where the requests or an option put the depot. It must be the same place."""
    on_earth = next((each for each in (other, depot.position) if isinstance(each, GeoPoint)), None)
    origin = origin or on_earth
    places = [
        to_local(origin, each) if origin and isinstance(each, GeoPoint) else each
        for each in (depot.position, other or depot.position)
    ]
    if (apart_m := distance_m(*places)) > SAME_PLACE_M:
        raise InputError(
            f"The depot is given twice, at places {apart_m:,.0f} m apart: as {depot.name!r} in the "
            "fleet, and by the requests or an option. Remove one, or check the origin."
        )
    return on_earth or depot.position


def depot_doubts(depot: Depot | None) -> list[str]:
    if depot is None or depot.chargers is None or depot.batteries:
        return []
    return [
        f"Depot {depot.name!r} has chargers but does not count its batteries, so every trip gets a "
        "full pack and the chargers limit nothing."
    ]
