"""The annealing for a fleet: its first mission, and how its weights follow the cooling."""

from __future__ import annotations

import heapq
import math
from collections.abc import Sequence

import numpy as np

from fstsp_planner.cost.leg_data import DISTANCE, FITTED_TIME, Legs
from fstsp_planner.cost.legs import airspeed, at_pad, parcel_count, trip_price
from fstsp_planner.cost.schedule.fleet import Fleet
from fstsp_planner.jit import leaf_kernel, plain_int
from fstsp_planner.solvers.budget import Budget
from fstsp_planner.solvers.incumbent import Incumbent
from fstsp_planner.solvers.routing import by_true_time, last_landing_s
from fstsp_planner.solvers.search.multi_trip.acceptance import (
    TripSet,
    accept_or_undo,
    accepted_mission,
    load,
)
from fstsp_planner.solvers.search.multi_trip.annealing import (
    LEAST_PENALTY,
    MIN_REGION_PARCELS,
    MIN_REGION_TRIPS,
    Annealer,
    Search,
)
from fstsp_planner.solvers.search.multi_trip.construction import savings_trips
from fstsp_planner.solvers.search.multi_trip.ruin_recreate import recreate
from fstsp_planner.solvers.search.multi_trip.timetable import Timetable, new_timetable
from fstsp_planner.solvers.search.multi_trip.working_solution import (
    WorkingSolution,
    new_working_solution,
)
from fstsp_planner.solvers.search.neighbours import nearest_neighbours
from fstsp_planner.world.geometry import Ints

# The share, 0 to 1, of the gap between two windows that counts as distance between their stops.
_WINDOW_GAP = 0.2
# Each pair is a value at the start and at the end of the cooling; both are above 0.
_LANDING_WEIGHT = 10.0, 30.0  # One second of the last landing costs so many seconds of flying.
_RAMP_SHARE = 0.5, 0.002  # That weight rises from zero over this last share of the mission.
_LATENESS_CAP = 0.03, 5.0  # The penalty for avoidable lateness is at most this times the cost.
_HEAT = 2.0  # Times one drone's temperature, at least 1. More lets drones swap schedules.
_HARD = 1e6  # A weight that is larger than any cost.
_MARGIN_SHARE = 0.2  # The weight of a second inside the margin against a second late; 0 to 1.
# One second of waiting at the usual priority costs so many seconds of flying; far above 1.
_WAIT_WEIGHT = 20.0
_WAIT_WEIGHT_M = 1e-3  # The same in metres, where the distance counts first; far below 1.
_IDLE_WEIGHT = (
    0.5  # Before tidying: for one second of waiting of all of a drone's parcels; below 1.
)
# Limits on tidying after a proof. Work, for each trip, is steps times the stops of a trip.
_TIDYING_STEPS_PER_PARCEL, _TIDYING_WORK = 300, 60_000
_MIN_REGION_DRONES = 4  # A thread gets a part of the fleet only if it has so many drones.


class FleetAnnealer(Annealer):
    """Makes the first mission too, however little time there is."""

    def __init__(
        self, legs: Legs, fleet: Fleet, best: Incumbent, seed: int, start: TripSet | None = None
    ) -> None:
        """`start` may lack parcels. It is offered first, so only a better mission replaces it."""
        if legs.objective.kind == FITTED_TIME:  # The incumbent ranks the results by the fit.
            legs = by_true_time(legs)
        speed_mps = airspeed(legs, 0.0)
        times, self._fleet = fleet.times, fleet
        opens_s = np.maximum(times["earliest_s"], times["ready_s"])
        windows_s = np.column_stack((opens_s, np.maximum(times["latest_s"], opens_s)))
        neighbours, lengths_m = nearest_neighbours(
            legs, Budget(math.inf), windows_m=_WINDOW_GAP * speed_mps * windows_s
        )
        # With a pad, the shared legs have the same type in the kernels as each drone's.
        super().__init__(at_pad(legs, 0), neighbours, best, seed)
        self._by_time = legs.objective.kind != DISTANCE
        # A second late at the usual priority, in the objective's unit.
        self._late_unit = (1.0 if self._by_time else speed_mps) / np.median(times["priority"][1:])
        self._late_unit *= _WAIT_WEIGHT if fleet.minimises_waiting else 1.0
        self._is_tidying, self._landing_s = False, 0.0
        east, north = (legs.geometry.xy_m[: len(windows_s)] - legs.geometry.xy_m[0])[1:].T
        keys = (np.arctan2(north, east), -times["priority"][1:], *windows_s[1:].T)
        self._by_due_time = np.lexsort(keys).astype(np.int64) + 1
        self._latest, cost = self._completed(TripSet([]))
        trip_cost = np.nan_to_num(cost / len(self._latest.trips), posinf=0.0)
        self._trip_cost = max(trip_cost, self._leg_cost)
        self._least_penalty = LEAST_PENALTY * self._trip_cost
        if start:
            mission, cost = self._completed(start)
            best.offer(*mission)
        best.offer(*self._latest)
        self._latest = mission if start and cost < math.inf else self._latest
        if parcel_count(legs) > 1 and _suits_savings(fleet):
            best.offer(
                *_dealt(legs, savings_trips(legs, neighbours, lengths_m, Budget(1.0)), fleet.size)
            )

    def start_again(self, best: Incumbent) -> None:
        """Go on from the best mission so far, for the same parcels with other times."""
        assert best.fleet
        self._latest = TripSet(self._best.trips, self._best.drones)
        self._best, self._fleet, self._searches = best, best.fleet, []

    def tidy(self, budget: Budget) -> None:
        """Shorten the waiting and then the time in the air, while the objective gets no worse."""
        best, parcels = self._best, parcel_count(self._legs)
        steps = self.steps_per_second() * budget.remaining_s()
        if best.proven:
            steps = min(
                _TIDYING_STEPS_PER_PARCEL * parcels, _TIDYING_WORK * len(best.trips) ** 2 / parcels
            )
        self._landing_s = last_landing_s(best.legs, self._fleet, best.trips, best.drones)
        fleet, searches, drones = self._fleet, self._searches, self._fleet.drones.copy()
        drones["reload_cost"] = 0.0  # It is time on the ground.
        self._fleet, self._searches, self._is_tidying = fleet._replace(drones=drones), [], True
        threads = 1 if best.proven else budget.threads
        self.cool(max(steps, 1), budget, lambda: threads, whole_budget=not best.proven)
        self._fleet, self._searches, self._is_tidying = fleet, searches, False

    def _completed(self, start: TripSet) -> tuple[TripSet, float]:
        """Insert the missing parcels as they fall due, each where it adds least. With the cost."""
        legs, order = self._legs, self._by_due_time
        timetable, working = search = strict_search(
            legs, self._fleet, self._seed, 100 * self._late_unit
        )
        assert timetable
        load(legs, *search, start)
        missing = order[~np.isin(order, np.concatenate([order[:0], *start.trips]))]
        _insert_all(legs, timetable, working, self._neighbours, missing)
        return accepted_mission(*search), float(working.state["cost"][0])

    def _new_search(self, seed: Sequence[int]) -> Search:
        working = new_working_solution(self._legs, seed, self._fleet.size)
        working.state["charge_weight"] = first_penalty = 1e4 * self._least_penalty
        working.state["load_weight"] = first_penalty / self._legs.limits.capacity_kg
        timetable = _timetable(self._legs, self._fleet, with_waiting=self._is_tidying)
        state = timetable.state
        state["drones"], state["overtime_weight"] = self._fleet.size, 1e3
        state["late_weight"], state["least_late_weight"] = self._late_unit * np.array([10, 0.01])
        return Search(timetable, working)

    def _temperature(self, search: Search, progress: float) -> float:
        """Also sets the search's weights for this stage."""
        assert search.timetable
        temperature, state = super()._temperature(search, progress), search.timetable.state[0]
        weight, ramp, lateness_cap = (
            hot * (cold / hot) ** progress
            for hot, cold in (_LANDING_WEIGHT, _RAMP_SHARE, _LATENESS_CAP)
        )
        state["horizon_follows"] = not self._is_tidying
        share = state["drones"] / self._fleet.size
        state["least_lateness"], state["least_overrun"] = share * np.array(
            self._best.tardiness_bound
        )
        by_landing = self._by_time and not self._fleet.minimises_waiting
        if self._is_tidying:
            scale = _WAIT_WEIGHT if self._by_time else _WAIT_WEIGHT_M
            state["horizon_s"], state["ramp_s"] = self._landing_s, 1e-3 * temperature
            # A second of the last landing outweighs a second of waiting for every parcel.
            hard = 100.0 * (1.0 + state["wait_weight"] * self._fleet.times["priority"].sum())
            state["landing_weight"], state["lateness_cap"] = hard * by_landing, _HARD
            state["hover_weight"] = self._by_time
            state["late_weight"] = max(state["late_weight"], 100.0 * hard * self._late_unit)
            self._least_penalty = LEAST_PENALTY * self._trip_cost * max(scale, 1.0)
            return temperature * scale
        temperature *= _HEAT
        scale = weight if by_landing else _WAIT_WEIGHT if self._by_time else 1.0
        state["landing_weight"], state["lateness_cap"] = weight * by_landing, lateness_cap * scale
        self._least_penalty = LEAST_PENALTY * self._trip_cost * scale
        state["ramp_s"] = max(ramp * state["landing_s"], 5 * temperature)
        state["horizon_s"] = state["landing_s"] - state["ramp_s"]
        return temperature * scale

    def _share_out(self, mission: TripSet, searches: Sequence[Search]) -> list[TripSet]:
        """By drones, drawn anew each time."""
        busy = self._random.permutation(np.unique(mission.drones))
        count = min(
            parcel_count(self._legs) // MIN_REGION_PARCELS,
            len(mission.trips) // MIN_REGION_TRIPS,
            len(busy) // _MIN_REGION_DRONES,
            len(searches),
        )
        idle = self._random.permutation(np.setdiff1d(np.arange(self._fleet.size), busy))
        drones, regions = np.concatenate((busy, idle)), []
        for index, (timetable, _) in enumerate(searches):
            assert timetable
            own = drones[index::count] if index < count > 1 else drones
            timetable.drones[: len(own)], timetable.state["drones"] = own, len(own)
            if index < count > 1:
                rows = np.flatnonzero(np.isin(mission.drones, own)).tolist()
                trips = [mission.trips[row] for row in rows]
                regions.append(TripSet(trips, [mission.drones[row] for row in rows]))
        return regions


def strict_search(legs: Legs, fleet: Fleet, seed: int, late_weight: float) -> Search:
    """For building a mission by insertion: any place within the limits beats one beyond them."""
    timetable, working = _timetable(legs, fleet), new_working_solution(legs, [seed], fleet.size)
    working.state["load_weight"] = _HARD**3 / legs.limits.capacity_kg
    working.state["charge_weight"] = _HARD**3
    state = timetable.state
    state["drones"], state["late_weight"], state["overtime_weight"] = (
        fleet.size,
        late_weight,
        _HARD**2,
    )
    by_landing = legs.objective.kind != DISTANCE and not fleet.minimises_waiting
    state["landing_weight"], state["ramp_s"] = by_landing, _HARD
    return Search(timetable, working)


def _timetable(legs: Legs, fleet: Fleet, *, with_waiting: bool = False) -> Timetable:
    """With the weights that do not change during a search."""
    by_distance, times = legs.objective.kind == DISTANCE, fleet.times[1:]
    weight = _WAIT_WEIGHT_M if by_distance else _WAIT_WEIGHT
    if not (with_waiting or fleet.minimises_waiting):
        # A small weight keeps parcels from being put off until others are ready, at no cost.
        is_idle = not by_distance and (times["earliest_s"].any() or times["ready_s"].any())
        weight = is_idle * min(_IDLE_WEIGHT * fleet.size / len(times), _IDLE_WEIGHT / 10)
    # Waiting needs the time of every stop, as windows do.
    timetable = new_timetable(legs, fleet._replace(has_windows=bool(fleet.has_windows or weight)))
    state = timetable.state
    state["wait_weight"] = weight / np.median(times["priority"])
    state["margin_share"], state["cost_is_objective"] = (
        _MARGIN_SHARE * bool(fleet.margin_s),
        by_distance,
    )
    return timetable


@leaf_kernel
def _insert_all(
    legs: Legs, timetable: Timetable, working: WorkingSolution, neighbours: Ints, order: Ints
) -> None:
    days = timetable.state[0]
    for stop in order:
        working.removed[0] = stop
        days.ramp_s = max(days.landing_s, 1e-9) / 4
        days.horizon_s = days.landing_s - days.ramp_s
        recreate(legs, timetable, working, neighbours, plain_int(1))
        accept_or_undo(legs, timetable, working, math.inf)


def _suits_savings(fleet: Fleet) -> bool:
    drones = fleet.drones[: fleet.size]
    alike = all(
        len(set(drones[name])) == 1 for name in ("capacity_kg", "usable_charge", "empty_mps")
    )
    return alike and not (fleet.has_windows or fleet.one_trip)


def _dealt(legs: Legs, trips: Sequence[Ints], drones: int) -> TripSet:
    """Longest first, each to the drone with the least work so far."""
    costs = [trip_price(legs, trip)[0] + legs.objective.reload_cost for trip in trips]
    work, order, flown_by = [(0.0, drone) for drone in range(drones)], np.argsort(costs)[::-1], []
    for index in order:
        flown_by.append(work[0][1])
        heapq.heapreplace(work, (work[0][0] + costs[index], work[0][1]))
    return TripSet([trips[index] for index in order], flown_by)
