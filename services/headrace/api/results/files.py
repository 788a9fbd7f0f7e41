"""A run's files, whole or in ranges, from a folder or an object store."""

import hashlib
import json
import re
from datetime import datetime
from html import escape
from urllib.parse import quote

from flask import Response, request
from werkzeug.exceptions import RequestedRangeNotSatisfiable
from werkzeug.wsgi import FileWrapper, wrap_file

from headrace.api.problems import problem_of
from headrace_catalog import locations
from headrace_catalog.errors import NotFoundError
from headrace_catalog.items import ITEM_NAME, Run, media_type
from headrace_catalog.store_failures import reading

_PATH_PART = re.compile(r"\.?\w[\w. -]{0,199}")
_LOCAL_BLOCK_BYTES = 1 << 16
_REMOTE_BLOCK_BYTES = 1 << 22  # Each block is one request to the store.


def send_run_file(run: Run, name: str, own_url: str) -> Response:
    """The answer to a GET or HEAD of `name`, which is served at `own_url`."""
    parts = name.rstrip("/").split("/")
    if parts[0] in run.assets and all(map(_is_served, parts)):
        url = locations.join(run.url, *parts)
        try:
            fs, path = locations.filesystem(url)
            with reading(url):
                entry = fs.info(path)
        except NotFoundError:
            pass
        else:
            if entry["type"] == "directory":
                return _folder_page(url, own_url.rstrip("/"))
            return send_stored_file(url, parts[-1], entry["size"], run.created)
    raise NotFoundError(f"The run has no file {name!r}. It has {', '.join(run.assets)}.")


def _is_served(name: str) -> bool:
    """A run may hold a copy of another's Item, which names places on the server."""
    return bool(_PATH_PART.fullmatch(name)) and not name.lower().rstrip(". ").endswith(ITEM_NAME)


def send_stored_file(url: str, name: str, size: int, created: datetime) -> Response:
    response = Response(content_type=with_charset(media_type(name)), direct_passthrough=True)
    response.content_length = size
    response.accept_ranges = "bytes"
    response.headers["Cache-Control"] = "private, no-cache"
    response.last_modified = created
    tag = hashlib.sha256(f"{url} {created} {size}".encode()).hexdigest()[:32]
    response.set_etag(tag)
    response.headers["Content-Disposition"] = f"inline; filename*=UTF-8''{quote(name)}"

    environ = dict(request.environ)
    asked = request.range
    wanted = size
    if request.if_none_match.contains_weak(tag):
        asked = None  # The condition comes first, and werkzeug would look at the range first.
    if not asked or asked.units != "bytes" or len(asked.ranges) > 1 or -asked.ranges[0][0] > size:
        environ.pop("HTTP_RANGE", None)  # HTTP lets a server answer these with the whole file.
    elif "If-Range" not in request.headers and (span := asked.range_for_length(size)):
        wanted = span[1] - span[0]

    fs, path = locations.filesystem(url)
    with reading(url):
        if locations.is_local(url):
            response.response = wrap_file(environ, fs.open(path, "rb"), _LOCAL_BLOCK_BYTES)
        else:
            file = fs.open(path, "rb", cache_type="none")
            response.response = FileWrapper(file, min(wanted, _REMOTE_BLOCK_BYTES))
    try:
        response.make_conditional(environ, accept_ranges=True, complete_length=size)
    except RequestedRangeNotSatisfiable as error:
        response.close()
        error.description = f"The range lies outside {name}, which has {size:,} bytes."
        headers = {"Content-Range": f"bytes */{size}"}
        return Response(json.dumps(problem_of(error)), 416, headers, "application/problem+json")
    return response


def with_charset(kind: str) -> str:
    return f"{kind}; charset=utf-8" if kind.startswith("text/") else kind


def _folder_page(url: str, own_url: str) -> Response:
    """fsspec lists a web folder by its links, which xarray needs for an unconsolidated Zarr."""
    rows = "".join(
        f'<li><a href="{escape(own_url)}/{quote(name)}">{escape(name)}</a></li>\n'
        for name in locations.names_in(url)
        if _is_served(name)
    )
    title = escape(locations.name_of(url))
    return Response(f"<!doctype html>\n<title>{title}</title>\n<ul>\n{rows}</ul>\n")
