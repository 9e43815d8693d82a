import random
import sqlite3
from contextlib import closing

import pytest

from fstsp_planner import Delivery, InputError, LocalPoint
from fstsp_planner.delivery_queue.store import Store


@pytest.fixture
def path(tmp_path):
    store = Store(tmp_path / "queue.sqlite")
    with store.transaction():
        for number in range(500):
            store.put(Delivery(f"p{number}", LocalPoint(number, 0), 0.1))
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
        (lambda path: edit(path, "PRAGMA user_version = 2"), "format version 2, from a newer"),
        (lambda path: path.write_bytes(path.read_bytes()[:9000]), "malformed|corrupt"),
        (scramble, "malformed|corrupt"),
        (lambda path: edit(path, "UPDATE parcels SET mass_kg = -1"), "mass_kg"),
        (lambda path: edit(path, "DROP TABLE trip"), "no such table"),
    ],
)
def test_a_spoilt_file_is_named_and_left_as_it_is(path, spoil, cause):
    spoil(path)
    before = path.read_bytes()
    with pytest.raises(InputError, match=cause) as caught:
        Store(path)
    assert str(path) in str(caught.value)
    assert path.read_bytes() == before


def test_two_planners_cannot_share_a_file(path):
    with closing(Store(path)), pytest.raises(InputError, match="in use"):
        Store(path)


def test_a_folder_is_no_state_file(tmp_path):
    with pytest.raises(InputError, match="cannot be used"):
        Store(tmp_path)
