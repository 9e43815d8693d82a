"""A fleet in YAML: its drones, and their depot."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

from fstsp_planner.formats.parsing.dataclass_trees import (
    as_list,
    as_mapping,
    as_number,
    from_tree,
    to_tree,
)
from fstsp_planner.formats.parsing.documents import check_version, parse_yaml
from fstsp_planner.formats.parsing.text import FilePath, decode, naming, read_bytes, shown
from fstsp_planner.formats.profile import load_profile, profile_path
from fstsp_planner.model.depot import Depot
from fstsp_planner.model.errors import InputError
from fstsp_planner.model.fleet import Drone, checked_with_depot
from fstsp_planner.model.geo import GeoPoint, LocalPoint, Position
from fstsp_planner.model.limits import MAX_DRONES
from fstsp_planner.model.profile import Profile

FORMAT_VERSION = 2  # Version 1 lacks only keys that are optional.
_HOURS = ("available_from_s", "available_until_s")
_UNIX_TIMES_S = 1.5e9, 2**31 - 1  # From 2017 to 2038.


class FleetFile(NamedTuple):
    drones: tuple[Drone, ...]
    inputs: tuple[Path, ...]  # The file itself and its profiles, which no output may overwrite.


def load_fleet(path: FilePath) -> tuple[Drone, ...]:
    """Read a fleet file, and give each drone a pad. Raises InputError, naming drone and key."""
    return read_fleet(path).drones


def read_fleet(path: FilePath) -> FleetFile:
    inputs = [Path(path)]

    @cache
    def profile_named(source: str) -> Profile:
        inputs.append(profile_path(os.path.expanduser(source), inputs[0].parent))
        return load_profile(inputs[-1])

    with naming(path):
        guesses: list[str] = []
        entries, depot = _entries(parse_yaml(decode(read_bytes(path), guesses)))
        drones, faults = [], []
        for number, entry in enumerate(entries, start=1):
            try:
                drones.append(_drone(number, entry, profile_named, depot))
            except InputError as fault:
                faults.append(str(fault))
        names = [drone.name for drone in drones] + [depot.name if depot else ""]
        if guesses and not all(map(str.isascii, names)):
            faults.append("The file is not UTF-8, so a name could be garbled; save it as UTF-8.")
        if faults:
            raise InputError("\n".join(faults))
        return FleetFile(checked_with_depot(drones), tuple(inputs))


def _entries(tree: Any) -> tuple[list[Any], Depot | None]:
    if not isinstance(tree, dict) or "drones" not in tree:
        raise InputError(
            "A fleet file has the key 'drones', with a list of entries such as "
            "{name: alpha, profile: x500}."
        )
    check_version(tree.pop("format_version", FORMAT_VERSION), FORMAT_VERSION)
    entries = as_list(tree.pop("drones") or [], "drones")
    depots = as_list(tree.pop("depots", None) or [], "depots")
    if len(depots) > 1:
        raise InputError(
            f"There are {len(depots)} depots, but a plan has only one. Give each depot a fleet "
            "file and requests of its own."
        )
    if tree:
        raise InputError(f"Unknown key {shown(next(iter(tree)))}; check the indentation.")
    if len(entries) > MAX_DRONES:
        raise InputError(f"There are {len(entries):,} drones; the limit is {MAX_DRONES}.")
    return entries, depot_from_dict(depots[0]) if depots else None


def depot_from_dict(tree: object) -> Depot:
    """As a fleet file and a stored plan hold it."""
    given = {key: value for key, value in as_mapping(tree, "A depot").items() if value is not None}
    label = f"Depot {given['name']!r:.300}" if "name" in given else "The depot"
    with _labelled(label):
        depot: Depot = from_tree(Depot, given, readers={"position": _position, "batteries": _packs})
    return depot


def depot_to_dict(depot: Depot) -> dict[str, Any]:
    at = depot.position
    position = {"x": at.x_m, "y": at.y_m} if isinstance(at, LocalPoint) else to_tree(at)
    return {**to_tree(depot), "position": position}


def _position(tree: object) -> Position:
    keys = set(tree) if isinstance(tree, dict) else set()
    if isinstance(tree, dict) and keys == {"x", "y"}:
        return LocalPoint(*(as_number(tree[key], f"position.{key}") for key in "xy"))
    if keys - {"altitude_m"} == {"latitude", "longitude"}:
        position: GeoPoint = from_tree(GeoPoint, tree, "position.")
        return position
    raise InputError(
        "position must be {x: 0, y: 0} in metres, or {latitude: 47.4, longitude: 8.5} in degrees, "
        f"not {shown(tree)}."
    )


def _packs(tree: object) -> dict[str, float]:
    if not isinstance(tree, dict):
        raise InputError(
            f"batteries counts packs by profile, such as {{x500: 6}}, not {shown(tree)}."
        )
    return {name: as_number(count, f"batteries.{name:.60}") for name, count in tree.items()}


@contextmanager
def _labelled(label: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        faults = (line.removeprefix(f"{label}: ") for line in str(error).split("\n"))
        raise InputError("\n".join(f"{label}: {fault}" for fault in faults)) from None


def _drone(
    number: int, entry: Any, profile_named: Callable[[str], Profile], depot: Depot | None
) -> Drone:
    def profile(source: object) -> Profile:
        if not isinstance(source, str):
            raise InputError(f"profile must be a profile's name or file, not {shown(source)}.")
        return profile_named(source)

    given = as_mapping(entry, f"Drone {number}")
    given = {key: value for key, value in given.items() if value not in (None, "", "null")}
    label = f"Drone {given['name']!r:.300}" if "name" in given else f"Drone {number}"

    def depot_named(name: object) -> Depot | None:
        if name != (depot and depot.name):
            listed = f"the file's depot is {depot.name!r}" if depot else "the file has no depots"
            raise InputError(f"There is no depot {shown(name)}; {listed}.")
        return depot

    readers: dict[str, Callable[[Any], Any]] = {
        "profile": profile,
        "pad": _pad,
        "depot": depot_named,
    }
    readers |= {key: partial(_seconds_from_start, key) for key in _HOURS}
    readers["hours"] = lambda shifts: shifts  # `Drone` checks them.
    with _labelled(label):
        drone: Drone = from_tree(Drone, {"depot": depot and depot.name} | given, readers=readers)
    return drone


def _seconds_from_start(key: str, value: object) -> float:
    seconds = as_number(value, key)
    mend = "give seconds from the mission's start, such as 300 for five minutes after it"
    # Programs write "never" as a round number, or as the largest that they can hold.
    if any(_UNIX_TIMES_S[0] < s < _UNIX_TIMES_S[1] and s % 1e8 for s in (seconds, seconds / 1000)):
        raise InputError(f"{key} is {shown(value)}, which looks like a Unix time; {mend}.")
    if seconds and re.fullmatch(r"0\d[0-5]\d", str(value)):
        raise InputError(f"{key} is {shown(value)}, which looks like a time of day; {mend}.")
    return seconds


def _pad(value: object) -> LocalPoint:
    if not isinstance(value, list) or len(value) != 2:
        raise InputError(
            "pad must be two numbers with decimal points, in metres east and north of the depot, "
            "such as [15, 0]."
        )
    return LocalPoint(*(as_number(metres, "pad") for metres in value))
