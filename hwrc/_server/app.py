"""The server's routes. They are private to the page in static/, and may change with it."""

import io
import logging
import secrets
from collections.abc import Callable
from pathlib import Path
from typing import Any

import flask
import waitress
from werkzeug.exceptions import HTTPException

from hwrc._archive.archive import Archive
from hwrc._archive.database import Database
from hwrc._archive.editing import ConflictError
from hwrc._files.folders import is_archive
from hwrc._runtime.checks import describe
from hwrc._server.desk import Desk, Options
from hwrc._server.layout_edits import edit_layout
from hwrc._server.pictures import Pictures
from hwrc._server.views import NotFoundError, Views

_LOOPBACK = "127.0.0.1"
_MAX_REQUEST_BYTES = 16 << 20
MAX_SCAN_BYTES = 500_000_000
_MAX_LISTED = 1000
_STATUSES = {
    ConflictError: 409,
    NotFoundError: 404,
    FileNotFoundError: 404,
    ValueError: 400,
    OSError: 503,
}
_HEADERS = {
    # No script runs but our own file, and no other site can frame the page or embed a scan.
    "Content-Security-Policy": "default-src 'self'; frame-ancestors 'none'; base-uri 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-cache",
}


def listen(path: Path, port: int, options: Callable[[], Options]) -> tuple[str, Callable[[], None]]:
    """Returns the page's address, and the function that then serves it."""
    token = secrets.token_urlsafe(32)
    app = create_app(path, token, options)
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)  # A page asks for many pictures.
    try:
        server = waitress.create_server(
            app, host=_LOOPBACK, port=port, max_request_body_size=MAX_SCAN_BYTES
        )
    except OSError as error:
        raise OSError(error.errno, error.strerror, f"port {port}") from None
    return f"http://{_LOOPBACK}:{server.effective_port}/?token={token}", server.run


def create_app(path: Path, token: str, options: Callable[[], Options]) -> flask.Flask:
    database = Database(path, create=is_archive(path) and not path.exists())
    archive, desk = Archive(path), Desk(database, options)
    views, pictures = Views(database), Pictures(database)
    app = flask.Flask(__name__)
    app.config["MAX_CONTENT_LENGTH"] = _MAX_REQUEST_BYTES
    app.before_request(_refuse_other_sites)
    app.before_request(lambda: _require_token(token))
    app.after_request(_with_headers)
    for kind in (HTTPException, ValueError, OSError):
        app.register_error_handler(kind, _as_message)

    @app.get("/")
    def index() -> flask.Response:
        response = app.send_static_file("index.html")
        response.set_cookie(_cookie_name(), token, httponly=True, samesite="Strict")
        return response

    @app.get("/api/pages")
    def pages() -> dict[str, Any]:
        return views.summary() | {"limit": MAX_SCAN_BYTES}

    @app.get("/api/pages/<int:key>")
    def page(key: int) -> dict[str, Any]:
        found = views.page(key)
        return found | {"fault": pictures.fault(key)}

    @app.get("/api/pages/<int:key>/picture")
    def page_picture(key: int) -> flask.Response:
        return flask.Response(pictures.of_page(key), mimetype="image/jpeg")

    @app.get("/api/lines/<int:key>")
    def line(key: int) -> dict[str, Any]:
        return views.line(key)

    @app.get("/api/lines/<int:key>/picture")
    def line_picture(key: int) -> flask.Response:
        return flask.Response(pictures.of_line(key), mimetype="image/jpeg")

    @app.get("/api/search")
    def search() -> dict[str, Any]:
        hits = archive.search(flask.request.args.get("q", ""), _limit())
        return {"hits": views.hits(hits), "truncated": hits.is_truncated}

    @app.get("/api/queue")
    def queue() -> list[dict[str, Any]]:
        return views.least_confident(_limit())

    @app.put("/api/lines/<int:key>")
    def correct(key: int) -> dict[str, Any]:
        sent = flask.request.get_json()
        if not isinstance(sent, dict) or "text" not in sent:
            raise ValueError("the request has no text")
        # A request that does not say what it replaces may only replace the model's own reading.
        replaces = sent.get("replaces")
        archive.correct(
            key,
            sent["text"],
            replaces=views.line(key).get("read") if replaces is None else replaces,
        )
        return views.line(key)

    @app.post("/api/pages/<int:key>/layout")
    def change_layout(key: int) -> dict[str, Any]:
        if not isinstance(sent := flask.request.get_json(), dict):
            raise ValueError("the request has no action")
        edit_layout(database, desk, key, sent)
        return views.page(key)

    @app.put("/api/scans")
    def add_scan() -> dict[str, Any]:
        flask.request.max_content_length = MAX_SCAN_BYTES
        faults = desk.add_scan(flask.request.args.get("name", ""), flask.request.get_data())
        return {"faults": list(map(describe, faults))}

    @app.get("/api/export/<format>")
    def export(format: str) -> flask.Response:
        name, data = desk.export(format)
        return flask.send_file(io.BytesIO(data), "application/octet-stream", True, name)

    return app


def _require_token(token: str) -> None:
    """Every user of this computer can reach the port. Only the one who started it has the token."""
    request = flask.request
    given = request.args.get("token") or request.cookies.get(_cookie_name(), "")
    if not secrets.compare_digest(given.encode(errors="replace"), token.encode()):
        flask.abort(403, "open the address that hwrc serve has printed, with its token")


def _cookie_name() -> str:
    """A browser shares cookies among a host's ports, and two archives may be served at once."""
    return f"hwrc-{flask.request.environ['SERVER_PORT']}"


def _refuse_other_sites() -> None:
    """Any web page can make a browser call a local port, also under a name of its own."""
    headers, port = flask.request.headers, flask.request.environ["SERVER_PORT"]
    ours = {f"{name}:{port}".removesuffix(":80") for name in (_LOOPBACK, "localhost")}
    if headers.get("Host") not in ours:
        flask.abort(403, "this server answers only to its own address")
    if headers.get("Origin") not in (None, *(f"http://{host}" for host in ours)):
        flask.abort(403, "this server answers only to its own page")
    # A picture or a script is asked for without an Origin.
    if (
        headers.get("Sec-Fetch-Site", "none") not in ("none", "same-origin")
        and flask.request.path != "/"
    ):
        flask.abort(403, "this server answers only to its own page")


def _with_headers(response: flask.Response) -> flask.Response:
    response.headers.update(_HEADERS)
    return response


def _as_message(error: Exception) -> tuple[dict[str, Any], int]:
    if isinstance(error, HTTPException):
        return {"error": error.description}, error.code or 500
    status = next(code for kind, code in _STATUSES.items() if isinstance(error, kind))
    return {"error": describe(error)}, status


def _limit() -> int:
    return min(max(flask.request.args.get("limit", 30, int), 1), _MAX_LISTED)
