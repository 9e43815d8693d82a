"""An installed bridge in a test's graph."""

from diagnostic_msgs.msg import DiagnosticArray, KeyValue
from ros_graph import request, stops

from fstsp_planner.msg import LegProgress
from fstsp_planner.ros import qos
from fstsp_planner.ros.parameters import bridge_prefix
from fstsp_planner.srv import Dispatch


class Bridge:
    def __init__(self, graph, url=None, executable="px4_bridge", **parameters):
        self._drone = parameters.get("drone", "")
        self.stops = []
        self.legs = graph.listen(LegProgress, "leg_progress", qos.HISTORY)
        self._graph, self._executable = graph, executable
        self._parameters = {"connect": url, **parameters} if url else parameters
        self._diagnostics = graph.listen(DiagnosticArray, "/diagnostics")
        self.start()

    def start(self):
        self.process = self._graph.start(self._executable, **self._parameters)

    def request(self, parcels):
        """Publish (id, x, y, kg) rows; `stops` becomes their planned order."""
        mission = self._graph.plan(*(request(*parcel) for parcel in parcels))
        self.stops = stops(mission)
        return mission

    def dispatch(self, **fields):
        return self._graph.call(Dispatch, f"{bridge_prefix(self._drone)}dispatch", **fields)

    def wait_for(self, key, value, **timeout):
        """Until a new diagnostic of the bridge has this value."""
        pair = KeyValue(key=key, value=value)
        return self._diagnostic(lambda status: pair in status.values, **timeout)

    def wait_until_told(self, text, **timeout):
        """Until a new diagnostic and the log both have this text."""
        status = self._diagnostic(lambda status: text in status.message, **timeout)
        self._graph.wait(lambda: text in self.process.output)
        return status

    def _diagnostic(self, condition, **timeout):
        name = f"{self._graph.namespace}/{self._executable}"
        drone = KeyValue(key="drone", value=self._drone)

        def found():
            statuses = (status for array in self._diagnostics for status in array.status)
            own = (each for each in statuses if each.name == name and drone in each.values)
            return next(filter(condition, own), None)

        self._diagnostics.clear()
        return self._graph.wait(found, **timeout)

    def wait_for_states(self, *states, **timeout):
        graph = self._graph
        graph.wait(lambda: tuple(graph.states()[stop] for stop in self.stops) == states, **timeout)
