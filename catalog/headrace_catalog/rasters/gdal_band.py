"""Bands of the files that GDAL reads."""

import uuid
import warnings
import weakref
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, TypeVar

import numpy as np
import rasterio
from numpy.typing import NDArray
from pyproj import CRS
from rasterio._err import CPLE_BaseError
from rasterio.enums import ColorInterp, MaskFlags
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.session import DummySession
from rasterio.windows import Window

from headrace_catalog import locations
from headrace_catalog.confinement import current
from headrace_catalog.errors import InputError
from headrace_catalog.rasters import confinement_gdal, gdal_paths, handles
from headrace_catalog.rasters.band import Band

T = TypeVar("T")

_GDAL_ERRORS = (RasterioError, CPLE_BaseError)
_SETTINGS = {
    # Listing the folder for each of its tiles takes quadratic time.
    "GDAL_DISABLE_READDIR_ON_OPEN": "TRUE",
    "GTIFF_REPORT_COMPD_CS": "YES",
    "GDAL_ERROR_ON_LIBJPEG_WARNING": "TRUE",
    "CPL_VSIL_GZIP_WRITE_PROPERTIES": "NO",
}
_UNIT_TAGS = ("units", "unit", "unittype", "vertical_units", "vertical_unit", "zunits", "z_units")

# Missing georeferencing is reported as an InputError instead.
warnings.filterwarnings("ignore", "Dataset has no geotransform", NotGeoreferencedWarning)


class NotARasterError(InputError):
    """GDAL knows no format that fits the file."""


@dataclass(eq=False, kw_only=True)
class GdalBand(Band):
    masked: bool
    driver: str
    # Tells this opening from an earlier one of a file that has changed since.
    handle_key: str = field(default_factory=lambda: uuid.uuid4().hex)

    def read(self, rows: slice, cols: slice) -> tuple[NDArray[Any], NDArray[np.bool_] | None]:
        window = Window(cols.start, rows.start, cols.stop - cols.start, rows.stop - rows.start)

        def read_window() -> tuple[NDArray[Any], NDArray[np.bool_] | None]:
            with handles.borrowed(self.handle_key, lambda: _Handle(self)) as handle:
                dataset = handle.dataset
                hidden = dataset.read_masks(1, window=window) == 0 if self.masked else None
                return dataset.read(1, window=window), hidden

        try:
            return _in_gdal(read_window, self.url)
        except _GDAL_ERRORS as error:
            raise InputError(
                f"{self.url} cannot be read in rows {rows.start} to {rows.stop - 1}: it is "
                f"truncated or damaged, or a file it needs is gone ({_reason(error)}). "
                "Download or export it again."
            ) from error


class _Handle:
    def __init__(self, band: GdalBand) -> None:
        url = band.url
        self.dataset = confinement_gdal.open_again(url, band.driver) if current() else _open(url)
        self.close = weakref.finalize(self, gdal_paths.close, self.dataset)


def open_gdal_band(url: str) -> GdalBand:
    def describe() -> GdalBand:
        with _open(url) as dataset:
            return _describe(url, dataset)

    try:
        band = _in_gdal(describe, url)
        if (band.crs is None or band.transform is None) and not locations.is_local(url):
            with gdal_paths.mending_sidecars():
                return _in_gdal(describe, url)
        return band
    except _GDAL_ERRORS as error:
        if "not recognized as" in str(error):
            raise NotARasterError(
                f"{url} is not a raster in a known format, or it is empty or truncated. "
                f"Give a GeoTIFF{'' if current() else ' or another raster that GDAL reads'}."
            ) from error
        raise InputError(
            f"{url} cannot be opened as a raster; it may be truncated or damaged "
            f"({_reason(error)}). Download or export it again."
        ) from error


def _in_gdal(function: Callable[[], T], url: str) -> T:
    # Left to itself, rasterio would set up a slow AWS session for every window.
    settings = _SETTINGS | (confinement_gdal.SETTINGS if current() else {})
    with rasterio.Env(session=DummySession(), **settings):
        return gdal_paths.call(function, url)


def _open(url: str) -> Any:
    if current():
        return confinement_gdal.open_checked(url)
    return rasterio.open(gdal_paths.to_gdal_unzipped(url))


def _reason(error: BaseException) -> str:
    return str(error.__cause__ or error).rstrip(". ")


def _describe(url: str, dataset: Any) -> GdalBand:
    if dataset.count == 0:
        raise InputError(
            f"{url} holds {len(dataset.subdatasets)} rasters, not one. "
            "Export the one you mean as a GeoTIFF."
        )
    if "complex" in dataset.dtypes[0]:
        raise InputError(f"{url} holds complex numbers. Give a raster of real values.")
    flags = dataset.mask_flag_enums[0]
    masked = MaskFlags.all_valid not in flags and MaskFlags.nodata not in flags
    tags = {name.lower(): text for name, text in (dataset.tags() | dataset.tags(1)).items()}
    tagged_unit = next((tags[name] for name in _UNIT_TAGS if name in tags), "")
    band = GdalBand(
        url=url,
        crs=_parsed(dataset.crs.to_wkt(version="WKT2_2019")) if dataset.crs else None,
        transform=None if dataset.transform.is_identity else dataset.transform,
        height=dataset.height,
        width=dataset.width,
        dtype=np.dtype(dataset.dtypes[0]),
        nodata=() if dataset.nodatavals[0] is None else (dataset.nodatavals[0],),
        scale=dataset.scales[0],
        offset=dataset.offsets[0],
        unit=dataset.units[0] or tagged_unit,
        paletted=dataset.colorinterp[0] == ColorInterp.palette,
        count=sum(role != ColorInterp.alpha for role in dataset.colorinterp),
        # Other sidecars of a GeoTIFF change only what is read here, and seeking them is slow.
        files=[url] if dataset.driver == "GTiff" and not masked else _files(url, dataset, set()),
        masked=masked,
        driver=dataset.driver,
    )
    if dataset.driver == "ENVI":
        _check_length(band, dataset)
    return band


@lru_cache(maxsize=32)
def _parsed(wkt: str) -> CRS:
    return CRS.from_wkt(wkt)


def _files(url: str, dataset: Any, seen: set[str]) -> list[str]:
    """The files behind a dataset, through any depth of VRTs."""
    seen.add(url)
    files = []
    for name in map(gdal_paths.from_gdal, dataset.files):
        if dataset.driver == "VRT" and name not in seen:
            try:
                with _open(name) as source:
                    files += _files(name, source, seen)
                continue
            except _GDAL_ERRORS:
                pass  # raw bytes or a sidecar; a broken source fails when it is read
        is_folder = dataset.driver == "AIG" and not name.lower().endswith((".adf", ".xml"))
        if not is_folder and locations.exists(name):
            files.append(name)
    if dataset.driver != "VRT":
        files.sort()  # as listed, they come in the order of the disk
    return list(dict.fromkeys(files)) or [url]


def _check_length(band: Band, dataset: Any) -> None:
    """GDAL reads the missing end of an ENVI file as zeros."""
    header = dataset.tags(ns="ENVI")
    if header.get("file_compression", "0") != "0" or band.url.lower().endswith(".gz"):
        return
    filesystem, path = locations.filesystem(band.url)
    needed = band.height * band.width * dataset.count * band.dtype.itemsize
    if filesystem.size(path) < needed + int(header.get("header_offset", 0)):
        raise InputError(f"{band.url} is truncated. Download or export it again.")
