"""When to start a solve, and when a newer queue may end one."""

from __future__ import annotations

from typing import Literal

QUIET_S = 0.1  # A burst is planned once, when it has ended,
LONGEST_WAIT_S = 1.0  # or after this long.
OVERDUE_S = 2.0  # A solve that starts this long after an unpublished change is always published,
OVERDUE_RUN_S = 1.0  # and runs for this long before a newer queue ends it.

Step = Literal["start", "finish", "abandon"]


class ReplanTimer:
    """A newer queue supersedes a solve, yet a steady stream of changes still gets missions."""

    def __init__(self) -> None:
        self.is_overdue = False
        self._first_change_s: float | None = None  # Of those that no solve has seen.
        self._last_change_s = 0.0
        self._unpublished_s: float | None = None
        self._started_s: float | None = None
        self._stopping = False

    @property
    def has_changes(self) -> bool:
        """Whether the queue is newer than the last solve to start."""
        return self._first_change_s is not None

    def changed(self, now_s: float) -> None:
        self._last_change_s = now_s
        if self._first_change_s is None:
            self._first_change_s = now_s
        if self._unpublished_s is None:
            self._unpublished_s = now_s

    def step(self, now_s: float) -> Step | None:
        """What to do now. It counts as done."""
        if self._first_change_s is None or self._unpublished_s is None or self._stopping:
            return None
        if self._started_s is not None:
            if self.is_overdue and now_s - self._started_s < OVERDUE_RUN_S:
                return None
            self._stopping = True
            return "finish" if self.is_overdue else "abandon"
        if now_s - self._last_change_s < QUIET_S and now_s - self._first_change_s < LONGEST_WAIT_S:
            return None
        self.is_overdue = now_s - self._unpublished_s >= OVERDUE_S
        self._first_change_s = None
        self._started_s = now_s
        return "start"

    def ended(self, *, publishable: bool = True) -> bool:
        """Note that the solve has ended, and say whether its mission is to be published."""
        self._started_s = None
        self._stopping = False
        publish = publishable and (self.is_overdue or not self.has_changes)
        if publish:
            self._unpublished_s = self._first_change_s
        return publish
