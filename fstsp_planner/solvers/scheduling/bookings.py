"""When some equal servers, such as chargers or loaders, are all busy."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Iterator

from fstsp_planner.cost.price import ON_TIME_S


class Bookings:
    def __init__(self, servers: float) -> None:
        self._servers = servers
        # From each of these times until the next, so many servers are busy.
        self._times_s, self._busy = [-math.inf, math.inf], [0, 0]

    def book(self, start_s: float, end_s: float, servers: int = 1) -> None:
        """A negative number of `servers` cancels a booking."""
        if self._servers < math.inf:
            for step in range(self._step_at(start_s), self._step_at(end_s)):
                self._busy[step] += servers

    def free_spans(self, from_s: float, until_s: float = math.inf) -> Iterator[tuple[float, float]]:
        """In order, the longest spans between these times in which a server is free."""
        times_s, step = self._times_s, bisect_right(self._times_s, from_s) - 1
        while times_s[step] < until_s:
            first = step
            while times_s[step] < until_s and self._busy[step] < self._servers:
                step += 1
            if step == first:
                step += 1
            elif (start_s := max(times_s[first], from_s)) < (end_s := min(times_s[step], until_s)):
                yield start_s, end_s

    def first_start_s(self, from_s: float, length_s: float) -> float:
        """The first time at which a server is free for this long without a pause."""
        if not length_s:
            return from_s
        spans_s = self.free_spans(from_s)
        return next(start_s for start_s, end_s in spans_s if _fits(start_s, end_s, length_s))

    def last_start_s(self, from_s: float, until_s: float, length_s: float) -> float:
        """The last such time that also ends by `until_s`; `from_s` if there is none."""
        spans_s = self.free_spans(from_s, until_s) if length_s else [(from_s, until_s)]
        starts_s = (
            end_s - length_s for start_s, end_s in spans_s if _fits(start_s, end_s, length_s)
        )
        return max([from_s, *starts_s])

    def _step_at(self, time_s: float) -> int:
        step = bisect_right(self._times_s, time_s)
        if self._times_s[step - 1] == time_s:
            return step - 1
        self._times_s.insert(step, time_s)
        self._busy.insert(step, self._busy[step - 1])
        return step


def _fits(start_s: float, end_s: float, length_s: float) -> bool:
    return end_s - start_s >= length_s - ON_TIME_S / 10
