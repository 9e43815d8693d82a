from dataclasses import replace

import flight_logs as drone
import pytest
from flight_logs import HEADER, delivery, flights, round_trip, watts, write_csv, write_ulog

from fstsp_planner import Delivery, InputError, LocalPoint, load_profile, plan
from fstsp_planner.fit.drone import Fit, Given
from fstsp_planner.fit.validation import mean_error
from fstsp_planner.model.speed import ConstantSpeed

X500 = load_profile("x500")
WEIGHED = {"empty_mass_kg": drone.EMPTY_KG, "battery_wh": 100}


@pytest.fixture
def fit(tmp_path):
    def run(*pilots, **given):
        header = f"{HEADER},payload_kg"
        paths = [write_csv(tmp_path / f"{n}.csv", p.rows, header) for n, p in enumerate(pilots)]
        return fitted(flights(*paths), **given)

    return run


def fitted(found, **given):
    return Fit(found, Given(name="mine", stand_in=X500, **given))


def test_the_figures_are_the_drones_own(fit):
    result = fit(round_trip(0, 30, 8), round_trip(0.5, 60, 5), round_trip(1, 45, 10), **WEIGHED)
    flight, battery = result.profile.flight, result.profile.battery
    assert (flight.climb_mps, flight.descent_mps, flight.acceleration_mps2) == pytest.approx(
        (drone.CLIMB_MPS, drone.DESCENT_MPS, drone.ACCELERATION_MPS2), rel=0.04
    )
    assert flight.settle_time_s == pytest.approx(drone.SETTLE_S, abs=0.3)
    assert (battery.endurance_empty_s, battery.endurance_full_s) == pytest.approx(
        (360_000 / watts(0), 360_000 / watts(1)), rel=0.01
    )
    assert len(result.comparisons) == 3
    assert mean_error(each.time_error for each in result.comparisons) < 0.01
    assert mean_error(each.energy_error for each in result.comparisons) < 0.01


@pytest.mark.parametrize("drop_m", [5, 0])
@pytest.mark.parametrize("is_ulog", [False, True])
def test_plan_predicts_a_new_delivery(fit, tmp_path, drop_m, is_ulog):
    pilot, new = delivery(25, drop_m), delivery(50, drop_m)
    if is_ulog:
        logged = flights(write_ulog(tmp_path / "a.ulg", pilot), payload=["0.8+0.4"])
    profile = (fitted(logged, **WEIGHED) if is_ulog else fit(pilot, **WEIGHED)).profile
    profile = replace(profile, flight=replace(profile.flight, cruise_height_m=50))
    stops = [Delivery("a", LocalPoint(150, 0), 0.8), Delivery("b", LocalPoint(150, 100), 0.4)]
    (trip,) = plan(stops, profile=profile).trips
    if trip.stops != ("a", "b"):  # Either way round is as quick.
        stops = [replace(stops[0], mass_kg=0.4), replace(stops[1], mass_kg=0.8)]
        (trip,) = plan(stops, profile=profile).trips
    assert trip.time_s == pytest.approx(new.flown_s, rel=0.01)
    used_wh = sum(row[4] for row in new.rows) * new.rows[1][0] / 3600
    assert 100 * (1 - trip.legs[-1].battery_fraction) == pytest.approx(used_wh, rel=0.03)


def test_a_flight_is_predicted_without_its_own_help(fit):
    odd = round_trip()
    odd.rows = [(1.25 * row[0], *row[1:]) for row in odd.rows]
    first, second = fit(round_trip(), odd).comparisons
    assert first.time_error > 0.05
    assert second.time_error < -0.05


def test_px4s_parameters_are_taken_unless_the_drone_fell_short(tmp_path):
    settings = {"MPC_Z_V_AUTO_UP": 5, "MPC_Z_V_AUTO_DN": 2.1, "MPC_XY_VEL_MAX": 11}
    result = fitted(flights(write_ulog(tmp_path / "a.ulg", round_trip(0, 50), settings)))
    assert result.profile.flight.descent_mps == 2.1
    assert result.profile.flight.climb_mps == pytest.approx(drone.CLIMB_MPS)
    assert "short of MPC_Z_V_AUTO_UP" in result.sources["flight.climb_mps"]
    assert result.profile.speed == ConstantSpeed(mps=8, max_mps=11)


def test_only_speeds_short_of_the_command_make_a_table(tmp_path):
    def speed(*commanded_mps):
        paths = [
            write_ulog(tmp_path / f"{kg}.ulg", round_trip(kg, 20, mps), commanded_mps=asked)
            for kg, mps, asked in zip((0, 1, 2), (10, 8, 5), commanded_mps, strict=True)
        ]
        profile = fitted(flights(*paths, payload=(0, 1, 2)), max_payload_kg=3).profile
        return [profile.airspeed_mps(kg) for kg in (0, 1, 2)], profile.max_payload_kg

    assert speed(10, 10, 10) == (pytest.approx([10, 8, 5], rel=0.01), 2)
    assert speed(10, 8, 5) == ([5, 5, 5], 3)


def test_the_user_may_say_that_it_flew_at_full_speed(fit):
    law = fit(round_trip(0.5, 20, 9), round_trip(1, 20, 6), at_full_speed=True).profile.speed
    assert law.points == ((0, 9), (0.5, 9), (1, 6))


def test_what_no_log_shows_is_left_out_or_labelled(fit):
    result = fit(round_trip(0), round_trip(1))
    assert (result.profile.battery, result.profile.max_payload_kg) == (None, 1)
    assert result.stand_ins == ["empty_mass_kg"]
    assert result.sources["flight.liftoff_lag_s"] == "the default"
    assert all(o in " ".join(result.unknowns) for o in ("--battery-wh", "--empty-mass"))
    # With one payload, the other endurance would rest on a mass that nobody gave.
    assert fit(round_trip(1), battery_wh=100).profile.battery is None
    empty_s = fit(round_trip(1), **WEIGHED).profile.battery.endurance_empty_s
    assert empty_s == pytest.approx(360_000 / watts(0), rel=0.01)


def test_a_base_gives_the_rest_and_keeps_its_choices(fit):
    profile = fit(round_trip(1, 50), base=X500).profile
    assert replace(profile, flight=X500.flight, name="x500", description=X500.description) == X500
    assert (profile.flight.cruise_height_m, profile.flight.climb_mps) == (30, drone.CLIMB_MPS)
    with pytest.raises(InputError, match=r"carried 2 kg, but the profile x500 allows 1\.5 kg"):
        fit(round_trip(2), base=X500)


def test_the_drones_own_gauge_gives_the_capacity(tmp_path):
    rows, left_j = [], 40 * 3600
    for row in round_trip().rows:
        left_j -= row[4] * 0.2
        rows.append((*row[:5], left_j / 40 / 36))
    path = write_csv(tmp_path / "a.csv", rows, f"{HEADER},battery_percent")
    profile = fitted(flights(path, payload=[0]), base=X500).profile
    assert profile.battery.endurance_empty_s == pytest.approx(40 * 3600 / watts(0), rel=0.01)


def test_an_unlikely_capacity_is_doubted_and_from_a_gauge_not_used(fit, tmp_path):
    rows = [(*row[:5], 100 - row[0] / 4) for row in round_trip().rows]
    path = write_csv(tmp_path / "a.csv", rows, f"{HEADER},battery_percent")
    (flown,) = flights(path, payload=[0])
    result = fitted([replace(flown, charge_used=0.015)] * 20, empty_mass_kg=3, max_payload_kg=1)
    assert result.profile.battery is None
    assert "is not used" in result.warnings[0]
    for wh in (4.5, 5000):
        assert (
            "in a drone of 3 kg" in fit(round_trip(1), empty_mass_kg=3, battery_wh=wh).warnings[0]
        )


def test_a_power_in_another_unit_is_refused_or_with_no_mass_doubted(fit):
    pilots = round_trip(0), round_trip(1)
    for pilot in pilots:
        pilot.rows = [(*row[:4], 100 * row[4], row[5]) for row in pilot.rows]
    with pytest.raises(InputError, match=r"1\.csv: It drew .* current_ca"):
        fit(round_trip(0), pilots[1], **WEIGHED)
    assert "current_ca" in fit(*pilots, battery_wh=100).warnings[0]


def test_a_height_above_the_limit_may_be_feet(fit):
    assert not fit(round_trip(0, 120)).warnings
    assert "raised to 131. If the heights are feet" in fit(round_trip(0, 131)).warnings[0]
    assert "feet" in fit(round_trip(0, 164), base=X500).warnings[0]
