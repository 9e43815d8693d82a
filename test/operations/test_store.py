import random
import shutil
import sqlite3
import time
from contextlib import closing
from pathlib import Path

import pytest

from fstsp_planner import InputError, LocalPoint
from fstsp_planner.operations.parcel import Parcel
from fstsp_planner.operations.rules import DeliveryQueue
from fstsp_planner.operations.store import Store

RELEASED = Path(__file__).parents[1] / "data" / "released"


@pytest.fixture
def path(tmp_path):
    store = Store(tmp_path / "queue.sqlite")
    with store.transaction():
        for number in range(500):
            store.put(Parcel(f"p{number}", LocalPoint(number, 0), 0.1))
    store.close()
    return tmp_path / "queue.sqlite"


def edit(path, statement):
    with closing(sqlite3.connect(path)) as database, database:
        database.execute(statement)


def scramble(path):
    data = path.read_bytes()
    path.write_bytes(data[:8192] + random.Random(0).randbytes(len(data) - 8192))


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda path: path.write_text("id,x,y\n"), "not a planner's state file"),
        (lambda path: edit(path, "PRAGMA application_id = 7"), "not a planner's state file"),
        (lambda path: edit(path, "PRAGMA user_version = 4"), "format version 4, from a newer"),
        (lambda path: path.write_bytes(path.read_bytes()[:9000]), "malformed|corrupt"),
        (scramble, "malformed|corrupt"),
        (lambda path: edit(path, "UPDATE parcels SET mass_kg = -1"), "mass_kg"),
        (lambda path: edit(path, "DROP TABLE trips"), "no such table"),
        (lambda path: edit(path, "UPDATE parcels SET state = 'in_flight'"), "on no trip"),
    ],
)
def test_a_spoilt_file_is_named_and_left_as_it_is(path, spoil, cause):
    spoil(path)
    before = path.read_bytes()
    with pytest.raises(InputError, match=cause) as caught:
        Store(path)
    assert str(path) in str(caught.value)
    assert path.read_bytes() == before


def test_a_parcel_keeps_its_optional_fields():
    parcel = Parcel("a", LocalPoint(1, 2), 0.1, priority=2, elevation_m=0, latest_ns=2**60 + 1)
    store = Store(None)
    store.put(parcel)
    assert store.parcels("queued") == [parcel]


@pytest.fixture
def version_1(tmp_path):
    return Path(shutil.copy(RELEASED / "1" / "queue.sqlite", tmp_path))


def test_a_queue_of_version_1_goes_on_without_its_serialised_trip(version_1):
    edit(version_1, "UPDATE trip SET message = x'00'")
    before_ns = time.time_ns()
    Store(version_1).close()
    queue = DeliveryQueue(Store(version_1))
    assert (queue.revision, queue.trips[""].route.stops) == (6, ("in flight", "delivered"))
    assert [(r.state, r.delivery) for r in queue.records([], [], after=0, limit=9)] == [
        ("delivered", Parcel("delivered", LocalPoint(100, 0), 0.2)),
        ("in_flight", Parcel("in flight", LocalPoint(0, 100), 0.3)),
        ("queued", Parcel("007", LocalPoint(-120, 40), 0.06)),
    ]
    queue.report("1c1411060db44f3ea8008bcd09fa78b3", ["delivered"], True, 0)
    assert sorted(queue.queued) == ["007", "in flight"]
    assert (queue.forget_before(before_ns), queue.forget_before(time.time_ns() + 1)) == (0, 1)


@pytest.mark.parametrize(
    ("statement", "cause"),
    [
        ("UPDATE trip SET plan_json = '{'", "plan of the trip"),
        ("UPDATE parcels SET mass_kg = -1", "mass_kg"),
        ("CREATE TABLE trips (id)", "already exists"),  # It fails half-way.
    ],
)
def test_a_failed_migration_leaves_version_1_as_it_is(version_1, statement, cause):
    edit(version_1, statement)
    before = version_1.read_bytes()
    with pytest.raises(InputError, match=cause):
        Store(version_1)
    assert version_1.read_bytes() == before


@pytest.mark.parametrize(("version", "loaded_ns", "ordered_ns"), [(2, 0, 0), (3, 160, 90)])
def test_later_versions_open_with_their_trips(tmp_path, version, loaded_ns, ordered_ns):
    path = Path(shutil.copy(RELEASED / str(version) / "queue.sqlite", tmp_path))
    Store(path).close()
    queue = DeliveryQueue(Store(path))
    assert {trip.loaded_ns for trip in queue.trips.values()} == {loaded_ns * 10**9}
    assert {parcel.ordered_ns for parcel in queue.in_flight.values()} == {ordered_ns * 10**9}


def test_two_planners_cannot_share_a_file(path):
    with closing(Store(path)), pytest.raises(InputError, match="in use"):
        Store(path)


def test_a_folder_is_no_state_file(tmp_path):
    with pytest.raises(InputError, match="cannot be used"):
        Store(tmp_path)
