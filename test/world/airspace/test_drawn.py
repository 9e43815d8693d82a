from dataclasses import replace

from trips_to_fly import box, circle, planned


def test_a_circle_stays_one_zone_unless_its_boundary_claims_more():
    drawn = circle(0, -100, 20)
    assert [zone.radius_m for zone in planned(no_fly=[drawn]).no_fly_zones] == [20]
    wider = replace(drawn, boundary=box(-50, -130, 50, -70))
    assert sorted(zone.radius_m for zone in planned(no_fly=[wider]).no_fly_zones) == [0, 20]
