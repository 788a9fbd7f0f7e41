"""Hands GDAL only those vector files that cannot name others.

pyogrio takes no list of drivers, and GDAL goes by content and not by name. So the file is copied
to an empty folder under a plain name, and its content must prove it to be of a harmless format.
"""

import json
import re
import shutil
import sqlite3
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any
from xml.parsers import expat

from headrace_catalog import locations
from headrace_catalog.confinement_archives import check_archive, opened
from headrace_catalog.confinement_places import check_folder, check_readable, shown
from headrace_catalog.errors import ForbiddenError

_SHAPEFILE = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_ZIPPED = (".shp", ".gpkg", ".geojson", ".fgb", ".kml", ".gdb")
_GEODATABASE_PART = re.compile(r"a[0-9a-f]{8}\.[\w.]+|gdb|timestamps")
# Views and other virtual tables run functions, some of which open files.
_PLAIN_SQL = re.compile(
    r"""CREATE (TABLE|(UNIQUE )?INDEX|TRIGGER) .*"""
    r"""|CREATE VIRTUAL TABLE ("[^"]+"|'[^']+'|\w+) USING rtree ?\([\w\s,]+\)""",
    re.DOTALL | re.IGNORECASE,
)
# What makes another driver claim an XML file.
_FOREIGN_XML = re.compile(rb"<(OGR|GDAL|VRT)|Capabilities|opengis\.net/(gml|wfs)", re.IGNORECASE)


@contextmanager
def harmless_source(url: str, path: Path) -> Iterator[str]:
    """What to give pyogrio for `path`, the local copy of `url`. Damage raises ValueError."""
    with locations.scratch_folder() as folder:
        if path.is_file() and _head(path).startswith(b"PK\x03\x04"):
            path = _unzipped(url, path, folder / "unzipped")
        yield _staged(url, path, folder / "layer")


def _staged(url: str, path: Path, stem: Path) -> str:
    if path.is_dir():
        return _staged_folder(url, path, stem)
    head = _head(path)
    if head.startswith(b"\0\0\x27\x0a"):
        for ending in _SHAPEFILE[1:]:
            for part in (path.with_suffix(ending), path.with_suffix(ending.upper())):
                if part.exists():
                    _copied(part, stem.with_suffix(ending))
        return str(_copied(path, stem.with_suffix(".shp")))
    if head.startswith(b"SQLite format 3\0") and head[68:70] == b"GP":
        copy = _copied(path, stem.with_suffix(".gpkg"))
        _check_geopackage(url, copy)
        return str(copy)
    # A zero byte ends the text in which other drivers look for their marks.
    if head.startswith(b"fgb\x03fgb") and b"\0" in head[:12]:
        return str(_copied(path, stem.with_suffix(".fgb")))
    text = head.removeprefix(b"\xef\xbb\xbf").lstrip()
    if text.startswith(b"{"):
        copy = _copied(path, stem.with_suffix(".geojson"))
        _check_geojson(url, copy)
        return f"GeoJSON:{copy}"
    if text.startswith(b"<") and not _FOREIGN_XML.search(head):
        root = _root_element(url, path)
        if root in ("kml", "gpx"):
            return str(_copied(path, stem.with_suffix(f".{root}")))
    raise _refused(url, "is not of a vector format that this server reads")


def _staged_folder(url: str, path: Path, stem: Path) -> str:
    check_folder(str(path))
    shapes = [file for file in path.iterdir() if file.suffix.lower() == ".shp" and file.is_file()]
    if len(shapes) == 1:
        return _staged(url, shapes[0], stem)
    if path.suffix.lower() != ".gdb":
        raise _refused(url, "is a folder, and neither a geodatabase nor one shapefile")
    (copy := stem.with_suffix(".gdb")).mkdir()
    for part in path.iterdir():
        if _GEODATABASE_PART.fullmatch(part.name) and part.is_file():
            _copied(part, copy / part.name)
    return str(copy)


def _unzipped(url: str, path: Path, folder: Path) -> Path:
    check_archive("zip", str(path))
    with opened(str(path)) as file, zipfile.ZipFile(file) as archive:
        try:
            archive.extractall(folder, [n for n in archive.namelist() if "__MACOSX" not in n])
        except RuntimeError as error:
            raise ValueError("it is locked, or packed in an unknown way") from error
    found = [file for file in folder.rglob("*") if file.suffix.lower() in _ZIPPED]
    if len(found) != 1:
        raise ValueError(f"it holds {len(found)} layers, not one")
    return found[0]


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(8192)


def _copied(path: Path, copy: Path) -> Path:
    check_readable(str(path))
    return Path(shutil.copyfile(path, copy))


def _check_geopackage(url: str, path: Path) -> None:
    try:
        with closing(sqlite3.connect(f"{path.as_uri()}?immutable=1", uri=True)) as database:
            schema = database.execute("SELECT sql FROM sqlite_master WHERE sql != ''").fetchall()
    except sqlite3.Error as error:
        raise ValueError(str(error)) from error
    if not all(_PLAIN_SQL.fullmatch(str(sql)) for (sql,) in schema):
        raise _refused(url, "holds views or virtual tables, which this server does not run")


def _check_geojson(url: str, path: Path) -> None:
    def check_object(members: list[tuple[str, Any]]) -> None:
        # GDAL fetches a "crs" whose type begins with link or url, and reads names as C does.
        named = [(name.partition("\0")[0].lower(), value) for name, value in members]
        kinds = [str(value).lower() for name, value in named if name == "type"]
        if "properties" in dict(named) and any(k.startswith(("link", "url")) for k in kinds):
            raise _refused(url, "gives its CRS as a link, which this server does not follow")

    try:
        text = path.read_bytes().decode("utf-8-sig", "replace")
        json.loads(text, object_pairs_hook=check_object, parse_float=len, strict=False)
    except RecursionError as error:
        raise ValueError("it is nested too deeply") from error


def _root_element(url: str, path: Path) -> str:
    names: list[str] = []

    def note(name: str, _attributes: object) -> None:
        names.append(name.rpartition(":")[2])
        parser.StartElementHandler = None

    def refuse(*_: object) -> None:
        raise _refused(url, "has a DOCTYPE, which this server does not read")

    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.StartDoctypeDeclHandler = note, refuse
    try:
        with path.open("rb") as file:
            parser.ParseFile(file)
    except expat.ExpatError as error:
        raise ValueError(str(error)) from error
    return names[0]


def _refused(url: str, why: str) -> ForbiddenError:
    return ForbiddenError(
        f"{shown(url)} {why}. Save the layer as a new GeoPackage, shapefile, GeoJSON or GeoParquet "
        "file: ogr2ogr OUT.gpkg IN"
    )
