"""What changes with the clock alone: the topic fleet, and the statuses of late parcels."""

from __future__ import annotations

from collections.abc import Callable, Iterable

from geometry_msgs.msg import Point
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from std_msgs.msg import Header

from fstsp_planner import msg
from fstsp_planner.operations.conditions import Conditions
from fstsp_planner.operations.current_mission import CurrentMission
from fstsp_planner.operations.lateness import Lateness
from fstsp_planner.operations.packs import charge_left_to_use
from fstsp_planner.operations.roster import Roster
from fstsp_planner.operations.rules import DeliveryQueue
from fstsp_planner.operations.status import Status
from fstsp_planner.operations.trips import TakenTrip
from fstsp_planner.ros import qos
from fstsp_planner.ros.messages import time_message, trip_message
from fstsp_planner.ros.parameters import bridge_prefix
from fstsp_planner.srv import ReportTrip

_FLEET_PERIOD_S, _LATE_PERIOD_S = 0.2, 0.05
_STATUSES_PER_PERIOD = 10  # The answer to a request may have to queue behind them.
_LOGGED = 5  # Late parcels that one line of the log names.
_SAME_DELAY_S = 1.0


class FleetNews:
    def __init__(
        self,
        node: Node,
        queue: DeliveryQueue,
        roster: Roster,
        mission: CurrentMission,
        lateness: Lateness,
        current: Callable[[], Conditions],
        announce: Callable[[Iterable[Status]], object],
    ) -> None:
        self._node, self._queue, self._roster, self._lateness = node, queue, roster, lateness
        self._mission, self._current, self._announce = mission, current, announce
        self._fleet = node.create_publisher(msg.Fleet, "fleet", qos.LATCHED)
        self._shown: object = None
        self._shown_delays_s: dict[str, float] = {}
        self._trips: dict[str, msg.Trip] = {}
        steady = Clock(clock_type=ClockType.STEADY_TIME)  # Simulated time may stand still.
        node.create_timer(_FLEET_PERIOD_S, self._publish_fleet, clock=steady)
        node.create_timer(_LATE_PERIOD_S, self._tell_late, clock=steady)

    def _tell_late(self) -> None:
        now_ns = self._node.get_clock().now().nanoseconds
        if news := self._lateness.news(now_ns, _STATUSES_PER_PERIOD):
            self._announce(news)
        if reasons := [status.reason for status in news if status.reason]:
            more = f" So are {len(reasons) - _LOGGED} more." * (len(reasons) > _LOGGED)
            self._node.get_logger().warning(" ".join(reasons[:_LOGGED]) + more)

    def _publish_fleet(self) -> None:
        now_ns = self._node.get_clock().now().nanoseconds
        queue, conditions = self._queue, self._current()
        stages = {trip_id: progress.stage for trip_id, progress in queue.progress.items()}
        delays_s = {
            trip.id: (queue.progress[trip.id].expected_takeoff_ns(now_ns) - trip.planned_takeoff_ns)
            / 1e9
            for trip in queue.trips.values()
        }
        loads, batteries = self._mission.next_loads(), self._batteries(now_ns)
        state = conditions, queue.out_of_service, queue.stranded, stages, loads, batteries
        if state == self._shown and all(
            abs(delay_s - self._shown_delays_s[trip_id]) < _SAME_DELAY_S
            for trip_id, delay_s in delays_s.items()
        ):
            return
        self._shown, self._shown_delays_s = state, delays_s
        self._trips = {
            trip.id: self._trips.get(trip.id) or trip_message(trip.route)
            for trip in queue.trips.values()
        }
        drones = [self._drone(name, self._roster.trip_of(name)) for name in self._roster.names]
        drones += [self._drone(trip.drone, trip) for trip in self._roster.strays()]
        header = Header(stamp=time_message(now_ns), frame_id=conditions.frame_id)
        self._fleet.publish(msg.Fleet(header=header, drones=drones, batteries=batteries))

    def _batteries(self, now_ns: int) -> list[msg.Battery]:
        """In whole per cent, so that the topic is not published for every second of charging."""
        queue, found = self._queue, []
        trips = {trip.route.battery: trip for trip in queue.trips.values()}
        for name, profile in self._current().packs.items():
            battery, charge = (
                msg.Battery(name=name, profile=profile.name),
                queue.packs.charge(name, now_ns),
            )
            if trip := trips.get(name):
                flown_s = trip.route.time_s - trip.landing_in_s(queue.progress[trip.id], now_ns)
                battery.drone, charge = trip.drone, charge + charge_left_to_use(trip.route, flown_s)
            if slot := queue.packs.next_slot(name, now_ns):
                battery.charge_start = time_message(slot.start_ns)
                battery.charge_end = time_message(slot.end_ns)
            battery.charge = round(min(max(charge, 0.0), 1.0), 2)
            found.append(battery)
        return found

    def _drone(self, name: str, trip: TakenTrip | None) -> msg.DroneState:
        conditions, queue = self._current(), self._queue
        pad = conditions.pad_of(name)
        state = msg.DroneState(
            name=name,
            profile=conditions.profile_of(name).name,
            pad=Point(x=pad.x_m, y=pad.y_m),
            in_service=self._roster.is_in_service(name),
            bridge_prefix=bridge_prefix(name),
        )
        if trip:
            state.trip_id, state.trip = trip.id, self._trips[trip.id]
            state.stage = getattr(ReportTrip.Request, queue.progress[trip.id].stage.upper())
            state.start, state.delay_s = time_message(trip.start_ns), self._shown_delays_s[trip.id]
        if load := self._mission.next_loads().get(name):
            state.next_stops, state.next_battery = list(load.stops), load.battery
            state.next_load_start = time_message(load.load_start_ns)
            state.next_takeoff = time_message(load.takeoff_ns)
        return state
