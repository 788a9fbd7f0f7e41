"""Places that need a flow."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np
import pandas as pd

from headrace_kernels.arrays import Floats, Indices, Mask

OFF_NETWORK = -1
_EARTH_RADIUS_KM = 6371.0


@dataclass(frozen=True)
class Targets:
    """Flat arrays, row for row. Off a DEM's rivers, vertex and first_upstream are OFF_NETWORK."""

    lon: Floats
    lat: Floats
    area_km2: Floats
    vertex: Indices
    first_upstream: Indices  # the catchment is first_upstream:vertex + 1
    attributes: pd.DataFrame = field(default_factory=pd.DataFrame)  # NaN where unknown

    @classmethod
    def off_network(
        cls, lon: Floats, lat: Floats, area_km2: Floats, attributes: pd.DataFrame | None = None
    ) -> Self:
        nowhere = np.full(len(lon), OFF_NETWORK)
        known = pd.DataFrame(index=range(len(lon))) if attributes is None else attributes
        return cls(lon, lat, area_km2, nowhere, nowhere, known)

    def __len__(self) -> int:
        return len(self.lon)

    def __getitem__(self, rows: slice | Indices | Mask) -> Self:
        lon, lat, area_km2 = self.lon[rows], self.lat[rows], self.area_km2[rows]
        vertex, first = self.vertex[rows], self.first_upstream[rows]
        attributes = self.attributes.reindex(range(len(self))).iloc[rows].reset_index(drop=True)
        return type(self)(lon, lat, area_km2, vertex, first, attributes)

    @property
    def on_network(self) -> Mask:
        return np.asarray(self.vertex != OFF_NETWORK)

    def in_space_km(self) -> Floats:
        return in_space_km(self.lon, self.lat)


def in_space_km(lon: Floats, lat: Floats) -> Floats:
    """Earth-centred x, y and z, where straight lines rank like distances on the ground."""
    lon, lat = np.radians(lon), np.radians(lat)
    unit = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    return np.asarray(_EARTH_RADIUS_KM * unit)
