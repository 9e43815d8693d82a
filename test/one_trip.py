"""The planner's real queue, in memory, as a dispatcher's source of one given trip."""

from trips_to_fly import HOME

from fstsp_planner import LocalPoint
from fstsp_planner.formats.plans import plan_json
from fstsp_planner.operations.dispatch.errors import NothingToFlyError, QueueError
from fstsp_planner.operations.dispatch.trip_source import Standing, Taken
from fstsp_planner.operations.parcel import Parcel
from fstsp_planner.operations.rules import DeliveryQueue
from fstsp_planner.operations.store import Store

QUEUED, IN_FLIGHT, DELIVERED = "queued", "in_flight", "delivered"


class OneTrip:
    """Also the observer, which keeps the warnings."""

    def __init__(self, plan):
        self.plan, self.stops = plan, plan.trips[0].stops
        self.store = Store(None)
        self.queue = DeliveryQueue(self.store)
        self.reachable, self.takes, self.conflicts, self.warnings = True, 0, [], []
        self.is_due, self.holds, self.is_recalled = True, [], False
        for stop in self.stops:
            self.queue.put(Parcel(stop, LocalPoint(0, 0), 0))

    @property
    def states(self):
        queue = self.queue
        return [
            QUEUED if stop in queue.queued else IN_FLIGHT if stop in queue.in_flight else DELIVERED
            for stop in self.stops
        ]

    def take(self, *, resume_only, home=None, only_when_due=False):
        self._answer()
        queue, resumed = self.queue, bool(self.queue.trips)
        if not resumed:
            if resume_only or (only_when_due and not self.is_due) or not queue.queued:
                raise NothingToFlyError("No trip is out.")
            queue.take(plan_json.render(self.plan), 0)
            self.takes += 1
        return Taken(
            trip_id=queue.trips[""].id,
            plan=self.plan,
            anchor=HOME,
            resumed=resumed,
            delivered=[stop for stop in self.stops if stop not in queue.in_flight],
            checkpoint=queue.checkpoint(queue.trips[""].id),
        )

    def report(self, trip_id, report):
        self._answer()
        self.queue.report(trip_id, report.delivered, report.finished, 0)
        if self.queue.trips and report.checkpoint:
            self.queue.save_checkpoint(trip_id, report.checkpoint, report.unconfirmed)
        return Standing(
            is_closed=not self.queue.trips,
            conflicts=self.conflicts,
            holds=self.holds,
            is_recalled=self.is_recalled,
        )

    def settle(self, delivered):
        self.queue.report(self.queue.trips[""].id, delivered, True, 0)

    def on_warning(self, text):
        self.warnings.append(text)

    def on_leg(self, *_):
        pass

    on_end = on_leg

    def _answer(self):
        if not self.reachable:
            raise QueueError("No planner.")
