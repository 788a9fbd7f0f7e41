"""Opens for a confined job only those rasters whose every part it may read."""

import ctypes
import os
import re
from ctypes import c_char_p, c_int, c_size_t, c_void_p
from functools import cache
from typing import Any
from xml.etree import ElementTree

from rasterio import _base
from rasterio.errors import RasterioIOError
from rasterio.io import DatasetReader

from headrace_catalog.confinement_archives import check_archive
from headrace_catalog.confinement_places import check_folder, check_readable, climbs, shown
from headrace_catalog.errors import ForbiddenError
from headrace_catalog.loaded_libraries import library_behind
from headrace_catalog.rasters import gdal_paths

# Formats that hold their own values. GDAL has many more that name other files or servers.
DRIVERS = (
    *("GTiff", "HFA", "AIG", "AAIGrid", "GRASSASCIIGrid", "DTED", "PNG", "SRTMHGT", "RST"),
    *("GSAG", "GSBG", "GS7BG", "BT", "USGSDEM", "SAGA", "XYZ", "ENVI", "EHdr"),
)
# GDAL's own web and cloud readers then take no name at all.
SETTINGS = {"CPL_VSIL_CURL_ALLOWED_FILENAME": "none", "GDAL_VRT_ENABLE_PYTHON": "NO"}

_TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_ERDAS = b"EHFA_HEADER_TAG"
_READ_AS_TEXT = ("prj", "hdr", "tfw", "wld", "aux", "aux.xml", "sgrd", "rdc", "stx", "clr")
_MOST_VRT_BYTES = 20_000_000
_MOST_DEPTH = 5
# What gdalbuildvrt and gdal_translate write. GDAL takes an attribute for an element of its name.
_VRT_ELEMENTS = re.compile(
    "VRTDataset|SRS|GeoTransform|Metadata|MDI|VRTRasterBand|MaskBand|Description|UnitType|Offset"
    "|Scale|No[Dd]ataValue|HideNoDataValue|ColorInterp|ColorTable|Entry|CategoryNames|Category"
    "|OverviewList|Histograms|Hist(Item|Min|Max|Counts)|BucketCount|IncludeOutOfRange|Approximate"
    "|(Simple|Complex|Averaged)Source|Source(Filename|Band|Properties)|(Src|Dst)Rect|NODATA"
    "|UseMaskBand|Scale(Offset|Ratio)|LUT"
)
_VRT_ATTRIBUTES = re.compile(
    "[rR]aster[XY]Size|[bB]lock[XY]Size|[dD]ataType|band|dataAxisToSRSAxisMapping|coordinateEpoch"
    "|domain|key|c[1-4]|resampling|relativeToVRT|shared|[xy](Off|Size)"
)
_SIGNATURES = {
    "VSIFOpenL": (c_void_p, c_char_p, c_char_p),
    "VSIFReadL": (c_size_t, c_void_p, c_size_t, c_size_t, c_void_p),
    "VSIFCloseL": (c_int, c_void_p),
}


def open_checked(url: str) -> Any:
    """The dataset, once all that GDAL would open for it is known to be allowed."""
    check_readable(url)
    if re.search("[<>{}]", url):
        raise ForbiddenError(f"{shown(url)} has <, >, {{ or }} in its path. Rename it.")
    if gdal_paths.is_gzipped(url):
        check_archive("gzip", url)
    return _open_checked(gdal_paths.to_gdal_unzipped(url), DRIVERS, ())


def open_again(url: str, driver: str) -> Any:
    """For a raster that `open_checked` has passed."""
    check_readable(url)
    return DatasetReader(gdal_paths.to_gdal_unzipped(url), driver=driver, sharing=False)


def _open_checked(path: str, drivers: tuple[str, ...], wholes: tuple[str, ...]) -> Any:
    """`path` is GDAL's, and `wholes` are the files through which it was reached."""
    if len(wholes) > _MOST_DEPTH:
        raise _refused(wholes[0], "draws on files that draw on others too many times over")
    _check_sidecars(path, (*wholes, path))
    if b"<VRTDataset" in _first_bytes(path).partition(b"\0")[0]:
        for source in _vrt_sources(path):
            _check_part(source, (*wholes, path))
        drivers = ("VRT",)
    dataset = DatasetReader(path, driver=list(drivers), sharing=False)
    if any("OVERVIEW_FILE" in name.upper() for name in dataset.tags(ns="OVERVIEWS")):
        dataset.close()
        raise _refused(path, "names another file as its overviews")
    return dataset


def _check_sidecars(path: str, wholes: tuple[str, ...]) -> None:
    names = [path]
    if path.lower().endswith(".adf"):  # Any file of an ESRI grid stands for its folder.
        names.append(os.path.dirname(path))
        check_folder(gdal_paths.from_gdal(names[-1]))
    for name in names:
        for sidecar in filter(os.path.islink, _namesakes(name, _READ_AS_TEXT)):
            check_readable(sidecar)
        # These are opened with every driver there is.
        for sidecar in _namesakes(name, ("aux",)):
            head = _first_bytes(sidecar)
            if head.upper().startswith(_ERDAS) and not head.startswith(_ERDAS + b"\0"):
                raise _refused(path, "has a damaged .aux file")
        for ending in ("ovr", "OVR", "msk", "MSK"):
            if _first_bytes(f"{name}.{ending}"):
                _check_part(f"{name}.{ending}", wholes)


def _namesakes(path: str, endings: tuple[str, ...]) -> list[str]:
    starts = {path, os.path.splitext(path)[0]}
    return [f"{start}.{case}" for start in starts for end in endings for case in (end, end.upper())]


def _check_part(path: str, wholes: tuple[str, ...]) -> None:
    """GDAL picks a part's driver itself, so its first bytes must leave no choice."""
    check_readable(url := gdal_paths.from_gdal(path))
    if not _first_bytes(path).startswith((*_TIFF, b"<VRTDataset")):
        raise _refused(wholes[-1], f"draws on {shown(url)}, which is missing or not a GeoTIFF")
    _open_checked(path, ("GTiff",), wholes).close()


def _refused(path: str, why: str) -> ForbiddenError:
    return ForbiddenError(
        f"{shown(gdal_paths.from_gdal(path))} {why}. This server does not read that. Send it as "
        "one GeoTIFF: gdal_translate IN OUT.tif"
    )


def _first_bytes(path: str, most: int = 1024) -> bytes:
    """Read through GDAL, which need not find in an archive the same file as Python does."""
    gdal = _library()
    if not (file := gdal.VSIFOpenL(os.fsencode(path), b"rb")):
        return b""
    content = ctypes.create_string_buffer(most)
    size = gdal.VSIFReadL(content, 1, most, file)
    gdal.VSIFCloseL(file)
    return ctypes.string_at(content, size)


@cache
def _library() -> ctypes.CDLL:
    return library_behind(_base, _SIGNATURES)


def _vrt_sources(path: str) -> set[str]:
    refusal = _refused(path, "is a VRT that does more than join GeoTIFFs by their paths")
    content = _first_bytes(path, _MOST_VRT_BYTES)
    if len(content) == _MOST_VRT_BYTES:
        raise _refused(path, f"is a VRT of over {_MOST_VRT_BYTES // 10**6} MB")
    text = content.decode("utf-8", "replace")
    text = re.sub(r"\A\ufeff?<\?xml[\w\s=.'\"-]*\?>", "", text)
    # Without comments, entities and the like, GDAL's XML parser sees what Python's does.
    if re.search(r"<[!?]|&#|xmlns|\ufffd", text):
        raise refusal
    try:
        elements = list(ElementTree.fromstring(text).iter())
    except ElementTree.ParseError as error:
        raise RasterioIOError(str(error)) from error
    sources = set()
    for element in elements:
        known = _VRT_ELEMENTS.fullmatch(element.tag)
        if not known or not all(map(_VRT_ATTRIBUTES.fullmatch, element.attrib)):
            raise refusal
        if element.tag == "SRS" and not re.match(r"\s*(\w+\[|EPSG:\d+$|$)", element.text or ""):
            raise refusal
        if element.tag == "SourceFilename":
            if (source := _source(path, element)) is None:
                raise refusal
            sources.add(source)
    return sources


def _source(vrt: str, element: ElementTree.Element) -> str | None:
    """None unless it is a plain path that GDAL cannot resolve otherwise than we do."""
    name = element.text or ""
    if (
        len(element)
        or name != name.strip()
        or re.search(r"[:\\?%<>{}\0-\x1f]|^/+vsi|^$", name)
        or climbs(re.sub(r"^(\.\./)+", "", name))
        or not (name.startswith("/") or element.get("relativeToVRT") == "1")
    ):
        return None
    source = os.path.join(os.path.dirname(vrt), name)
    if source.startswith("/vsi"):
        return source
    # GDAL follows a link to the VRT, and may or may not follow links before it takes a "..".
    linked = os.path.join(os.path.dirname(os.path.realpath(vrt)), name)
    meant = {os.path.realpath(one) for one in (source, linked, os.path.normpath(source))}
    return os.path.normpath(source) if len(meant) == 1 else None
