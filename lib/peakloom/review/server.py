"""The review's addresses, and who may ask them."""

import secrets
from collections.abc import Callable
from typing import Any

from flask import Flask, Response, abort, jsonify, redirect, request
from pydantic import ValidationError
from werkzeug.exceptions import HTTPException
from werkzeug.wrappers import Response as AnyResponse

from peakloom.model.errors import InputError
from peakloom.report.data.packing import Json
from peakloom.review import requests
from peakloom.review.files import one_writer
from peakloom.review.project import ReviewedProject
from peakloom.review.results import ReviewedResult

# Any port will do, as an SSH tunnel may end in another than ours.
_LOOPBACK_NAMES = ("127.0.0.1", "localhost")
_MOST_REQUEST_BYTES = 1 << 16
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "frame-ancestors 'none'",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
_Answer = tuple[type[requests.Request], Callable[[ReviewedResult, Any], Json]]
_QUESTIONS: dict[str, _Answer] = {
    "edits": (requests.Request, ReviewedResult.edits),
    "details": (requests.DetailsRequest, ReviewedResult.details),
    "traces": (requests.TracesRequest, ReviewedResult.traces),
}
_CHANGES: dict[str, _Answer] = {
    "save": (requests.EditsRequest, ReviewedResult.save),
    "undo": (requests.UndoRequest, ReviewedResult.undo),
    "decide": (requests.DecisionRequest, ReviewedResult.decide),
}


def make_app(project: ReviewedProject, token: str, launch_token: str = "") -> Flask:
    """``launch_token`` leads to the page once. It is for a browser's command line, which other users can see."""
    app, unused = Flask(__name__, static_folder=None), [launch_token] * bool(launch_token)
    app.config["MAX_CONTENT_LENGTH"] = _MOST_REQUEST_BYTES
    app.json.sort_keys = False  # type: ignore[attr-defined]

    @app.before_request
    def admit() -> AnyResponse | None:
        host, origin = request.headers.get("Host", ""), request.headers.get("Origin")
        name, _, port = host.partition(":")
        if name not in _LOOPBACK_NAMES or not (port or "0").isdecimal() or origin not in (None, f"http://{host}"):
            abort(403, "Only the review's own page may ask, at 127.0.0.1 or localhost.")
        given = request.args.get("token", "") if request.method == "GET" else request.headers.get("X-Token", "")
        if request.method == "GET" and any(secrets.compare_digest(given.encode(), one.encode()) for one in unused):
            unused.clear()
            return redirect(f"/?token={token}")
        if not secrets.compare_digest(given.encode(), token.encode()):
            abort(403, "Open the whole address that 'peakloom review' printed, with its token.")
        return None

    @app.after_request
    def with_headers(response: Response) -> Response:
        response.headers.update(_HEADERS)
        return response

    @app.get("/")
    def page() -> str:
        return project.opened().page

    @app.post("/results/<int:number>/<question>")
    def answer(number: int, question: str) -> Response:
        opened = project.opened()
        if request.headers.get("X-Version") != opened.version:
            abort(409, "The project has been run since this page was loaded. Reload it.")
        if number >= len(opened.results) or question not in _QUESTIONS | _CHANGES:
            abort(404)
        kind, method = (_QUESTIONS | _CHANGES)[question]
        asked = kind.model_validate_json(request.get_data())
        if question in _QUESTIONS:
            return jsonify(method(opened.results[number], asked))
        if project.rerun.is_running:  # It reads the files more than once, and must find the same each time.
            abort(409, "Nothing was saved, as the project is running. Try again when it is done.")
        with one_writer(opened.output):
            told = method(opened.results[number], asked)
        if note := told.get("note"):
            print(note, flush=True)
        return jsonify(told)

    @app.post("/rerun")
    def rerun() -> Response:
        with one_writer(project.opened().output):
            project.rerun.start()
        return progress()

    @app.post("/progress")
    def progress() -> Response:
        return jsonify(project.rerun.progress())

    for kind in (HTTPException, InputError, ValidationError, OSError):
        app.register_error_handler(kind, _refusal)
    return app


def _refusal(error: Exception) -> Response:
    if isinstance(error, HTTPException):
        return Response(error.description, error.code, mimetype="text/plain")
    if isinstance(error, ValidationError):
        first = error.errors()[0]
        return Response(f"{'.'.join(map(str, first['loc']))}: {first['msg']}.", 400, mimetype="text/plain")
    return Response(str(error), 400 if isinstance(error, InputError) else 500, mimetype="text/plain")
