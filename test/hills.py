"""Real and made-up terrain as files, and a check of exported missions with none of our code."""

import json
import random
from functools import cache

import numpy as np
import rasterio
from matplotlib import cbook
from pyproj import Geod
from rasterio.transform import Affine
from scipy.ndimage import map_coordinates

from fstsp_planner import Delivery, GeoPoint, LocalPoint

EARTH = Geod(ellps="WGS84")
STEP_DEG = 1 / 1200
WEST, NORTH = -84.41375, 36.73292  # The outer corner of the Jacksboro fault's grid.


@cache
def jacksboro():
    """USGS elevations of Tennessee hills, 236 to 1,076 m, which matplotlib ships as a sample."""
    return cbook.get_sample_data("jacksboro_fault_dem.npz")["elevation"].astype("int16")


def write_tiff(path, values, corner=(WEST, NORTH), step=STEP_DEG, crs="EPSG:4326", unit="", **more):
    shape = {"height": values.shape[0], "width": values.shape[1], "count": 1, "dtype": values.dtype}
    place = {"crs": crs, "transform": Affine(step, 0, corner[0], 0, -step, corner[1])}
    with rasterio.open(path, "w", driver="GTiff", **shape, **place, **more) as file:
        file.write(values, 1)
        file.units = [unit]
    return path


def at_sample(row, column):
    return GeoPoint(NORTH - (row + 0.5) * STEP_DEG, WEST + (column + 0.5) * STEP_DEG)


def elevation(latitude, longitude, values=None):
    rows = (NORTH - np.atleast_1d(latitude)) / STEP_DEG - 0.5
    columns = (np.atleast_1d(longitude) - WEST) / STEP_DEG - 0.5
    values = jacksboro() if values is None else values
    return map_coordinates(values, [rows, columns], output=float, order=1)


def hill_day(seed, count, reach_m=1200, most_kg=0.6):
    """A depot somewhere in the hills, and parcels around it."""
    rng = random.Random(seed)
    depot = at_sample(rng.uniform(80, 260), rng.uniform(80, 320))
    return depot, [
        Delivery(
            f"p{index}",
            LocalPoint(rng.uniform(-reach_m, reach_m), rng.uniform(-reach_m, reach_m)),
            rng.uniform(0.05, most_kg),
        )
        for index in range(count)
    ]


def exported_moves(path):
    """The items of a QGroundControl plan that have a position, as rows of their parameters."""
    items = json.loads(path.read_text())["mission"]["items"]
    return np.array([item["params"] for item in items if item["frame"] == 3], float), len(items)


def height_range(moves, ground=elevation):
    """The least and most height above the ground at which a vehicle may cruise these items.

    It may be at either end's height anywhere on a segment, and from the radius before it on.
    """
    home_m = ground(*moves[0, 4:6])[0]
    least_m, most_m = np.inf, -np.inf
    for before, start, end in zip([moves[0], *moves], moves, moves[1:], strict=False):
        bearing, _, length_m = EARTH.inv(start[5], start[4], end[5], end[4])
        if length_m < 0.01:
            continue
        back, _, room_m = EARTH.inv(start[5], start[4], before[5], before[4])
        for heading, far_m in ((bearing, length_m), (back, min(start[1], room_m))):
            along_m = np.linspace(0, far_m, int(far_m / 2) + 2)
            same = np.ones_like(along_m)
            east, north, _ = EARTH.fwd(start[5] * same, start[4] * same, heading * same, along_m)
            under_m = ground(north, east) - home_m
            least_m = min(least_m, min(start[6], end[6]) - under_m.max())
            most_m = max(most_m, max(start[6], end[6]) - under_m.min())
    return least_m, most_m
