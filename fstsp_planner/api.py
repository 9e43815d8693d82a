"""`plan`: files or objects in, a checked plan out."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from os import PathLike
from os.path import abspath
from typing import TYPE_CHECKING

from fstsp_planner.formats.profile import load_profile
from fstsp_planner.model.geo import GeoPoint, Position
from fstsp_planner.model.plan import Plan, Progress
from fstsp_planner.model.profile import Profile
from fstsp_planner.model.requests import Delivery, NoFlyZone, Requests, Wind
from fstsp_planner.model.settings import DEFAULT_PROFILE, Settings
from fstsp_planner.model.site import Site
from fstsp_planner.planning import plan_at
from fstsp_planner.solvers.cpsat.constraints import Constraint

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


def plan(
    requests: str | PathLike[str] | Iterable[Delivery],
    *,
    profile: str | PathLike[str] | Profile = DEFAULT_PROFILE,
    backend: str = Settings.backend,
    objective: str = Settings.objective,
    reload: str = Settings.reload,
    time_limit_s: float = Settings.time_limit_s,
    threads: int = Settings.threads,
    seed: int = Settings.seed,
    depot: Position | None = None,
    origin: GeoPoint | None = None,
    wind: Wind | None = None,
    no_fly: str | PathLike[str] | Sequence[NoFlyZone] = (),
    no_fly_margin_m: float = Settings.no_fly_margin_m,
    distances_m: ArrayLike | None = None,
    constraints: Sequence[Constraint] = (),
    skip_unserved: bool = False,
    on_progress: Callable[[Progress], None] | None = None,
    cancel: threading.Event | None = None,
) -> Plan:
    """Find the quickest way to deliver `requests`, a file or parcels.

    Raises InputError on bad input and InfeasibleError where no plan serves the requests. With
    `skip_unserved`, parcels that no trip can deliver are listed in `Plan.unserved` instead.
    Setting `cancel` returns the best plan so far. `on_progress` may be called from any thread.
    """
    settings = Settings(
        backend=backend,
        objective=objective,
        reload=reload,
        time_limit_s=time_limit_s,
        threads=threads,
        seed=seed,
        no_fly_margin_m=no_fly_margin_m,
    )
    files = (requests, profile, no_fly)
    inputs = tuple(abspath(file) for file in files if isinstance(file, str | PathLike))
    drone = profile if isinstance(profile, Profile) else load_profile(profile)
    if isinstance(requests, str | PathLike):
        from fstsp_planner.formats.requests.read import read_requests

        batch = read_requests(
            requests, drone, near=depot if isinstance(depot, GeoPoint) else origin
        )
    else:
        batch = Requests(tuple(requests))
    if distances_m is not None:
        batch = replace(batch, distances_m=distances_m)
    depot = depot or batch.depot
    if isinstance(no_fly, str | PathLike):
        from fstsp_planner.formats.zones.read import read_zones

        anchor = depot if isinstance(depot, GeoPoint) else origin
        no_fly = read_zones(no_fly, anchor is not None, near=anchor)
    site = Site(
        drone,
        depot=depot,
        origin=origin,
        wind=wind,
        no_fly_zones=no_fly,
        no_fly_margin_m=settings.no_fly_margin_m,
    )
    planned = plan_at(
        site,
        batch,
        settings,
        constraints=constraints,
        skip_unserved=skip_unserved,
        on_progress=on_progress,
        cancel=cancel,
    )
    return replace(planned, _inputs=inputs)
