from dataclasses import replace

import numpy as np
import pytest

from fstsp_planner import Delivery, LocalPoint, Wind, load_profile, plan
from fstsp_planner.cost.evaluate import InvalidPlanError, evaluate
from fstsp_planner.cost.problem import build_problem
from fstsp_planner.cost.solution import Departure
from fstsp_planner.model.profile import Battery
from fstsp_planner.world.site import Site

X500 = load_profile("x500")
PARCELS = [
    Delivery("far", LocalPoint(900, 0), 1.0),
    Delivery("near", LocalPoint(0, 100), 0.4),
    Delivery("next door", LocalPoint(0, 120), 0.4),
]


@pytest.mark.parametrize(
    ("site", "orders", "fault"),
    [
        (Site(X500), [[1], [2]], "exactly once"),
        (Site(X500), [[1], [2, 3, 2]], "exactly once"),
        (Site(X500), [[1, 2, 3]], "overloaded"),
        (Site(X500, wind=Wind(11, 90)), [[1], [2, 3]], "cannot be flown"),
        (
            Site(replace(X500, battery=Battery(endurance_empty_s=300, endurance_full_s=200))),
            [[1], [2, 3]],
            "reserve",
        ),
    ],
)
def test_an_order_that_breaks_a_rule_is_refused(site, orders, fault):
    with pytest.raises(InvalidPlanError, match=fault):
        evaluate(
            build_problem(site, PARCELS),
            [Departure(np.array(stops), 0, 1e4 * n) for n, stops in enumerate(orders)],
        )


def test_the_trip_with_the_least_time_a_parcel_goes_first_and_a_reload_follows():
    first, second = plan(PARCELS).trips
    assert (sorted(first.stops), second.stops) == (["near", "next door"], ("far",))
    assert second.start_s == pytest.approx(first.time_s + X500.flight.reload_time_s)
    assert second.legs[-1].arrival_s == pytest.approx(second.start_s + second.time_s)
