import os
import signal
import threading

import pytest
from ortools.sat.python.cp_model import CpModel

from fstsp_planner.solvers.budget import Budget
from fstsp_planner.solvers.cpsat.run import run


def endless_model():
    """A Golomb ruler with 25 marks: solutions come at once, and a proof never does."""
    model = CpModel()
    marks = [model.new_int_var(0, 3000, "") for _ in range(25)]
    gaps = []
    for index, mark in enumerate(marks):
        model.add_hint(mark, 50 * index + index**2 % 25 if index else 0)
        for earlier in marks[:index]:
            gaps.append(model.new_int_var(1, 3000, ""))
            model.add(gaps[-1] == mark - earlier)
    model.add_all_different(gaps)
    model.minimize(marks[-1])
    return model


QUICK = {"cp_model_presolve": False, "linearization_level": 0}


@pytest.mark.parametrize("threads", [1, 2])
def test_cancel_ends_a_search_that_would_not_end(threads):
    cancel = threading.Event()
    budget = Budget(3600, threads=threads, cancel=cancel)
    assert not run(endless_model(), budget, QUICK, on_bound=lambda _: cancel.set()).finished


def test_ctrl_c_reaches_python_and_leaves_no_search_running():
    sent = threading.Lock()

    def press_ctrl_c(_):
        if sent.acquire(blocking=False):
            os.kill(os.getpid(), signal.SIGINT)

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            run(endless_model(), Budget(60), QUICK, on_bound=press_ctrl_c)
    finally:
        signal.signal(signal.SIGINT, before)
    for thread in threading.enumerate():
        if thread.name == "fstsp-cpsat":
            thread.join(30)
            assert not thread.is_alive()


def test_an_error_in_a_callback_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        run(endless_model(), Budget(3600, threads=2), QUICK, on_bound=lambda _: 1 / 0)
