"""The `QGC WPL 110` text that MAVROS's `mavwp` loads: one trip. It cannot hold a geofence."""

from __future__ import annotations

from fstsp_planner.formats.missions.builder import exported_mission
from fstsp_planner.model.plan import Plan

_AUTOCONTINUE = 1


def render(plan: Plan, trip_index: int) -> str:
    # No home row, unlike ArduPilot's files: PX4 would see a waypoint before the take-off.
    lines = ["QGC WPL 110"]
    for index, item in enumerate(exported_mission(plan, trip_index).items):
        params = (f"{value:.8f}" for value in item.params)
        row = (index, int(index == 0), item.frame, int(item.command), *params, _AUTOCONTINUE)
        lines.append("\t".join(map(str, row)))
    return "\n".join(lines) + "\n"
