"""One simulated drone with its dispatcher, and the link from that to the planner."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from dataclasses import replace

from fstsp_planner.model.errors import PlannerError
from fstsp_planner.model.geo import GeoPoint
from fstsp_planner.model.plan import Plan
from fstsp_planner.operations.dispatch.dispatcher import Dispatcher
from fstsp_planner.operations.dispatch.errors import NothingToFlyError
from fstsp_planner.operations.dispatch.trip_source import Standing, Taken, TripReport
from fstsp_planner.operations.dispatch.vehicle import FlownLeg
from fstsp_planner.operations.simulation.planner import LocalPlanner
from fstsp_planner.operations.simulation.vehicle import SimulatedVehicle, Truth
from fstsp_planner.operations.status import RefusedError

_TICK_S = 100  # On the dispatcher's clock. Longer than its pauses, so that every tick acts.


class SimulatedBridge:
    """It is also the dispatcher's TripSource and Observer."""

    def __init__(
        self,
        name: str,
        planner: LocalPlanner,
        truth_of: Callable[[Plan], Truth],
        clock: Callable[[], float],
    ) -> None:
        self.name, self._planner, self._clock = name, planner, clock
        self.vehicle = SimulatedVehicle(truth_of, clock)
        ticks = itertools.count(step=_TICK_S)
        self.dispatcher = Dispatcher(
            self.vehicle, self, self, lambda: next(ticks), auto_dispatch=True
        )

    def tick(self) -> None:
        """Raises where the day would otherwise never end."""
        self.dispatcher.tick()
        if self.vehicle.refusal:
            raise self.vehicle.refusal
        if not self.dispatcher.will_arm:
            raise PlannerError(" ".join(each.text for each in self.dispatcher.deviations))

    def take(
        self, *, resume_only: bool, home: GeoPoint | None = None, only_when_due: bool = False
    ) -> Taken:
        try:
            trip, resumed = self._planner.desk.take(
                self.name,
                self._planner.now_ns,
                home,
                resume_only=resume_only,
                waits=True,
                only_when_due=only_when_due,
            )
        except RefusedError as refusal:
            raise NothingToFlyError(str(refusal)) from refusal
        return Taken(trip_id=trip.id, plan=trip.plan, resumed=resumed)

    def report(self, trip_id: str, report: TripReport) -> Standing:
        """Nobody asks for clearance while the drone is still being loaded."""
        trips = self.vehicle.trips
        is_loading = bool(trips) and self._clock() < trips[-1].loaded_s
        if is_loading and report.stage == "arming":
            report = replace(report, stage="waiting")
        standing = self._planner.desk.report(trip_id, report, self._planner.now_ns)
        if is_loading:
            return replace(standing, holds=[*standing.holds, "Loading is not finished."])
        return standing

    def on_leg(self, trip_id: str, flown: FlownLeg) -> None:
        """The vehicle keeps its own record."""

    def on_warning(self, text: str) -> None:
        """A trip that is given up is planned again, so the result shows what it cost."""

    def on_end(self, trip_id: str, phase: str) -> None:
        """The vehicle keeps its own record."""
