"""A solver's clock that advances each time it is read, so a time limit is a fixed amount of work.

With one thread, a solve then takes the same steps on any machine, however busy.
"""

import itertools

from fstsp_planner import jit

TICK_S = 0.004  # As long as a slice, so that slices keep their size.


def count_instead_of_timing(replace=setattr):
    ticks = itertools.count()
    replace(jit._compiler_watch, "clock_s", lambda: next(ticks) * TICK_S)
