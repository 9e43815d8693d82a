import numpy as np
import pytest
from flight_logs import HEADER, Pilot, delivery, flights, round_trip, write_csv, write_ulog

from fstsp_planner import InputError

TRIANGLE = ["takeoff", "segment", "segment", "segment", "landing"]


@pytest.fixture
def cut(tmp_path):
    """Gives the flights in these rows, and what was said of them."""

    def run(rows, header=HEADER, payload="0"):
        notes = []
        found = flights(write_csv(tmp_path / "a.csv", rows, header), payload=[payload], notes=notes)
        return found, "\n".join(notes)

    return run


def kinds(flown):
    return [phase.kind for phase in flown.phases]


def test_the_phases_fill_the_time_that_the_rotors_turn(cut):
    pilot = round_trip()
    (flown,), notes = cut(pilot.rows)
    assert (kinds(flown), notes) == (TRIANGLE, "")
    assert sum(p.time_s for p in flown.phases) == pytest.approx(pilot.flown_s, abs=0.6)
    assert [p.length_m for p in flown.phases] == pytest.approx([30, 120, 90, 150, 30], abs=0.5)


def test_noise_and_a_sample_a_second_change_no_phase(cut):
    rows = np.array(round_trip().rows)[::5]
    rows[:, 1:4] += np.random.default_rng(0).normal(0, 0.25, (len(rows), 3))
    (flown,), _ = cut(rows)
    assert kinds(flown) == TRIANGLE


def test_a_log_may_hold_several_flights(cut):
    found, _ = cut(round_trip().wait(60, running=False).take_off().cruise().land().rows)
    assert [kinds(flown) for flown in found] == [TRIANGLE, TRIANGLE]


@pytest.mark.parametrize(
    ("drop_m", "stop"), [(5, ["lowering", "raising"]), (0, ["touchdown", "liftoff"])]
)
def test_each_stop_takes_a_parcel_off(cut, drop_m, stop):
    (flown,), _ = cut(delivery(drop_m=drop_m).rows, payload="800g+400g")
    assert kinds(flown) == ["takeoff", *["segment", *stop] * 2, "segment", "landing"]
    assert [p.payload_kg for p in flown.phases] == pytest.approx([1.2] * 3 + [0.4] * 3 + [0] * 3)


def test_the_load_between_releases_is_not_guessed(cut):
    (flown,), notes = cut(delivery().rows, payload="1.2")
    assert np.isnan([p.payload_kg for p in flown.phases]).tolist() == [0] * 3 + [1] * 3 + [0] * 3
    assert "2 releases and one mass" in notes
    with pytest.raises(InputError, match="4 parcels were given, but the log shows 2 releases"):
        cut(delivery().rows, payload="1+1+1+1")


def test_a_bend_a_slope_and_a_hover_are_not_timed(cut):
    pilot = Pilot().take_off().move(200, 60, 8).wait(1).cruise([200 + 150j]).wait(30)
    start = len(pilot.rows)
    rows = np.array(pilot.cruise([0]).land().rows)
    rows[start:, 2] += 40 * np.sin(np.pi * rows[start:, 1] / 200)
    (flown,), _ = cut(rows)
    assert kinds(flown) == ["takeoff", "other", "segment", "other", "other", "landing"]


@pytest.mark.parametrize(
    ("rows", "verb", "expected"),
    [
        (slice(None, -70), "ends", [*TRIANGLE[:-1], "other"]),
        (slice(None, 280), "ends", ["takeoff", "segment", "other"]),
        (slice(70, None), "starts", ["other", *TRIANGLE[1:]]),
    ],
)
def test_a_truncated_log_gives_its_whole_phases(cut, rows, verb, expected):
    (flown,), notes = cut(round_trip().rows[rows])
    assert kinds(flown) == expected
    assert f"a.csv: It is truncated: it {verb} in the air" in notes


def test_a_gap_costs_one_phase(cut):
    rows = round_trip().rows
    (flown,), notes = cut(rows[:150] + rows[180:])
    assert kinds(flown) == ["takeoff", "other", *TRIANGLE[2:]]
    assert "breaks at 29 s" in notes


@pytest.mark.parametrize("has_power", [True, False])
def test_a_fall_is_a_crash(cut, has_power):
    pilot = Pilot().take_off().cruise([120])
    start = len(pilot.rows)
    rows = np.array(pilot.wait(8).rows)
    rows[start:, 3] = np.maximum(30 - 4.9 * (rows[start:, 0] - rows[start, 0]) ** 2, 0)
    rows[start:, 4] *= has_power
    found, notes = cut(rows)
    assert not found
    assert "left out as a crash" in notes


def test_a_failure_that_px4_reports_is_a_crash(tmp_path):
    failure = {"timestamp": [0, 50], "fd_motor": [0, 1]}
    path, notes = write_ulog(tmp_path / "a.ulg", round_trip(), failure_detector_status=failure), []
    assert not flights(path, notes=notes)
    assert "a.ulg: PX4 reported a motor failure at 50 s, so it is left out as a crash." in notes


def test_what_a_pilot_flew_is_not_timed(tmp_path):
    status = {"timestamp": [0, 5, 50], "arming_state": [1, 2, 2], "nav_state": [3, 3, 2]}
    path, notes = write_ulog(tmp_path / "a.ulg", round_trip(), vehicle_status=status), []
    assert kinds(*flights(path, notes=notes)) == ["takeoff", "segment", "other", "other", "other"]
    assert "From 50 s it flew no mission" in notes[-1]


def test_a_log_with_no_current_gives_times(cut):
    (flown,), notes = cut([(*row[:4], 0) for row in round_trip().rows])
    assert kinds(flown) == TRIANGLE
    assert np.isnan([phase.energy_j for phase in flown.phases]).all()
    assert "no current" in notes


def test_a_sensor_that_fails_in_the_air_neither_ends_the_flight_nor_saves_energy(cut):
    rows = np.array(round_trip().rows)
    rows[150:190, 4] = 0
    (flown,), _ = cut(rows)
    assert kinds(flown) == TRIANGLE
    assert np.isnan([phase.energy_j for phase in flown.phases]).tolist() == [0, 1, 0, 0, 0]


def test_a_test_on_the_ground_is_no_flight(cut):
    assert cut(Pilot().wait(30).rows)[0] == []


def test_a_height_near_the_commanded_one_counts_as_that(tmp_path):
    triplet = {"timestamp": [0], "current.alt": [531.5], "current.cruising_speed": [8]}
    for flown_m, expected_m in ((30, 31.5), (20, 20)):
        pilot = round_trip(0, flown_m)
        path = write_ulog(tmp_path / "a.ulg", pilot, position_setpoint_triplet=triplet)
        takeoff, *_, landing = flights(path)[0].phases
        assert (takeoff.length_m, landing.length_m) == pytest.approx((expected_m,) * 2, abs=0.3)


@pytest.mark.parametrize("as_ulog", [False, True])
def test_a_long_log_gives_the_same_flights_when_it_is_read_in_parts(tmp_path, monkeypatch, as_ulog):
    pilot = Pilot()
    for height_m in (20, 35, 25, 40, 30, 20):
        pilot.take_off(height_m).cruise([80]).deliver(0).cruise([0]).land().wait(20, running=False)
    path = (
        write_ulog(tmp_path / "a.ulg", pilot)
        if as_ulog
        else write_csv(tmp_path / "a.csv", pilot.rows)
    )
    whole = flights(path, payload=[0])
    monkeypatch.setattr("fstsp_planner.fit.flights._PART_S", 70)
    notes = []
    in_parts = flights(path, payload=[0], notes=notes)
    assert (len(whole), notes) == (6, [])
    for one, other in zip(whole, in_parts, strict=True):
        assert (one.name, kinds(one)) == (other.name, kinds(other))
        assert one.release_times_s == other.release_times_s
        starts_s = [phase.start_s for phase in other.phases]
        assert [phase.start_s for phase in one.phases] == pytest.approx(starts_s, abs=0.15)


@pytest.mark.parametrize("noise_m", [0, 0.2])
@pytest.mark.parametrize(
    ("at_m", "hover_s"), [(15, 15), (15, 200), (15, 2), (5, 20), (26, 20), (30, 40)]
)
def test_a_hover_in_a_climb_or_a_descent_does_not_slow_it(cut, at_m, hover_s, noise_m):
    pilot = Pilot().take_off(at_m).wait(hover_s)
    if at_m < 30:
        pilot.to_height(30)
    rows = np.array(pilot.cruise().to_height(12).wait(hover_s).land().rows)
    rows[:, 3] += np.random.default_rng(0).normal(0, noise_m, len(rows))
    (flown,), notes = cut(rows)
    takeoff, *_, landing = flown.phases
    assert (takeoff.steady_mps, landing.steady_mps) == pytest.approx((2.5, 2), rel=0.1)
    assert [phase.is_timed for phase in flown.phases] == [False, True, True, True, False]
    assert "It hovers during the climb" in notes
