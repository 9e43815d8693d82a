import pytest

from fstsp_planner import Delivery, GeoPoint, LocalPoint
from fstsp_planner.delivery_queue.rules import DeliveryQueue, RefusedError
from fstsp_planner.delivery_queue.store import Store
from fstsp_planner.model.limits import MAX_PARCELS


def parcel(name, mass_kg=0.1):
    return Delivery(name, LocalPoint(10, 20), mass_kg)


def states(statuses):
    return {status.id: status.state for status in statuses}


def refusal(call, *arguments):
    with pytest.raises(RefusedError) as caught:
        call(*arguments)
    return caught.value


@pytest.fixture
def queue():
    queue = DeliveryQueue(Store(None))
    for name in "abc":
        queue.put(parcel(name))
    return queue


def test_only_a_request_that_differs_makes_a_new_revision(queue):
    revision = queue.revision
    assert queue.put(parcel("a")).state == "queued"
    assert queue.revision == revision
    queue.put(parcel("a", 0.2))
    assert queue.revision > revision
    assert [each.mass_kg for each in queue.queued.values()] == [0.2, 0.1, 0.1]


def test_a_cancelled_id_can_be_used_again(queue):
    assert states(queue.cancel(["a"])) == {"a": "cancelled"}
    assert refusal(queue.cancel, ["a"]).code == "unknown_id"
    assert queue.put(parcel("a")).state == "queued"


def test_a_dispatched_parcel_is_neither_changed_nor_cancelled_nor_flown_again(queue):
    queue.take(["a", "b"], b"", "")
    queue.report(queue.trip.id, ["a"], False)
    assert queue.put(parcel("a")).state == "delivered"
    assert queue.put(parcel("b")).state == "in_flight"
    for name in "ab":
        answer = queue.put(parcel(name, 0.2))
        assert (answer.state, answer.code) == ("rejected", "already_dispatched")
        assert refusal(queue.cancel, [name]).code == "already_dispatched"
    assert list(queue.queued) == ["c"]


def test_an_aborted_trip_returns_the_undelivered_and_its_report_can_be_repeated(queue):
    queue.take(["a", "b"], b"", "")
    first = queue.trip.id
    assert states(queue.report(first, ["a"], True)) == {"a": "delivered", "b": "queued"}
    assert queue.trip is None
    queue.take(["b"], b"", "")
    assert queue.report(first, ["a"], True) == []
    assert list(queue.in_flight) == ["b"]


def test_a_wrong_report_changes_nothing(queue):
    assert refusal(queue.report, "", [], True).code == "unknown_trip"
    queue.take(["a", "b"], b"", "")
    assert refusal(queue.report, "other", ["a"], True).code == "unknown_trip"
    assert refusal(queue.report, queue.trip.id, ["a", "c"], True).code == "unknown_id"
    assert list(queue.in_flight) == ["a", "b"]


def test_a_full_queue_takes_updates_but_no_new_parcel(queue):
    for number in range(MAX_PARCELS - 3):
        queue.put(parcel(str(number)))
    error = refusal(queue.put, parcel("one more"))
    assert error.code == "queue_full" and "5,000" in str(error)
    assert queue.put(parcel("a", 0.3)).state == "queued"


def test_every_state_is_there_when_the_file_is_opened_again(tmp_path):
    store = Store(tmp_path / "new folder" / "queue")
    before = DeliveryQueue(store)
    for each in (parcel("007"), parcel("b"), Delivery("1e3", GeoPoint(47.1, 8.2), 0), parcel("d")):
        before.put(each)
    before.take(["007", "b"], b"\0trip", "{}")
    before.report(before.trip.id, ["007"], False)
    before.cancel(["d"])
    store.close()
    after = DeliveryQueue(Store(tmp_path / "new folder" / "queue"))
    assert (after.queued, after.in_flight) == (before.queued, before.in_flight)
    assert (after.trip, after.revision) == (before.trip, before.revision)
    assert states(after.statuses()) == {"007": "delivered", "b": "in_flight", "1e3": "queued"}
    assert after.put(parcel("007")).state == "delivered"


def test_a_full_disk_refuses_the_request_and_keeps_the_rest(tmp_path):
    store = Store(tmp_path / "queue")
    queue = DeliveryQueue(store)
    store._database.execute("PRAGMA max_page_count = 8")  # SQLite then answers as on a full disk.
    with pytest.raises(RefusedError, match="disk is full") as caught:
        for number in range(1000):
            queue.put(parcel(f"{number:0200}"))
    assert caught.value.code == "storage"
    assert len(queue.queued) == number > 0
    assert store.parcels("queued") == list(queue.queued.values())
