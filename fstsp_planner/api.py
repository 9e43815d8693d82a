"""`plan`: files or objects in, a checked plan out."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from os import PathLike
from typing import TYPE_CHECKING, Any

from fstsp_planner.model.fleet import Drone
from fstsp_planner.model.geo import GeoPoint, Position
from fstsp_planner.model.plan import Plan, Progress
from fstsp_planner.model.profile import Profile
from fstsp_planner.model.requests import Delivery, NoFlyZone, Wind
from fstsp_planner.model.settings import DEFAULT_PROFILE, Settings
from fstsp_planner.planning.job import read_job
from fstsp_planner.solvers.cpsat.constraints import Constraint

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


def plan(
    requests: str | PathLike[str] | Iterable[Delivery] | Iterable[Mapping[str, Any]],
    *,
    profile: str | PathLike[str] | Profile = DEFAULT_PROFILE,
    drones: int = 1,
    fleet: str | PathLike[str] | Iterable[Drone] | None = None,
    backend: str = Settings.backend,
    objective: str = Settings.objective,
    reload: str = Settings.reload,
    late: str = Settings.late,
    margin_s: float | None = None,
    time_limit_s: float = Settings.time_limit_s,
    threads: int = Settings.threads,
    seed: int = Settings.seed,
    depot: Position | None = None,
    origin: GeoPoint | None = None,
    wind: Wind | None = None,
    no_fly: str | PathLike[str] | Sequence[str | PathLike[str] | NoFlyZone] = (),
    no_fly_margin_m: float = Settings.no_fly_margin_m,
    permits: str | Iterable[str] = (),
    terrain: str | PathLike[str] | Iterable[str | PathLike[str]] = (),
    terrain_error_m: float = Settings.terrain_error_m,
    distances_m: ArrayLike | None = None,
    start: datetime | str | None = None,
    constraints: Sequence[Constraint] = (),
    skip_unserved: bool = False,
    on_progress: Callable[[Progress], None] | None = None,
    cancel: threading.Event | None = None,
) -> Plan:
    """Find the quickest way to deliver `requests`: a file, parcels, or a file's rows as mappings.

    They are flown by so many `drones` of `profile`, or by a `fleet`: a file, or named drones.
    `start` is the mission's start, for clock times and zones' dates; by default it is now.
    Raises InputError on bad input and InfeasibleError where no plan serves the requests. With
    `skip_unserved`, the parcels that do not fit are listed in `Plan.unserved` instead.
    Setting `cancel` returns the best plan so far. `on_progress` may be called from any thread.
    """
    settings = Settings(
        backend=backend,
        objective=objective,
        reload=reload,
        late=late,
        margin_s=Settings.margin_s if margin_s is None else margin_s,
        time_limit_s=time_limit_s,
        threads=threads,
        seed=seed,
        no_fly_margin_m=no_fly_margin_m,
        terrain_error_m=terrain_error_m,
    )
    job = read_job(
        requests,
        settings,
        profile=profile,
        drones=drones,
        fleet=fleet,
        depot=depot,
        origin=origin,
        wind=wind,
        no_fly=[no_fly] if isinstance(no_fly, str | PathLike) else no_fly,
        permits=[permits] if isinstance(permits, str) else list(permits),
        terrain=[terrain] if isinstance(terrain, str | PathLike) else terrain or (),
        distances_m=distances_m,
        start=start,
        skip_unserved=skip_unserved,
    )
    from fstsp_planner.planning.driver import plan_job  # Bad input is refused before numba loads.

    return plan_job(replace(job, constraints=constraints), on_progress, cancel)
