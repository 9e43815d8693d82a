"""A fitted value with its source, and a mean that ignores outliers."""

from __future__ import annotations

import math
import statistics
from collections.abc import Iterable
from typing import Any, NamedTuple


class Figure(NamedTuple):
    value: Any
    source: str


def known(values: Iterable[float]) -> list[float]:
    return [value for value in values if math.isfinite(value)]


def typical(values: list[float], least_spread: float = 0.0) -> float:
    """The mean, without those over three standard deviations from the median."""
    middle = statistics.median(values)
    spread = max(1.48 * statistics.median(abs(value - middle) for value in values), least_spread)
    return statistics.fmean(value for value in values if abs(value - middle) <= 3 * spread + 1e-9)


def rounded(value: float, digits: int = 3) -> float:
    return float(f"{value:.{digits}g}")
