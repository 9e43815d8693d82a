"""The paper's least-squares fits of pace (1 / speed) against payload."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.polynomial import Polynomial

from fstsp_planner.model.profile import Profile

_MIN_STEPS, _MAX_STEPS = 20, 100_000  # Of the payloads that are sampled.


@dataclass(frozen=True)
class PaceFit:
    """Seconds per metre as a polynomial of the payload in kg, the constant term first."""

    coefficients: tuple[float, ...]
    r_squared: float

    def pace_s_per_m(self, payload_kg: float) -> float:
        return sum(term * payload_kg**power for power, term in enumerate(self.coefficients))


@lru_cache(maxsize=16)
def fit_pace(profile: Profile, degree: int) -> PaceFit:
    """Fit over every gram up to the usable payload, as the paper does."""
    steps = min(max(round(profile.max_payload_kg * 1000), _MIN_STEPS), _MAX_STEPS)
    payloads = np.linspace(0.0, profile.max_payload_kg, steps + 1)
    paces = np.array([1 / profile.airspeed_mps(payload) for payload in payloads.tolist()])
    if np.ptp(paces) <= 1e-12 * paces[0]:
        return PaceFit((float(paces[0]),) + (0.0,) * degree, 1.0)
    fitted = Polynomial.fit(payloads, paces, degree)
    unexplained = np.sum((paces - fitted(payloads)) ** 2) / np.sum((paces - paces.mean()) ** 2)
    terms = [float(term.real) for term in fitted.convert().coef]
    return PaceFit(tuple(terms + [0.0] * (degree + 1 - len(terms))), float(1 - unexplained))
