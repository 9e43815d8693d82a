import math

import pytest
from trips_to_fly import HOME, STOPS, WALL, planned, x500

from fstsp_planner import Delivery, GeoPoint, InputError, LocalPoint, Wind, plan
from fstsp_planner.formats.missions.builder import build_mission
from fstsp_planner.formats.missions.items import Command
from fstsp_planner.model.geo import to_local

TAKEOFF, WAYPOINT, LAND = Command.TAKEOFF, Command.WAYPOINT, Command.LAND
SPEED, GRIPPER, DELAY = Command.CHANGE_SPEED, Command.GRIPPER, Command.DELAY
ONE_ADDRESS = (("a", 100, 0, 0.2), ("b", 100, 0, 0.2))
every_way_to_release = pytest.mark.parametrize(
    ("release", "mechanism"),
    [(how, by) for how in ("lowered", "landing") for by in ("gripper", "actuators")],
)


def items_of(stops=STOPS, **options):
    return build_mission(planned(stops, **options), 0, HOME).items


def commands(items):
    return [item.command for item in items]


def only(items, command):
    return [item for item in items if item.command == command]


def test_a_lowered_drop_descends_releases_and_climbs_before_it_leaves():
    items = items_of(STOPS[:1])
    drop = [WAYPOINT, GRIPPER, DELAY, GRIPPER, WAYPOINT]
    assert commands(items) == [TAKEOFF, SPEED, WAYPOINT, *drop, SPEED, WAYPOINT, LAND]
    assert [item.params[6] for item in items if item.has_position] == [30, 30, 5, 30, 30, 0]


def test_a_landed_release_lifts_off_by_a_waypoint_directly_overhead():
    items = items_of(STOPS[:1], profile=x500(release="landing"))
    drop = [LAND, GRIPPER, DELAY, GRIPPER, WAYPOINT]
    assert commands(items) == [TAKEOFF, SPEED, WAYPOINT, *drop, SPEED, WAYPOINT, LAND]
    assert items[7].position == items[3].position


@every_way_to_release
def test_there_is_one_takeoff_and_it_comes_first(release, mechanism):
    items = items_of(profile=x500(release=release, mechanism=mechanism))
    assert only(items, TAKEOFF) == [items[0]]


@every_way_to_release
def test_items_keep_to_the_commands_frames_and_parameters_that_px4_accepts(release, mechanism):
    # By command: its frame, and the parameters that may be other than 0 or NaN.
    accepted = {
        16: (3, {1, 2, 5, 6, 7}),
        21: (3, {5, 6}),
        22: (3, {5, 6, 7}),
        93: (2, {1, 2, 3, 4}),
        178: (2, {1, 2, 3}),
        187: (2, {1, 2, 3, 4, 5, 6}),
        211: (2, {1, 2}),
    }
    for item in items_of(profile=x500(release=release, mechanism=mechanism), no_fly=[WALL]):
        frame, used = accepted[item.command]
        assert item.frame == frame
        assert {n for n, value in enumerate(item.params, 1) if abs(value) > 0} <= used


def test_no_item_commands_a_heading():
    assert all(math.isnan(item.params[3]) for item in items_of() if item.has_position)


def test_every_waypoint_sets_its_acceptance_radius():
    items = items_of(profile=x500(acceptance_radius_m=1.5), no_fly=[WALL])
    assert {item.params[1] for item in only(items, WAYPOINT)} == {1.5, 5}  # 5 at the corners.


def test_each_segment_is_flown_at_its_own_ground_speed():
    windy = planned(no_fly=[WALL], wind=Wind(4, 200))
    segments = [segment for leg in windy.trips[0].legs for segment in leg.segments]
    assert len(segments) > len(windy.trips[0].legs)
    flown, speed, here = [], None, HOME
    for item in build_mission(windy, 0, HOME).items[1:]:
        if item.command == SPEED:
            assert (item.params[0], item.params[2]) == (1, -1)
            speed = item.params[1]
        elif item.has_position and item.position != here:
            here = item.position
            end = to_local(HOME, here)
            flown += [speed, end.x_m, end.y_m]
    expected = [(s.speed_mps, s.end.position.x_m, s.end.position.y_m) for s in segments]
    assert flown == pytest.approx([value for row in expected for value in row], abs=1e-6)


def test_a_tailwind_never_takes_a_speed_past_the_profiles_limit():
    speeds = [item.params[1] for item in only(items_of(wind=Wind(5, 270)), SPEED)]
    assert min(speeds) > 0
    assert max(speeds) == 12


def test_the_vehicle_stops_at_each_corner_of_a_detour():
    waypoints = only(items_of(STOPS[:1], no_fly=[WALL]), WAYPOINT)
    held = [item for item in waypoints if item.params[0] and item.height_m == 30]
    assert len(held) == 4
    assert all(abs(to_local(HOME, item.position).y_m) > 30 for item in held)


def test_the_gripper_waits_and_grabs_after_every_release():
    steps = [
        (item.command, item.params[1] if item.command == GRIPPER else item.params[0])
        for item in items_of(profile=x500(release_time_s=3))
        if item.command in (GRIPPER, DELAY)
    ]
    assert steps == [(GRIPPER, 0), (DELAY, 3), (GRIPPER, 1)] * 3


def test_parcels_for_one_address_share_a_descent_and_the_gripper_closes_between_them():
    items = items_of(ONE_ADDRESS)
    releases = [GRIPPER, DELAY, GRIPPER, DELAY, GRIPPER, DELAY, GRIPPER]
    assert commands(items)[2:12] == [WAYPOINT, WAYPOINT, *releases, WAYPOINT]
    assert sum(item.params[0] for item in only(items, DELAY)) == 2 * x500().flight.release_time_s


def test_each_parcel_has_its_own_bay_in_the_order_of_release():
    stops = [(f"p{n}", 50 * n, 40, 0.1) for n in range(1, 7)]
    moves = only(items_of(stops, profile=x500(mechanism="actuators")), Command.SET_ACTUATOR)
    for bay in range(6):
        assert moves[2 * bay].params == (*(1 if n == bay else -1 for n in range(6)), 0)
        assert moves[2 * bay + 1].params == (-1, -1, -1, -1, -1, -1, 0)


def test_a_parcel_at_the_depot_is_released_there():
    items = items_of([("here", 0, 0, 0.1)])
    assert len(only(items, GRIPPER)) == 2
    assert commands(items)[-1] == LAND


def test_a_stop_100_m_east_lands_100_m_east():
    stop = only(items_of(STOPS[:1], profile=x500(release="landing")), LAND)[0].position
    # A degree of longitude on WGS 84, from the radius of curvature across the meridian.
    latitude = math.radians(HOME.latitude)
    radius_m = 6378137 / math.sqrt(1 - 0.00669438 * math.sin(latitude) ** 2) * math.cos(latitude)
    assert math.radians(stop.longitude - HOME.longitude) * radius_m == pytest.approx(100, abs=0.01)
    assert stop.latitude == pytest.approx(HOME.latitude, abs=1e-7)


def test_an_origin_overrides_the_vehicles_home():
    sydney = GeoPoint(-33.86, 151.21)
    takeoff = items_of(origin=sydney, depot=LocalPoint(0, 0))[0].position
    assert (takeoff.latitude, takeoff.longitude) == pytest.approx((-33.86, 151.21))


def test_a_profile_without_a_flight_block_flies_at_the_default_heights():
    assert items_of(profile="skylift")[0].params[6] == 30


def test_a_plan_with_no_place_on_earth_asks_for_an_origin():
    with pytest.raises(InputError, match="--origin"):
        build_mission(planned())


def test_a_distance_matrix_cannot_be_flown():
    by_matrix = plan([Delivery("a", None, 0.1)], distances_m=[[0, 5], [5, 0]])
    with pytest.raises(InputError, match="position"):
        build_mission(by_matrix, 0, HOME)


def test_an_empty_plan_has_no_mission():
    with pytest.raises(InputError, match="no parcels"):
        build_mission(planned([]), 0, HOME)


def test_the_waypoint_before_a_delay_has_a_hold_so_that_older_px4_does_not_pace():
    parcels = [
        Delivery("a", LocalPoint(90, 0), 0.5, latest_s=70),
        Delivery("b", LocalPoint(90, 90), 0.5, earliest_s=200),
    ]
    items = build_mission(plan(parcels, reload="never"), 0, HOME).items
    delays = [index for index, item in enumerate(items) if item.command == Command.DELAY]
    before = [next(each for each in items[index::-1] if each.has_position) for index in delays]
    assert len(before) == 3 and all(each.params[0] > 0 for each in before)
