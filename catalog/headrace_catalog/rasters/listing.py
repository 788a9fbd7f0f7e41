"""From what the user named (files, globs, folders, archives) to the bands in them."""

import posixpath
import re
import tarfile
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager

from headrace_catalog import locations
from headrace_catalog.errors import InputError, LimitError, NotFoundError, UnavailableError
from headrace_catalog.rasters.band import Band
from headrace_catalog.rasters.gdal_band import NotARasterError, open_gdal_band
from headrace_catalog.rasters.gdal_paths import split_member

MAX_TILES = 100_000

_NETCDF = (".nc", ".nc4", ".cdf")
_ARCHIVES = {".zip": "zip", ".tar": "tar", ".tar.gz": "tar", ".tgz": "tar"}
_ZARR_MARKS = ("zarr.json", ".zgroup", ".zarray")
# A file with one of these endings that does not open is a broken tile, not a stray file.
_RASTER = re.compile(r"\.(tiff?|hgt|asc|vrt|img|bil|bsq|bip|flt|dem|dt\d|jp2|sdat|rst)(\.gz)?$")
_NOT_A_TILE = re.compile(
    r"\.(xml|aux|ovr|rrd|msk|prj|hdr|stx|clr|\w\ww|wld|sgrd|mgrd|rdc|num|properties|md5|sha\d*"
    r"|md|html?|pdf|docx?|xlsx?|csv|(geo)?json|log|km[lz]|qml|qg[sz]|shp|shx|dbf|cpg|sb[nx]"
    r"|png|jpe?g|gif|bmp|webp|bak|part|crdownload)$(?<!\.raw)"
    # The quality masks that come with ASTER, ALOS and Copernicus tiles.
    r"|_(num|msk|stk|edm|flm|hem|wbm|ql)\.tiff?$"
    r"|(^|/)(\.(?!/)|__macosx/)"
)


def open_bands(sources: list[str]) -> list[Band]:
    if not sources:
        raise InputError("No raster was given. Name a file, a folder of tiles or a pattern.")
    bands: dict[str, Band] = {}
    for source in sources:
        with _explained(source):
            found = list(_bands_at(locations.absolute(source)))
        if not found:
            raise NotFoundError(f"No raster was found in {source}. Check the path or the pattern.")
        bands |= {band.url: band for band in found}
    return list(bands.values())


@contextmanager
def _explained(url: str) -> Iterator[None]:
    try:
        yield
    except (zipfile.BadZipFile, tarfile.TarError, EOFError) as error:
        raise InputError(f"{url} is a truncated or damaged archive. Download it again.") from error
    except FileNotFoundError as error:
        raise NotFoundError(f"{url} does not exist. Check the path.") from error
    except PermissionError as error:
        raise InputError(f"{url} may not be read. Check its permissions.") from error
    except OSError as error:
        raise UnavailableError(f"{url} could not be listed ({error}). Try again.") from error


def _bands_at(url: str) -> Iterator[Band]:
    filesystem, path = locations.filesystem(url)
    on_web = url.startswith(("http://", "https://"))
    is_pattern = re.search(r"[*[]" if on_web else r"[*?[]", _plain(url) if on_web else path)
    if is_pattern and (on_web or not filesystem.exists(path)):
        matches = filesystem.glob(path, detail=True)
        names: list[str] = []
        for name, info in matches.items():
            names += filesystem.find(name) if info["type"] == "directory" else [name]
        yield from _bands_among(url, names, re.split(r"[*?[]", path)[0].rpartition("/")[0])
    elif _is_file(url, on_web):
        yield from _bands_in_file(url)
    elif any(locations.exists(_sibling(url, f"{path.rstrip('/')}/{m}")) for m in _ZARR_MARKS):
        yield _open_labelled(url)
    elif names := filesystem.find(path):
        yield from _bands_among(url, names, path)
    elif not locations.exists(url):
        raise FileNotFoundError(url)


def _is_file(url: str, on_web: bool) -> bool:
    if on_web:  # a web server answers for a folder as it does for a file
        name = posixpath.basename(_plain(url))
        if not name or name.endswith(".zarr") or ".zarr/" in url:
            return False
        if "." in name:
            return locations.exists(url)
    filesystem, path = locations.filesystem(url)
    if on_web:
        return locations.exists(url) and filesystem.info(path).get("mimetype") != "text/html"
    return bool(filesystem.isfile(path))


def _bands_in_file(url: str) -> Iterator[Band]:
    name = _plain(url).lower()
    archive = next((kind for end, kind in _ARCHIVES.items() if name.endswith(end)), None)
    if archive:
        with _explained(url):
            yield from _bands_at(f"{archive}://::{url}")
    elif name.endswith(_NETCDF):
        yield _open_labelled(url)
    else:
        yield open_gdal_band(url)


def _bands_among(url: str, names: list[str], root: str) -> Iterator[Band]:
    """The rasters among the files that were found, not named, under `root`."""
    names = sorted(set(names))
    folders = {posixpath.dirname(n): n for n in names if posixpath.basename(n).lower() == "hdr.adf"}
    stores = {posixpath.dirname(n) for n in names if posixpath.basename(n) in _ZARR_MARKS}
    tiles: dict[str, None] = {}
    for name in names:
        parents = [name[: slash.start()] for slash in re.finditer("^|/", name)]
        whole = next((p for p in parents if p in folders or p in stores), None)
        if whole is not None:
            tiles[folders.get(whole, whole)] = None
        elif not _NOT_A_TILE.search(name.removeprefix(root).lower()):
            tiles[name] = None
    if len(tiles) > MAX_TILES:
        raise LimitError(f"{url} holds over {MAX_TILES:,} files. Name fewer, or merge the tiles.")
    for name in tiles:
        tile = _sibling(url, name)
        try:
            yield from [_open_labelled(tile)] if name in stores else _bands_in_file(tile)
        except InputError as error:
            known = _RASTER.search(name.lower()) or name.lower().endswith((*_NETCDF, *_ARCHIVES))
            stray = isinstance(error, NotARasterError) or name.lower().endswith((".txt", ".gpkg"))
            if known or not stray:
                raise


def _sibling(url: str, path: str) -> str:
    """The URL of `path` on the file system of `url`."""
    if member := split_member(url):
        return f"{member[0]}://{path.lstrip('/')}::{member[2]}"
    if locations.is_local(url) or "://" in path:
        return path
    _, chain, outer = url.partition("::")
    return f"{url.partition('://')[0]}://{path.lstrip('/')}{chain}{outer}"


def _plain(url: str) -> str:
    """The URL without the archive round it or a web address's query."""
    inner = url.partition("::")[0]
    return inner.partition("?")[0] if inner.startswith(("http://", "https://")) else inner


def _open_labelled(url: str) -> Band:
    from headrace_catalog.rasters.labelled_band import open_labelled_band  # imports xarray

    return open_labelled_band(url, netcdf=_plain(url).lower().endswith(_NETCDF))
