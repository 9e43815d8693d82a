"""The ground as meshes: large tiles to look at, and small ones to stand on."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any
from xml.etree.ElementTree import SubElement

import numpy as np

from fstsp_planner.formats.missions.sdf_elements import add_visual, document, fill, fixed_model
from fstsp_planner.vehicles.gazebo.messages import CELL_M, SOLID_TILE_M, Tile, Vector
from fstsp_planner.vehicles.gazebo.scene.bodies import GROUND_MASK, add_solid, place
from fstsp_planner.vehicles.gazebo.server.ground import solid_tile_name

if TYPE_CHECKING:
    from fstsp_planner.world.site import Site

SCENERY_TILE_M = 1280.0
_PIXELS, _FIELDS = 1024, 90  # Of the texture, which every tile repeats.
_CROPS = np.array(
    [(96, 138, 62), (112, 150, 70), (84, 126, 58), (134, 160, 76), (186, 176, 98), (150, 128, 88)]
)
_HEDGE, _LEAVES = (58, 92, 46), "0.13 0.3 0.14 1"
_TREES, _TREE_SIDES = 700, 6  # The trees in one tile.
_CLEARING_M = 30.0  # No tree stands this near a pad.


class Landscape:
    """Heights are above the depot's ground, and NaN where the terrain has none.

    The files that Gazebo reads are written to `folder`.
    """

    def __init__(self, site: Site, folder: Path) -> None:
        self._ground, self._elevation_m = site.ground, site.elevation_m or 0.0
        self._folder = folder
        self._texture = folder / "fields.png"
        self._hedges_m: Any = None

    def heights_m(self, xy_m: Any) -> Any:
        xy_m = np.asarray(xy_m, float)
        if self._ground is None:
            return np.zeros(xy_m.shape[:-1])
        return self._ground.at(xy_m.reshape(-1, 2)).reshape(xy_m.shape[:-1]) - self._elevation_m

    def solid_tile(self, tile: Tile) -> tuple[list[list[float]], str]:
        """Its heights, and its model, which is empty where there is no ground."""
        points = self._grid(tile, SOLID_TILE_M, CELL_M)
        name, mesh = solid_tile_name(tile), _grid_mesh(points)
        if not len(mesh[1]):
            return points[..., 2].tolist(), ""
        model, link = fixed_model(name, place(*np.multiply(tile, SOLID_TILE_M)))
        add_solid(link, GROUND_MASK, place(), "mesh", uri=self._write(name, *mesh))
        return points[..., 2].tolist(), document(model)

    def scenery_tile(self, name: str, tile: Tile, pads: Sequence[Vector]) -> str:
        """Fields and trees, neither of them solid. Empty where there is no ground."""
        cell_m = CELL_M if self._ground else SCENERY_TILE_M
        fields = _grid_mesh(self._grid(tile, SCENERY_TILE_M, cell_m))
        if not len(fields[1]):
            return ""
        if self._hedges_m is None:
            self._hedges_m = _paint_fields(self._texture)
        corner_m = np.multiply(tile, SCENERY_TILE_M)
        model, link = fixed_model(name, place(*corner_m))
        visual = add_visual(link, "1 1 1 1", place(), "mesh", uri=self._write(name, *fields))
        metal = SubElement(SubElement(visual[-1], "pbr"), "metal")
        fill(metal, albedo_map=self._texture.as_uri(), metalness=0, roughness=1)
        fill(visual, cast_shadows="false")
        feet = np.column_stack((self._hedges_m, self.heights_m(self._hedges_m + corner_m)))
        gaps_m = np.linalg.norm(feet[:, None, :2] + corner_m - np.array(pads)[:, :2], axis=2)
        feet = feet[np.isfinite(feet[:, 2]) & (gaps_m.min(axis=1) > _CLEARING_M)]
        if len(feet):
            trees = self._write(f"{name}_trees", *_tree_mesh(feet))
            add_visual(link, _LEAVES, place(), "mesh", uri=trees)
        return document(model)

    def _grid(self, tile: Tile, size_m: float, cell_m: float) -> Any:
        """Points from the tile's south-west corner, by east and then north."""
        steps_m = np.linspace(0, size_m, round(size_m / cell_m) + 1)
        xy_m = np.dstack(np.meshgrid(steps_m, steps_m, indexing="ij"))
        return np.dstack((xy_m, self.heights_m(xy_m + np.multiply(tile, size_m))))

    def _write(self, name: str, points: Any, triangles: Any) -> str:
        """A Wavefront OBJ file. Gazebo's physics needs the normals too."""
        points, normals = np.nan_to_num(points), np.zeros_like(points)
        first, second, third = points[triangles.T]
        np.add.at(normals, triangles.T, np.cross(second - first, third - first))
        normals /= np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-9)
        sections = (
            ("v %.2f %.2f %.3f\n", points),
            ("vn %.3f %.3f %.3f\n", normals),
            ("vt %.5f %.5f\n", points[:, :2] / SCENERY_TILE_M),
            ("f %d/%d/%d %d/%d/%d %d/%d/%d\n", np.repeat(triangles + 1, 3, axis=1)),
        )
        path = self._folder / f"{name}.obj"
        path.write_text(
            "".join(line * len(rows) % tuple(rows.ravel().tolist()) for line, rows in sections)
        )
        return path.as_uri()


def _grid_mesh(grid: Any) -> tuple[Any, Any]:
    """Two triangles for each cell whose corners are known."""
    points, side = grid.reshape(-1, 3), len(grid)
    corners = np.arange(side * side).reshape(side, side)[:-1, :-1].reshape(-1, 1, 1)
    triangles = (corners + np.array([(0, side, side + 1), (0, side + 1, 1)])).reshape(-1, 3)
    return points, triangles[np.isfinite(points[triangles, 2]).all(axis=1)]


def _tree_mesh(feet: Any) -> tuple[Any, Any]:
    """Each tree is two cones, the smaller one upside down below the other."""
    turns = np.arange(_TREE_SIDES) * 2 * np.pi / _TREE_SIDES
    rim = np.column_stack((0.3 * np.cos(turns), 0.3 * np.sin(turns), np.full(_TREE_SIDES, 0.2)))
    shape = np.vstack((rim, (0, 0, 1), (0, 0, -0.1)))
    sides = [(at, (at + 1) % _TREE_SIDES) for at in range(_TREE_SIDES)]
    faces = [(*side, _TREE_SIDES) for side in sides]
    faces += [(right, left, _TREE_SIDES + 1) for left, right in sides]
    heights_m = np.random.default_rng(0).uniform(6, 11, (len(feet), 1, 1))
    starts = len(shape) * np.arange(len(feet)).reshape(-1, 1, 1)
    return (feet[:, None] + heights_m * shape).reshape(-1, 3), (starts + faces).reshape(-1, 3)


def _paint_fields(path: Path) -> Any:
    """Write a patchwork of fields that tiles without a seam. Returns places on its hedges."""
    from matplotlib.image import imsave
    from scipy.spatial import cKDTree

    random = np.random.default_rng(3)
    pixels = np.dstack(np.meshgrid(*[np.arange(_PIXELS) + 0.5] * 2))
    middles = cKDTree(random.uniform(0, _PIXELS, (_FIELDS, 2)), boxsize=_PIXELS)
    gaps, nearest = middles.query(pixels, k=2)
    field, is_hedge = nearest[..., 0], gaps[..., 1] - gaps[..., 0] < 2.5
    colours = _CROPS[random.choice(len(_CROPS), _FIELDS, p=(0.28, 0.26, 0.2, 0.14, 0.08, 0.04))]
    furrows = np.sin((pixels * random.normal(0, 1, (_FIELDS, 2))[field]).sum(axis=2))
    shade = 1 + 0.025 * furrows + random.normal(0, 0.02, field.shape)
    image = np.where(is_hedge[..., None], _HEDGE, colours[field]) * shade[..., None]
    imsave(path, image.clip(0, 255).astype(np.uint8), origin="lower")
    return random.choice(pixels[is_hedge], _TREES) * SCENERY_TILE_M / _PIXELS
