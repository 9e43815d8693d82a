"""Checks the parameters' values and reads the files that they name."""

from __future__ import annotations

import math
import os
from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING, Any

from fstsp_planner.formats.fleet import load_fleet
from fstsp_planner.formats.parsing.quantities import coordinate_list
from fstsp_planner.formats.profile import load_profile
from fstsp_planner.model.depot import agreed_position
from fstsp_planner.model.errors import InputError, checked_number
from fstsp_planner.model.fleet import Drone, depot_of
from fstsp_planner.model.geo import GeoPoint, LocalPoint, to_local
from fstsp_planner.model.requests import Wind
from fstsp_planner.model.settings import OPTIONS, Settings
from fstsp_planner.operations.conditions import Conditions
from fstsp_planner.ros.parameters import PARAMETERS, check_ros_names
from fstsp_planner.world.terrain.elevations import Terrain

if TYPE_CHECKING:
    from fstsp_planner.world.airspace.selection import ZoneSet

_FORMS = {parameter.name: parameter.constraints for parameter in PARAMETERS}


def read_conditions(
    values: Mapping[str, Any], before: Conditions | None = None, changed: Collection[str] = ()
) -> Conditions:
    """Raises InputError. A file that `before` holds is read again only if its name is `changed`."""
    origin = None if values["origin"] == "" else GeoPoint(*_numbers(values, "origin"))
    depot = LocalPoint(*_numbers(values, "depot"))
    if origin and _looks_geographic(depot, origin):
        raise InputError("depot looks like degrees; it is in metres east and north of the origin.")
    keeps_profile = before is not None and "profile" not in changed
    keeps_zones = before is not None and "no_fly" not in changed
    keeps_terrain = before is not None and "terrain" not in changed
    keeps_fleet = before is not None and "fleet" not in changed
    drones = before.drones if before and keeps_fleet else _fleet(path(values, "fleet"))
    if home := depot_of(drones):  # The parameter's default leaves the depot to the fleet.
        at = agreed_position(home, None if depot == LocalPoint(0, 0) else depot, origin)
        if isinstance(at, GeoPoint):
            origin = origin or at
            at = to_local(origin, at)
        depot = at
    return Conditions(
        profile=before.profile
        if before and keeps_profile
        else load_profile(path(values, "profile")),
        settings=Settings(**{option.name: values[option.name] for option in OPTIONS}),
        origin=origin,
        depot=depot,
        wind=Wind(*_numbers(values, "wind")),
        wind_change_mps=checked_number("wind_change_mps", values["wind_change_mps"], at_least=0),
        zones=before.zones if before and keeps_zones else _zones(path(values, "no_fly"), origin),
        permits=_names(values, "permits"),
        frame_id=_text(values, "frame_id"),
        drones=drones,
        terrain=before.terrain if before and keeps_terrain else _terrain(_names(values, "terrain")),
    )


def path(values: Mapping[str, Any], name: str) -> str:
    """No shell expands the ~ of `name:=~/file`."""
    return os.path.expanduser(_text(values, name))


def _text(values: Mapping[str, Any], name: str) -> str:
    if not isinstance(values[name], str):
        raise InputError(f"{name} must be text, not {values[name]!r:.60}.")
    return values[name]


def _names(values: Mapping[str, Any], name: str) -> tuple[str, ...]:
    """A launch argument is text, which ROS turns into a number if it looks like one."""
    value = "" if values[name] is None else values[name]
    items = value.split(";") if isinstance(value, str) else value
    items = items if isinstance(items, list) else [items]
    for item in items:
        if not (isinstance(item, str) or (type(item) in (int, float) and math.isfinite(item))):
            raise InputError(
                f"{name} must be {_FORMS[name]} or an array of text, not {value!r:.60}."
            )
    return tuple(filter(None, (str(item).strip() for item in items)))


def _numbers(values: Mapping[str, Any], name: str) -> list[float]:
    numbers = coordinate_list(values[name], _FORMS[name])
    if not numbers or not all(map(math.isfinite, numbers)):
        raise InputError(f"{name} must be the numbers {_FORMS[name]}, not {values[name]!r:.60}.")
    return numbers


def _looks_geographic(depot: LocalPoint, origin: GeoPoint) -> bool:
    off_degrees = math.hypot(depot.x_m - origin.latitude, depot.y_m - origin.longitude)
    return off_degrees < 0.5 and not (depot.x_m.is_integer() and depot.y_m.is_integer())


def _fleet(file: str) -> tuple[Drone, ...]:
    drones = load_fleet(file) if file else ()
    check_ros_names(drone.name for drone in drones)
    return drones


def _zones(file: str, origin: GeoPoint | None) -> ZoneSet | None:
    if not file:
        return None
    from fstsp_planner.formats.zones.read import read_zones

    return read_zones([file], origin)


def _terrain(files: tuple[str, ...]) -> Terrain | None:
    if not files:
        return None
    from fstsp_planner.formats.terrain import read_terrain

    return read_terrain(map(os.path.expanduser, files))
