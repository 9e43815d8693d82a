import subprocess
import sys
import warnings
from pathlib import Path

import pytest

pytest.importorskip("rclpy", reason="needs ROS 2: run `make test`")

from fstsp_planner.ros.writes import WRITES, bindings, patient

NO_BUFFER = "Failed to publish: cannot publish data, at rmw_publish.cpp:68"
NO_WAY_BACK = "failed to send response (timeout): client will not receive response"


def test_a_node_outlives_subscribers_that_join_while_it_publishes(graph):
    script = Path(__file__).with_name("late_joiners.py")
    nodes = [
        subprocess.Popen([sys.executable, script, role, graph.namespace])
        for role in ("publisher", "joiner")
    ]
    try:
        graph.wait(lambda: any(node.poll() is not None for node in nodes))
        assert [node.poll() for node in nodes] == [None, 0]
    finally:
        for node in nodes:
            node.terminate()
            node.wait()


def test_rclpy_has_every_write_that_is_to_be_repeated():
    for kind, names in WRITES.items():
        assert set(names) <= set(dir(getattr(bindings, kind)))


def refusing(times, text, only_warns):
    """A patient write that is refused so many times, and the list of its tries."""
    tries = []

    def write(message):
        tries.append(message)
        if len(tries) <= times and only_warns:
            warnings.warn(text, RuntimeWarning, stacklevel=1)
        elif len(tries) <= times:
            raise bindings.RCLError(text)
        return len(tries)

    patience_s = 0.01 if times > 100 else 100
    return patient(write, only_warns=only_warns, patience_s=patience_s), tries


@pytest.mark.parametrize("times", [0, 1, 5])
@pytest.mark.parametrize("refusal", [(NO_BUFFER, False), (NO_WAY_BACK, False), (NO_WAY_BACK, True)])
def test_a_refused_write_is_repeated_until_it_goes(times, refusal):
    write, tries = refusing(times, *refusal)
    assert (write("message"), tries) == (times + 1, ["message"] * (times + 1))


def test_a_refusal_that_lasts_comes_out_as_rclpy_gave_it():
    with pytest.raises(bindings.RCLError, match=NO_BUFFER):
        refusing(10**9, NO_BUFFER, only_warns=False)[0]("message")
    with pytest.warns(RuntimeWarning, match="failed to send"):
        refusing(10**9, NO_WAY_BACK, only_warns=True)[0]("answer")


def test_any_other_error_comes_out_at_once():
    write, tries = refusing(1, "publisher's context is invalid", only_warns=False)
    with pytest.raises(bindings.RCLError, match="context"):
        write("message")
    assert tries == ["message"]
