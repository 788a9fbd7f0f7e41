"""Files that come inside an execute request, as text or base64."""

import base64
import io
import json
import re
import zipfile
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from headrace.api.processes.schemas import BASE64_PATTERN
from headrace_catalog.errors import InputError

_SIGNATURES = {
    (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"): ".tif",
    (b"SQLite format 3\0",): ".gpkg",
    (b"PAR1",): ".parquet",
    (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF"): ".nc",
    (b"\xd0\xcf\x11\xe0",): ".xls",
    (b"PK\x03\x04",): ".zip",
}
_ZIPPED = {"xl/workbook.xml": ".xlsx", "content.xml": ".ods", "doc.kml": ".kmz"}
_TEXT_SUFFIXES = {
    "text/csv": ".csv",
    "text/tab-separated-values": ".tsv",
    "application/geo+json": ".geojson",
    "application/toml": ".toml",
    "application/vnd.google-earth.kml+xml": ".kml",
}
_TEXT_STARTS = {
    rb'\{.*"type"\s*:\s*"(Feature|(Multi)?(Point|LineString|Polygon))': ".geojson",
    rb"\{": ".json",
    rb"<.*<kml": ".kml",
    rb"ncols\s": ".asc",
    rb"Geom Title=": ".g01",
    rb"(#[^\n]*\n\s*)*(\[\[?[\w.\"-]+\]\]?\s*\n|\w+ = )": ".toml",
}


class InlineFile(NamedTuple):
    name: str
    content: bytes


def inline_file(stem: str, value: Any, qualifiers: Mapping[str, str]) -> InlineFile | None:
    """None if the value names a file, or is none. Readers go by a name, so it is given one."""
    content = _content(value, qualifiers)
    if content is None:
        return None
    kind = qualifiers.get("mediaType", "").partition(";")[0].strip().lower()
    return InlineFile(qualifiers.get("filename") or stem + _suffix(content, kind), content)


def _content(value: Any, qualifiers: Mapping[str, str]) -> bytes | None:
    if isinstance(value, dict):
        return json.dumps(value).encode()
    if not isinstance(value, str):
        return None
    encoding = qualifiers.get("encoding", "").lower()
    if encoding not in ("", "utf-8", "utf8", "base64", "binary"):
        raise InputError(f"the encoding cannot be {encoding[:40]!r}. Give base64 or utf-8.")
    decoded = _from_base64(value)
    if encoding in ("base64", "binary"):
        if decoded is None:
            raise InputError("the value is not base64. Encode the whole file again.")
        return decoded
    if decoded and not encoding and _is_meant_as_base64(value, decoded):
        return decoded
    if "\n" in value or "\r" in value or value.startswith("{") or "filename" in qualifiers:
        return value.encode()
    return None


def _from_base64(text: str) -> bytes | None:
    try:
        return base64.b64decode("".join(text.split()), validate=True)
    except ValueError:
        return None


def _is_meant_as_base64(text: str, decoded: bytes) -> bool:
    """A short path, or a column of whole numbers, can be valid base64 by chance."""
    is_table = re.fullmatch(rb"[ -~\t]+\r?\n[ -~\t\r\n]+", decoded) and len(decoded) > 11
    return bool(_signed(decoded) or is_table or re.fullmatch(BASE64_PATTERN, text))


def _signed(content: bytes) -> str | None:
    return next((end for starts, end in _SIGNATURES.items() if content.startswith(starts)), None)


def _suffix(content: bytes, kind: str) -> str:
    suffix = _signed(content)
    if suffix == ".zip":
        # A damaged one is refused where it is unpacked.
        with suppress(Exception), zipfile.ZipFile(io.BytesIO(content)) as archive:
            return next((_ZIPPED[name] for name in archive.namelist() if name in _ZIPPED), suffix)
    start = content[:2000].removeprefix(b"\xef\xbb\xbf").lstrip()
    found = (end for form, end in _TEXT_STARTS.items() if re.match(form, start, re.I | re.S))
    return suffix or _TEXT_SUFFIXES.get(kind) or next(found, ".csv")
