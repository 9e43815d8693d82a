from contextlib import closing

import pytest
from trips_to_fly import HOME

from fstsp_planner import LocalPoint
from fstsp_planner.model.geo import to_geographic
from fstsp_planner.operations.parcel import Parcel
from fstsp_planner.operations.rules import DeliveryQueue
from fstsp_planner.operations.store import Store

NEAR, FAR = (to_geographic(HOME, LocalPoint(x_m, 0)) for x_m in (5, 150))


@pytest.mark.parametrize(
    ("emptied", "has_zones", "home", "anchor"),
    [
        (False, False, FAR, HOME),
        (True, True, FAR, HOME),
        (True, False, NEAR, HOME),
        (True, False, FAR, FAR),
    ],
)
def test_the_anchor_moves_only_when_nothing_is_placed_by_it(
    tmp_path, emptied, has_zones, home, anchor
):
    with closing(Store(tmp_path / "queue")) as store:
        queue = DeliveryQueue(store)
        queue.put(Parcel("a", LocalPoint(300, 0), 1))
        queue.offer_anchor(HOME, has_zones=False)
        queue.cancel(["a"] if emptied else [])
        queue.put(Parcel("b", LocalPoint(300, 0), 1))
    with closing(Store(tmp_path / "queue")) as store:
        queue = DeliveryQueue(store)
        queue.offer_anchor(home, has_zones=has_zones)
        assert queue.anchor == anchor
