"""The charge of the depot's packs, as far as the planner knows it.

The crew is taken to charge the packs as the last mission says. A vehicle's report corrects that.
"""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from fstsp_planner.model.errors import checked_number
from fstsp_planner.model.plan import Trip
from fstsp_planner.model.profile import Profile


class Reading(NamedTuple):
    """A pack's charge at some time. For a pack on a trip, it is the charge expected at landing."""

    at_ns: int = 0
    charge: float = 1.0
    is_out: bool = False


class ChargingSlot(NamedTuple):
    """A time on a charger. `full_s` is what the pack would take from empty to full."""

    battery: str
    start_ns: int
    end_ns: int
    full_s: float


@dataclass(frozen=True)
class Packs:
    """A pack with no reading is full. Each change gives a new value, to be stored before use."""

    readings: Mapping[str, Reading] = field(default_factory=dict)
    slots: tuple[ChargingSlot, ...] = ()

    def charge(self, name: str, now_ns: int) -> float:
        gains = (
            (slot.end_ns - slot.start_ns) / 1e9 / slot.full_s for slot in self.charged(name, now_ns)
        )
        return min(self._reading(name).charge + sum(gains), 1.0)

    def is_out(self, name: str) -> bool:
        return self._reading(name).is_out

    def charged(self, name: str, now_ns: int) -> list[ChargingSlot]:
        """The parts of its slots that have passed since its reading."""
        at_ns, _, is_out = self._reading(name)
        parts = (
            slot._replace(start_ns=max(slot.start_ns, at_ns), end_ns=min(slot.end_ns, now_ns))
            for slot in self.slots
            if slot.battery == name and not is_out
        )
        return [part for part in parts if part.start_ns < part.end_ns]

    def next_slot(self, name: str, now_ns: int) -> ChargingSlot | None:
        """The one that it is in, or else its next."""
        own = (slot for slot in self.slots if slot.battery == name and slot.end_ns > now_ns)
        return min(own, key=lambda slot: slot.start_ns, default=None)

    def following(self, slots: Iterable[ChargingSlot], from_ns: int) -> Packs:
        """With the charging of a mission that starts then."""
        readings = {
            name: Reading(max(at_ns, from_ns), self.charge(name, from_ns), is_out)
            for name, (at_ns, _, is_out) in self.readings.items()
        }
        return Packs(readings, tuple(slots))

    def rewound(self, now_ns: int) -> Packs:
        """After a jump back of the clock, the packs keep their charge and need new slots."""
        if not any(0 < now_ns < reading.at_ns for reading in self.readings.values()):
            return self
        return Packs({name: each._replace(at_ns=now_ns) for name, each in self.readings.items()})

    def taken(self, trip: Trip, now_ns: int) -> Packs:
        charge = self.charge(trip.battery, now_ns) - charge_left_to_use(trip)
        return self._with(trip, Reading(now_ns, charge, is_out=True))

    def corrected(self, trip: Trip, charge: float, flown_s: float, now_ns: int) -> Packs:
        """The vehicle has this charge, so far into its trip."""
        landing_charge = charge - charge_left_to_use(trip, flown_s)
        return self._with(trip, Reading(now_ns, landing_charge, is_out=True))

    def returned(self, trip: Trip, now_ns: int, *, has_flown: bool) -> Packs:
        unused = 0.0 if has_flown else charge_left_to_use(trip)
        charge = min(max(self._reading(trip.battery).charge + unused, 0.0), 1.0)
        return self._with(trip, Reading(now_ns, charge))

    def _with(self, trip: Trip, reading: Reading) -> Packs:
        if not trip.battery:
            return self
        return replace(self, readings={**self.readings, trip.battery: reading})

    def _reading(self, name: str) -> Reading:
        return self.readings.get(name, Reading())

    def render(self) -> str:
        return json.dumps({"readings": self.readings, "slots": self.slots})


def parse_packs(text: str) -> Packs:
    """Raises ValueError or TypeError for a text that `render` did not write."""
    tree = dict(json.loads(text or "{}"))
    readings = {
        name: Reading(int(at_ns), checked_number("A pack's charge", charge), bool(is_out))
        for name, (at_ns, charge, is_out) in dict(tree.get("readings", {})).items()
    }
    slots = (
        ChargingSlot(name, int(start), int(end), checked_number("A charge's time", full_s, above=0))
        for name, start, end, full_s in tree.get("slots", ())
    )
    return Packs(readings, tuple(slots))


def needed_charge(trip: Trip, profile: Profile) -> float:
    """At take-off, to land with the reserve."""
    return charge_left_to_use(trip) + (profile.battery.reserve_fraction if profile.battery else 0.0)


def charge_left_to_use(trip: Trip, flown_s: float = 0.0) -> float:
    """The share of a full pack that the rest of the trip takes, by its plan."""
    total, before = 0.0, trip.start_charge
    for leg in trip.legs:
        if leg.battery_fraction is not None and leg.time_s:
            share = (leg.arrival_s - trip.start_s - flown_s) / leg.time_s
            total += (before - leg.battery_fraction) * min(max(share, 0.0), 1.0)
            before = leg.battery_fraction
    return total
