"""The queue's answers: a parcel's status, or a refusal."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from fstsp_planner.model.errors import PlannerError
from fstsp_planner.operations.parcel import Parcel

State = Literal["queued", "rejected", "cancelled", "in_flight", "delivered"]


@dataclass(frozen=True)
class Status:
    """`state` and `code` are the names of DeliveryStatus's constants, in lower case."""

    id: str
    state: State
    code: str = "none"
    reason: str = ""
    warnings: tuple[str, ...] = ()
    late_s: float = 0.0


class RefusedError(PlannerError):
    """Nothing was changed. `code` is the name of the answer's constant, in lower case."""

    def __init__(self, code: str, reason: str) -> None:
        super().__init__(reason)
        self.code = code


def how_to_settle(trip_id: str) -> str:
    return (
        "Once it has landed, see which parcels are aboard, and name the others in a call of "
        f"report_trip: \"{{trip_id: '{trip_id}', delivered_ids: [...], finished: true}}\"."
    )


def delivered_status(parcel: Parcel, reported_ns: int) -> Status:
    if late_s := parcel.late_s(reported_ns):
        reason = f"Parcel {parcel.id!r} was delivered {late_s:.1f} s late."
        return Status(parcel.id, "delivered", "late", reason, late_s=late_s)
    return Status(parcel.id, "delivered")
