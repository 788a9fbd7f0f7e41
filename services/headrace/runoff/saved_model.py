"""A fitted runoff model as plain files, found by its run's id or its --out folder."""

import io
import json
from dataclasses import dataclass, field, fields, replace
from typing import Any
from zipfile import BadZipFile

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa

from headrace.runoff.calibration.periods import Span
from headrace.runoff.catchments.stored import read_basin, write_basin
from headrace.runoff.lending import Lenders
from headrace.runoff.long_run import LongRun
from headrace.runoff.models.definitions import ModelOptions
from headrace.runoff.models.interface import State
from headrace.runoff.models.setup import land_model
from headrace.runoff.routing.inflows import NO_BOUNDARIES, Boundaries, Inflow
from headrace.runoff.routing.router import Router
from headrace.runoff.simulation import Engine
from headrace_catalog import locations
from headrace_catalog.errors import InputError, NotFoundError
from headrace_catalog.model_documents import read_document
from headrace_catalog.runs import Catalog, Run
from headrace_catalog.vectors import read_vector, write_geoparquet
from headrace_kernels.arrays import Array, Floats

MODEL = "runoff_model"  # the asset, a folder
FORMAT, FORMAT_VERSION = "headrace-runoff-model", 1
_HEAD, _ARRAYS, _ROUTING, _OUTLINES = "model.json", "arrays.npz", "routing.json", "outlines.parquet"
_PARAMETERS, _LENDERS, _BASIN = "parameters.parquet", "lenders.parquet", "basin"
_DAMAGE = (ValueError, LookupError, TypeError, OSError, EOFError, BadZipFile, pa.ArrowException)


@dataclass(frozen=True, kw_only=True, eq=False)
class SavedModel:
    engine: Engine
    values: Floats  # [sub-basins, parameters]
    parameters: pd.DataFrame  # as in parameters.csv
    state: State
    state_time: pd.Timestamp  # the start of the first day that has not been run
    long_run: LongRun
    flags: tuple[str, ...]  # each sub-basin's, joined by ";"
    gauges: tuple[str, ...]  # those of this basin on which it was fitted
    calibration: Span | None  # the days on which it was
    lenders: Lenders
    weather: dict[str, Any]  # the options that turned weather into forcing
    # pet (mm a day) and temperature as [sub-basins, 12 months]. Older models have none.
    normals: dict[str, Floats] = field(default_factory=dict)
    terrain_id: str | None = None  # the run that the sub-basins' reach_id and vertex refer to
    outlines: gpd.GeoDataFrame | None = None
    run: Run | None = None  # once it has been read back


def write_model(model: SavedModel, url: str) -> None:
    engine, boundaries = model.engine, model.engine.boundaries or NO_BOUNDARIES
    arrays: dict[str, Any] = {"values": model.values}
    arrays |= {f"state/{name}": store for name, store in model.state.items()}
    arrays |= {f"normals/{name}": months for name, months in model.normals.items()}
    arrays |= {f"long_run/{f.name}": getattr(model.long_run, f.name) for f in fields(LongRun)}
    arrays |= {f"abstraction/{row}": flows for row, flows in boundaries.abstraction_m3s.items()}
    for number, inflow in enumerate(boundaries.inflows):
        parts = {"start": inflow.start, "end": inflow.end, "flow_m3s": inflow.flow_m3s}
        arrays |= {f"inflow{number}/{name}": np.asarray(part) for name, part in parts.items()}
    packed = io.BytesIO()
    np.savez_compressed(packed, allow_pickle=False, **arrays)
    head = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "model": engine.land.name,
        "has_snow": bool(engine.land.has_snow),
        "changes": {each.name: each.change for each in engine.land.parameters},
        "parameters": [each.name for each in engine.parameters],
        "state_time": model.state_time.isoformat(),
        "flags": model.flags,
        "gauges": model.gauges,
        "calibration": model.calibration and [day.isoformat() for day in model.calibration],
        "lender_flags": model.lenders.flags,
        "inflows": [[inflow.id, int(inflow.subbasin)] for inflow in boundaries.inflows],
        "weather": model.weather,
        "terrain_id": model.terrain_id,
        "has_outlines": model.outlines is not None,
    }
    write_basin(engine.basin, locations.join(url, _BASIN))
    if model.outlines is not None:
        write_geoparquet(model.outlines, locations.join(url, _OUTLINES))
    contents = {
        _ARRAYS: packed.getvalue(),
        _ROUTING: engine.router.to_json().encode(),
        _PARAMETERS: model.parameters.to_parquet(index=False),
        _LENDERS: model.lenders.traits.to_parquet(),
        _HEAD: json.dumps(head, indent=1, allow_nan=False).encode(),
    }
    for name, content in contents.items():
        locations.write_bytes(locations.join(url, name), content)


def read_model(name: str, catalog: Catalog, *, option: str = "--fitted-model") -> SavedModel:
    """`name` is a run's id or its --out folder. `option` is how the user gave it."""
    run = catalog.resolve(name, process="runoff-model")
    if run is None:
        raise NotFoundError(
            f"{option} {name} is neither a run in the catalog {catalog.url} nor the --out folder "
            "of one. Give a run of runoff-model."
        )
    if MODEL not in run.assets:
        raise InputError(
            f"{option} {name} is a {run.process} run without a runoff model. Give a run of "
            "runoff-model that had weather."
        )
    url = run.asset(MODEL)
    try:
        return replace(_read(url), run=run)
    except NotFoundError as error:
        raise _damaged(url) from error
    except InputError:
        raise
    except _DAMAGE as error:
        raise _damaged(url) from error


def _damaged(url: str) -> InputError:
    return InputError(f"{url} is damaged or incomplete. Copy all of it, or run runoff-model again.")


def _read(url: str) -> SavedModel:
    def content(name: str) -> io.BytesIO:
        return io.BytesIO(locations.read_bytes(locations.join(url, name)))

    head = read_document(locations.join(url, _HEAD), FORMAT, FORMAT_VERSION)
    with np.load(content(_ARRAYS), allow_pickle=False) as packed:
        arrays = dict(packed)
    basin = read_basin(locations.join(url, _BASIN))
    land = land_model(
        ModelOptions(model=head["model"]), basin, has_snow=head["has_snow"], changes=head["changes"]
    )
    router = Router.from_json(content(_ROUTING).getvalue())
    engine = Engine(basin, land, router, _boundaries(head, arrays, len(basin)))
    names = [each.name for each in engine.parameters]
    # Kernels index by these without checking.
    if (
        head["parameters"] != names
        or arrays["values"].shape != (len(basin), len(names))
        or len(head["flags"]) != len(basin)
        or not np.array_equal(router.downstream, basin.downstream)
    ):
        raise ValueError("its parts do not fit together")
    long_run: dict[str, Any] = {
        name: part if part.ndim else part.item() for name, part in _part(arrays, "long_run").items()
    }
    days = [pd.Timestamp(day) for day in head["calibration"] or ()]
    return SavedModel(
        engine=engine,
        values=arrays["values"],
        parameters=pd.read_parquet(content(_PARAMETERS)),
        state=_part(arrays, "state"),
        state_time=pd.Timestamp(head["state_time"]),
        long_run=LongRun(**long_run),
        flags=tuple(head["flags"]),
        gauges=tuple(head["gauges"]),
        calibration=(days[0], days[1]) if days else None,
        lenders=Lenders(pd.read_parquet(content(_LENDERS)), tuple(head["lender_flags"])),
        weather=dict(head["weather"]),
        normals=_part(arrays, "normals"),
        terrain_id=head["terrain_id"],
        outlines=read_vector(locations.join(url, _OUTLINES)) if head["has_outlines"] else None,
    )


def _part(arrays: dict[str, Array], group: str) -> dict[str, Array]:
    prefix = f"{group}/"
    return {key.removeprefix(prefix): one for key, one in arrays.items() if key.startswith(prefix)}


def _boundaries(head: dict[str, Any], arrays: dict[str, Array], subbasins: int) -> Boundaries:
    inflows = []
    for number, (name, subbasin) in enumerate(head["inflows"]):
        record = _part(arrays, f"inflow{number}")
        start, end = (pd.DatetimeIndex(record[side]) for side in ("start", "end"))
        inflows.append(
            Inflow(id=name, subbasin=subbasin, start=start, end=end, flow_m3s=record["flow_m3s"])
        )
    taken = {int(row): flows for row, flows in _part(arrays, "abstraction").items()}
    if not all(0 <= row < subbasins for row in (*taken, *(one.subbasin for one in inflows))):
        raise ValueError("a boundary lies outside the basin")
    return Boundaries(inflows=tuple(inflows), abstraction_m3s=taken)
