"""Solid terrain, in tiles that exist only near whatever could touch them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

from fstsp_planner.vehicles.gazebo.messages import CELL_M, SOLID_TILE_M, Tile, Vector
from fstsp_planner.vehicles.gazebo.server.engine import Engine

# A tile is solid while a body is this near it. No body goes that far between two updates.
_BESIDE_M, _ABOVE_M = 12.0, 15.0
_CORNERS = ((0, 0), (-1, -1), (-1, 1), (1, -1), (1, 1))


class Terrain:
    """Gazebo tests a mesh for contact at every step, so the whole terrain would be slow."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._tiles: dict[Tile, tuple[Sequence[Sequence[float]], str]] = {}
        self._solid: set[Tile] = set()
        self.missing: set[Tile] = set()

    def add(self, tile: Tile, heights_m: Sequence[Sequence[float]], sdf: str) -> None:
        """`heights_m` are by east and then north. `sdf` is empty where there is no ground."""
        self._tiles[tile] = heights_m, sdf
        self.missing.discard(tile)

    def height_m(self, x_m: float, y_m: float) -> float:
        """NaN where it is not known."""
        tile = _tile_of(x_m, y_m)
        if tile not in self._tiles:
            return math.nan
        column, east = divmod((x_m - tile[0] * SOLID_TILE_M) / CELL_M, 1)
        row, north = divmod((y_m - tile[1] * SOLID_TILE_M) / CELL_M, 1)
        heights_m, last = self._tiles[tile][0], round(SOLID_TILE_M / CELL_M) - 1
        west_m, east_m = (
            line[min(int(row), last)] * (1 - north) + line[min(int(row), last) + 1] * north
            for line in heights_m[min(int(column), last) :][:2]
        )
        return west_m * (1 - east) + east_m * east

    def update(self, bodies: Iterable[Vector]) -> None:
        wanted = set()
        for x_m, y_m, z_m in bodies:
            near = [(x_m + _BESIDE_M * east, y_m + _BESIDE_M * north) for east, north in _CORNERS]
            tiles = {_tile_of(*place) for place in near}
            self.missing |= tiles - self._tiles.keys()
            if any(z_m < self.height_m(*place) + _ABOVE_M for place in near):
                wanted |= {tile for tile in tiles if tile in self._tiles and self._tiles[tile][1]}
        for tile in wanted - self._solid:
            self._engine.create(self._tiles[tile][1])
        for tile in self._solid - wanted:
            self._engine.remove(solid_tile_name(tile))
        self._solid = wanted


def solid_tile_name(tile: Tile) -> str:
    return f"solid_ground_{tile[0]}_{tile[1]}"


def _tile_of(x_m: float, y_m: float) -> Tile:
    return math.floor(x_m / SOLID_TILE_M), math.floor(y_m / SOLID_TILE_M)
