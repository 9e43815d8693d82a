"""Repeats the writes that Fast DDS refuses for a moment, when another node joins.

- Fast DDS 3 gives a writer one buffer more than its depth. While its sending thread holds an old
  message for a late joiner, the second of two quick writes finds none, and rclpy raises.
- A new client's call can arrive before the way back is known. Its answer is then dropped.

rclpy also writes by itself (goal statuses, answers, parameter events), and has no hook for that.
So the repeats go around its bindings, in the processes that this package starts.
"""

from __future__ import annotations

import functools
import time
import warnings
from collections.abc import Callable
from typing import Any

from rclpy.impl.implementation_singleton import rclpy_implementation as bindings

WRITES = {
    "Publisher": ("publish", "publish_raw"),
    "Client": ("send_request",),
    "Service": ("service_send_response",),
    "ActionServer": (
        "publish_feedback",
        "publish_status",
        "send_cancel_response",
        "send_goal_response",
        "send_result_response",
    ),
}
_PASSING_REFUSALS = ("cannot publish data", "client will not receive response")
_PATIENCE_S = 3.0
_PAUSE_S = 0.002
_Write = Callable[..., Any]


@functools.cache
def repeat_refused_writes() -> None:
    for kind, names in WRITES.items():
        owner = getattr(bindings, kind)
        for name in filter(functools.partial(hasattr, owner), names):
            write = getattr(owner, name)
            setattr(owner, name, patient(write, only_warns=kind == "Service"))


def patient(write: _Write, *, only_warns: bool = False, patience_s: float = _PATIENCE_S) -> _Write:
    """The last try is left to rclpy, which raises or warns as it always does."""

    def repeat(*arguments: Any) -> Any:
        deadline_s = time.monotonic() + patience_s
        while time.monotonic() < deadline_s:
            try:
                return _raising(write, *arguments) if only_warns else write(*arguments)
            except (bindings.RCLError, RuntimeWarning) as error:
                if not _will_pass(error):
                    raise
            time.sleep(_PAUSE_S)
        return write(*arguments)

    return repeat


def _raising(write: _Write, *arguments: Any) -> Any:
    # The filter "error" will not do: the binding goes on after its warning, whatever that did.
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always", RuntimeWarning)
        result = write(*arguments)
    for each in said:
        if _will_pass(each.message):
            raise RuntimeWarning(each.message)
    return result


def _will_pass(refusal: object) -> bool:
    return any(text in str(refusal) for text in _PASSING_REFUSALS)
