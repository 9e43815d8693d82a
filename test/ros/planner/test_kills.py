"""Drones take and report trips, while the planner is killed again and again."""

import itertools
import os
import random
import signal
import threading
import time
from contextlib import ExitStack, closing
from functools import partial

import pytest

pytest.importorskip("rclpy", reason="needs ROS 2: run `make test`")

import yaml
from relay import Relay
from ros_graph import START_TIMEOUT_S, Graph, fleet_file, is_running, request, stops
from trips_to_fly import HOME, x500
from vehicle import MISSION_START, Vehicle

from fstsp_planner import GeoPoint, LocalPoint
from fstsp_planner.formats.profile import profile_to_dict
from fstsp_planner.model.geo import to_geographic, to_local
from fstsp_planner.msg import DeliveryStatus
from fstsp_planner.srv import ListDeliveries, ReportTrip, TakeTrip

DRONES = [f"drone-{number}" for number in range(10)]
KILLS = int(os.environ.get("FSTSP_KILLS", 3))


class World:
    """Where the parcels really are. Like a bridge, a drone repeats a call that got no answer."""

    def __init__(self):
        self.rng, self.names = random.Random(6), map(str, itertools.count())
        self.accepted, self.released, self.confirmed = set(), set(), set()
        self.aboard = {drone: [] for drone in DRONES}
        self.calls = {drone: TakeTrip.Request(drone=drone) for drone in DRONES}
        self.flights, self.most_out, self.answers = [], 0, 0

    def parcel(self):
        x, y = (self.rng.uniform(-600, 600) for _ in "xy")
        return request(next(self.names), x, y, 0.5)

    def answered(self, drone, answer):
        call, self.answers = self.calls[drone], self.answers + 1
        if isinstance(call, ReportTrip.Request):
            assert (answer.error_code, answer.closed) == (answer.NONE, call.finished)
            self.confirmed.update(call.delivered_ids)
            self.calls[drone] = (
                TakeTrip.Request(drone=drone) if call.finished else self._fly(drone, call)
            )
        elif answer.error_code:
            assert answer.error_code in (answer.NOT_READY, answer.NOTHING_TO_FLY)
        else:
            elsewhere = self.released.union(*self.aboard.values())
            assert answer.trip.drone == drone and elsewhere.isdisjoint(answer.trip.stops)
            self.aboard[drone] = list(answer.trip.stops)
            self.flights.append(drone)
            self.most_out = max(self.most_out, sum(map(bool, self.aboard.values())))
            self.calls[drone] = self._fly(drone, ReportTrip.Request(trip_id=answer.trip_id))

    def _fly(self, drone, last):
        """Release the next parcel, or come home, perhaps with some still aboard."""
        aboard, delivered = self.aboard[drone], list(last.delivered_ids)
        finished = not aboard or self.rng.random() < 0.1
        if finished:
            aboard.clear()
        else:
            self.released.add(aboard[0])
            delivered.append(aboard.pop(0))
        return ReportTrip.Request(
            trip_id=last.trip_id, delivered_ids=delivered, finished=finished, stage=last.FLYING
        )

    def check(self, records):
        held = {record.request.id: record for record in records}
        delivered = {name for name in held if held[name].state == DeliveryStatus.DELIVERED}
        assert self.accepted <= held.keys() and self.confirmed <= delivered <= self.released
        for drone, names in self.aboard.items():
            for record in map(held.get, names):
                assert (record.state, record.drone) == (DeliveryStatus.IN_FLIGHT, drone)


def fly(graph, world, trips):
    """Until so many more trips are taken, and a moment longer. Leaves calls on their way."""
    clients = {
        TakeTrip.Request: graph.client(TakeTrip, "take_trip"),
        ReportTrip.Request: graph.client(ReportTrip, "report_trip"),
    }
    goal, futures, due_s = len(world.flights) + trips, {}, dict.fromkeys(DRONES, 0.0)
    answers = world.answers + len(DRONES)

    def step():
        for drone, call in world.calls.items():
            if drone not in futures and time.monotonic() > due_s[drone]:
                futures[drone] = clients[type(call)].call_async(call)
            elif drone in futures and futures[drone].done():
                world.answered(drone, futures.pop(drone).result())
                due_s[drone] = time.monotonic() + 0.02
        return len(world.flights) >= goal and world.answers >= answers

    graph.wait(step)
    for _ in range(world.rng.randrange(30)):
        graph.requests.publish(world.parcel()) if world.rng.random() < 0.2 else graph.spin()
        step()


def test_20_kills_under_10_drones_lose_nothing_and_hand_out_nothing_twice(ros, tmp_path):
    world = World()
    parameters = {"state_file": tmp_path / "queue", "fleet": fleet_file(tmp_path, *DRONES)}
    for kill in range(21):
        with Graph(tmp_path) as graph:
            process = graph.start("planner", time_limit_s=0.02, **parameters)
            graph.wait(graph.requests.get_subscription_count, START_TIMEOUT_S)
            records = graph.listed()
            world.check(records)
            queued = [each.request.id for each in records if each.state == DeliveryStatus.QUEUED]
            if kill == 20:
                assert sorted(stops(graph.mission(bool))) == sorted(queued)
                break
            graph.catch_up()
            graph.send(*(world.parcel() for _ in range(60 - len(queued))))
            if kill == 0:
                graph.wait(lambda: graph.missions and graph.missions[-1].trips, START_TIMEOUT_S)
            (solver,) = process.children()
            # Every other kill comes before the first mission, while the trips that are out go on.
            fly(graph, world, trips=0 if kill % 2 else 10)
            assert process.stop(signal.SIGKILL) == -signal.SIGKILL
            graph.wait(lambda: not is_running(solver))  # noqa: B023
            world.accepted |= {each.id for each in graph.statuses if each.state != each.REJECTED}
    assert set(world.flights) == set(DRONES) and len(world.confirmed) > 100 and world.most_out > 4


class Flyer:
    """A vehicle on real MAVLink that flies whatever it is started with, on a thread of its own."""

    def __init__(self, port, pad):
        self.vehicle, self.released, self.flights = Vehicle(port), [], 0
        self.vehicle.land = partial(self.vehicle.land, to_geographic(HOME, pad))
        self.vehicle.land()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._fly, daemon=True)
        self._thread.start()

    def close(self):
        self._closing.set()
        self._thread.join()
        self.vehicle.close()

    def _fly(self):
        vehicle = self.vehicle
        while not self._closing.wait(0.01):
            if vehicle.armed:
                self.flights += 1
                vehicle.pause()
                drops = [item for item in vehicle.mission if item.frame != 2 and item.z == 5]
                for number, item in enumerate(drops):
                    vehicle.pass_release(number)
                    at = to_local(HOME, GeoPoint(item.x / 1e7, item.y / 1e7))
                    self.released.append(f"{round(at.x_m)} {round(at.y_m)}")
                vehicle.finish()


def trip_events(graph):
    return {(each.id, each.state) for each in graph.statuses if each.state != each.QUEUED}


def test_kills_with_auto_dispatch_lose_nothing_and_fly_or_arm_nothing_twice(graph, tmp_path):
    rng, profile = random.Random(1), tmp_path / "drone.yaml"
    profile.write_text(yaml.safe_dump(profile_to_dict(x500(reload_time_s=0))))
    # Each parcel is named by its place, so a flight shows which ones it has released.
    places = ((x, y) for y in range(50, 500, 3) for x in range(-150, 150, 3))
    settings = {
        "state_file": tmp_path / "queue",
        "fleet": fleet_file(tmp_path, *DRONES[:2], profile=str(profile)),
        "origin": f"{HOME.latitude},{HOME.longitude}",
        "time_limit_s": 0.02,
    }
    flyers, order_s = [], 0.0

    def keep_ordering_until(condition):
        def step():
            nonlocal order_s
            queued = list(graph.states().values()).count(DeliveryStatus.QUEUED)
            if queued < 4 and time.monotonic() > order_s:
                x, y = next(places)
                graph.requests.publish(request(f"{x} {y}", x, y, 0.6))
                order_s = time.monotonic() + 0.1
            return condition()

        graph.wait(step)

    with ExitStack() as stack:
        for number, name in enumerate(DRONES[:2]):
            relay = stack.enter_context(closing(Relay()))
            flyers.append(Flyer(relay.port, LocalPoint(15 * number, 0)))
            stack.callback(flyers[-1].close)
            graph.start("px4_bridge", connect=relay.url, drone=name, auto_dispatch=True)
        for kill in range(KILLS):
            planner, seen = graph.start_planner(**settings), trip_events(graph)
            keep_ordering_until(lambda: trip_events(graph) - seen)  # noqa: B023
            # Every other kill comes as soon as a trip is taken or a parcel is delivered.
            kill_s = time.monotonic() + rng.uniform(0, 2) * (kill % 2)
            keep_ordering_until(lambda: time.monotonic() >= kill_s)  # noqa: B023
            assert planner.stop(signal.SIGKILL) == -signal.SIGKILL
        graph.start_planner(**settings)
        seen = trip_events(graph)
        keep_ordering_until(lambda: trip_events(graph) - seen)

        def is_over():
            states = [DeliveryStatus.QUEUED, DeliveryStatus.IN_FLIGHT]
            return not graph.call(ListDeliveries, "list_deliveries", states=states).deliveries

        graph.catch_up()
        graph.wait(is_over)
    released = [id_ for flyer in flyers for id_ in flyer.released]
    assert sorted(released) == sorted(graph.states()) and len(released) > KILLS / 2
    assert all(graph.listed(id_)[0].state == DeliveryStatus.DELIVERED for id_ in released)
    for flyer in flyers:
        assert flyer.vehicle.commands.count(MISSION_START) == flyer.flights
    print(f"{KILLS} kills, {sum(f.flights for f in flyers)} flights, {len(released)} parcels.")
