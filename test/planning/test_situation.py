from dataclasses import replace

import pytest
from fleets import near_misses
from problems import random_deliveries

from fstsp_planner import Delivery, Drone, InputError, LocalPoint, load_profile, plan
from fstsp_planner.model.requests import Requests
from fstsp_planner.model.settings import Settings
from fstsp_planner.model.situation import CommittedTrip, Situation, StartState
from fstsp_planner.planning.driver import plan_job
from fstsp_planner.planning.job import Job
from fstsp_planner.world.site import Site

X500 = load_profile("x500")
A, B = (Drone(name=name, profile=X500, pad=LocalPoint(x, 0)) for name, x in (("a", 0), ("b", 15)))
PARCEL = Delivery("p", LocalPoint(500, 0), 1)


def planned(parcels, drones, time_limit_s=600, **situation):
    job = Job(
        Site(X500, drones=drones), Requests(tuple(parcels)), Settings(time_limit_s=time_limit_s)
    )
    return plan_job(replace(job, situation=Situation(**situation)))


def test_a_drone_takes_off_once_it_is_free():
    (trip,) = planned([PARCEL], [A, B], starts={"a": StartState(900), "b": StartState(40)}).trips
    assert (trip.drone, trip.start_s) == ("b", 40)


@pytest.mark.parametrize(
    "state", [{"charge": 0.5}, {"cargo": ("p",)}, {"position": LocalPoint(9, 9)}]
)
def test_a_start_state_that_no_solver_supports_is_refused(state):
    with pytest.raises(InputError, match="Drone 'a' must start on its pad"):
        planned([PARCEL], [A], starts={"a": StartState(**state)})


@pytest.mark.parametrize("drones", [[B], [A, B]])
def test_new_trips_keep_apart_from_committed_ones(drones):
    (out,) = planned([replace(PARCEL, id="out")], [A]).trips
    starts = {"a": StartState(out.time_s + 60)}

    def misses(*committed):
        result = planned([PARCEL], drones, starts=starts, committed=committed)
        return near_misses(replace(result, trips=(out, *result.trips), drones=(A, B)))

    assert misses()
    assert not misses(CommittedTrip(out, X500.flight, 0.0))


def test_a_solve_starts_from_the_earlier_trips_and_adds_new_parcels():
    parcels = [replace(each, latest_s=400) for each in random_deliveries(3, 9, 4)]
    best = plan(parcels, fleet=[A], time_limit_s=600)
    cold, warm = (planned(parcels, [A], 0.001, earlier_trips=each) for each in ((), best.trips))
    assert warm.weighted_lateness_s == pytest.approx(best.weighted_lateness_s)
    assert warm.weighted_lateness_s <= cold.weighted_lateness_s + 1e-6
    changed = planned([*parcels[1:], PARCEL], [A], 0.001, earlier_trips=best.trips)
    assert sorted(s for trip in changed.trips for s in trip.stops) == sorted(
        p.id for p in [*parcels[1:], PARCEL]
    )
