"""Where the page listens, and where its map tiles come from: for the command and the node alike."""

from __future__ import annotations

import re

from fstsp_planner.model.errors import InputError

DEFAULT_HOST, DEFAULT_PORT = "127.0.0.1", 8080
HOST_HELP = "The address to listen on; whoever can reach it can use the page"
PORT_HELP = "The page's port; 0 takes a free one"
TILES_HELP = "Map tiles, as a URL with {z}, {x} and {y}; without it none are fetched"
_TILE_URL = re.compile(r"(https?://[A-Za-z0-9.-]+(?::[0-9]{1,5})?)/\S*")


def tile_origin(tile_url: str) -> str:
    """The one other site that the page may load from, or none."""
    if not tile_url:
        return ""
    match = _TILE_URL.fullmatch(tile_url)
    if not match or not all(field in tile_url for field in ("{z}", "{x}", "{y}")):
        raise InputError(
            "The tiles' URL must be like http://localhost:8000/{z}/{x}/{y}.png, with a plain host "
            f"name and all three fields, not {tile_url!r:.200}."
        )
    return match[1]
