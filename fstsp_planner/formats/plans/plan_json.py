"""A plan as JSON, which reads back to an equal plan."""

from __future__ import annotations

import json
from datetime import datetime
from typing import Any

from fstsp_planner.formats.fleet import depot_from_dict, depot_to_dict
from fstsp_planner.formats.parsing.dataclass_trees import as_list, as_mapping, from_tree, to_tree
from fstsp_planner.formats.parsing.documents import check_version, parse_json
from fstsp_planner.formats.parsing.text import FilePath, decode, naming, read_bytes
from fstsp_planner.formats.profile import profile_from_dict, profile_to_dict
from fstsp_planner.model.errors import InputError
from fstsp_planner.model.fleet import Drone
from fstsp_planner.model.plan import Leg, Plan, Trip

FORMAT_VERSION = 3  # Earlier versions lack only fields that have defaults.
_MAX_BYTES, _MAX_VALUES = 200_000_000, 10_000_000  # A plan spells out every corner of every leg.
_STORED_NAMES = {"from_id": "from", "to_id": "to"}
_FIELD_NAMES = {stored: field for field, stored in _STORED_NAMES.items()}
_DERIVED = ("format_version", "total_time_s", "total_distance_m", "reload_time_s", "drone")


def plan_to_dict(plan: Plan) -> dict[str, Any]:
    tree = to_tree(plan)
    del tree["profile"]
    summary = {
        "format_version": FORMAT_VERSION,
        "profile": plan.profile.name,
        "backend": plan.backend,
        "status": plan.status,
        "total_time_s": plan.total_time_s,
        "lower_bound_s": plan.lower_bound_s,
        "total_distance_m": plan.total_distance_m,
        "solve_time_s": plan.solve_time_s,
        "reload_time_s": plan.reload_time_s,
    }
    tree["trips"] = [
        {"stops": list(trip.stops), "time_s": trip.time_s, "distance_m": trip.distance_m}
        | stored
        | {"legs": [_renamed(leg, _STORED_NAMES) for leg in stored["legs"]]}
        for trip, stored in zip(plan.trips, tree["trips"], strict=True)
    ]
    for stored, drone in zip(tree["drones"], plan.drones, strict=True):
        stored["profile"] = profile_to_dict(drone.profile)
        stored["depot"] = drone.depot and depot_to_dict(drone.depot)
    return summary | tree | {"drone": profile_to_dict(plan.profile)}


def plan_from_dict(tree: object) -> Plan:
    stored = as_mapping(tree, "A plan")
    if "format_version" not in stored or "drone" not in stored:
        check_version(stored.get("format_version", FORMAT_VERSION), FORMAT_VERSION)
        raise InputError("This is not a plan that fstsp_planner wrote.")
    check_version(stored["format_version"], FORMAT_VERSION)
    given = {key: value for key, value in stored.items() if key not in _DERIVED}
    readers = {"profile": profile_from_dict, "trips": _trips, "drones": _drones}
    plan: Plan = from_tree(Plan, given | {"profile": stored["drone"]}, readers=readers)
    names = {drone.name for drone in plan.drones} or {""}
    if strangers := sorted({trip.drone for trip in plan.trips} - names):
        raise InputError(f"A trip names the drone {strangers[0]!r:.300}, which is not in drones.")
    try:
        datetime.fromisoformat(plan.start or "2000-01-01")
    except ValueError:
        raise InputError(f"start must be a time in ISO 8601, not {plan.start!r:.60}.") from None
    return plan


def render(plan: Plan) -> str:
    return json.dumps(plan_to_dict(plan), indent=1, allow_nan=False) + "\n"


def load_plan(path: FilePath) -> Plan:
    """Read a plan that `save_plan` or `fstsp plan` wrote as JSON."""
    with naming(path):
        text = decode(read_bytes(path, _MAX_BYTES))
        return plan_from_dict(parse_json(text, max_values=_MAX_VALUES))


def _renamed(tree: dict[str, Any], names: dict[str, str]) -> dict[str, Any]:
    return {names.get(key, key): value for key, value in tree.items()}


def _drones(tree: object) -> tuple[Drone, ...]:
    readers = {"profile": profile_from_dict, "depot": lambda own: own and depot_from_dict(own)}
    return tuple(
        from_tree(Drone, drone, f"drones[{index}].", readers=readers)
        for index, drone in enumerate(as_list(tree, "drones"))
    )


def _trips(tree: object) -> tuple[Trip, ...]:
    trips = []
    for number, member in enumerate(as_list(tree, "trips"), start=1):
        with naming(f"Trip {number}"):
            stored = as_mapping(member, "A trip")
            given = {key: stored[key] for key in stored.keys() - {"stops", "time_s", "distance_m"}}
            trip = from_tree(Trip, given, readers={"legs": _legs})
            if list(trip.stops) != stored.get("stops"):
                raise InputError("Its stops are not those of its legs; plan again to change them.")
        trips.append(trip)
    return tuple(trips)


def _legs(tree: object) -> tuple[Leg, ...]:
    legs = tuple(
        from_tree(Leg, _renamed(as_mapping(leg, "A leg"), _FIELD_NAMES), f"legs[{index}].")
        for index, leg in enumerate(as_list(tree, "legs"))
    )
    if not legs or not all(leg.segments for leg in legs):
        raise InputError("A trip needs legs, and each leg needs segments.")
    return legs
