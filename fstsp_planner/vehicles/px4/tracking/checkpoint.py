"""What the planner keeps for the bridge, so that a restart is no worse than a lost link."""

from __future__ import annotations

import json
from dataclasses import asdict, dataclass

from fstsp_planner.model.geo import GeoPoint
from fstsp_planner.operations.dispatch.vehicle import Fix
from fstsp_planner.vehicles.px4.telemetry import Heartbeat, Report


@dataclass(frozen=True)
class Checkpoint:
    """The last report that was weighed. `started_s` is NaN where nobody saw the arming."""

    report: Report
    has_flown: bool
    started_s: float
    doubtful: list[str]

    def render(self) -> str:
        return json.dumps(asdict(self))


def parse_checkpoint(text: str) -> Checkpoint | None:
    """None for one that is empty or another program's, which leaves the trip's past unknown."""
    try:
        fields = json.loads(text)
        report, fix = fields["report"], fields["report"]["fix"]
        fix["position"] = GeoPoint(**fix["position"])
        report |= {"fix": Fix(**fix), "status": Heartbeat(**report["status"])}
        return Checkpoint(**fields | {"report": Report(**report)})
    except (ValueError, LookupError, TypeError):
        return None
