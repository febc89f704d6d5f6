"""HTTP for the review page, on loopback and behind a token.

The token is the first part of every path. A cookie would also be sent to every other port of this machine.
"""

import json
import logging
import secrets
import socketserver
import sys
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from importlib.resources import files
from pathlib import PurePosixPath
from typing import Any, NamedTuple
from urllib.parse import parse_qsl

from pydantic import ValidationError

from ecgsift.errors import EcgsiftError, UsageError
from ecgsift.report.page import render_report
from ecgsift.review.api import COMMANDS, QUERIES
from ecgsift.review.journal import SaveFailed
from ecgsift.review.session import OutOfDate, Review

LOOPBACK = "127.0.0.1"
_LARGEST_BODY_BYTES = 2**16
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_LOCKED_DOWN = "default-src 'none'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
_PAGE_POLICY = f"{_LOCKED_DOWN}; script-src 'self'; style-src 'self'; connect-src 'self'; img-src 'self'"
_REPORT_POLICY = f"{_LOCKED_DOWN}; style-src 'unsafe-inline'"
_HEADERS = {
    "Cache-Control": "no-store",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",  # under no-referrer, a browser may send its edits with the Origin "null"
    "X-Content-Type-Options": "nosniff",
}
_STATUS_OF_ERROR = {OutOfDate: HTTPStatus.CONFLICT, SaveFailed: HTTPStatus.INSUFFICIENT_STORAGE}
_log = logging.getLogger(__name__)


class _Reply(NamedTuple):
    body: bytes
    type: str = "application/json"
    status: HTTPStatus = HTTPStatus.OK
    policy: str = _PAGE_POLICY


class ReviewServer(socketserver.ThreadingTCPServer):
    """Takes its port at once, so that a busy one fails before the recording is scored.

    Parameters
    ----------
    port
        0 for any that is free.
    """

    daemon_threads = True
    allow_reuse_address = sys.platform != "win32"  # there it would let two servers share a port
    request_queue_size = 64  # a browser asks for all modules at once
    review: Review

    def __init__(self, port: int = 0) -> None:
        try:
            super().__init__((LOOPBACK, port), _Handler)
        except OSError as error:
            raise UsageError(
                f"Cannot use port {port}: {error.strerror}. Choose another, or leave out --port."
            ) from None
        port = self.server_address[1]
        self.token = secrets.token_urlsafe(24)
        self.url = f"http://{LOOPBACK}:{port}/{self.token}/"
        self.hosts = {f"{name}:{port}".removesuffix(":80") for name in (LOOPBACK, "localhost")}
        self.assets = _load_assets()

    def serve(self, review: Review, poll_s: float = 0.1) -> None:
        """Answer requests until interrupted, or until `poll_s` after `shutdown` is called from another thread."""
        self.review = review
        self.serve_forever(poll_s)

    def handle_error(self, request: Any, client_address: Any) -> None:
        if not isinstance(sys.exception(), ConnectionError):  # a tab was closed
            super().handle_error(request, client_address)


def _load_assets() -> dict[str, _Reply]:
    """Read all files that can be served, so that no request's path ever reaches the disk."""
    assets = {
        file.name: _Reply(file.read_bytes(), _TYPES[suffix])
        for file in (files("ecgsift.review") / "assets").iterdir()
        if (suffix := PurePosixPath(file.name).suffix) in _TYPES
    }
    return assets | {"": assets["index.html"]}


class _Handler(BaseHTTPRequestHandler):
    server: ReviewServer
    timeout = 30  # seconds that a silent connection may hold its thread

    def do_GET(self) -> None:
        self._send(self._answer())

    do_POST = do_GET

    def log_message(self, format: str, *args: Any) -> None:
        """Log nothing: each path holds the token."""

    def _answer(self) -> _Reply:
        path, _, query = self.path.partition("?")
        token, slash, name = path.removeprefix("/").partition("/")
        # Another site can point its own name at 127.0.0.1, but the browser then sends that name.
        if self.headers["Host"] not in self.server.hosts:
            return _refuse(HTTPStatus.FORBIDDEN, f"Open this page at {LOOPBACK} or localhost, on the printed port.")
        if not (slash and secrets.compare_digest(token.encode(), self.server.token.encode())):
            return _refuse(HTTPStatus.FORBIDDEN, "Open the whole address that `ecgsift review` printed last.")
        try:
            return self._post(name) if self.command == "POST" else self._get(name, dict(parse_qsl(query)))
        except ValidationError as error:
            first = error.errors()[0]
            return _refuse(HTTPStatus.BAD_REQUEST, f"{'.'.join(map(str, first['loc']))}: {first['msg']}.")
        except EcgsiftError as error:
            return _refuse(_STATUS_OF_ERROR.get(type(error), HTTPStatus.BAD_REQUEST), str(error))
        except Exception as error:
            message = f"Unexpected {type(error).__name__} in {name}. Please report this fault in ecgsift."
            _log.exception(message)
            return _refuse(HTTPStatus.INTERNAL_SERVER_ERROR, message)

    def _get(self, name: str, arguments: dict[str, str]) -> _Reply:
        if name in self.server.assets:
            return self.server.assets[name]
        if name == "report":
            self.server.review.check_unchanged()
            report = render_report(self.server.review.now.result, self.server.review.source)
            return _Reply(report.encode(errors="replace"), "text/html", policy=_REPORT_POLICY)
        if name in QUERIES:
            return _as_json(QUERIES[name](self.server.review, **arguments))
        return _refuse(HTTPStatus.NOT_FOUND, "There is no such page.")

    def _post(self, name: str) -> _Reply:
        if self.headers["Origin"] != f"http://{self.headers['Host']}":
            return _refuse(HTTPStatus.FORBIDDEN, "Only the review page itself can make edits.")
        if name not in COMMANDS:
            return _refuse(HTTPStatus.NOT_FOUND, "There is no such command.")
        return _as_json(COMMANDS[name](self.server.review, **self._read_arguments()))

    def _read_arguments(self) -> dict[str, Any]:
        try:
            length = int(self.headers["Content-Length"] or 0)
            arguments = json.loads(self.rfile.read(length)) if 0 < length <= _LARGEST_BODY_BYTES else None
        except (ValueError, RecursionError):
            arguments = None
        if not isinstance(arguments, dict):
            raise UsageError(f"Send a JSON object of at most {_LARGEST_BODY_BYTES:,} bytes.")
        return arguments

    def _send(self, reply: _Reply) -> None:
        self.send_response(reply.status)
        own = {"Content-Type": f"{reply.type}; charset=utf-8", "Content-Security-Policy": reply.policy}
        for name, value in (_HEADERS | own | {"Content-Length": str(len(reply.body))}).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(reply.body)


def _as_json(content: Any) -> _Reply:
    return _Reply(json.dumps(content, allow_nan=False, separators=(",", ":")).encode())


def _refuse(status: HTTPStatus, message: str) -> _Reply:
    return _Reply(message.encode(errors="replace"), "text/plain", status)
