from fstsp_planner.operations.replan_timer import LONGEST_WAIT_S, OVERDUE_S, QUIET_S, ReplanTimer


def solving_since(now_s):
    schedule = ReplanTimer()
    schedule.changed(now_s - 2 * QUIET_S)
    assert schedule.step(now_s) == "start"
    return schedule


def test_a_solve_waits_for_the_queue_to_go_quiet():
    schedule = ReplanTimer()
    assert schedule.step(0) is None
    schedule.changed(1)
    assert schedule.step(1 + QUIET_S / 2) is None
    assert schedule.step(1 + 2 * QUIET_S) == "start"
    assert schedule.step(100) is None
    assert schedule.ended()


def test_a_newer_queue_abandons_the_running_solve():
    schedule = solving_since(0)
    schedule.changed(30)
    assert schedule.step(30) == "abandon"
    assert schedule.step(31) is None
    assert not schedule.ended()
    assert schedule.step(31) == "start"


def test_a_plan_that_ends_just_after_a_change_is_not_published():
    schedule = solving_since(0)
    schedule.changed(0.1)
    assert not schedule.ended()


def test_a_steady_stream_still_gets_missions():
    schedule, published_s = ReplanTimer(), [0.0]
    for tick in range(3000):
        now_s = tick / 50
        schedule.changed(now_s)
        if schedule.step(now_s) in ("finish", "abandon") and schedule.ended():
            published_s.append(now_s)
    waits_s = [b - a for a, b in zip(published_s, [*published_s[1:], 60], strict=True)]
    assert max(waits_s) < OVERDUE_S + 2 * LONGEST_WAIT_S + 0.5
