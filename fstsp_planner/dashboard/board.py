"""What the page shows, in named parts. A browser is sent only those that changed."""

from __future__ import annotations

import json
import secrets
import threading


class Board:
    """One thread writes, and any may read."""

    def __init__(self) -> None:
        self._run = secrets.token_hex(4)  # A browser may outlive a server.
        self._version = 0
        self._parts: dict[str, tuple[int, str]] = {}
        self._lock = threading.Lock()

    def show(self, **parts: object) -> None:
        """A reader gets all of these or none."""
        texts = {
            name: json.dumps(tree, allow_nan=False, separators=(",", ":"))
            for name, tree in parts.items()
        }
        with self._lock:
            self._version += 1
            for name, text in texts.items():
                if name not in self._parts or self._parts[name][1] != text:
                    self._parts[name] = self._version, text

    def changes(self, since: str) -> str:
        """A JSON object of the parts that are newer than `since`, an earlier answer's `version`."""
        run, _, number = since.partition("-")
        seen = int(number[:18]) if run == self._run and number.isdecimal() else 0
        with self._lock:
            members = [f'"version":"{self._run}-{self._version}"']
            members += [f'"{name}":{text}' for name, (at, text) in self._parts.items() if at > seen]
        return "{" + ",".join(members) + "}"
