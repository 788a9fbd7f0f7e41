"""The gate before every route, and /uploads."""

from __future__ import annotations

import posixpath
from http import HTTPStatus
from typing import TYPE_CHECKING, Any
from urllib.parse import quote

from flask import Blueprint, request
from flask.typing import ResponseReturnValue
from werkzeug.exceptions import UnsupportedMediaType
from werkzeug.http import parse_options_header

from headrace.api.access.callers import current_caller
from headrace.api.access.gate import Gate
from headrace.api.access.multipart import files_in
from headrace.api.access.staging import Staging
from headrace.api.access.uploads import Upload, ids_named_in
from headrace.api.results.addresses import JSON, link
from headrace.api.results.files import send_stored_file
from headrace_catalog.errors import ConflictError, InputError, NotFoundError
from headrace_catalog.items import media_type

if TYPE_CHECKING:
    from headrace.api.service import Service

PAGE_SIZE, LARGEST_PAGE = 100, 1000

_NAMES_BY_TYPE = {
    "application/zip": "upload.zip",
    "application/x-zip-compressed": "upload.zip",
    "application/geo+json": "upload.geojson",
    "application/geopackage+sqlite3": "upload.gpkg",
    "image/tiff": "upload.tif",
    "text/csv": "upload.csv",
}


def blueprint(service: Service) -> Blueprint:
    routes = Blueprint("access", __name__)
    gate, uploads = Gate(service.settings), service.uploads
    routes.before_app_request(gate.admit)
    routes.after_app_request(gate.add_headers)

    @routes.post("/uploads")
    @routes.put("/uploads/<name>")
    def new_upload(name: str | None = None) -> ResponseReturnValue:
        caller = current_caller()
        if request.headers.get("Content-Encoding", "identity").lower() != "identity":
            raise UnsupportedMediaType("Send the files with no Content-Encoding, or as a .zip.")
        request.max_content_length = uploads.largest_bytes + 1  # So that our own message is given.
        with uploads.staging(caller, request.content_length or 0) as staging:
            _receive(staging, name)
            document = _described(uploads.keep(caller, staging), service.base_url())
        return document, HTTPStatus.CREATED, {"Location": document["href"]}

    @routes.get("/uploads")
    def upload_list() -> ResponseReturnValue:
        caller, base_url = current_caller(), service.base_url()
        limit = min(_whole_number("limit", PAGE_SIZE, least=1), LARGEST_PAGE)
        offset = _whole_number("offset", 0, least=0)
        found = uploads.of(caller)
        page = f"{base_url}/uploads?limit={limit}&offset="
        links = [link("self", f"{page}{offset}", JSON)]
        if offset + limit < len(found):
            links.append(link("next", f"{page}{offset + limit}", JSON))
        return {
            "uploads": [_described(one, base_url) for one in found[offset : offset + limit]],
            "numberMatched": len(found),
            "used_bytes": uploads.used_bytes(caller),
            "quota_bytes": uploads.quota_bytes,
            "max_upload_bytes": uploads.largest_bytes,
            "links": links,
        }

    @routes.get("/uploads/<name>")
    def upload(name: str) -> ResponseReturnValue:
        return _described(uploads.get(current_caller(), name), service.base_url())

    @routes.delete("/uploads/<name>")
    def removal(name: str) -> ResponseReturnValue:
        found = uploads.get(current_caller(), name)
        if found.id in ids_named_in(service.jobs.files_in_use()):
            raise ConflictError(
                f"A job that has not ended uses {found.id}. Wait for it, or dismiss it."
            )
        uploads.remove(current_caller(), found.id)
        return "", HTTPStatus.NO_CONTENT

    @routes.get("/uploads/<upload_id>/files/<path:name>")
    def upload_file(upload_id: str, name: str) -> ResponseReturnValue:
        found = uploads.get(current_caller(), upload_id)
        if name not in found.files:
            raise NotFoundError(f"{found.id} has no file {name[:200]!r}.")
        last = posixpath.basename(name)
        response = send_stored_file(found.file(name), last, found.files[name], found.created)
        # Never shown as a page of this service.
        response.headers["Content-Disposition"] = f"attachment; filename*=UTF-8''{quote(last)}"
        response.headers["Cache-Control"] = "private, no-cache"
        return response

    return routes


def _receive(staging: Staging, name: str | None) -> None:
    if request.mimetype == "multipart/form-data":
        for filename, content in files_in(
            request.stream, request.mimetype_params.get("boundary", "")
        ):
            staging.add(filename, content)
        return
    _, disposition = parse_options_header(request.headers.get("Content-Disposition", ""))
    name = name or request.args.get("name") or disposition.get("filename")
    if not (name := name or _NAMES_BY_TYPE.get(request.mimetype)):
        raise InputError(
            "The file has no name, and so no format. POST it to /uploads?name=dem.tif, or as "
            "multipart/form-data."
        )
    staging.add(name, request.stream)


def _whole_number(name: str, default: int, *, least: int) -> int:
    text = request.args.get(name, str(default))
    if not (text.isascii() and text.isdigit() and len(text) < 19 and int(text) >= least):
        raise InputError(f"{name} must be a whole number, {least} or more.")
    return int(text)


def _described(upload: Upload, base_url: str) -> dict[str, Any]:
    href = f"{base_url}/uploads/{upload.id}"
    return {
        "id": upload.id,
        "href": href,
        "created": upload.created.isoformat().replace("+00:00", "Z"),
        "size_bytes": sum(upload.files.values()),
        "files": [
            {
                "name": name,
                "href": f"{href}/files/{quote(name)}",
                "type": media_type(name),
                "size_bytes": size,
            }
            for name, size in upload.files.items()
        ],
        "links": [link("self", href, JSON)],
    }
