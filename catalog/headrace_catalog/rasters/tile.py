"""One band turned north-up, with its nodata found and its values scaled."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from headrace_catalog.grid import Grid
from headrace_catalog.rasters.band import Band
from headrace_catalog.rasters.raster import Values

_NEGATIVE_SENTINELS = (-9999, -9999.9, -9999.99, -32768, -32767, -99999, -999999, -9999999)
_POSITIVE_SENTINELS = (32767, 65535, 99999, 999999)
# Real values in feet, where -999 lies above the Dead Sea, but not in metres or millimetres of rain.
_SHORT_SENTINELS = (-999, -999.9, -999.99, 9999)
_HUGE = 1e19  # ±3.4e38, NetCDF's 9.97e36, climate models' 1e20
_SAMPLE_SIDE = 96


@dataclass(eq=False)
class Tile:
    band: Band
    grid: Grid
    #: Multiplies values after the file's own scale and offset.
    factor: float = 1.0
    #: Values outside this range, after scaling, are nodata.
    limits: tuple[float, float] | None = None

    def read(self, rows: range, cols: range) -> Values:
        band = self.band
        assert band.transform is not None
        south_up, westward = band.transform.e > 0, band.transform.a < 0
        stored, hidden = band.read(
            _stored_slice(rows, band.height, south_up), _stored_slice(cols, band.width, westward)
        )
        values = self._decode(stored)
        if hidden is not None:
            values[hidden] = np.nan
        return values[:: -1 if south_up else 1, :: -1 if westward else 1]

    def sample(self) -> Values:
        """Patches from all over the tile. The far corner is among them, so truncation shows."""
        starts = [
            sorted({max(size - _SAMPLE_SIDE, 0) * part // 2 for part in range(3)})
            for size in self.grid.shape
        ]
        rows, cols = range(self.grid.height), range(self.grid.width)
        patches = [
            self.read(rows[row : row + _SAMPLE_SIDE], cols[col : col + _SAMPLE_SIDE]).ravel()
            for row in starts[0]
            for col in starts[1]
        ]
        return np.concatenate(patches)

    def _decode(self, stored: NDArray[Any]) -> Values:
        scale, offset = self.band.scale * self.factor, self.band.offset * self.factor
        # The window's range rules out most tests, each of which would be a pass over it.
        low, high = np.fmin.reduce(stored, axis=None), np.fmax.reduce(stored, axis=None)
        with np.errstate(over="ignore", invalid="ignore"):
            missing = [stored == code for code in self._nodata(stored.dtype) if low <= code <= high]
            if max(-float(low), float(high)) >= _HUGE:
                missing.append(np.abs(stored.astype(np.float64)) >= _HUGE)
            if scale == 1 and offset == 0:
                values = stored.astype(np.float32, copy=not stored.flags.writeable)
            else:
                values = (stored.astype(np.float64) * scale + offset).astype(np.float32)
        if self.limits:
            ends = float(low) * scale + offset, float(high) * scale + offset
            if min(ends) < self.limits[0] or max(ends) > self.limits[1]:
                missing.append((values < self.limits[0]) | (values > self.limits[1]))
        for mask in missing:
            values[mask] = np.nan
        return values

    def _nodata(self, dtype: np.dtype[Any]) -> list[Any]:
        """Stored values that mean nodata, tagged or not."""
        codes: list[float] = [*self.band.nodata, *_NEGATIVE_SENTINELS]
        scale = self.band.scale * self.factor
        if scale == 1:
            codes += _SHORT_SENTINELS
        if abs(scale) > 0.3:  # 32767 cm is an ordinary height
            codes += _POSITIVE_SENTINELS
        if dtype.kind == "f":
            return [*np.array(codes).astype(dtype), *np.array(codes, np.float32).astype(dtype)]
        if dtype.itemsize > 1:
            ends = np.iinfo(dtype)
            codes += [ends.max, ends.min, ends.min + 1] if ends.min else [ends.max]
        return codes


def _stored_slice(wanted: range, size: int, flipped: bool) -> slice:
    if flipped:
        return slice(size - wanted.stop, size - wanted.start)
    return slice(wanted.start, wanted.stop)
