"""Figures printed in Nishira et al., Drones 2023, 7(5), 320."""

import pytest
from problems import FIGURE_1, FIGURE_1_DISTANCES_M

from fstsp_planner import load_profile, plan
from fstsp_planner.cost.fits import fit_pace


@pytest.mark.parametrize("backend", ["dp", "cpsat"])
@pytest.mark.parametrize(
    ("objective", "stops", "distance_m", "time_s"),
    [("time", ("2", "3", "1"), 168, 35.295), ("distance", ("1", "2", "3"), 164, 35.797)],
)
def test_figure_1_the_quickest_route_is_not_the_shortest(
    backend, objective, stops, distance_m, time_s
):
    result = plan(
        FIGURE_1,
        distances_m=FIGURE_1_DISTANCES_M,
        profile="ar_drone_2",
        backend=backend,
        objective=objective,
        time_limit_s=120,
    )
    assert result.status == "optimal"
    assert [trip.stops for trip in result.trips] == [stops]
    assert result.total_distance_m == distance_m
    assert result.total_time_s == pytest.approx(time_s, abs=5e-4)


@pytest.mark.parametrize(
    ("drone", "terms_by_gram", "r_squared"),
    [
        ("ar_drone_2", (0.1736, 9.131e-4), 0.9019),
        ("ar_drone_2", (0.2100, -1.839e-4, 5.485e-6), 0.9895),
        ("skylift", (0.0757, 5.070e-6), 0.8214),
        ("skylift", (0.1126, -3.132e-6, 3.038e-10), 0.9647),
    ],
)
def test_the_fits_and_their_r_squared(drone, terms_by_gram, r_squared):
    fit = fit_pace(load_profile(drone), len(terms_by_gram) - 1)
    by_gram = [term / 1000**power for power, term in enumerate(fit.coefficients)]
    assert by_gram == pytest.approx(terms_by_gram, rel=5e-4)
    assert fit.r_squared == pytest.approx(r_squared, abs=5e-5)
