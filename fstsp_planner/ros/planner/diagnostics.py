"""The planner's health, for /diagnostics."""

from __future__ import annotations

from diagnostic_msgs.msg import DiagnosticStatus, KeyValue

from fstsp_planner.operations.roster import Roster
from fstsp_planner.operations.rules import DeliveryQueue
from fstsp_planner.operations.status import how_to_settle
from fstsp_planner.ros.planner.replanner import Replanner


def health(
    name: str, queue: DeliveryQueue, roster: Roster, replanner: Replanner, loss: str
) -> DiagnosticStatus:
    outcome = replanner.outcome
    values: dict[str, object] = {
        "queue_length": len(queue.queued),
        "in_flight": len(queue.in_flight),
        "revision": queue.revision,
        "solving": replanner.is_solving,
    }
    if outcome:
        values |= {
            "status": outcome.status,
            "unserved": len(outcome.forecast.unserved),
            "late": len(outcome.forecast.late),
            "total_time_s": outcome.total_time_s,
            "solve_time_s": outcome.solve_time_s,
            "gap": "unknown" if outcome.gap is None else outcome.gap,
        }
    if faults := " ".join(filter(None, (loss, queue.storage_fault))):
        level, message = DiagnosticStatus.ERROR, faults
    elif outcome is None:
        level, message = DiagnosticStatus.WARN, "No mission yet."
    elif outcome.forecast.error_msg:
        level, message = DiagnosticStatus.ERROR, outcome.forecast.error_msg
    elif unconfirmed := queue.unconfirmed():
        level, message = DiagnosticStatus.WARN, next(iter(unconfirmed.values())).reason
    elif strays := roster.strays():
        message = f"The drone of trip {strays[0].id} is not in the fleet."
        level, message = DiagnosticStatus.WARN, f"{message} {how_to_settle(strays[0].id)}"
    elif outcome.forecast.unserved:
        level, message = DiagnosticStatus.WARN, "Some queued parcels cannot be served."
    elif outcome.forecast.late:
        level, message = DiagnosticStatus.WARN, "Some queued parcels are going to be late."
    else:
        level, message = DiagnosticStatus.OK, "Ready."
    return DiagnosticStatus(
        level=level,
        name=name,
        message=message,
        values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
    )
