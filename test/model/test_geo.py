import pytest

from fstsp_planner import GeoPoint, LocalPoint
from fstsp_planner.model.geo import to_geographic, to_local


def test_a_hundredth_of_a_degree_on_the_equator_has_its_wgs84_length():
    point = to_local(GeoPoint(0, 0), GeoPoint(0.01, 0.01))
    assert (point.x_m, point.y_m) == pytest.approx((1113.195, 1105.743), abs=0.001)


def test_east_stays_east_across_the_date_line():
    assert 0 < to_local(GeoPoint(-17, 179.999), GeoPoint(-17, -179.999)).x_m < 250


@pytest.mark.parametrize("origin", [GeoPoint(47.4, 8.5), GeoPoint(-33.9, 151.2), GeoPoint(89.9, 0)])
def test_there_and_back_is_exact_to_a_millimetre(origin):
    point = to_local(origin, to_geographic(origin, LocalPoint(-60_000, 70_000)))
    assert (point.x_m, point.y_m) == pytest.approx((-60_000, 70_000), abs=1e-3)
