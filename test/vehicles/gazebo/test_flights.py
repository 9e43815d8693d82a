"""The dispatcher and the real queue, with a drone in real Gazebo."""

import math
import os
import re
import time
from contextlib import ExitStack, closing
from dataclasses import replace

import pytest
from hills import at_sample, elevation
from one_trip import DELIVERED, IN_FLIGHT, QUEUED, OneTrip
from trips_to_fly import WALL, planned

from fstsp_planner import InputError, LocalPoint, PlannerError, Wind, load_profile
from fstsp_planner.formats.terrain import read_terrain
from fstsp_planner.model.flight import Flight
from fstsp_planner.model.geo import to_geographic
from fstsp_planner.operations.dispatch.dispatcher import Dispatcher
from fstsp_planner.operations.dispatch.errors import PreflightError
from fstsp_planner.vehicles.gazebo.messages import Load, Step
from fstsp_planner.vehicles.gazebo.outcome import FlownTrip
from fstsp_planner.vehicles.gazebo.simulator import Simulator
from fstsp_planner.vehicles.gazebo.vehicle import GazeboVehicle
from fstsp_planner.world.site import Site

KEY = f"test{os.getpid()}"
NEAR = [("a", 40, 10, 0.3)]


def quad(**flight):
    profile = load_profile("gz_quad")
    return replace(profile, flight=replace(profile.flight, **{"cruise_height_m": 12} | flight))


class Flying:
    def __init__(self, simulator, plan):
        self.simulator, self.queue, self.trip = simulator, OneTrip(plan), plan.trips[0]
        self.told = {}
        self.start_bridge()

    def start_bridge(self):
        self.vehicle = GazeboVehicle(self.simulator.client, "")
        self.bridge = Dispatcher(self.vehicle, self.queue, self.queue)

    def run_until(self, condition, limit_s=600):
        """The limit is in simulated time, so a busy machine changes nothing."""
        while not condition():
            assert self.simulator.tick().time_s < limit_s
            time.sleep(0.02)
            if self.bridge:
                self.bridge.tick()
                self.told |= {each.key: each.text for each in self.bridge.deviations}

    def fly(self):
        self.bridge.dispatch(arm=True)
        self.run_until(lambda: self.bridge.phase == "idle")
        return FlownTrip(self.trip, self.truth.trip, self.simulator.client.track(""))

    @property
    def truth(self):
        return self.simulator.tick().drones[""]


@pytest.fixture
def world(gazebo):
    with ExitStack() as stack:

        def start(plan, site=None, **options):
            site = site or Site(plan.profile, wind=plan.wind)
            simulator = stack.enter_context(closing(Simulator(gazebo, site, KEY, **options)))
            simulator.client.run_fast_until(math.inf)
            flying = Flying(simulator, plan)
            stack.callback(flying.queue.store.close)
            return flying

        yield start


def test_a_full_drone_flies_around_a_zone_in_wind_as_planned(world):
    stops = [("east", 120, 0, 1.2), ("north", 90, 80, 0.3)]
    flying = world(planned(stops, profile=quad(), wind=Wind(4, 60), no_fly=[WALL]))
    flown = flying.fly()
    assert flying.queue.states == [DELIVERED] * 2 and not flying.told
    assert abs(flown.error) < 0.03 and max(flown.misses_m.values()) < 1
    assert not any(40 < x < 60 and -30 < y < 30 for _, (x, y, _), *_ in flown.track)
    assert all(abs(each.rest[2]) < 0.2 for each in flown.truth.releases.values())


def test_a_drone_that_lands_leaves_ten_parcels_at_one_stop(world):
    stops = [(str(number), 30, 0, 0.1) for number in range(10)]
    flying = world(planned(stops, profile=quad(release="landing")))
    flown = flying.fly()
    assert flying.queue.states == [DELIVERED] * 10 and max(flown.misses_m.values()) < 1
    assert math.hypot(*flying.truth.position) < 1


@pytest.mark.parametrize(("name", "load_kg"), [("gz_quad", 0), ("gz_quad", 1.5), ("skylift", 27)])
def test_only_thrust_and_drag_limit_the_speed_and_the_climb(world, name, load_kg):
    profile = load_profile(name)
    flying = world(planned(NEAR, profile=profile))
    client, eager = flying.simulator.client, Flight(climb_mps=50, takeoff_mps=50, takeoff_lag_s=0)
    height_m = 12 * profile.spare_climb_mps(load_kg)
    steps = (
        Step("takeoff", (0, 0, height_m)),
        Step("speed", value=99),
        Step("waypoint", (1e4, 0, height_m)),
    )
    client.load("", Load("sprint", {"a": load_kg}, eager, steps))
    client.start("")
    flying.bridge = None
    flying.run_until(lambda: flying.simulator.tick().time_s > 45)
    velocities = [sample.velocity for sample in client.track("")]
    assert velocities[-1][0] == pytest.approx(profile.airspeed_mps(load_kg), rel=0.01)
    climb_mps = max(up for *_, up in velocities)
    assert climb_mps == pytest.approx(profile.spare_climb_mps(load_kg), rel=0.03)


@pytest.mark.parametrize(
    ("true_kg", "words"), [(6, "did not leave the ground"), (1.8, r"overloaded.* weighs 1\.8")]
)
def test_a_parcel_far_heavier_than_declared_stays_queued(world, true_kg, words):
    flying = world(planned(NEAR, profile=quad()), true_masses_kg={"a": true_kg})
    flown = flying.fly()
    assert (flying.queue.states, flown.misses_m) == ([QUEUED], {})
    (notice,) = flying.vehicle.notices
    assert notice.is_severe and re.search(f"{words}.*0.3 kg was declared", notice.text)


def test_a_parcel_a_little_heavier_than_declared_flies_slower_and_is_told(world):
    flying = world(planned([("a", 200, 0, 0.1)], profile=quad()), true_masses_kg={"a": 1.4})
    assert flying.fly().error > 0.08 and flying.queue.states == [DELIVERED]
    assert flying.told["weight"].startswith("The load weighed 1.4")


def test_nothing_moves_until_a_dispatch_asks_to_arm_and_a_new_bridge_misses_nothing(world):
    flying = world(planned(NEAR, profile=quad()))
    flying.bridge.dispatch(arm=False)
    flying.run_until(lambda: flying.simulator.tick().time_s > 10)
    assert not flying.truth.is_armed and flying.queue.states == [IN_FLIGHT]
    flying.start_bridge()
    flying.bridge.dispatch(arm=True)
    flying.bridge = None
    flying.run_until(lambda: not flying.truth.is_armed)
    flying.start_bridge()
    flying.run_until(lambda: not flying.queue.queue.trips)
    assert flying.queue.states == [DELIVERED]


def test_hills_are_solid_and_their_climbs_take_the_planned_time(world, real_hills):
    depot, profile = at_sample(150, 150), quad(cruise_height_m=30)
    plan = planned([("up", 0, 250, 1.3)], profile=profile, origin=depot, terrain=real_hills)
    flying = world(plan, Site(profile, origin=depot, terrain=read_terrain([real_hills])))
    flown = flying.fly()
    assert abs(flown.error) < 0.03 and flown.misses_m["up"] < 1 and min(flown.heights_m) > 28
    x_m, y_m, z_m = flown.truth.releases["up"].rest
    rest = to_geographic(depot, LocalPoint(x_m, y_m))
    rise_m = (
        elevation(rest.latitude, rest.longitude) - elevation(depot.latitude, depot.longitude)
    )[0]
    assert rise_m > 30 and z_m == pytest.approx(rise_m, abs=0.5)

    level = Step("takeoff", (0, 0, 5)), Step("speed", value=8), Step("waypoint", (0, 250, 5))
    flying.simulator.client.load("", Load("into the hill", {}, profile.flight, level))
    flying.simulator.client.start("")
    flying.run_until(lambda: flying.truth.is_wrecked)
    assert "hit the ground" in flying.truth.trip.fault
    with pytest.raises(PreflightError, match="crashed"):
        flying.vehicle.check_parked()


def test_a_trip_for_another_drone_is_refused_and_stays_queued(world):
    flying = world(planned(NEAR, profile="flycart_30"), Site(quad()))
    with pytest.raises(PreflightError, match="is for a flycart_30"):
        flying.bridge.dispatch(arm=True)
    assert flying.queue.states == [QUEUED] and flying.truth.trip is None


def test_a_second_world_is_refused_and_a_dead_one_is_told(world, gazebo):
    flying = world(planned(NEAR, profile=quad()))
    with pytest.raises(InputError, match="already runs"):
        Simulator(gazebo, Site(quad()), KEY)
    flying.simulator._server.kill()
    with pytest.raises(PlannerError, match="Gazebo has stopped"):
        flying.run_until(lambda: False)
