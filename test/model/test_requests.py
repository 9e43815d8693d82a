import math
from dataclasses import replace

import pytest

from fstsp_planner import Delivery, InputError, LocalPoint

PARCEL = Delivery("a", LocalPoint(1, 2), 1)


def test_only_a_deadline_stays_in_the_past():
    past = replace(PARCEL, earliest_s=-90, latest_s=-60, ready_s=-5)
    assert (past.earliest_s, past.latest_s, past.ready_s) == (0, -60, 0)
    assert replace(past, mass_kg=2).latest_s == -60


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"earliest_s": 60, "latest_s": 30}, "its window ends .* before it starts"),
        ({"latest_s": math.nan}, "latest_s must be a finite number"),
        ({"ready_s": "14:30"}, "ready_s must be a number"),
        ({"earliest_s": None}, "earliest_s must be a number"),
        ({"priority": 0}, "priority must be more than 0"),
        ({"service_s": -1}, "service_s must be at least 0"),
        ({"elevation_m": 29_000}, "elevation_m must be at most"),
    ],
)
def test_a_wrong_value_is_named_with_its_parcel(fields, cause):
    with pytest.raises(InputError, match=f"Parcel 'a': {cause}"):
        replace(PARCEL, **fields)
