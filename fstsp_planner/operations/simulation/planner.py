"""The planner node's parts, joined as in the node, on a clock that the caller sets."""

from __future__ import annotations

import threading
from collections.abc import Callable
from dataclasses import replace

from fstsp_planner.operations.conditions import Conditions
from fstsp_planner.operations.current_mission import CurrentMission
from fstsp_planner.operations.queue_job import Forecast, QueueJob
from fstsp_planner.operations.queue_planning import plan_queue
from fstsp_planner.operations.roster import Roster
from fstsp_planner.operations.rules import DeliveryQueue
from fstsp_planner.operations.store import Store
from fstsp_planner.operations.trip_desk import TripDesk
from fstsp_planner.solvers.counted_clock import counted_clock
from fstsp_planner.world.site import Site

Policy = Callable[[QueueJob], Forecast]
_RENEWAL_SHARE = 0.2  # Of the work, for a replan with no new parcel: the last plan nearly fits.


def replan(job: QueueJob) -> Forecast:
    """As the node plans, but with a fixed amount of work, so that a day can be repeated."""
    settings, planned = job.conditions.settings, {n for t in job.earlier_trips for n in t.stops}
    if all(parcel.id in planned for parcel in job.queued):
        settings = replace(
            settings, time_limit_s=max(_RENEWAL_SHARE * settings.time_limit_s, 0.001)
        )
    job = replace(job, conditions=replace(job.conditions, settings=settings), renews=True)
    with counted_clock():
        return plan_queue(job, threading.Event())[1]


class LocalPlanner:
    """Planning takes no time on its clock."""

    loss = ""

    def __init__(self, conditions: Conditions, now_ns: int, policy: Policy = replan) -> None:
        self.conditions, self.now_ns, self._policy = conditions, now_ns, policy
        self._site, self._site_s = conditions.site(now_ns / 1e9), now_ns / 1e9
        self._store = Store(None)
        self.queue = DeliveryQueue(self._store)
        self.roster = Roster(self.queue, lambda: conditions.drones, conditions.time_zone)
        self.roster.follow_fleet(now_ns)
        self.mission = CurrentMission(self.queue, self.roster, lambda: conditions)
        self.desk = TripDesk(self.queue, self.roster, self.mission, self, lambda _: None)

    def close(self) -> None:
        self._store.close()

    @property
    def site(self) -> Site:
        """With the zones that apply now."""
        zones, now_s = self._site.zones, self.now_ns / 1e9
        if zones and not self.conditions.zones_stand(self._site_s, zones.stands_until_s, now_s):
            self._site, self._site_s = self.conditions.site(now_s), now_s
        return self._site

    def refresh(self) -> None:
        """Plan again if the node would."""
        mission, now_ns = self.mission, self.now_ns
        is_current = mission.job is not None and mission.job.revision == self.queue.revision
        if not is_current or not mission.zones_stand(now_ns) or mission.has_drifted(now_ns):
            job = mission.next_job(now_ns)
            has_work = job.queued or job.packs
            mission.adopt(job, self._policy(job) if has_work else Forecast(unserved=()))
