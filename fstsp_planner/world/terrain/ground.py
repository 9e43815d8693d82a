"""Elevation rasters in the local frame. The ground between their samples is bilinear."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fstsp_planner.jit import inline_kernel, leaf_kernel
from fstsp_planner.model.errors import InputError
from fstsp_planner.model.geo import GeoPoint, LocalPoint, to_geographic, to_geographic_array
from fstsp_planner.model.limits import FAR_OFF_M
from fstsp_planner.world.geometry import Floats

BLOCK_BITS = 7
BLOCK_CELLS = 1 << BLOCK_BITS
BLOCKS_ACROSS = 1024  # The origin is in the middle.
UNREAD = -1
_MOST_BLOCKS = 4096  # 0.5 GB.
_MOST_PIXELS = 30_000_000  # The most that are read to find the extremes of a rectangle.
_ALL_CORNERS = 15  # The bits of a box's four corners.
_COMPARED_ACROSS, _FEWEST_COMPARED = 33, 3  # Points at which two files are compared.
_SHARE_OF_ZEROS = 0.1  # More zeros in a block are a void, not the foot of a sea cliff; 0 to 1.


@dataclass(frozen=True)
class Raster:
    """One file of heights in metres, with samples about `spacing_m` apart.

    `to_pixels` takes rows of longitude, latitude to rows of column, row, which are whole at the
    samples. `read` takes slices of rows and columns, and gives NaN for a void.
    """

    name: str
    shape: tuple[int, int]
    spacing_m: float
    to_pixels: Callable[[Floats], Floats]
    read: Callable[[slice, slice], Floats]


class Grid(NamedTuple):
    """Square cells, in blocks that are read when a leg first crosses them."""

    cell_m: float
    slots: NDArray[np.int32]  # By block, its place in `cells` or UNREAD.
    cells: NDArray[np.float32]  # The lowest and highest ground near each, or NaN.


class _Window(NamedTuple):
    """The part of a raster under one block. Its pixels are mapped linearly, to a few cm."""

    name: str
    values: Floats
    zero: Floats  # The column and row of the frame's origin.
    per_m: Floats
    edges: Floats  # Two opposite corners of the whole raster.


class Ground:
    """Elevations above sea level. Where rasters overlap, the finest that has no void counts.

    A cell covers all ground within `corridor_m` of any route that passes through it. The true
    ground may differ by `error_m`.
    """

    def __init__(
        self, rasters: Sequence[Raster], origin: GeoPoint, corridor_m: float, error_m: float
    ) -> None:
        self._rasters = sorted(rasters, key=lambda raster: raster.spacing_m)
        self._origin, self.corridor_m, self.error_m = origin, corridor_m, error_m
        self.names = tuple(raster.name for raster in rasters)
        self._cell_m = 5.0 if self._rasters[0].spacing_m < 15 else 10.0
        self._block_m = BLOCK_CELLS * self._cell_m
        self.extremes = lru_cache(maxsize=20_000)(self._extremes)
        self._windows = lru_cache(maxsize=128)(self._read_windows)
        self._forget_blocks()

    def _forget_blocks(self) -> None:
        slots = np.full((BLOCKS_ACROSS, BLOCKS_ACROSS), UNREAD, np.int32)
        cells = np.empty((16, BLOCK_CELLS, BLOCK_CELLS, 2), np.float32)
        self.grid, self._blocks = Grid(self._cell_m, slots, cells), 0

    def make_room(self) -> None:
        """Call before each problem, so that old blocks do not use up its memory."""
        if self._blocks > _MOST_BLOCKS // 2:
            self._forget_blocks()

    def read_block(self, x_m: float, y_m: float) -> None:
        """Fill in the block that holds this point."""
        if self._blocks == _MOST_BLOCKS:
            area_km2 = _MOST_BLOCKS * self._block_m**2 / 1e6
            raise InputError(
                f"With terrain, the ways between the stops may cover {area_km2:,.0f} km², and "
                "these cover more; plan the far ones apart."
            )
        block = np.floor(np.array([x_m, y_m]) / self._cell_m).astype(np.int64) >> BLOCK_BITS
        middles_m = (np.arange(BLOCK_CELLS) + 0.5) * self._cell_m
        xy_m = np.stack(np.meshgrid(middles_m, middles_m, indexing="ij"), axis=-1).reshape(-1, 2)
        spans, _ = self._spans(xy_m + block * self._block_m, self._cell_m + self.corridor_m)
        if self._blocks == len(self.grid.cells):
            cells = np.empty((2 * self._blocks, *self.grid.cells.shape[1:]), np.float32)
            cells[: self._blocks] = self.grid.cells
            self.grid = self.grid._replace(cells=cells)
        self.grid.cells[self._blocks] = spans.reshape(BLOCK_CELLS, BLOCK_CELLS, 2)
        self.grid.slots[tuple(block + BLOCKS_ACROSS // 2)] = self._blocks
        self._blocks += 1

    def at(self, xy_m: Floats) -> Floats:
        """The elevations at these points. NaN in a void, and outside the rasters."""
        blocks = np.floor(xy_m / self._block_m) @ (1.0, 1e6)
        elevations_m = np.empty(len(xy_m))
        for block in np.unique(blocks):
            inside = blocks == block
            elevations_m[inside] = self._spans(xy_m[inside], 0.0)[0][:, 0]
        return elevations_m

    def gap_at(self, x_m: float, y_m: float) -> str:
        """Why the ground near a point is not known."""
        _, voids = self._spans(np.array([[x_m, y_m]]), 2 * self._cell_m + self.corridor_m)
        names = ", ".join(self.names[:4]) + ", ..." * (len(self.names) > 4)
        what = f"over a void in {voids[0]}" if voids else f"off the terrain ({names})"
        return f"{what} at {self.degrees(x_m, y_m)}"

    def degrees(self, x_m: float, y_m: float) -> str:
        place = to_geographic(self._origin, LocalPoint(x_m, y_m))
        return f"{place.latitude:.5f},{place.longitude:.5f}"

    def _extremes(
        self, west: float, south: float, east: float, north: float
    ) -> tuple[float, float]:
        """A lower and an upper limit for all known ground in the rectangle."""
        spare_m = 3 * self._cell_m + self.corridor_m
        x_m = np.linspace(west - spare_m, east + spare_m, 9)
        y_m = np.linspace(south - spare_m, north + spare_m, 9)
        degrees = to_geographic_array(self._origin, np.dstack(np.meshgrid(x_m, y_m)).reshape(-1, 2))
        low_m, high_m = math.inf, -math.inf
        for raster in self._rasters:
            pixels = raster.to_pixels(degrees)
            if np.isfinite(pixels).all() and (part := _part(raster, pixels, np.zeros(2))):
                if math.prod(each.stop - each.start for each in part) > _MOST_PIXELS:
                    return -math.inf, math.inf
                values = raster.read(*part)
                low_m = float(np.fmin.reduce(values, axis=None, initial=low_m))
                high_m = float(np.fmax.reduce(values, axis=None, initial=high_m))
        return (low_m, high_m) if low_m <= high_m else (-math.inf, math.inf)

    def _spans(self, xy_m: Floats, half_m: float) -> tuple[Floats, list[str]]:
        """The lowest and highest ground around points of one block, and the files with voids."""
        spans = np.tile([math.inf, -math.inf], (len(xy_m), 1))
        covered, voids = np.zeros(len(xy_m), np.int64), []
        for name, values, zero, per_m, edges in self._windows(*np.floor(xy_m[0] / self._block_m)):
            half = half_m * abs(per_m).sum(axis=0)
            if _add_spans(values, zero + xy_m @ per_m, half, edges, spans, covered):
                voids.append(name)
        spans[covered != _ALL_CORNERS] = math.nan
        return spans, voids

    def _read_windows(self, across: float, up: float) -> list[_Window]:
        middle_m = (np.array([across, up]) + 0.5) * self._block_m
        offsets_m = np.array([[0.0, 0.0], [100.0, 0.0], [0.0, 100.0]])
        degrees = to_geographic_array(self._origin, middle_m + offsets_m)
        half_m, windows = self._block_m / 2 + 2 * self._cell_m + self.corridor_m, []
        for raster in self._rasters:
            anchors = raster.to_pixels(degrees)
            if not np.isfinite(anchors).all():  # Beyond what its projection can show.
                continue
            per_m = (anchors[1:] - anchors[0]) / 100
            if part := _part(raster, anchors[:1], half_m * abs(per_m).sum(axis=0)):
                start = np.array([part[1].start, part[0].start])
                edges = np.array([(0, 0), raster.shape[::-1]]) - 0.5 - start
                zero = anchors[0] - middle_m @ per_m - start
                windows.append(_Window(raster.name, raster.read(*part), zero, per_m, edges))
        if len(windows) > 1:
            self._check_agreement(windows, middle_m)
        return windows

    def _check_agreement(self, windows: Sequence[_Window], middle_m: Floats) -> None:
        """Refuse files that disagree. A wrong finer file would hide the right coarser one."""
        steps_m = np.linspace(-0.5, 0.5, _COMPARED_ACROSS) * self._block_m
        xy_m = middle_m + np.dstack(np.meshgrid(steps_m, steps_m)).reshape(-1, 2)
        sampled = [(window.name, _sampled(window, xy_m)) for window in windows]
        for (finer, own_m), (other, other_m) in combinations(sampled, 2):
            gaps_m = abs(own_m - other_m)
            is_far = gaps_m > FAR_OFF_M
            is_filler = is_far & (own_m == 0)
            if is_filler.mean() > _SHARE_OF_ZEROS:
                at, remedy = is_filler.argmax(), "if 0 is its void, `gdal_edit -a_nodata 0` says so"
            elif is_far.sum() > max(np.isfinite(gaps_m).sum() / 2, _FEWEST_COMPARED):
                at, remedy = is_far.argmax(), "check their units and datums, or leave one out"
            else:
                continue
            raise InputError(
                f"The terrain files disagree: {finer} has {own_m[at]:.0f} m where {other} has "
                f"{other_m[at]:.0f} m, at {self.degrees(*xy_m[at].tolist())}; {remedy}."
            )


def _sampled(window: _Window, xy_m: Floats) -> Floats:
    spans, covered = np.full((len(xy_m), 2), math.nan), np.zeros(len(xy_m), np.int64)
    pixels = window.zero + xy_m @ window.per_m
    _add_spans(window.values, pixels, np.zeros(2), window.edges, spans, covered)
    return spans[:, 0]


def _part(raster: Raster, pixels: Floats, half: Floats) -> tuple[slice, slice] | None:
    """The rows and columns that hold these pixels, with a border."""
    low = np.maximum(np.floor(pixels.min(axis=0) - half) - 1, 0)
    high = np.minimum(np.ceil(pixels.max(axis=0) + half) + 2, raster.shape[::-1])
    if (low >= high).any():
        return None
    return slice(int(low[1]), int(high[1])), slice(int(low[0]), int(high[0]))


@leaf_kernel
def _add_spans(
    values: Floats, pixels: Floats, half: Floats, edges: Floats, spans: Floats, covered: Any
) -> bool:
    """Add one raster's heights to each box. `covered` has a bit for each corner with data.

    A bilinear surface is extreme where the box's sides and the raster's lines cross. Returns
    whether a void was met.
    """
    has_void = False
    for box in range(len(pixels)):
        left, right = pixels[box, 0] - half[0], pixels[box, 0] + half[0]
        top, bottom = pixels[box, 1] - half[1], pixels[box, 1] + half[1]
        is_apart = right < edges[0, 0] or left > edges[1, 0]
        if is_apart or bottom < edges[0, 1] or top > edges[1, 1] or covered[box] == _ALL_CORNERS:
            continue
        sides = (left >= edges[0, 0]) + 2 * (right <= edges[1, 0])
        corners = sides * ((top >= edges[0, 1]) + 4 * (bottom <= edges[1, 1]))
        low_m, high_m, is_void = math.inf, -math.inf, False
        for row in range(math.floor(top), math.ceil(bottom) + 1):
            for column in range(math.floor(left), math.ceil(right) + 1):
                x, y = min(max(column, left), right), min(max(row, top), bottom)
                height_m = _bilinear(values, x, y)
                low_m, high_m = min(low_m, height_m), max(high_m, height_m)
                is_void |= math.isnan(height_m)
        has_void |= is_void
        if not is_void:
            if corners != _ALL_CORNERS:
                low_m, high_m = min(low_m, spans[box, 0]), max(high_m, spans[box, 1])
            spans[box, 0], spans[box, 1] = low_m, high_m
            covered[box] |= corners
    return has_void


@inline_kernel
def _bilinear(values: Floats, x: float, y: float) -> float:
    """The outermost samples hold up to the raster's edge."""
    x, y = min(max(x, 0.0), values.shape[1] - 1), min(max(y, 0.0), values.shape[0] - 1)
    left, top, right, bottom = int(x), int(y), math.ceil(x), math.ceil(y)
    upper = values[top, left] + (x - left) * (values[top, right] - values[top, left])
    lower = values[bottom, left] + (x - left) * (values[bottom, right] - values[bottom, left])
    return upper + (y - top) * (lower - upper)
