"""Results as they are: one body, links alone, or multipart/related (RFC 2387)."""

import json
import uuid
from collections.abc import Iterator
from typing import Any
from urllib.parse import quote

from flask import Response

from headrace.api.processes.execute_request import output_media_type
from headrace.api.processes.job_documents import RELATIONS, Output
from headrace.api.results.files import with_charset
from headrace_catalog import locations

_BLOCK_BYTES = 1 << 20


def raw_response(outputs: list[Output], *, several: bool) -> Response:
    """`several` is whether more than one was asked for, so that the client knows what to expect."""
    if not any(output.by_value for output in outputs):
        response = Response(status=204)
        del response.headers["Content-Type"]
        for one in outputs:
            about = f'rel="{RELATIONS}results"; type="{one.media_type}"; title="{quote(one.name)}"'
            response.headers.add("Link", f"<{one.href}>; {about}")
        return response
    first = outputs[0]
    if not several:
        response = Response(_content(first), content_type=with_charset(first.media_type))
        response.headers["Content-Location"] = first.href
        return response
    boundary = uuid.uuid4().hex
    kind = f'multipart/related; boundary={boundary}; type="{first.media_type.partition(";")[0]}"'
    return Response(_parts(outputs, boundary), content_type=kind)


def figure_response(name: str, figure: Any) -> Response:
    return Response(_encoded(figure), content_type=with_charset(output_media_type(name)))


def _parts(outputs: list[Output], boundary: str) -> Iterator[bytes]:
    for output in outputs:
        lines = [
            f"--{boundary}",
            f"Content-Type: {with_charset(output.media_type)}",
            f"Content-ID: <{quote(output.name)}>",
            "Content-Transfer-Encoding: binary"
            if output.by_value
            else f"Content-Location: {output.href}",
        ]
        yield "\r\n".join([*lines, "", ""]).encode()
        if output.by_value:
            yield from _content(output)
        yield b"\r\n"
    yield f"--{boundary}--\r\n".encode()


def _content(output: Output) -> Iterator[bytes]:
    if output.file is None:
        yield _encoded(output.figure)
        return
    fs, path = locations.filesystem(output.file)
    with fs.open(path, "rb") as file:
        while block := file.read(_BLOCK_BYTES):
            yield block


def _encoded(figure: Any) -> bytes:
    return (figure if isinstance(figure, str) else json.dumps(figure, allow_nan=False)).encode()
