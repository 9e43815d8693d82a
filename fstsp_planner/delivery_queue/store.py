"""The state file: parcels, the trip that is out, and a few facts, in SQLite."""

from __future__ import annotations

import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fstsp_planner.model.errors import InputError, PlannerError
from fstsp_planner.model.geo import GeoPoint, LocalPoint
from fstsp_planner.model.requests import Delivery

FORMAT_VERSION = 1
_APPLICATION_ID = int.from_bytes(b"FSTQ", "big")
_SQLITE_MAGIC = b"SQLite format 3\0"
_SCHEMA = f"""
BEGIN;
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = {FORMAT_VERSION};
CREATE TABLE parcels (
    id TEXT NOT NULL UNIQUE,
    state TEXT NOT NULL CHECK (state IN ('queued', 'in_flight', 'delivered')),
    x_m REAL, y_m REAL, latitude REAL, longitude REAL,
    mass_kg REAL NOT NULL
);
CREATE TABLE trip (id TEXT NOT NULL, message BLOB NOT NULL, plan_json TEXT NOT NULL);
CREATE TABLE last_delivered (id TEXT NOT NULL);
CREATE TABLE facts (name TEXT PRIMARY KEY, value TEXT NOT NULL);
COMMIT;
"""
_PARCELS = "SELECT id, x_m, y_m, latitude, longitude, mass_kg FROM parcels"


class StorageError(PlannerError):
    """A change could not be written, and so was not made."""


@dataclass(frozen=True)
class TakenTrip:
    """`message` is the serialised Trip."""

    id: str
    message: bytes
    plan_json: str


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
        except (OSError, sqlite3.Error, InputError, TypeError) as error:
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

    def parcels(self, state: str) -> list[Delivery]:
        """In the order of their first request."""
        rows = self._database.execute(f"{_PARCELS} WHERE state = ? ORDER BY rowid", (state,))
        return [_delivery(*row) for row in rows]

    def delivered(self, parcel_id: str) -> Delivery | None:
        query = f"{_PARCELS} WHERE id = ? AND state = 'delivered'"
        row = self._database.execute(query, (parcel_id,)).fetchone()
        return _delivery(*row) if row else None

    def last_delivered(self) -> list[str]:
        """The ids of the last report."""
        return [row[0] for row in self._database.execute("SELECT id FROM last_delivered")]

    def deliver(self, ids: Sequence[str]) -> None:
        self.set_state(ids, "delivered")
        self._database.execute("DELETE FROM last_delivered")
        self._database.executemany("INSERT INTO last_delivered VALUES (?)", zip(ids))

    def put(self, delivery: Delivery) -> None:
        point = delivery.position
        local = (point.x_m, point.y_m) if isinstance(point, LocalPoint) else (None, None)
        degrees = (point.latitude, point.longitude) if isinstance(point, GeoPoint) else (None, None)
        self._database.execute(
            "INSERT INTO parcels VALUES (?, 'queued', ?, ?, ?, ?, ?) ON CONFLICT (id) DO UPDATE "
            "SET (x_m, y_m, latitude, longitude, mass_kg) = "
            "(excluded.x_m, excluded.y_m, excluded.latitude, excluded.longitude, excluded.mass_kg)",
            (delivery.id, *local, *degrees, delivery.mass_kg),
        )

    def set_state(self, ids: Iterable[str], state: str) -> None:
        self._database.executemany(
            "UPDATE parcels SET state = ? WHERE id = ?", ((state, id_) for id_ in ids)
        )

    def remove(self, ids: Iterable[str]) -> None:
        self._database.executemany("DELETE FROM parcels WHERE id = ?", ((id_,) for id_ in ids))

    def trip(self) -> TakenTrip | None:
        row = self._database.execute("SELECT id, message, plan_json FROM trip").fetchone()
        return TakenTrip(*row) if row else None

    def set_trip(self, trip: TakenTrip | None) -> None:
        self._database.execute("DELETE FROM trip")
        if trip:
            self._database.execute(
                "INSERT INTO trip VALUES (?, ?, ?)", (trip.id, trip.message, trip.plan_json)
            )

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
        if not header.startswith(_SQLITE_MAGIC) or application_id != _APPLICATION_ID:
            raise InputError("it is corrupt, or not a planner's state file")
        _check_version(int.from_bytes(header[60:64], "big"))

    def _prepare(self) -> None:
        database = self._database
        database.execute("PRAGMA locking_mode = EXCLUSIVE")
        database.execute("PRAGMA synchronous = FULL")
        version = database.execute("PRAGMA user_version").fetchone()[0]
        if version == 0:
            database.executescript(_SCHEMA)
        _check_version(version or FORMAT_VERSION)
        verdict = database.execute("PRAGMA integrity_check(1)").fetchone()[0]
        if verdict != "ok":
            raise InputError(f"it is corrupt ({' '.join(verdict.split())})")
        for state in ("queued", "in_flight"):
            self.parcels(state)
        self.trip()
        self.last_delivered()
        if not (self.fact("revision") or "0").isdecimal():
            raise InputError("it is corrupt (its revision is not a number)")
        database.execute("PRAGMA journal_mode = WAL")
        database.executescript("BEGIN EXCLUSIVE; COMMIT")


def _check_version(version: int) -> None:
    if version > FORMAT_VERSION:
        raise InputError(
            f"it has format version {version}, from a newer fstsp_planner; "
            f"this one reads version {FORMAT_VERSION}"
        )


def _delivery(id_: str, x_m: Any, y_m: Any, latitude: Any, longitude: Any, kg: float) -> Delivery:
    position = LocalPoint(x_m, y_m) if latitude is None else GeoPoint(latitude, longitude)
    return Delivery(id_, position, kg)
