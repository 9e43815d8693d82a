"""The state file's tables, and the migration from each older version."""

from __future__ import annotations

import sqlite3
import time

from fstsp_planner.model.errors import InputError

FORMAT_VERSION = 3
APPLICATION_ID = int.from_bytes(b"FSTQ", "big")

# No table holds a serialised message: its bytes stop decoding when the message gains a field.
_PARCELS = """
CREATE TABLE parcels (
    number INTEGER PRIMARY KEY AUTOINCREMENT,  -- the order of the first requests
    id TEXT NOT NULL UNIQUE,
    state TEXT NOT NULL CHECK (state IN ('queued', 'in_flight', 'delivered')),
    x_m REAL, y_m REAL, latitude REAL, longitude REAL,
    mass_kg REAL NOT NULL,
    options_json TEXT NOT NULL DEFAULT '{}',  -- a Parcel's other fields, where they are set
    drone TEXT NOT NULL DEFAULT '',  -- that took it; empty means the only one
    delivered_ns INTEGER  -- on the node's clock; version 1 kept none
)"""
_TRIPS = """
CREATE TABLE trips (  -- those that are out
    id TEXT NOT NULL UNIQUE,
    drone TEXT NOT NULL UNIQUE,
    plan_json TEXT NOT NULL,
    start_ns INTEGER NOT NULL DEFAULT 0,  -- the plan's time zero, on the node's clock
    stage TEXT NOT NULL DEFAULT 'unreported',
    takeoff_ns INTEGER NOT NULL DEFAULT 0,  -- version 1 kept neither time
    checkpoint TEXT NOT NULL DEFAULT '',  -- the bridge's own
    unconfirmed_json TEXT NOT NULL DEFAULT '[]'  -- the ids of parcels that may have left
)"""
_CREATE = (
    f"PRAGMA application_id = {APPLICATION_ID}",
    _PARCELS,
    _TRIPS,
    "CREATE TABLE last_delivered (id TEXT NOT NULL)",
    "CREATE TABLE facts (name TEXT PRIMARY KEY, value TEXT NOT NULL)",
)
_COLUMNS_OF_1 = "id, state, x_m, y_m, latitude, longitude, mass_kg"
_FROM_1 = (
    "ALTER TABLE parcels RENAME TO old_parcels",
    _PARCELS,
    f"INSERT INTO parcels ({_COLUMNS_OF_1}) SELECT {_COLUMNS_OF_1} FROM old_parcels ORDER BY rowid",
    "DROP TABLE old_parcels",
    _TRIPS,
    "INSERT INTO trips (id, drone, plan_json) SELECT id, '', plan_json FROM trip",
    "DROP TABLE trip",
)
# Version 3 also has ordered_ns among a parcel's options, and the fact "packs".
_FROM_2 = ("ALTER TABLE trips ADD COLUMN loaded_ns INTEGER NOT NULL DEFAULT 0",)
_TO_2 = {0: _CREATE, 1: _FROM_1, 2: ()}


def check_version(version: int) -> None:
    if version > FORMAT_VERSION:
        raise InputError(
            f"it has format version {version}, from a newer fstsp_planner; "
            f"this one reads up to version {FORMAT_VERSION}"
        )


def bring_up_to_date(database: sqlite3.Connection) -> None:
    """Call inside a transaction, so that a failure or a crash leaves the old version whole."""
    version = database.execute("PRAGMA user_version").fetchone()[0]
    check_version(version)
    if version == FORMAT_VERSION:
        return
    if version not in _TO_2:
        raise InputError(f"it is corrupt (its format version is {version})")
    for statement in (*_TO_2[version], *_FROM_2):
        database.execute(statement)
    if version == 1:  # A parcel with no delivered_ns was delivered before this time.
        database.execute("INSERT INTO facts VALUES ('migrated_ns', ?)", (time.time_ns(),))
    database.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
