"""Runs CP-SAT so that a budget, a cancel and Ctrl-C all reach it."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Mapping
from concurrent.futures import Future, wait
from dataclasses import dataclass
from typing import Any

from ortools.sat.python import cp_model

from fstsp_planner.solvers.budget import Budget

Values = list[int]  # A solution, by the index of each variable.
_POLL_S = 0.01


@dataclass(frozen=True)
class CpsatResult:
    """`bound` is in the model's units, and infinite where the model has no solution."""

    values: Values | None
    bound: float
    finished: bool


def run(
    model: cp_model.CpModel,
    budget: Budget,
    parameters: Mapping[str, Any],
    *,
    on_solution: Callable[[Values], None] | None = None,
    on_bound: Callable[[float], None] | None = None,
    enough_s: float = math.inf,
) -> CpsatResult:
    """Solve until done, until the budget ends, or with any solution after `enough_s`."""
    if budget.expired():
        return CpsatResult(None, -math.inf, finished=False)
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = budget.threads
    solver.parameters.random_seed = budget.seed
    solver.parameters.max_time_in_seconds = budget.remaining_s()
    solver.parameters.catch_sigint_signal = False
    for name, value in parameters.items():
        if isinstance(value, tuple):
            getattr(solver.parameters, name).extend(value)
        else:
            setattr(solver.parameters, name, value)
    listener = _Listener(on_solution, on_bound)
    if on_bound:
        solver.best_bound_callback = listener.on_bound
    enough = budget.part(enough_s)
    status = _solve_aside(
        solver,
        model,
        listener,
        lambda: bool(budget.expired() or listener.error or (listener.found and enough.expired())),
    )
    if listener.error:
        raise listener.error
    if status == cp_model.MODEL_INVALID:
        raise RuntimeError(f"CP-SAT refused the model: {solver.solution_info()}")
    if status == cp_model.INFEASIBLE:
        return CpsatResult(None, math.inf, finished=True)
    if status == cp_model.UNKNOWN:  # The response's bound may then never have been set.
        return CpsatResult(None, listener.bound, finished=False)
    values = list(solver.response_proto.solution)
    return CpsatResult(values, solver.best_objective_bound, finished=status == cp_model.OPTIMAL)


def _solve_aside(
    solver: cp_model.CpSolver,
    model: cp_model.CpModel,
    listener: _Listener,
    over: Callable[[], bool],
) -> Any:
    """Solve on another thread, as Python cannot handle Ctrl-C during a native call."""
    solving: Future[Any] = Future()

    def solve() -> None:
        if solving.set_running_or_notify_cancel():
            try:
                solving.set_result(solver.solve(model, listener))
            except BaseException as error:
                solving.set_exception(error)

    try:  # Ctrl-C may come at any point, even while the thread starts.
        threading.Thread(target=solve, name="fstsp-cpsat").start()
        while not solving.done() and not (solving.running() and over()):
            wait([solving], _POLL_S)
    finally:
        solving.cancel()
        while not solving.done():  # A stop is lost if the search has not yet begun.
            solver.stop_search()
            wait([solving], _POLL_S)
    return solving.result()


class _Listener(cp_model.CpSolverSolutionCallback):
    """Passes on CP-SAT's news. It stores errors, as one raised here would end the process."""

    def __init__(
        self,
        on_solution: Callable[[Values], None] | None,
        on_bound: Callable[[float], None] | None,
    ) -> None:
        super().__init__()
        self.error: BaseException | None = None
        self.bound = -math.inf
        self.found = False
        self._on_solution = on_solution
        self._on_bound = on_bound

    def on_solution_callback(self) -> None:
        self.found = True
        self._pass_on(self._on_solution, list(self.response_proto.solution))

    def on_bound(self, bound: float) -> None:
        self.bound = max(self.bound, bound)
        self._pass_on(self._on_bound, bound)

    def _pass_on(self, receiver: Callable[[Any], None] | None, news: Any) -> None:
        try:
            if receiver and not self.error:
                receiver(news)
        except BaseException as error:
            self.error = error
