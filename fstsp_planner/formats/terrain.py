"""Ground heights from GeoTIFF and SRTM files, read a window at a time."""

from __future__ import annotations

import math
import os
import re
import threading
import time
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
import rasterio
from rasterio.errors import RasterioError
from rasterio.windows import Window

from fstsp_planner.formats.parsing.text import FilePath, naming, printable
from fstsp_planner.model.errors import InputError
from fstsp_planner.world.geometry import Floats
from fstsp_planner.world.terrain.elevations import Terrain
from fstsp_planner.world.terrain.ground import Raster

_TIFF_STARTS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_TILE_NAME = re.compile(r"(?<![a-z0-9])([ns])(\d\d)_?([ew])(\d\d\d)(?!\d)", re.IGNORECASE)
_TILE_SIDES = (1201, 1801, 3601)
_METRES = {"m": 1.0, "metre": 1.0, "ft": 0.3048, "foot": 0.3048, "feet": 0.3048}
_METRES |= dict.fromkeys(("ftus", "usft", "ussurveyfoot", "ussurveyfeet", "footus"), 1200 / 3937)
_METRES |= {"dm": 0.1, "cm": 0.01, "mm": 0.001, "decimetre": 0.1, "centimetre": 0.01}
_BESIDE_A_UNIT = re.compile("^international|(?<=.)s?(above.*|a?m?sl)?$")
_UNIT_TAGS = ("unit", "units", "unittype", "vertical_units", "z_units")
_LOWEST_M, _HIGHEST_M = -500.0, 8900.0
_FILLERS = (9999, 32767, 65535)  # Voids that a file may not declare. Those below are out of range.
_DEGREE_M = 111_000.0
_COARSEST_M = 300.0
_STEEPEST_SHORE_M = 30.0


def read_terrain(sources: Iterable[FilePath]) -> Terrain:
    """Raises InputError, naming the file. The heights are read when a plan needs them."""
    paths = []
    for source in sources:
        if not isinstance(source, str | os.PathLike):
            raise InputError(f"terrain must be a file or a list of files, not {source!r:.60}.")
        paths.append(Path(source).absolute())
    terrain = Terrain(_rasters, tuple(paths), time.time_ns())
    _ = terrain.rasters  # So that a bad file is refused now.
    return terrain


def _rasters(paths: tuple[Path, ...], opened_ns: int) -> list[Raster]:
    """`opened_ns` makes a process that has cached these files open them again."""
    rasters = []
    for path in paths:
        with naming(path):
            rasters.append(_raster(path))
    return rasters


def _raster(path: Path) -> Raster:
    try:
        if not path.is_file():
            raise InputError("This is not a file." if path.exists() else "There is no such file.")
        with path.open("rb") as file:
            start = file.read(4)
        if start in _TIFF_STARTS and path.suffix.lower() != ".hgt":
            return _geotiff(path)
        if path.suffix.lower() == ".hgt":
            return _srtm_tile(path)
    except (RasterioError, pyproj.exceptions.ProjError) as error:
        raise InputError(f"This GeoTIFF cannot be read: {error}") from None
    except OSError as error:
        raise InputError(f"This file cannot be read: {error.strerror}.") from None
    remedy = "unpack it" if start[:2] in (b"PK", b"\x1f\x8b") else "convert it with gdal_translate"
    raise InputError(f"This is neither a GeoTIFF nor an SRTM .hgt tile; {remedy}.")


def _srtm_tile(path: Path) -> Raster:
    """A square of big-endian samples, north first. Only the name says where it lies."""
    side = math.isqrt(path.stat().st_size // 2)
    if side not in _TILE_SIDES or 2 * side * side != path.stat().st_size:
        raise InputError("This is not a whole SRTM tile of 1201 or 3601 samples a side.")
    if not (corner := _TILE_NAME.search(path.stem)):
        raise InputError("An SRTM tile's name gives its place; name it like N47E008.hgt.")
    south = int(corner[2]) * (1 if corner[1] in "Nn" else -1)
    west = int(corner[4]) * (1 if corner[3] in "Ee" else -1)

    def to_pixels(degrees: Floats) -> Floats:
        east = _near(degrees[:, 0], west) - west
        return np.column_stack((east, south + 1 - degrees[:, 1])) * (side - 1)

    def read(rows: slice, columns: slice) -> Floats:
        with naming(path.name):
            try:
                count, offset = (rows.stop - rows.start) * side, 2 * rows.start * side
                values = np.fromfile(path, ">i2", count, offset=offset).reshape(-1, side)
            except (OSError, ValueError):
                raise InputError("This file has changed or gone since it was opened.") from None
            return _in_metres(values[:, columns].astype(np.float64), 1.0, 0.0, spacing_m)

    spacing_m = _DEGREE_M / (side - 1)
    return Raster(printable(path.name), (side, side), spacing_m, to_pixels, read)


def _geotiff(path: Path) -> Raster:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # It warns of a missing CRS, which is refused below.
        # Other drivers would follow a file's links to further files and hosts.
        file = rasterio.open(path, driver="GTiff")
    if not file.crs or file.transform.is_identity or file.transform.is_degenerate:
        raise InputError("This TIFF does not say where it lies; save it as a GeoTIFF with a CRS.")
    if file.count > 2 or file.dtypes[0] in ("uint8", "int8") or "complex" in file.dtypes[0]:
        raise InputError("This GeoTIFF is a picture, not a band of heights.")
    crs, lock = pyproj.CRS.from_wkt(file.crs.to_wkt()), threading.Lock()
    unit_m = _vertical_unit_m(file, crs)
    plane = crs.to_2d()
    projection = pyproj.Transformer.from_crs("EPSG:4326", plane, always_xy=True)
    spacing_m = _spacing_m(file, plane, projection)
    if spacing_m > _COARSEST_M:
        raise InputError(f"Its samples are {spacing_m:,.0f} m apart, too far to show a hill.")
    inverse, middle = ~file.transform, (file.bounds.left + file.bounds.right) / 2

    def to_pixels(degrees: Floats) -> Floats:
        x, y = map(np.array, projection.transform(*degrees.T.tolist()))
        x = _near(x, middle) if plane.is_geographic else x
        with np.errstate(invalid="ignore"):
            columns = inverse.a * x + inverse.b * y + inverse.c
            return np.column_stack((columns, inverse.d * x + inverse.e * y + inverse.f)) - 0.5

    def read(rows: slice, columns: slice) -> Floats:
        with lock, naming(path.name):
            try:
                values = file.read(1, window=Window.from_slices(rows, columns), masked=True)
            except RasterioError:
                raise InputError("This GeoTIFF is damaged or cut short.") from None
            scale_m, offset_m = file.scales[0] * unit_m, file.offsets[0] * unit_m
            heights = values.astype(np.float64).filled(math.nan)
            if values.dtype.kind in "iu":  # Fillers that a scale may bring into range.
                limits = np.iinfo(values.dtype)
                heights[np.isin(heights, (limits.max, limits.min or limits.max))] = math.nan
            return _in_metres(heights, scale_m, offset_m, spacing_m)

    return Raster(printable(path.name), file.shape, spacing_m, to_pixels, read)


def _spacing_m(file: Any, plane: pyproj.CRS, projection: pyproj.Transformer) -> float:
    """The longer side of the middle pixel, on the ground."""
    row, column = file.height // 2, file.width // 2
    x, y = file.xy([row, row, row + 1], [column + 1, column, column])
    degrees = projection.transform(x, y, direction="INVERSE")
    sides_m = pyproj.Geod(ellps="WGS84").line_lengths(*degrees)
    if np.isfinite(sides_m).all():
        return float(max(sides_m))
    across_m = _DEGREE_M if plane.is_geographic else plane.axis_info[0].unit_conversion_factor
    return float(max(file.res) * across_m)


def _unit_m(name: str) -> float | None:
    letters = re.sub("[^a-z]", "", name.lower()).replace("meter", "metre")
    return _METRES.get(letters) or _METRES.get(_BESIDE_A_UNIT.sub("", letters))


def _vertical_unit_m(file: Any, crs: pyproj.CRS) -> float:
    vertical = [axis for axis in crs.axis_info if axis.direction in ("up", "down")]
    if vertical and (vertical[0].direction == "down" or "ellipsoid" in vertical[0].name.lower()):
        raise InputError(
            f"Its CRS gives the {vertical[0].name.lower()}, not the height above sea level; "
            "convert it with `gdalwarp -t_srs EPSG:4326+3855`."
        )
    if named := (file.units[0] or "").strip():
        if unit_m := _unit_m(named):
            return unit_m
        raise InputError(
            f"Its values are in {named!r:.40}, which is no unit of height. If they are heights, "
            "say so with `gdal_edit -units m` or `ft`."
        )
    if vertical:
        return float(vertical[0].unit_conversion_factor)
    for key, value in (*file.tags(1).items(), *file.tags().items()):
        if key.lower() in _UNIT_TAGS and (unit_m := _unit_m(value)):
            return unit_m
    if crs.is_projected and crs.axis_info[0].unit_conversion_factor != 1:
        raise InputError(
            f"Its map unit is the {crs.axis_info[0].unit_name}, and it does not say "
            "whether its heights are feet or metres; say so with `gdal_edit -units ft` or `m`."
        )
    return 1.0


def _in_metres(values: Floats, scale_m: float, offset_m: float, spacing_m: float) -> Floats:
    """With NaN for every void, declared or not."""
    heights_m = np.ascontiguousarray(values * scale_m + offset_m)
    is_filler = np.isin(values, _FILLERS) & (heights_m > _HIGHEST_M)
    heights_m[is_filler | (heights_m < _LOWEST_M) | (heights_m > 100 * _HIGHEST_M)] = math.nan
    if (heights_m > _HIGHEST_M).any():
        raise InputError(
            f"It has ground {np.nanmax(heights_m):,.0f} m high, above any on Earth. If those are "
            "feet, dm or cm, name the unit, as in `gdal_edit -units ft`."
        )
    # Zeros beside a step that is too steep for a shore are a void, and not the sea.
    is_high = np.pad(heights_m > max(_STEEPEST_SHORE_M, 1.5 * spacing_m), 1)
    beside = is_high[2:, 1:-1] | is_high[:-2, 1:-1] | is_high[1:-1, 2:] | is_high[1:-1, :-2]
    heights_m[beside & (heights_m == 0)] = math.nan
    return heights_m


def _near(longitudes: Floats, middle: float) -> Floats:
    """On the side of 180° where the raster is."""
    return longitudes - 360 * np.round((longitudes - middle) / 360)
