import threading
from multiprocessing import Pipe

import pytest

from fstsp_planner.ros.planner.solver import pulse


@pytest.mark.parametrize(("limit_s", "cancelled"), [(0, False), (3600, True)])
def test_it_stops_while_a_job_overruns(monkeypatch, limit_s, cancelled):
    monkeypatch.setattr(pulse, "PULSE_PERIOD_S", 0.001)
    monkeypatch.setattr(pulse, "OVERRUN_S", 0.01)
    ours, theirs = Pipe()
    cancel = threading.Event()
    if cancelled:
        cancel.set()
    with ours:
        with pulse.Pulse(theirs).working(limit_s, cancel):
            for _ in range(1000):
                if not ours.poll(0.2):
                    break
                ours.recv()
            else:
                pytest.fail("the pulse went on")
        assert ours.poll(60) and ours.recv() == pulse.PULSE
