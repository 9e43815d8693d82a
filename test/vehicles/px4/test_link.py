from contextlib import closing

import mavsdk
from relay import Relay

from fstsp_planner.vehicles.px4.link import Link


def test_a_further_link_leaves_the_log_callback_that_other_threads_may_call(link, monkeypatch):
    subscriptions = []
    monkeypatch.setattr(mavsdk, "log_subscribe", subscriptions.append)
    with closing(Relay()) as relay:
        Link(relay.url).close()
    assert not subscriptions
