import warnings

import pytest

pytest.importorskip("rclpy", reason="needs ROS 2: run `make test`")

from fstsp_planner.ros.process import send_patiently


def sends_of_an_answer(dropped):
    sent = []

    def send(response, header):
        sent.append((response, header))
        if len(sent) <= dropped:
            warnings.warn("failed to send response (timeout): ...", RuntimeWarning, stacklevel=1)

    send_patiently(send, "answer", "header")
    return sent


@pytest.mark.parametrize("dropped", [0, 1, 5])
def test_an_answer_that_was_dropped_is_sent_again_until_it_goes(dropped):
    assert sends_of_an_answer(dropped) == [("answer", "header")] * (dropped + 1)


def test_a_client_that_is_gone_is_given_up_with_the_warning():
    with pytest.warns(RuntimeWarning, match="failed to send"):
        assert len(sends_of_an_answer(1000)) < 100
