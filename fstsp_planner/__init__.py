"""The quickest routes for a delivery drone that flies slower the more it carries.

`__all__` is the public API; every submodule is internal.
"""

from __future__ import annotations

import importlib
import pkgutil
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from fstsp_planner.api import plan
    from fstsp_planner.formats.plans.plan_json import load_plan
    from fstsp_planner.formats.profile import load_profile
    from fstsp_planner.formats.save import save_plan
    from fstsp_planner.model.depot import Charging, Depot
    from fstsp_planner.model.errors import InfeasibleError, InputError, PlannerError, Unserved
    from fstsp_planner.model.fleet import Drone
    from fstsp_planner.model.geo import GeoPoint, LocalPoint
    from fstsp_planner.model.plan import (
        Leg,
        Plan,
        Progress,
        Segment,
        TerrainReport,
        Trip,
        Waypoint,
        ZoneReport,
    )
    from fstsp_planner.model.profile import Profile
    from fstsp_planner.model.requests import Delivery, NoFlyZone, Wind
    from fstsp_planner.solvers.cpsat.constraints import RouteModel, deliver_before

# From a checkout's root, the sources would otherwise hide the generated ROS messages.
__path__ = pkgutil.extend_path(__path__, __name__)

__all__ = [
    "Charging",
    "Delivery",
    "Depot",
    "Drone",
    "GeoPoint",
    "InfeasibleError",
    "InputError",
    "Leg",
    "LocalPoint",
    "NoFlyZone",
    "Plan",
    "PlannerError",
    "Profile",
    "Progress",
    "RouteModel",
    "Segment",
    "TerrainReport",
    "Trip",
    "Unserved",
    "Waypoint",
    "Wind",
    "ZoneReport",
    "deliver_before",
    "load_plan",
    "load_profile",
    "plan",
    "save_plan",
]

# Imported on first use, so that `fstsp --help` and the messages load at once.
_MODULES = {
    "api": "plan",
    "formats.plans.plan_json": "load_plan",
    "formats.profile": "load_profile",
    "formats.save": "save_plan",
    "model.depot": "Charging Depot",
    "model.errors": "InfeasibleError InputError PlannerError Unserved",
    "model.fleet": "Drone",
    "model.geo": "GeoPoint LocalPoint",
    "model.plan": "Leg Plan Progress Segment TerrainReport Trip Waypoint ZoneReport",
    "model.profile": "Profile",
    "model.requests": "Delivery NoFlyZone Wind",
    "solvers.cpsat.constraints": "RouteModel deliver_before",
}
_LAZY = {name: module for module, names in _MODULES.items() for name in names.split()}


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(importlib.import_module(f"{__name__}.{_LAZY[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
