"""The upload routes and the token, for the OpenAPI document."""

from typing import Any

from headrace.api.access.routes import LARGEST_PAGE, PAGE_SIZE
from headrace.api.access.uploads import UPLOAD_ID

SECURITY_SCHEMES = {"token": {"type": "http", "scheme": "bearer"}}

_TEXT = {"type": "string"}
_BYTES = {"type": "integer", "minimum": 0}
_BINARY = {"type": "string", "format": "binary"}
_HOW_TO_USE = (
    'Give its `href`, or that of one of its files, to a process: {"dem": {"href": "..."}}. Files '
    "that name each other, such as a gauge table and its records or a shapefile, go in one upload. "
    "A .zip is unpacked."
)


def _object(**properties: Any) -> dict[str, Any]:
    return {"type": "object", "required": list(properties), "properties": properties}


def _array(items: Any) -> dict[str, Any]:
    return {"type": "array", "items": items}


def _upload() -> dict[str, Any]:
    return _object(
        id=_TEXT,
        href=_TEXT,
        created={"type": "string", "format": "date-time"},
        size_bytes=_BYTES,
        files=_array(_object(name=_TEXT, href=_TEXT, type=_TEXT, size_bytes=_BYTES)),
        links=_array(_object(rel=_TEXT, href=_TEXT)),
    )


def _parameter(name: str, place: str, description: str, schema: Any = _TEXT) -> dict[str, Any]:
    return {
        "name": name,
        "in": place,
        "required": place == "path",
        "description": description,
        "schema": schema,
    }


def _operation(
    name: str, summary: str, status: int, content: Any, *parameters: Any, **more: Any
) -> dict[str, Any]:
    problem = {"application/problem+json": {"schema": {"type": "object"}}}
    return {
        "operationId": name,
        "tags": ["Uploads"],
        "summary": summary,
        "parameters": list(parameters),
        "responses": {
            str(status): {"description": summary} | ({"content": content} if content else {}),
            "default": {"description": "What is wrong, and what to do", "content": problem},
        },
        **more,
    }


def openapi_paths() -> dict[str, Any]:
    upload = {"application/json": {"schema": _upload()}}
    upload_id = {"type": "string", "pattern": f"^{UPLOAD_ID.pattern}$"}
    raw = {"application/octet-stream": {"schema": _BINARY}}
    form = {"multipart/form-data": {"schema": _object(file=_array(_BINARY))}}
    page = _object(
        uploads=_array(_upload()),
        numberMatched=_BYTES,
        used_bytes=_BYTES,
        quota_bytes=_BYTES,
        max_upload_bytes=_BYTES,
        links=_array(_object(rel=_TEXT, href=_TEXT)),
    )
    limit = {"type": "integer", "minimum": 1, "maximum": LARGEST_PAGE, "default": PAGE_SIZE}
    named = _parameter("name", "path", "The upload's id.", upload_id)
    return {
        "/uploads": {
            "post": _operation(
                "createUpload",
                "Upload files, or one file as the body",
                201,
                upload,
                _parameter("name", "query", "The name of a file that is the body, as dem.tif."),
                description=_HOW_TO_USE,
                requestBody={"required": True, "content": form | raw},
            ),
            "get": _operation(
                "getUploads",
                "Your uploads, the newest first",
                200,
                {"application/json": {"schema": page}},
                _parameter("limit", "query", "The most on a page.", limit),
                _parameter("offset", "query", "How many to pass over.", _BYTES),
            ),
        },
        "/uploads/{name}": {
            "put": _operation(
                "putUpload",
                "Upload one file. It gets a new id, and replaces nothing",
                201,
                upload,
                _parameter("name", "path", "The file's name, as dem.tif."),
                description=_HOW_TO_USE,
                requestBody={"required": True, "content": raw},
            ),
            "get": _operation("getUpload", "An upload and its files", 200, upload, named),
            "delete": _operation("deleteUpload", "Delete an upload", 204, None, named),
        },
        "/uploads/{uploadId}/files/{file}": {
            "get": _operation(
                "getUploadFile",
                "An uploaded file",
                200,
                {"*/*": {"schema": _BINARY}},
                _parameter("uploadId", "path", "The upload's id.", upload_id),
                _parameter("file", "path", "Its path within the upload."),
            )
        },
    }
