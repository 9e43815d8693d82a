"""The state file: parcels, the trips that are out, and a few facts, in SQLite."""

from __future__ import annotations

import json
import sqlite3
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import MISSING, fields
from pathlib import Path
from typing import Any, NamedTuple

from fstsp_planner.model.errors import InputError, PlannerError
from fstsp_planner.model.geo import GeoPoint, LocalPoint
from fstsp_planner.operations import schema
from fstsp_planner.operations.dispatch.trip_source import STAGES
from fstsp_planner.operations.packs import Packs, parse_packs
from fstsp_planner.operations.parcel import Parcel
from fstsp_planner.operations.trips import Reload, TakenTrip, TripProgress

_SQLITE_MAGIC = b"SQLite format 3\0"
_LARGEST_INTEGER = 2**63 - 1
_REQUEST = "x_m, y_m, latitude, longitude, mass_kg, options_json"
_PARCELS = f"SELECT id, {_REQUEST} FROM parcels"
_OPTIONS = [field for field in fields(Parcel) if field.default is not MISSING]


class StorageError(PlannerError):
    """The file could not be read, or a change could not be written and so was not made."""


class Record(NamedTuple):
    """A stored parcel. `number` grows with the order of the first requests."""

    number: int
    state: str
    drone: str
    delivered_ns: int | None
    delivery: Parcel


class Store:
    """Holds the file's lock for as long as it is open. With no path, it lives in memory."""

    def __init__(self, path: Path | None) -> None:
        self._name = f"The state file {path}"
        try:
            if path:
                path.parent.mkdir(parents=True, exist_ok=True)
            is_new = not path or not path.exists() or path.stat().st_size == 0
            if path and not is_new:
                self._check_header(path)
            self._database = sqlite3.connect(path or ":memory:", timeout=1.0)
            self._prepare()
        except (OSError, sqlite3.Error, InputError, TypeError, ValueError) as error:
            if hasattr(self, "_database"):
                self.close()
            if "locked" in str(error):
                raise InputError(f"{self._name} is in use; give each planner its own.") from error
            raise InputError(
                f"{self._name} cannot be used: {str(error).rstrip('.')}. It was left as it is; "
                "move it away, or name another state_file."
            ) from error

    def close(self) -> None:
        self._database.close()

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """All the changes inside are on the disk when this ends, or none is."""
        try:
            with self._database:
                yield
        except sqlite3.Error as error:
            raise StorageError(f"{self._name} could not be written: {error}.") from error

    def parcels(self, state: str) -> list[Parcel]:
        """In the order of their first request."""
        rows = self._database.execute(f"{_PARCELS} WHERE state = ? ORDER BY number", (state,))
        return [_delivery(*row) for row in rows]

    def queued_ids(self) -> list[str]:
        """In the order of their first request."""
        query = "SELECT id FROM parcels WHERE state = 'queued' ORDER BY number"
        return [row[0] for row in self._database.execute(query)]

    def delivered(self, parcel_id: str) -> Parcel | None:
        query = f"{_PARCELS} WHERE id = ? AND state = 'delivered'"
        row = self._database.execute(query, (parcel_id,)).fetchone()
        return _delivery(*row) if row else None

    def records(
        self, ids: Sequence[str], states: Sequence[str], after: int, limit: int
    ) -> list[Record]:
        """Those after the given number. No ids or no states means any."""
        query = f"SELECT number, state, drone, delivered_ns, id, {_REQUEST} FROM parcels"
        query += " WHERE number > ?"
        values: list[object] = [min(after, _LARGEST_INTEGER)]
        for column, wanted in (("id", ids), ("state", states)):
            if wanted:
                query += f" AND {column} IN (SELECT value FROM json_each(?))"
                values.append(json.dumps(list(wanted)))
        try:
            rows = self._database.execute(f"{query} ORDER BY number LIMIT ?", (*values, limit))
            return [Record._make((*row[:4], _delivery(*row[4:]))) for row in rows]
        except (sqlite3.Error, InputError) as error:
            raise StorageError(f"{self._name} could not be read: {error}") from error

    def delivered_before(self, time_ns: float) -> list[str]:
        rows = self._database.execute(
            "SELECT id FROM parcels WHERE state = 'delivered' AND coalesce(delivered_ns, ?) < ?",
            (int(self.fact("migrated_ns") or 0), time_ns),
        )
        return [row[0] for row in rows]

    def last_delivered(self) -> list[str]:
        """The ids of the last report."""
        return [row[0] for row in self._database.execute("SELECT id FROM last_delivered")]

    def deliver(self, released_ns: Mapping[str, int]) -> None:
        self._database.executemany(
            "UPDATE parcels SET state = 'delivered', delivered_ns = ? WHERE id = ?",
            ((at_ns, id_) for id_, at_ns in released_ns.items()),
        )
        self._database.execute("DELETE FROM last_delivered")
        self._database.executemany("INSERT INTO last_delivered VALUES (?)", zip(released_ns))

    def put(self, delivery: Parcel) -> None:
        point = delivery.position
        local = (point.x_m, point.y_m) if isinstance(point, LocalPoint) else (None, None)
        degrees = (point.latitude, point.longitude) if isinstance(point, GeoPoint) else (None, None)
        options = {
            field.name: value
            for field in _OPTIONS
            if (value := getattr(delivery, field.name)) != field.default
        }
        request = (*local, *degrees, delivery.mass_kg, json.dumps(options))
        self._database.execute(
            f"INSERT INTO parcels (id, state, {_REQUEST}) "
            "VALUES (?, 'queued', ?, ?, ?, ?, ?, ?) "
            f"ON CONFLICT (id) DO UPDATE SET ({_REQUEST}) = (?, ?, ?, ?, ?, ?)",
            (delivery.id, *request, *request),
        )

    def set_state(self, ids: Iterable[str], state: str, drone: str = "") -> None:
        self._database.executemany(
            "UPDATE parcels SET state = ?, drone = ? WHERE id = ?",
            ((state, drone, id_) for id_ in ids),
        )

    def remove(self, ids: Iterable[str]) -> None:
        self._database.executemany("DELETE FROM parcels WHERE id = ?", zip(ids))
        self._database.execute(
            "DELETE FROM last_delivered "
            "WHERE NOT EXISTS (SELECT 1 FROM parcels WHERE parcels.id = last_delivered.id)"
        )

    def trips(self) -> list[TakenTrip]:
        rows = self._database.execute("SELECT id, drone, plan_json, start_ns, loaded_ns FROM trips")
        return [TakenTrip(*row) for row in rows]

    def add_trip(self, trip: TakenTrip) -> None:
        self._database.execute(
            "INSERT INTO trips (id, drone, plan_json, start_ns, loaded_ns) VALUES (?, ?, ?, ?, ?)",
            (trip.id, trip.drone, trip.plan_json, trip.start_ns, trip.loaded_ns),
        )

    def progress(self) -> dict[str, TripProgress]:
        rows = self._database.execute("SELECT id, stage, takeoff_ns FROM trips")
        return {trip_id: TripProgress(stage, int(time_ns)) for trip_id, stage, time_ns in rows}

    def set_progress(self, trip_id: str, progress: TripProgress) -> None:
        self._database.execute(
            "UPDATE trips SET stage = ?, takeoff_ns = ? WHERE id = ?", (*progress, trip_id)
        )

    def checkpoint(self, trip_id: str) -> tuple[str, list[str]]:
        """The trip's last checkpoint, and the parcels that were unconfirmed then."""
        query = "SELECT checkpoint, unconfirmed_json FROM trips WHERE id = ?"
        text, unconfirmed_json = self._database.execute(query, (trip_id,)).fetchone()
        return text, list(json.loads(unconfirmed_json))

    def set_checkpoint(self, trip_id: str, text: str, unconfirmed: Sequence[str]) -> None:
        self._database.execute(
            "UPDATE trips SET checkpoint = ?, unconfirmed_json = ? WHERE id = ?",
            (text, json.dumps(list(unconfirmed)), trip_id),
        )

    def anchor(self) -> GeoPoint | None:
        text = self.fact("anchor")
        return GeoPoint(*json.loads(text)) if text else None

    def set_anchor(self, anchor: GeoPoint) -> None:
        self.set_fact("anchor", json.dumps([anchor.latitude, anchor.longitude]))

    def finish_trip(self, trip: TakenTrip, delivered: Sequence[str]) -> None:
        self._database.execute("DELETE FROM trips WHERE id = ?", (trip.id,))
        name = f"finished_trip {trip.drone}" if trip.drone else "finished_trip"
        self._database.execute(
            "DELETE FROM facts WHERE name = ?", (f"delivered_by {self.fact(name)}",)
        )
        self.set_fact(name, trip.id)
        self.set_fact(f"delivered_by {trip.id}", json.dumps(list(delivered)))

    def delivered_by(self, trip_id: str) -> list[str]:
        """Of a drone's last finished trip, including the parcels that were forgotten since."""
        return list(json.loads(self.fact(f"delivered_by {trip_id}") or "[]"))

    def is_last_finished(self, trip_id: str) -> bool:
        """Of any one drone."""
        query = "SELECT 1 FROM facts WHERE name GLOB 'finished_trip*' AND value = ?"
        return self._database.execute(query, (trip_id,)).fetchone() is not None

    def out_of_service(self) -> frozenset[str]:
        return frozenset(json.loads(self.fact("out_of_service") or "[]"))

    def reloads(self) -> dict[str, Reload]:
        stored = dict(json.loads(self.fact("reloads") or "{}"))
        return {drone: Reload(*map(int, times)) for drone, times in stored.items()}

    def packs(self) -> Packs:
        return parse_packs(self.fact("packs"))

    def fact(self, name: str) -> str:
        """Empty where it was never set."""
        row = self._database.execute("SELECT value FROM facts WHERE name = ?", (name,)).fetchone()
        return row[0] if row else ""

    def set_fact(self, name: str, value: str) -> None:
        self._database.execute("INSERT OR REPLACE INTO facts VALUES (?, ?)", (name, value))

    def _check_header(self, path: Path) -> None:
        """Refuse a file that is not ours before SQLite, which may write on opening, sees it."""
        with path.open("rb") as file:
            header = file.read(100)
        application_id = int.from_bytes(header[68:72], "big")
        if not header.startswith(_SQLITE_MAGIC) or application_id != schema.APPLICATION_ID:
            raise InputError("it is corrupt, or not a planner's state file")
        schema.check_version(int.from_bytes(header[60:64], "big"))

    def _prepare(self) -> None:
        database = self._database
        database.execute("PRAGMA locking_mode = EXCLUSIVE")
        database.execute("PRAGMA synchronous = FULL")
        verdict = database.execute("PRAGMA integrity_check(1)").fetchone()[0]
        if verdict != "ok":
            raise InputError(f"it is corrupt ({' '.join(verdict.split())})")
        with database:  # A migration counts only once its result has been read back.
            database.execute("BEGIN EXCLUSIVE")
            schema.bring_up_to_date(database)
            self._check_contents()
        database.execute("PRAGMA journal_mode = WAL")
        database.executescript("BEGIN EXCLUSIVE; COMMIT")

    def _check_contents(self) -> None:
        self.parcels("queued")
        self.last_delivered()
        self.anchor()
        self.out_of_service()
        self.reloads()
        self.packs()
        if any(progress.stage not in STAGES for progress in self.progress().values()):
            raise InputError("it is corrupt (a trip is in no known stage)")
        for trip in self._database.execute("SELECT id FROM trips").fetchall():
            self.checkpoint(*trip)
        try:
            aboard = {stop for trip in self.trips() for stop in trip.route.stops}
        except (InputError, ValueError, IndexError) as error:
            raise InputError(f"the plan of the trip that is out is corrupt ({error})") from error
        for parcel in self.parcels("in_flight"):
            if parcel.id not in aboard:
                raise InputError(f"it is corrupt (parcel {parcel.id!r} is in flight on no trip)")
        if not (self.fact("revision") or "0").isdecimal():
            raise InputError("it is corrupt (its revision is not a number)")


def _delivery(
    id_: str, x_m: Any, y_m: Any, latitude: Any, longitude: Any, kg: float, options_json: str
) -> Parcel:
    position = LocalPoint(x_m, y_m) if latitude is None else GeoPoint(latitude, longitude)
    return Parcel(id_, position, kg, **json.loads(options_json))
