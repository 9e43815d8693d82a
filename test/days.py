"""A planner with no ROS, whose clock the test sets, and seeded days of orders."""

import math
import random
from dataclasses import replace
from datetime import timezone

from fstsp_planner import Delivery, LocalPoint
from fstsp_planner.model.fleet import Drone, checked_fleet
from fstsp_planner.operations.dispatch.trip_source import TripReport
from fstsp_planner.operations.parcel import Parcel
from fstsp_planner.operations.simulation.planner import LocalPlanner
from fstsp_planner.ros.conditions import read_conditions
from fstsp_planner.ros.parameters import PARAMETERS

S = 10**9
START_S = 1000
LOADING_S = 60  # The reload time of x500.


class Desk(LocalPlanner):
    """Its methods take and give seconds from the start. `drones` are a fleet, or its names."""

    def __init__(self, drones="", **values):
        defaults = {each.name: each.default for each in PARAMETERS}
        conditions = read_conditions(defaults | {"time_limit_s": 2, "threads": 1} | values)
        fleet = drones
        if isinstance(drones, str):
            fleet = [Drone(name=name, profile=conditions.profile) for name in drones]
        fleet = checked_fleet(fleet) if fleet else ()
        super().__init__(replace(conditions, drones=fleet, time_zone=timezone.utc), START_S * S)

    def at(self, time_s):
        self.now_ns = round((START_S + time_s) * S)
        self.refresh()
        return self

    def order(self, name, x_m, y_m=0, mass_kg=0.3, priority=1, **times_s):
        times = {f"{key}_ns": round((START_S + value) * S) for key, value in times_s.items()}
        self.queue.put(Parcel(name, LocalPoint(x_m, y_m), mass_kg, priority=priority, **times))
        self.refresh()

    def take(self, drone, **options):
        trip, _ = self.desk.take(drone, self.now_ns, None, resume_only=False, waits=True, **options)
        self.refresh()
        return trip

    def report(self, trip, **fields):
        standing = self.desk.report(trip.id, TripReport(**fields), self.now_ns)
        self.refresh()
        return standing

    def takeoffs_s(self):
        loads = self.mission.next_loads()
        return {drone: load.takeoff_ns / S - START_S for drone, load in loads.items()}

    def estimates(self):
        """By queued parcel, its drone and the time of its release."""
        zero_s = self.mission.start_ns(self.now_ns) / S - START_S
        releases = self.mission.forecast.releases
        return {name: (drone, zero_s + at_s) for name, (drone, at_s) in releases.items()}


def orders(count, over_s, seed=0):
    """A third have a window, and the others only a latest time."""
    chance, found = random.Random(seed), []
    for number in range(count):
        ordered_s, turn = round(chance.uniform(1, over_s)), chance.uniform(0, math.tau)
        reach_m = chance.uniform(300, 1200)
        opens_s = ordered_s + chance.randint(900, 2400) if number % 3 == 0 else 0
        found.append(
            Delivery(
                f"p{number}",
                LocalPoint(reach_m * math.cos(turn), reach_m * math.sin(turn)),
                round(chance.uniform(0.1, 1.2), 2),
                earliest_s=opens_s,
                latest_s=max(opens_s + 900, ordered_s + 1500),
                ordered_s=ordered_s,
            )
        )
    return found
