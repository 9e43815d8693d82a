"""A solver's clock that advances each time it is read, so a time limit is a fixed amount of work.

With one thread, a solve then takes the same steps on any machine, however busy.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from contextlib import contextmanager

from fstsp_planner import jit

TICK_S = 0.004  # As long as a slice, so that slices keep their size.


@contextmanager
def counted_clock() -> Iterator[None]:
    """It applies to the whole process, so no other thread may be solving."""
    ticks, replaced = itertools.count(), vars(jit._compiler_watch)
    before = replaced.pop("clock_s", None)
    replaced["clock_s"] = lambda: next(ticks) * TICK_S
    try:
        yield
    finally:
        del replaced["clock_s"]
        if before:
            replaced["clock_s"] = before
