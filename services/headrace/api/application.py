"""Puts the parts' routes together."""

from importlib import import_module

from flask import Flask, Response, jsonify
from werkzeug.exceptions import MethodNotAllowed

from headrace.api.problems import problem_of
from headrace.api.service import Service

# Each has `blueprint(service)`. Hooks for the whole application go on the blueprint, as
# `before_app_request` and the like, and run in this order.
_PARTS = ("operations", "access", "processes", "results", "points")


def create_app(service: Service) -> Flask:
    app = Flask("headrace", static_folder=None)
    # The upload routes raise it for themselves, through `request.max_content_length`.
    app.config["MAX_CONTENT_LENGTH"] = int(service.settings.max_body_mb * 1e6)
    app.json.sort_keys = False  # type: ignore[attr-defined]
    app.url_map.strict_slashes = False
    app.extensions["headrace"] = service
    app.after_request(_confine)
    app.register_error_handler(Exception, _error_response)
    for part in _PARTS:
        name = f"headrace.api.{part}.routes"
        try:
            module = import_module(name)
        except ModuleNotFoundError as error:  # Until every part is written.
            if not name.startswith(error.name or "?"):
                raise
            continue
        app.register_blueprint(module.blueprint(service))
    return app


def _error_response(error: Exception) -> Response:
    problem = problem_of(error)
    response = jsonify(problem)
    response.status_code = problem["status"]
    response.content_type = "application/problem+json"
    if isinstance(error, MethodNotAllowed):
        response.allow.update(error.valid_methods or ())
    return response


def _confine(response: Response) -> Response:
    """Reports hold users' text, so no response may act with the server's origin."""
    response.headers["Content-Security-Policy"] = "sandbox allow-scripts"
    response.headers["X-Content-Type-Options"] = "nosniff"
    return response
