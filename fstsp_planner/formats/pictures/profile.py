"""A profile's picture: its speed against payload, and the two fits of 1/speed."""

from __future__ import annotations

from functools import partial

import numpy as np
from matplotlib.figure import Figure

from fstsp_planner.cost.fits import fit_pace
from fstsp_planner.formats.pictures.canvas import INK, caption, encoded, trip_colour
from fstsp_planner.model.profile import Profile


def render(profile: Profile, kind: str) -> bytes:
    return encoded(partial(_draw, profile), (10, 4), kind)


def _draw(profile: Profile, figure: Figure) -> None:
    speed, pace = figure.subplots(1, 2)
    payloads = np.linspace(0, profile.max_payload_kg, 200).tolist()
    speeds = np.array([profile.airspeed_mps(payload) for payload in payloads])
    speed.plot(payloads, speeds, color=INK, linewidth=2.5)
    pace.plot(payloads, 1 / speeds, color=INK, linewidth=2.5, label="speed law")
    for degree, name, dashes in ((1, "linear", "--"), (2, "quadratic", "-.")):
        fit, colour = fit_pace(profile, degree), trip_colour(degree - 1)
        paces = np.array([fit.pace_s_per_m(payload) for payload in payloads])
        label = f"{name} fit, R² = {fit.r_squared:.4f}"
        pace.plot(payloads, paces, dashes, color=colour, label=label)
        speed.plot(payloads, 1 / np.where(paces > 0, paces, np.nan), dashes, color=colour)
    speed.set(xlabel="payload (kg)", ylabel="airspeed (m/s)", ylim=(0, 1.4 * speeds.max()))
    pace.set(xlabel="payload (kg)", ylabel="1 / speed (s/m)", ylim=(0, 1.1 / speeds.min()))
    pace.legend()
    figure.suptitle(f"{caption(profile.name, 60)}: speed against payload")
