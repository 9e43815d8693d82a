"""Compiles or loads every kernel ahead of the first real problem."""

from __future__ import annotations

from fstsp_planner.formats.profile import load_profile
from fstsp_planner.model.geo import LocalPoint
from fstsp_planner.model.requests import Delivery, NoFlyZone, Requests
from fstsp_planner.model.settings import Settings
from fstsp_planner.model.site import Site
from fstsp_planner.planning import plan_at


def warm_up() -> None:
    """Takes about a second with the kernels cached, and about a minute the first time."""
    wall = NoFlyZone([LocalPoint(40, -10), LocalPoint(60, -10), LocalPoint(50, 10)])
    site = Site(load_profile("x500"), no_fly_zones=[wall])
    plan_at(site, Requests((Delivery("a", LocalPoint(100, 0), 0.1),)), Settings())
