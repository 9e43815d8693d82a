"""The depot's packs, loaders and shifts in a running day."""

from dataclasses import replace
from datetime import datetime, timezone
from itertools import pairwise

import pytest
from days import LOADING_S, START_S, Desk, S, orders

from fstsp_planner import Depot, Drone, InputError, LocalPoint, load_profile
from fstsp_planner.model.days import Noise
from fstsp_planner.model.settings import Settings
from fstsp_planner.operations.packs import charge_left_to_use
from fstsp_planner.operations.rules import DeliveryQueue
from fstsp_planner.operations.simulation.runs import simulate
from fstsp_planner.operations.status import RefusedError
from fstsp_planner.operations.store import Store
from fstsp_planner.planning.job import read_job

FULL_S, RESERVE = 3000, 0.2


def fleet(names="a", packs=1, hours=(), **limits):
    x500 = load_profile("x500")
    x500 = replace(x500, battery=replace(x500.battery, charge_time_s=FULL_S))
    depot = Depot(name="home", position=LocalPoint(0, 0), batteries={"x500": packs}, **limits)
    return [Drone(name=name, profile=x500, depot=depot, hours=hours) for name in names]


def charge(desk, name="x500-1"):
    return desk.queue.packs.charge(name, desk.now_ns)


def flown(desk, name, **last_report):
    """A trip that takes over half of a pack. Returns it, and the time of its landing."""
    desk.order(name, 3000, mass_kg=0.5)
    trip = desk.take("a")
    desk.report(trip, stage="flying")
    landing_s = desk.now_ns / S - START_S + trip.route.time_s
    desk.at(landing_s).report(trip, delivered=[name], finished=True, stage="landed", **last_report)
    return trip, landing_s


def test_a_trip_waits_until_its_pack_is_charged():
    desk = Desk(fleet())
    first, landing_s = flown(desk, "p")
    used = charge_left_to_use(first.route)
    assert used > 0.4 and charge(desk) == pytest.approx(1 - used)
    desk.order("q", 3000, mass_kg=0.5)
    ready_s = landing_s + (2 * used + RESERVE - 1) * FULL_S
    assert desk.takeoffs_s() == {"a": pytest.approx(ready_s)}
    assert desk.mission.next_loads()["a"].battery == "x500-1"
    with pytest.raises(RefusedError, match=r"x500-1, is at .* must be charged to"):
        desk.at(ready_s - 5).take("a")
    assert desk.at(ready_s).take("a").route.start_charge == pytest.approx(used + RESERVE)


def test_a_reported_charge_corrects_the_pack():
    desk = Desk(fleet())
    _, landing_s = flown(desk, "p", charge=0.3)
    assert charge(desk) == 0.3
    assert charge(desk.at(landing_s + FULL_S / 10)) == pytest.approx(0.4)
    assert charge(desk.at(landing_s + 2 * FULL_S)) == pytest.approx(1)


def test_a_pack_that_is_emptier_than_planned_stops_its_trip_and_another_flies():
    desk = Desk(fleet(packs=2))
    desk.order("p", 3000, mass_kg=0.5)
    trip = desk.take("a", only_when_due=True)
    assert not desk.report(trip, stage="waiting", charge=0.1).conflicts  # Still the last pack.
    (conflict,) = desk.report(trip, stage="arming", charge=0.35).conflicts
    assert f"Pack {trip.route.battery} is at 35%" in conflict
    desk.report(trip, finished=True, stage="waiting")
    assert charge(desk, trip.route.battery) == pytest.approx(0.35)
    assert desk.take("a").route.battery != trip.route.battery


def test_a_pack_that_drains_faster_in_the_air_delays_the_next_trip():
    desk = Desk(fleet())
    desk.order("p", 3000, mass_kg=0.5)
    trip = desk.take("a")
    desk.report(trip, stage="flying", charge=1.0)
    desk.order("q", 3000, mass_kg=0.5)
    before_s = desk.takeoffs_s()["a"]
    desk.report(trip, stage="flying", charge=0.9)
    assert desk.takeoffs_s()["a"] == pytest.approx(before_s + 0.1 * FULL_S)


def test_a_crash_loses_no_charge_and_no_charging():
    desk = Desk(fleet(packs=2))
    flown(desk, "p")
    desk.order("q", 300)
    desk.take("a")
    packs = desk.queue.packs
    assert packs.slots and sorted(each.is_out for each in packs.readings.values()) == [False, True]
    assert DeliveryQueue(desk._store).packs == packs


def test_a_clock_that_jumps_back_neither_fills_a_pack_nor_stops_its_charging():
    desk = Desk(fleet())
    flown(desk, "p", charge=0.3)
    desk.now_ns = 5 * S
    desk.order("q", 300, ready=9000)
    assert charge(desk) == 0.3
    desk.now_ns += FULL_S // 10 * S
    assert charge(desk) > 0.3


@pytest.mark.parametrize(
    "text", ["[1]", '{"readings": {"p": [0, NaN, false]}}', '{"slots": [[1]]}']
)
def test_spoilt_packs_in_the_state_file_are_named(tmp_path, text):
    store = Store(tmp_path / "queue.sqlite")
    with store.transaction():
        store.set_fact("packs", text)
    store.close()
    with pytest.raises(InputError, match="cannot be used"):
        Store(tmp_path / "queue.sqlite")


def test_a_loader_finishes_the_trip_that_was_taken_first():
    desk = Desk(fleet("ab", packs=2, loaders=1))
    desk.order("p", 3000)
    (drone,) = desk.takeoffs_s()
    desk.take(drone, only_when_due=True)
    desk.at(20).order("q", -300, latest=0)
    assert list(desk.takeoffs_s().values()) == [pytest.approx(2 * LOADING_S)]


def test_a_trip_is_planned_and_cleared_only_within_a_shift():
    # The clock started at midnight, so the shifts end 200 and 2600 s from now.
    desk = Desk(fleet(hours=["00:00-00:20", "00:30-01:00"]))
    desk.order("p", 1500)
    assert desk.takeoffs_s() == {"a": pytest.approx(800)}
    trip = desk.take("a")
    standing = desk.report(trip, stage="arming")
    assert standing.allowed_from_ns == 1800 * S and not standing.conflicts
    assert not desk.at(800).report(trip, stage="waiting").holds
    assert "after the drone's hours" in desk.at(2500).report(trip, stage="arming").conflicts[0]
    desk.report(trip, finished=True)
    assert [status.code for status in desk.mission.forecast.unserved] == ["out_of_hours"]
    assert desk.at(2601).takeoffs_s() == {"a": pytest.approx(86_400 - START_S)}


@pytest.mark.parametrize("noise", [Noise(flight_fraction=0, loading_s=0), Noise()])
def test_a_simulated_day_overbooks_no_pack_charger_or_loader(noise):
    drones = fleet("ab", packs=3, chargers=1, loaders=1)
    start = datetime(2030, 1, 1, 8, tzinfo=timezone.utc)
    job = read_job(orders(20, 1800), Settings(), profile="x500", fleet=drones, start=start)
    days = simulate(job, runs=1, noise=noise)
    (day,) = days.runs
    assert sum(len(trip.stops) for trip in day.trips) == 20
    assert all(a.end_s <= b.start_s + 1e-6 for a, b in pairwise(day.charging))
    assert 0.5 < days.charger_busy_share <= 1
    loadings_s = sorted(trip.load_start_s for trip in day.trips)
    assert all(b - a >= LOADING_S - 1e-3 for a, b in pairwise(loadings_s))
    for pack in ("x500-1", "x500-2", "x500-3"):
        uses = [each for each in (*day.trips, *day.charging) if each.battery == pack]
        level, free_s = 1.0, 0.0
        for use in sorted(uses, key=lambda each: each.start_s):
            assert use.start_s >= free_s - 1e-6
            if use in day.trips:
                assert use.start_charge == pytest.approx(level, abs=1e-5)
                level = use.end_charge
                assert (level < RESERVE - 1e-5) == use.is_below_reserve
                assert level >= RESERVE - 1e-5 - 4 * noise.flight_fraction * use.start_charge
            else:
                level += (use.end_s - use.start_s) / FULL_S
            assert level <= 1 + 1e-5
            free_s = use.end_s
