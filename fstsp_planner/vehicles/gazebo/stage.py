"""Adds to a running world what the missions bring: ground, stops and zones."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from itertools import count, product

import numpy as np

from fstsp_planner.model.requests import NoFlyZone
from fstsp_planner.vehicles.gazebo.client import Client
from fstsp_planner.vehicles.gazebo.messages import Tile, Vector, WorldState
from fstsp_planner.vehicles.gazebo.scene.landscape import SCENERY_TILE_M, Landscape
from fstsp_planner.vehicles.gazebo.scene.places import stop_model, zone_model
from fstsp_planner.world.airspace.outlines import solid_rings

# Each model slows every step a little, so only so many of each kind are shown.
_MOST_STOPS, _MOST_ZONES = 200, 100
_SCENERY_REACH = (-1, 0, 1)  # The tiles around each drone's own.
_ZONE_HEIGHT_M = 60.0
_AROUND = np.array([(0, 0), (1, 0), (0, 1)])


class Stage:
    """Scenery is made only if `is_watched`. The solid parts always are."""

    def __init__(
        self, client: Client, landscape: Landscape, pads: Sequence[Vector], is_watched: bool
    ) -> None:
        self._client, self._landscape, self._pads = client, landscape, pads
        self._is_watched = is_watched
        self._numbers = count(1)
        self._scenery: set[Tile] = set()
        self._stops: dict[Vector, str] = {}
        self._zones: Sequence[NoFlyZone] = ()
        self._zone_models: list[str] = []

    def follow(self, state: WorldState) -> None:
        for tile in state.missing_tiles:
            self._client.add_tile(tile, *self._landscape.solid_tile(tile))
        for drone in state.drones.values() if self._is_watched else ():
            east, north = (math.floor(at_m / SCENERY_TILE_M) for at_m in drone.position[:2])
            around = {(east + x, north + y) for x, y in product(_SCENERY_REACH, repeat=2)}
            for tile in around - self._scenery:
                self._scenery.add(tile)
                name = f"scenery_{tile[0]}_{tile[1]}"
                if sdf := self._landscape.scenery_tile(name, tile, self._pads):
                    self._client.add_model(sdf)

    def show_stops(self, stops: Iterable[Vector]) -> None:
        """The most urgent first. Each has the height that the plan gives its ground."""
        for stop in list(dict.fromkeys(stops))[: _MOST_STOPS // 2]:
            if name := self._stops.pop(stop, ""):
                self._stops[stop] = name  # The oldest go first, and this one is new again.
                continue
            here_m, east_m, north_m = self._landscape.heights_m(_AROUND + stop[:2]).tolist()
            if math.isfinite(here_m + east_m + north_m):
                name = self._stops[stop] = f"stop_{next(self._numbers)}"
                slope = east_m - here_m, north_m - here_m
                self._client.add_model(stop_model(name, stop, here_m, slope))
        while len(self._stops) > _MOST_STOPS:
            self._client.remove_model(self._stops.pop(next(iter(self._stops))))

    def show_zones(self, zones: Sequence[NoFlyZone]) -> None:
        if zones == self._zones or not self._is_watched:
            return
        self._zones = zones
        while self._zone_models:
            self._client.remove_model(self._zone_models.pop())
        rings = [ring for ring, keep_inside in solid_rings(zones) if not keep_inside]
        rings.sort(key=lambda ring: math.dist(ring[0], self._pads[0][:2]))
        for ring in rings[:_MOST_ZONES]:
            under_m = np.nan_to_num(self._landscape.heights_m(ring))
            name = f"no_fly_{next(self._numbers)}"
            top_m = under_m.max() + _ZONE_HEIGHT_M
            self._client.add_model(zone_model(name, ring, under_m.min(), top_m))
            self._zone_models.append(name)
