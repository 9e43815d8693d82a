import pytest

from fstsp_planner import GeoPoint, LocalPoint, plan
from fstsp_planner.formats.plans import plan_json
from fstsp_planner.model.limits import MAX_PARCELS
from fstsp_planner.operations.parcel import Parcel
from fstsp_planner.operations.rules import DeliveryQueue
from fstsp_planner.operations.status import RefusedError
from fstsp_planner.operations.store import Store


def parcel(name, mass_kg=0.1):
    return Parcel(name, LocalPoint(10, 20), mass_kg)


def take(queue, ids):
    return queue.take(plan_json.render(plan([queue.queued[name] for name in ids])), 0)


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
    take(queue, ["a", "b"])
    queue.report(queue.trips[""].id, ["a"], False, 0)
    assert queue.put(parcel("a")).state == "delivered"
    assert queue.put(parcel("b")).state == "in_flight"
    for name in "ab":
        answer = queue.put(parcel(name, 0.2))
        assert (answer.state, answer.code) == ("rejected", "already_dispatched")
        assert refusal(queue.cancel, [name]).code == "already_dispatched"
    assert list(queue.queued) == ["c"]


def test_an_aborted_trip_returns_the_undelivered_and_its_report_can_be_repeated(queue):
    take(queue, ["a", "b"])
    first = queue.trips[""].id
    assert states(queue.report(first, ["a"], True, 0)) == {"a": "delivered", "b": "queued"}
    assert not queue.trips
    take(queue, ["b"])
    assert queue.report(first, ["a"], True, 0) == []
    assert list(queue.in_flight) == ["b"]


def test_a_wrong_report_changes_nothing(queue):
    assert refusal(queue.report, "", [], True, 0).code == "unknown_trip"
    take(queue, ["a", "b"])
    assert refusal(queue.report, "other", ["a"], True, 0).code == "unknown_trip"
    assert refusal(queue.report, queue.trips[""].id, ["a", "c"], True, 0).code == "unknown_id"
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
    for each in (parcel("007"), parcel("b"), Parcel("1e3", GeoPoint(47.1, 8.2), 0), parcel("d")):
        before.put(each)
    take(before, ["007", "b"])
    before.report(before.trips[""].id, ["007"], False, 0)
    before.cancel(["d"])
    store.close()
    after = DeliveryQueue(Store(tmp_path / "new folder" / "queue"))
    assert (after.queued, after.in_flight) == (before.queued, before.in_flight)
    assert (after.trips, after.revision) == (before.trips, before.revision)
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


def test_only_the_ids_of_finished_deliveries_are_freed(queue):
    take(queue, ["a", "b"])
    queue.report(queue.trips[""].id, ["a"], False, 10)
    assert {refusal(queue.forget, [name]).code for name in "abc"} == {"not_finished"}
    assert queue.forget_before(100) == 0
    queue.report(queue.trips[""].id, ["a", "b"], True, 20)
    assert refusal(queue.forget, ["a", "typo"]).code == "unknown_id"
    revision = queue.revision
    assert (queue.forget_before(10), queue.forget_before(15), queue.forget(["b", "b"])) == (0, 1, 1)
    assert (states(queue.statuses()), queue.revision) == ({"c": "queued"}, revision)
    assert [queue.put(parcel(name)).state for name in "ab"] == ["queued", "queued"]


def test_a_parcel_that_another_trip_delivered_is_not_aboard(queue):
    take(queue, ["a"])
    first = queue.trips[""].id
    queue.report(first, ["a"], True, 0)
    take(queue, ["b"])
    assert refusal(queue.report, queue.trips[""].id, ["a"], True, 0).code == "unknown_id"
    assert queue.report(first, ["a"], True, 0) == []
    assert list(queue.in_flight) == ["b"]


def test_returned_parcels_keep_their_place(queue):
    take(queue, ["b", "a"])
    queue.put(parcel("d"))
    queue.report(queue.trips[""].id, [], True, 0)
    assert (list(queue.queued), queue.in_flight) == (list("abcd"), {})


def test_a_finished_report_can_be_repeated_after_its_parcels_are_forgotten(queue):
    take(queue, ["a", "b"])
    trip_id = queue.trips[""].id
    queue.report(trip_id, ["a"], True, 0)
    queue.forget(["a"])
    assert queue.report(trip_id, ["a"], True, 0) == []
    queue.put(parcel("a"))
    revision = queue.revision
    assert queue.report(trip_id, ["a"], True, 0) == []
    assert (sorted(queue.queued), queue.revision) == (["a", "b", "c"], revision)
    assert refusal(queue.report, trip_id, ["b"], True, 0).code == "unknown_id"
