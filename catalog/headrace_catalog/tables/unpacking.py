"""From a location to the bytes of one table, and what kind of file they are."""

import gzip
import hashlib
import io
import posixpath
import re
import zipfile
import zlib
from typing import Literal

from headrace_catalog import locations
from headrace_catalog.errors import InputError
from headrace_catalog.tables import limits

Kind = Literal["text", "xlsx", "xls", "ods", "parquet"]

ZIP = b"PK\x03\x04"
GZIP = b"\x1f\x8b"
DAMAGED_ARCHIVE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError)

_SHEET = re.compile(r"(.+\.(?:xls[xm]?|ods|zip|gz))#([^/]+)", re.IGNORECASE)
_BESIDE_A_TABLE = re.compile(r"(readme|licen[cs]e|citation).*|.*\.(pdf|md|docx?|png|jpe?g)", re.I)


def split_sheet(url: str) -> tuple[str, str | None]:
    """The file and the sheet of `flows.xlsx#Daily`."""
    match = _SHEET.fullmatch(url)
    if match is None or (locations.is_local(url) and locations.exists(url)):
        return url, None
    return match[1], match[2]


def table_fingerprint(url: str) -> str:
    """Changes with the file, the sheet named, a vector file's sidecars and a SWAT index's files."""
    from headrace_catalog.tables.layouts.swat import station_files
    from headrace_catalog.vectors import vector_fingerprint

    file, sheet = split_sheet(url)
    own = vector_fingerprint(file) + (f"#{sheet}" if sheet else "")
    if stations := "".join(map(locations.fingerprint, station_files(file))):
        return f"{own}+{hashlib.sha256(stations.encode()).hexdigest()}"
    return own


def unpack(url: str) -> tuple[bytes, Kind]:
    """The table in a file, which may be gzipped or zipped. Its name plays no part."""
    data = locations.read_bytes(url, limit=limits.MAX_BYTES)
    try:
        for _ in range(3):
            if data.startswith(GZIP):
                data = _gunzip(data, url)
            elif data.startswith(ZIP):
                archive = zipfile.ZipFile(io.BytesIO(data))
                if kind := _workbook_kind(archive, url):
                    return data, kind
                data = _only_member(archive, url)
    except DAMAGED_ARCHIVE:
        raise InputError(
            f"{url} is a damaged or locked workbook or archive. Fetch it again, or save the table "
            "as CSV."
        ) from None
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        return data, "xls"
    return data, "parquet" if data.startswith(b"PAR1") and b"\0" in data[:4096] else "text"


def _gunzip(data: bytes, url: str) -> bytes:
    blocks, size = [], 0
    with gzip.GzipFile(fileobj=io.BytesIO(data)) as file:
        while block := file.read(1 << 24):
            size += len(block)
            limits.check_unpacked(url, size, limits.MAX_BYTES)
            blocks.append(block)
    return b"".join(blocks)


def _workbook_kind(archive: zipfile.ZipFile, url: str) -> Kind | None:
    names = {name.lower() for name in archive.namelist()}
    if "xl/workbook.bin" in names:
        raise InputError(f"{url} is a binary (.xlsb) workbook. Save it as .xlsx or as CSV.")
    if "xl/workbook.xml" not in names and not {"mimetype", "content.xml"} <= names:
        return None
    size = sum(member.file_size for member in archive.infolist())
    limits.check_unpacked(url, size, limits.MAX_WORKBOOK_BYTES)
    return "xlsx" if "xl/workbook.xml" in names else "ods"


def _only_member(archive: zipfile.ZipFile, url: str) -> bytes:
    files = [
        member
        for member in archive.infolist()
        if not member.is_dir() and not re.search(r"(^|/)(\.[^/]|__MACOSX)", member.filename)
    ]
    tables = [m for m in files if not _BESIDE_A_TABLE.fullmatch(posixpath.basename(m.filename))]
    if len(tables) != 1:
        listed = ", ".join(member.filename for member in files[:8]) or "nothing"
        raise InputError(f"{url} should hold one table, but holds {listed}. Unpack it first.")
    limits.check_unpacked(url, tables[0].file_size, limits.MAX_BYTES)
    with archive.open(tables[0]) as file:
        return file.read(tables[0].file_size)
