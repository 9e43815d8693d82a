import json
from dataclasses import astuple, replace

import pytest
from hills import at_sample, hill_day, jacksboro, write_tiff
from trips_to_fly import HOME, MECHANISM, OUTPUTS, PX4_DEFAULTS, STOPS, WALL, box, planned, x500

from fstsp_planner import LocalPoint, NoFlyZone
from fstsp_planner.formats.missions.builder import build_mission
from fstsp_planner.formats.plans import plan_json
from fstsp_planner.formats.terrain import read_terrain
from fstsp_planner.model.geo import to_geographic
from fstsp_planner.operations.dispatch.conflicts import conflicts
from fstsp_planner.operations.dispatch.errors import PreflightError
from fstsp_planner.vehicles.px4.preflight import Parked, check
from fstsp_planner.vehicles.px4.release_check import read_mechanism
from fstsp_planner.vehicles.px4.telemetry import Setup
from fstsp_planner.vehicles.timeline import Timeline
from fstsp_planner.world.site import Site

SLOW = {"MPC_Z_V_AUTO_UP": 1.5, "MPC_Z_V_AUTO_DN": 1.0, "MPC_ACC_HOR": 2.0}


def at(x_m, y_m):
    return to_geographic(HOME, LocalPoint(x_m, y_m))


def warnings(
    plan=None,
    *,
    position=HOME,
    home=HOME,
    charge=1.0,
    version=(1, 18),
    altitude_m=None,
    mechanism=MECHANISM,
    **parameters,
):
    plan = plan or planned()
    known = {name: v for name, v in (PX4_DEFAULTS | parameters).items() if v is not None}
    setup = Setup(version, known)
    vehicle = Parked(
        mechanism=read_mechanism(mechanism.get, build_mission(plan, 0, HOME)),
        position=position,
        home=home,
        charge=charge,
        setup=setup,
        fence=[],
        altitude_m=altitude_m,
    )
    return check(vehicle, plan, build_mission(plan, 0, HOME))


def refusal(plan=None, **state):
    with pytest.raises(PreflightError) as caught:
        warnings(plan, **state)
    return str(caught.value)


def need_of(plan):
    return 1 - plan.trips[0].legs[-1].battery_fraction


@pytest.mark.parametrize(
    "flight", [{}, {"release": "landing"}, {"drop_height_m": 30}, {"acceptance_radius_m": 4}]
)
def test_the_timeline_of_the_items_agrees_with_the_plan(flight):
    plan = planned([*STOPS, ("too", 100, 0, 0.1)], profile=x500(**flight), no_fly=[WALL])
    timeline = Timeline(build_mission(plan, 0, HOME), plan.profile.flight)
    assert timeline.total_s == pytest.approx(plan.total_time_s)
    assert timeline.charge_after(0) == pytest.approx(need_of(plan))


def test_a_fit_vehicle_has_no_finding():
    assert warnings(planned(no_fly=[WALL])) == []


def test_every_finding_is_listed_at_once():
    lander = planned(profile=x500(release="landing"))
    state = {"position": at(150, 0), "charge": 0.12, "version": (1, 16), "RTL_TYPE": 1}
    lines = refusal(lander, **state, MPC_XY_VEL_MAX=5.0, GF_MAX_HOR_DIST=100.0, **SLOW).split("\n")
    causes = "150 m", "12%", "GF_MAX_HOR_DIST", "RTL_TYPE", "1.16", "MPC_XY_VEL_MAX", "MPC_ACC_HOR"
    assert [cause in line for cause, line in zip(causes, lines, strict=True)] == [True] * 7


def test_the_charge_must_cover_the_need_and_the_reserve():
    need = need_of(planned())
    assert warnings(charge=need + 0.2) == []
    assert f"needs {need:.0%} and a reserve of 20%" in refusal(charge=need + 0.19)


def test_what_cannot_be_checked_is_said():
    assert "reports no charge" in warnings(charge=None)[0]
    assert "no battery block" in warnings(planned(profile=replace(x500(), battery=None)))[0]
    assert "did not give GF_ACTION" in warnings(GF_ACTION=None)[0]
    assert "did not give MPC_XY_VEL_MAX" in refusal(MPC_XY_VEL_MAX=None)


def test_a_slower_vehicle_is_named_and_needs_more_charge():
    (warning,) = warnings(**SLOW)
    assert "MPC_Z_V_AUTO_UP is 1.5 but flight.climb_mps is 3" in warning
    slow = planned(profile=x500(climb_mps=1.5, descent_mps=1, acceleration_mps2=2))
    assert f"about {slow.total_time_s:.0f} s, not {planned().total_time_s:.0f} s" in warning
    assert f"needs {need_of(slow):.0%}" in refusal(charge=need_of(planned()) + 0.2, **SLOW)


@pytest.mark.parametrize("where", ["position", "home"])
def test_a_vehicle_parked_inside_a_zone_near_the_depot_is_refused(where):
    plan = planned(no_fly=[NoFlyZone(box(-28, -28, -15, -15))])
    assert "wrong side of the exclusion zone" in refusal(plan, **{where: at(-18, -18)})


def test_a_fence_that_px4_would_not_act_on_or_a_corner_may_cut_is_a_warning():
    assert "GF_ACTION is 1" in warnings(planned(no_fly=[WALL]), GF_ACTION=1)[0]
    wide = planned(no_fly=[WALL], profile=x500(acceptance_radius_m=10))
    assert "corner may be cut" in warnings(wide)[0]


@pytest.mark.parametrize(
    "state",
    [
        *({"version": version} for version in ((1, 15), (1, 16), None)),
        *({"RTL_TYPE": kind} for kind in (1, 2, 3, 4, None)),
    ],
)
def test_landing_at_stops_is_refused_where_it_would_move_home_or_the_return(state):
    lander = planned(profile=x500(release="landing"))
    assert "release: landing" in refusal(lander, **state)
    assert warnings(lander, version=(1, 17), RTL_TYPE=0) == []
    (warning,) = warnings(lander, version=(1, 17), RTL_TYPE=5)
    assert "or else on the spot" in warning
    assert not any("landing" in text for text in warnings(**state))


def test_only_changes_that_touch_the_rest_of_a_trip_are_conflicts():
    plan = planned(STOPS[:1], no_fly=[WALL])

    def found(*zones, profile=plan.profile, **options):
        return " ".join(conflicts(plan, Site(profile, no_fly_zones=[WALL, *zones], **options), 0))

    assert found(NoFlyZone(box(0, 300, 50, 350))) == ""
    assert found(NoFlyZone(box(-400, -400, 400, 400), keep_inside=True)) == ""
    assert "'fair', lies across" in found(NoFlyZone(box(70, -90, 80, 90), name="fair"))
    assert "20 m from" in found(NoFlyZone(box(-40, -10, -20, 10)))
    assert "fence lies across" in found(NoFlyZone(box(-50, -90, 80, 90), keep_inside=True))
    assert "profile" in found(profile=x500(cruise_height_m=40))
    assert "depot" in found(depot=LocalPoint(1, 0))
    assert "margin" in found(no_fly_margin_m=6)


def test_a_zone_across_a_leg_that_has_been_flown_is_no_conflict():
    plan = planned()
    first = plan.trips[0].waypoints[1]
    x_m, y_m = 0.55 * first.position.x_m, 0.55 * first.position.y_m
    site = Site(plan.profile, no_fly_zones=[NoFlyZone(box(x_m - 1, y_m - 1, x_m + 1, y_m + 1))])
    assert conflicts(plan, site, 0)
    assert conflicts(plan, site, 0, [first.id]) == []


def test_a_trip_over_terrain_is_checked_against_the_vehicles_ground(real_hills):
    depot = at_sample(200, 200)
    plan = planned([("a", 900, 300, 0.2), ("b", -700, 400, 0.2)], origin=depot, terrain=real_hills)
    ground_m, there = plan.terrain.depot_elevation_m, {"position": depot, "home": depot}
    assert not any("sea level" in text for text in warnings(plan, **there, altitude_m=ground_m + 9))
    assert "sea level" in warnings(plan, **there, altitude_m=ground_m + 50)[0]
    assert "in feet" in refusal(plan, **there, altitude_m=ground_m * 0.3048)
    aside = to_geographic(depot, LocalPoint(20, 0))
    assert "limit is 10 m" in refusal(plan, position=aside, home=aside)
    valley, parcels = hill_day(39, 3, 900, 0.45)
    climbing = planned(
        [("a", *astuple(parcels[0].position), 0.2)], origin=valley, terrain=real_hills
    )
    assert "RTL_RETURN_ALT" in warnings(climbing, position=valley, home=valley)[0]

    level = Site(plan.profile, origin=depot)
    assert conflicts(plan, level, 0) == ["The terrain has changed since the trip was planned."]
    assert (
        conflicts(plan, Site(plan.profile, origin=depot, terrain=read_terrain([real_hills])), 0)
        == []
    )


def test_other_heights_in_the_same_file_are_a_conflict(tmp_path):
    depot, file = at_sample(200, 200), write_tiff(tmp_path / "hills.tif", jacksboro())
    stops = [("a", 900, 0, 0.1), ("same", 900, 0, 0.1), ("b", 300, 800, 0.1)]
    plan = planned(stops, origin=depot, terrain=file)
    plan = plan_json.plan_from_dict(json.loads(plan_json.render(plan)))

    def found(row=0, column=0, by_m=0, **options):
        values = jacksboro().copy()
        values[row, column] += by_m
        terrain = read_terrain([write_tiff(file, values)])
        site = Site(plan.profile, origin=depot, terrain=terrain, **options)
        return " ".join(conflicts(plan, site, 0))

    assert found() == found(20, 20, 90) == found(terrain_error_m=5) == ""
    assert "terrain has changed" in found(200, 206, 90)
    assert "terrain has changed" in found(depot_elevation_m=plan.terrain.depot_elevation_m + 5)
    assert "error has grown to 15 m" in found(terrain_error_m=15)


def test_a_load_that_the_hover_thrust_shows_too_heavy_is_refused():
    assert "can hold its height with 1.19 kg at most" in refusal(MPC_THR_HOVER=0.6)
    assert warnings(planned(STOPS[:1]), MPC_THR_HOVER=0.6) == []


@pytest.mark.parametrize(
    ("mechanism", "cause"),
    [
        (OUTPUTS, "This firmware has no gripper"),
        (MECHANISM | {"PD_GRIPPER_EN": 0}, "set PD_GRIPPER_EN to 1"),
        (OUTPUTS | {"PD_GRIPPER_TYPE": -1}, "set PD_GRIPPER_TYPE to 0"),
        (MECHANISM | {"PWM_MAIN_FUNC1": 0}, "No output has the function Gripper"),
    ],
)
def test_a_gripper_that_would_release_nothing_is_refused(mechanism, cause):
    assert cause in refusal(mechanism=mechanism)


def test_a_gripper_is_found_on_any_group_of_outputs_and_one_that_cannot_be_checked_is_said():
    gripper = {"PD_GRIPPER_TYPE": 0}
    elsewhere = {"PWM_MAIN_FUNC1": 101, "UAVCAN_SV_FUNC1": 0, "UAVCAN_SV_FUNC2": 430}
    assert warnings(mechanism=gripper | elsewhere) == []
    assert "could not be checked" in warnings(mechanism=gripper)[0]
    in_sih = gripper | {"PWM_MAIN_FUNC1": 101, "SYS_AUTOSTART": 10040}
    assert "No output" in warnings(mechanism=in_sih)[0]


def test_each_bay_of_the_trip_needs_an_output_and_no_gripper():
    plan = planned(profile=x500(mechanism="actuators"))
    assert warnings(plan, mechanism=OUTPUTS | {"PWM_MAIN_FUNC5": 0}) == []
    assert "Actuator Set 3 (303)" in refusal(plan, mechanism=OUTPUTS | {"PWM_MAIN_FUNC4": 0})


def test_the_wait_of_1_15_at_a_gripper_and_a_link_loss_failsafe_are_warned_of():
    assert "30 s more than planned" in warnings(version=(1, 15))[0]
    assert warnings(version=(1, 16)) == []
    assert "PX4 starts that failsafe" in warnings(NAV_DLL_ACT=2)[0]
