"""Serves the page and its board, to this site's own scripts only."""

from __future__ import annotations

import json
import socket
import sys
import threading
import zlib
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from pathlib import Path
from socketserver import ThreadingTCPServer
from typing import Any
from urllib.parse import parse_qs, urlsplit

from fstsp_planner.dashboard.board import Board
from fstsp_planner.dashboard.forms import (
    CancelForm,
    NoPlannerError,
    ParcelForm,
    PlannerService,
    ServiceForm,
    SettleForm,
)
from fstsp_planner.dashboard.options import tile_origin
from fstsp_planner.formats.parsing.dataclass_trees import from_tree
from fstsp_planner.formats.parsing.documents import parse_json
from fstsp_planner.model.errors import InputError

_STATIC = Path(__file__).with_name("static")
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
_LOOPBACK = ("localhost", "127.0.0.1", "::1")
_EVERY_ADDRESS = ("0.0.0.0", "::")
_MAX_BODY_BYTES = 16_384


class PageServer(ThreadingTCPServer):
    """Listens from its creation until `close`. With no `planner` the page changes nothing."""

    allow_reuse_address = daemon_threads = True
    request_queue_size = 64

    def __init__(
        self,
        board: Board,
        host: str,
        port: int,
        tile_url: str = "",
        planner: PlannerService | None = None,
    ) -> None:
        if isinstance(port, bool) or not isinstance(port, int) or not 0 <= port <= 65_535:
            raise InputError(f"The page's port must be a whole number up to 65535, not {port!r}.")
        if not (isinstance(host, str) and host and isinstance(tile_url, str)):
            raise InputError("The page's host must be an address, and the tiles' URL text.")
        self.board, self.planner, self.host = board, planner, host.lower()
        self.policy = (
            "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
            f"img-src data: {tile_origin(tile_url)}; frame-ancestors 'none'; form-action 'none'"
        )
        self.files = {f"/{file.name}": file for file in _STATIC.iterdir() if file.suffix in _TYPES}
        self.files["/"] = self.files["/index.html"]
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        try:
            super().__init__((host, port), _Handler)
        except (OSError, TypeError) as error:
            raise InputError(
                f"The page cannot listen on {host!r:.100}, port {port}: "
                f"{getattr(error, 'strerror', None) or error}. Choose another port or address."
            ) from None
        # A browser that outlives its server loads the page again only if this differs.
        sources = b"".join(file.read_bytes() for _, file in sorted(self.files.items()))
        board.show(tiles=tile_url, edition=f"{zlib.crc32(sources)} {planner is None} {tile_url}")
        threading.Thread(target=self.serve_forever, args=(0.1,), name="page", daemon=True).start()

    @property
    def url(self) -> str:
        host = "localhost" if self.host in _EVERY_ADDRESS else self.host
        return f"http://{f'[{host}]' if ':' in host else host}:{self.server_address[1]}/"

    def close(self) -> None:
        self.shutdown()
        self.server_close()

    def handle_error(self, request: Any, client_address: Any) -> None:
        if not isinstance(sys.exc_info()[1], OSError):  # A browser may leave at any time.
            super().handle_error(request, client_address)


class _Handler(BaseHTTPRequestHandler):
    server: PageServer
    timeout = 10

    def do_GET(self) -> None:
        path, _, query = self.path.partition("?")
        is_link = path == "/" and self.headers["Sec-Fetch-Dest"] == "document"
        if refusal := self._refusal(is_link):
            self._say(HTTPStatus.FORBIDDEN, refusal)
        elif path == "/state":
            since = parse_qs(query).get("since", [""])[0]
            self._send(HTTPStatus.OK, "application/json", self.server.board.changes(since).encode())
        elif file := self.server.files.get(path):
            self._send(HTTPStatus.OK, _TYPES[file.suffix], file.read_bytes())
        else:
            self._say(HTTPStatus.NOT_FOUND, "There is no such page.")

    def do_POST(self) -> None:
        length = self.headers.get("Content-Length", "")
        if not (length.isdecimal() and len(length) < 9 and int(length) <= _MAX_BODY_BYTES):
            self._say(HTTPStatus.BAD_REQUEST, f"Send a Content-Length of up to {_MAX_BODY_BYTES}.")
            return
        body, planner = self.rfile.read(int(length)), self.server.planner
        if refusal := self._refusal(is_link=False):
            self._say(HTTPStatus.FORBIDDEN, refusal)
        elif self.headers.get_content_type() != "application/json":  # Other sites' forms cannot.
            self._say(HTTPStatus.UNSUPPORTED_MEDIA_TYPE, "Send application/json.")
        elif self.path not in ("/add", "/cancel", "/service", "/settle"):
            self._say(HTTPStatus.NOT_FOUND, "The page has no such action.")
        elif planner is None:
            self._say(HTTPStatus.FORBIDDEN, "A saved plan cannot be changed.")
        else:
            self._say(*self._ask(planner, body))

    def _ask(self, planner: PlannerService, body: bytes) -> tuple[HTTPStatus, str]:
        try:
            tree = parse_json(body.decode())
            if self.path == "/add":
                return HTTPStatus.OK, planner.add(from_tree(ParcelForm, tree).delivery())
            if self.path == "/service":
                service = from_tree(ServiceForm, tree)
                return HTTPStatus.OK, planner.set_in_service(service.drone, service.in_service)
            if self.path == "/settle":
                settling = from_tree(SettleForm, tree)
                return HTTPStatus.OK, planner.settle(settling.trip_id, settling.delivered)
            return HTTPStatus.OK, planner.cancel(from_tree(CancelForm, tree).id)
        except (InputError, UnicodeDecodeError) as error:
            return HTTPStatus.BAD_REQUEST, str(error)
        except NoPlannerError as error:
            return HTTPStatus.SERVICE_UNAVAILABLE, str(error)

    def _refusal(self, is_link: bool) -> str:
        """Another site's name may resolve to this machine, so the Host must be one of ours."""
        host = self.headers.get("Host", "")
        try:
            name = urlsplit(f"//{host}").hostname
        except ValueError:
            name = None
        own_address = self.connection.getsockname()[0].removeprefix("::ffff:")
        if name not in (*_LOOPBACK, self.server.host, own_address):
            return "Open the page by localhost, by its address, or by the host that it was given."
        is_foreign = self.headers.get("Origin", f"http://{host}") != f"http://{host}"
        is_foreign |= self.headers.get("Sec-Fetch-Site", "none") not in ("none", "same-origin")
        return "Other sites may not use this page." if is_foreign and not is_link else ""

    def _say(self, status: HTTPStatus, message: str) -> None:
        self._send(status, "application/json", json.dumps({"message": message}).encode())

    def _send(self, status: HTTPStatus, kind: str, content: bytes) -> None:
        self.send_response(status)
        self.send_header("Content-Type", f"{kind}; charset=utf-8")
        self.send_header("Content-Length", str(len(content)))
        self.send_header("Content-Security-Policy", self.server.policy)
        self.send_header("Cross-Origin-Resource-Policy", "same-origin")
        self.send_header("X-Content-Type-Options", "nosniff")
        self.send_header("Cache-Control", "no-store")
        self.end_headers()
        self.wfile.write(content)

    def log_message(self, format: str, *args: Any) -> None:
        """Log nothing: a page asks several times a second."""
