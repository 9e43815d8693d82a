"""Whether a dispatcher may arm with no call at that moment, and when it tries again."""

from __future__ import annotations

import math
from collections.abc import Callable

from fstsp_planner.operations.dispatch.vehicle import Deviation

POLL_S = 0.5  # How often the planner is asked. Each answer also tells of new zones.
STOPPED = ("paused", "not_started", "not_taken")  # The keys of the deviations below.
_FIRST_RETRY_S, _LONGEST_RETRY_S = 2.0, 60.0
_STARTUP_S = 15.0  # A planner or a vehicle that is starting is not warned of.
_HOW_TO_RESUME = "Call dispatch with arm to go on."


class ArmingPermit:
    """`when_cleared` permits one try for one trip. `auto_dispatch` permits all, until paused."""

    def __init__(self, clock: Callable[[], float], *, is_automatic: bool) -> None:
        self._clock, self.is_automatic = clock, is_automatic
        self.is_given = is_automatic
        self._pause = self._failure = self._obstacle = ""
        self._obstructed_s = math.inf
        self._next_try_s, self._retry_s = -math.inf, _FIRST_RETRY_S

    @property
    def deviations(self) -> list[Deviation]:
        texts = zip(STOPPED, (self._pause, self._failure, self._obstacle), strict=True)
        return [Deviation(key, text) for key, text in texts if text]

    def give(self) -> None:
        self.is_given, self._pause = True, ""
        self._next_try_s = -math.inf
        self.note_start()

    def withdraw(self, why: str = "") -> None:
        """`why` is shown while auto_dispatch is paused."""
        if self.is_automatic and self.is_given:
            self._pause = f"auto_dispatch is paused: {why} {_HOW_TO_RESUME}"
        self.is_given, self._failure, self._obstacle = False, "", ""

    def take_turn(self) -> bool:
        """Whether to try now. If so, the next turn comes a little later."""
        now_s = self._clock()
        if not self.is_given or now_s < self._next_try_s:
            return False
        self._next_try_s = now_s + POLL_S
        return True

    def note_obstacle(self, why: str) -> None:
        """Why no trip could be asked for; empty if one could."""
        now_s = self._clock()
        self._obstructed_s = min(self._obstructed_s, now_s) if why else math.inf
        self._obstacle = why if now_s >= self._obstructed_s + _STARTUP_S else ""

    def note_start(self) -> None:
        self._failure, self._retry_s = "", _FIRST_RETRY_S

    def note_failure(self, why: str) -> None:
        """Whoever asked for one trip may now walk up to the vehicle, so it must not arm later."""
        if self.is_automatic:
            self._failure = f"The trip did not start, and will be tried again. {why}"
            self.back_off()
        else:
            self.is_given = False
            self._failure = f"The trip did not start, and needs a new dispatch. {why}"

    def back_off(self) -> None:
        self._next_try_s = self._clock() + self._retry_s
        self._retry_s = min(2 * self._retry_s, _LONGEST_RETRY_S)
