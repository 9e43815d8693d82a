"""The depot's packs as a plan finds them, and the evaluator's check of how it uses the depot."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import NamedTuple

from fstsp_planner.cost.price import ON_TIME_S
from fstsp_planner.model.depot import Charging
from fstsp_planner.model.errors import InvalidPlanError
from fstsp_planner.model.fleet import Drone, depot_of
from fstsp_planner.model.situation import PackState, Situation

CHARGE_ROUNDING = 1e-7  # As a share of a full pack.


class Pack(NamedTuple):
    name: str
    profile: str
    reserve: float  # The share of its charge that must be left at every landing.
    charge_time_s: float  # From empty to full; infinite if it is never charged.
    start: PackState


@dataclass(frozen=True)
class Resources:
    """What trips may have to wait for at the depot. An unlimited count is infinite."""

    packs: tuple[Pack, ...]
    chargers: float
    loaders: float
    profiles: tuple[str, ...]  # By drone.
    loadings_s: tuple[tuple[float, float], ...]  # The loaders' work that is already promised.


class Use(NamedTuple):
    """What one trip takes of the depot."""

    drone: int
    battery: str
    loading_s: tuple[float, float]
    takeoff_s: float
    landing_s: float
    charge: float  # That it uses, its hovering included.


def resources_of(drones: Sequence[Drone], situation: Situation) -> Resources | None:
    depot = depot_of(drones)
    if depot is None or not depot.has_limits:
        return None
    packs = (
        Pack(
            name,
            profile,
            battery.reserve_fraction,
            battery.charge_time_s or math.inf,
            situation.packs.get(name, PackState()),
        )
        for profile, battery in {each.profile.name: each.profile.battery for each in drones}.items()
        if battery
        for name in depot.packs(profile)
    )
    return Resources(
        tuple(packs),
        math.inf if depot.chargers is None else depot.chargers,
        math.inf if depot.loaders is None else depot.loaders,
        tuple(drone.profile.name for drone in drones),
        situation.loadings_s,
    )


def checked_charges(
    resources: Resources, uses: Sequence[Use], charging: Sequence[Charging]
) -> list[float]:
    """Replay the plan. Returns each trip's charge at take-off, or raises InvalidPlanError."""
    if _most_at_once((each.start_s, each.end_s) for each in charging) > resources.chargers:
        raise InvalidPlanError("More packs charge at once than there are chargers.")
    promised = _most_at_once(resources.loadings_s)
    loadings_s = [*resources.loadings_s, *(use.loading_s for use in uses)]
    if _most_at_once(loadings_s) > max(resources.loaders, promised):
        raise InvalidPlanError("More drones are loaded at once than there are loaders.")
    packs, charges = {pack.name: pack for pack in resources.packs}, [1.0] * len(uses)
    counted = {pack.profile for pack in resources.packs}
    events: Mapping[str, list[tuple[float, float, int]]] = defaultdict(list)
    for each in charging:
        events[each.battery].append((each.start_s, each.end_s, -1))
    for number, use in enumerate(uses):
        profile = resources.profiles[use.drone]
        if profile in counted:
            if use.battery not in packs or packs[use.battery].profile != profile:
                raise InvalidPlanError("A trip has no pack that fits its drone.")
            events[use.battery].append((use.takeoff_s, use.landing_s, number))
    for name, own in events.items():
        pack = packs[name]
        free_s, charge = pack.start
        for start_s, end_s, number in sorted(own):
            if start_s < free_s * (1 - 1e-12) - ON_TIME_S:
                raise InvalidPlanError(f"Pack {name!r} is in two places at once.")
            if number < 0:
                charge += (end_s - start_s) / pack.charge_time_s
                is_valid = charge <= 1 + CHARGE_ROUNDING
            else:
                charges[number], charge = min(charge, 1.0), charge - uses[number].charge
                is_valid = charge >= pack.reserve - CHARGE_ROUNDING
            if not is_valid:
                raise InvalidPlanError(f"Pack {name!r} would be at {charge:.1%} of its charge.")
            free_s = end_s
    return charges


def _most_at_once(spans_s: Iterable[tuple[float, float]]) -> int:
    """Spans that overlap only by rounding do not count as at once."""
    steps = [
        step
        for start_s, end_s in spans_s
        if (inside_s := start_s * (1 + 1e-12) + ON_TIME_S) < end_s
        for step in ((inside_s, 1), (end_s, -1))
    ]
    return max(accumulate(change for _, change in sorted(steps)), default=0)
