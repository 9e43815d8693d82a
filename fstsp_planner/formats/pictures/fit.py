"""A fit's picture: predicted against flown, each flight by a fit that left it out."""

from __future__ import annotations

from functools import partial

from matplotlib.figure import Figure

from fstsp_planner.fit.drone import Fit
from fstsp_planner.fit.figures import known
from fstsp_planner.fit.validation import mean_error
from fstsp_planner.formats.pictures.canvas import INK, caption, encoded, trip_colour
from fstsp_planner.model.wording import counted

_BAND = 0.05


def render(fit: Fit, kind: str) -> bytes:
    panels = {
        "time (s)": [(c.name, c.flown_s, c.predicted_s) for c in fit.comparisons],
        "energy (Wh)": [
            (c.name, c.flown_wh, c.predicted_wh) for c in fit.comparisons if known([c.energy_error])
        ],
    }
    panels = {label: points for label, points in panels.items() if points}
    return encoded(partial(_draw, fit.profile.name, panels), (5.5 * len(panels), 5.5), kind)


def _draw(name: str, panels: dict[str, list[tuple[str, float, float]]], figure: Figure) -> None:
    for index, (label, points) in enumerate(panels.items()):
        axes = figure.add_subplot(1, len(panels), index + 1)
        names, flown, predicted = zip(*points, strict=True)
        errors = [ours / theirs - 1 for _, theirs, ours in points]
        ends = 0.9 * min(flown + predicted), 1.1 * max(flown + predicted)
        low, high = ([end * (1 + side * _BAND) for end in ends] for side in (-1, 1))
        axes.fill_between(
            ends, low, high, color=INK, alpha=0.08, linewidth=0, label=f"±{_BAND:.0%}"
        )
        axes.plot(ends, ends, color=INK, linewidth=1)
        axes.scatter(flown, predicted, s=24, color=trip_colour(index), zorder=3)
        worst = max(range(len(points)), key=lambda point: abs(errors[point]))
        place = flown[worst], predicted[worst]
        axes.annotate(caption(names[worst]), place, xytext=(6, -10), textcoords="offset points")
        axes.set(xlabel=f"flown {label}", ylabel=f"predicted {label}", xlim=ends, ylim=ends)
        axes.set_title(f"{counted(len(points), 'flight')}, mean error {mean_error(errors):.1%}")
        axes.legend(loc="upper left")
    figure.suptitle(f"{caption(name, 30)}: flights left out of the fit")
