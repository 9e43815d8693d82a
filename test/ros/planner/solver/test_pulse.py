import threading
from multiprocessing import Pipe

import pytest

from fstsp_planner.ros.planner.solver import pulse


@pytest.mark.parametrize(
    ("limit_s", "cancelled", "overruns"),
    [(0, False, True), (3600, True, True), (3600, False, False)],
)
def test_it_stops_while_a_job_overruns(monkeypatch, limit_s, cancelled, overruns):
    monkeypatch.setattr(pulse, "clock_s", lambda: 0.0)
    ours, theirs = Pipe()
    heart, cancel = pulse.Pulse(theirs), threading.Event()
    if cancelled:
        cancel.set()

    def beats_at(now_s):
        heart.beat(now_s)
        return ours.poll() and ours.recv() == pulse.PULSE

    with heart.working(limit_s, cancel):
        assert beats_at(pulse.OVERRUN_S - 1)
        assert beats_at(pulse.OVERRUN_S + 1) != overruns
    assert beats_at(pulse.OVERRUN_S + 2)
