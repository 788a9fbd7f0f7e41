"""A fitted regional model as plain JSON, with its gauges' records beside it."""

from __future__ import annotations

import io
import json
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from headrace.flows.daily_record import DailyRecord
from headrace.flows.gauges import Gauges
from headrace.flows.long_term import Estimate
from headrace.flows.method import State
from headrace.flows.method_options import MethodOptions
from headrace.flows.targets import OFF_NETWORK
from headrace.records.duration import EXCEEDANCE_PCT
from headrace_catalog import locations
from headrace_catalog.errors import InputError
from headrace_catalog.model_documents import DAMAGE, find_document, read_document
from headrace_catalog.runs import Catalog, Run

if TYPE_CHECKING:
    from headrace.flows.prepared_model import PreparedModel

MODEL, RECORDS = "model.json", "model_records.parquet"
FORMAT, FORMAT_VERSION = "headrace-flow-model", 1
_OF_ONE_TERRAIN = ["vertex", "first_upstream", "dem_area_km2", "snap_m"]


@dataclass(frozen=True, kw_only=True)
class SavedModel:
    url: str
    run: Run | None
    method: str
    options: MethodOptions
    layer_checksums: dict[str, str]
    gauges: Gauges | None  # all of them, off any network. Donors have the attributes of the fit
    warnings: list[str]
    state: State


def write_model(prepared: PreparedModel, url: str) -> None:
    model, gauges = prepared.model, prepared.gauges
    ids = gauges.table["id"]
    attributes = model.gauges.attributes.set_axis(model.gauges.table["id"]).reindex(ids)
    records = {gauge: gauges.records[gauge] for gauge in ids if gauge in gauges.records}
    document = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "method": model.method.name,
        "options": model.options.model_dump(mode="json", include=set(MethodOptions.model_fields)),
        "layer_checksums": prepared.layer_checksums,
        "warnings": prepared.gauge_warnings,
        "state": model.state(),
        "exceedance_pct": EXCEEDANCE_PCT,
        "gauges": _columns(gauges.table.drop(columns=_OF_ONE_TERRAIN, errors="ignore")),
        "attributes": _columns(attributes),
        "flow_m3s": gauges.flow_m3s,
        "estimates": {g: list(map(asdict, found)) for g, found in gauges.estimates.items()},
        "records": {g: [r.first_day, len(r.flow_m3s), r.step] for g, r in records.items()},
    }
    locations.write_bytes(url, json.dumps(_plain(document), allow_nan=False).encode())
    if records:
        flows = pd.DataFrame({"flow_m3s": np.concatenate([r.flow_m3s for r in records.values()])})
        locations.write_bytes(locations.beside(url, RECORDS), flows.to_parquet(compression="zstd"))


def read_model(name: str, catalog: Catalog) -> SavedModel:
    """`name` is a run's id, its --out folder, or its model.json."""
    run = catalog.resolve(name, process="regional-fdc")
    if run and MODEL not in run.assets:
        raise InputError(
            f"--flow-model {name} is a {run.process} run without a flow model. Give a run of "
            "runoff-model, or one of regional-fdc that was fitted on gauges."
        )
    absent = (
        f"--flow-model {name} is neither a run in the catalog {catalog.url} nor a folder with "
        f"{MODEL}. Give the id or the --out folder of a run of regional-fdc or runoff-model."
    )
    url = find_document(name, run, MODEL, absent=absent)
    try:
        document = read_document(url, FORMAT, FORMAT_VERSION)
        return SavedModel(
            url=url,
            run=run,
            method=str(document["method"]),
            options=MethodOptions(**document["options"]),
            layer_checksums=dict(document["layer_checksums"]),
            gauges=_gauges(url, document) if document["gauges"]["id"]["values"] else None,
            warnings=list(document["warnings"]),
            state=dict(document["state"]),
        )
    except InputError:
        raise
    except DAMAGE as error:
        raise damaged(url) from error


def damaged(url: str) -> InputError:
    return InputError(f"{url} is not a flow model, or is damaged. Run regional-fdc again.")


def _gauges(url: str, document: dict[str, Any]) -> Gauges:
    table = _frame(document["gauges"]).assign(vertex=OFF_NETWORK, first_upstream=OFF_NETWORK)
    flow_m3s = np.array(document["flow_m3s"], float).reshape(len(table), len(EXCEEDANCE_PCT))
    needed = ["lon", "lat", "flow_area_km2", "mean_m3s", "doubt"]
    if not np.isfinite(table.loc[table["used"], needed].to_numpy(float)).all():
        raise damaged(url)
    estimates = {
        gauge: [Estimate(**one | {"flow_m3s": np.array(one["flow_m3s"], float)}) for one in found]
        for gauge, found in document["estimates"].items()
    }
    attributes = _frame(document["attributes"]).reindex(table.index)
    gauges = Gauges(url, table, flow_m3s, attributes, estimates=estimates)
    # The curves need no records, so a model.json that was passed on alone still works.
    beside = locations.beside(url, RECORDS)
    if not document["records"] or not locations.exists(beside):
        return gauges
    flows = pd.read_parquet(io.BytesIO(locations.read_bytes(beside)))["flow_m3s"].to_numpy(float)
    ends = np.cumsum([length for _, length, _ in document["records"].values()])
    if ends[-1] != len(flows):
        raise damaged(beside)
    records = {
        gauge: DailyRecord(first_day, flows[end - length : end], step)
        for (gauge, (first_day, length, step)), end in zip(
            document["records"].items(), ends, strict=True
        )
    }
    return replace(gauges, records=records)


def _columns(frame: pd.DataFrame) -> dict[str, Any]:
    kinds = {"b": "boolean", "f": "number", "i": "number", "u": "number"}
    return {
        name: {"type": kinds.get(column.dtype.kind, "text"), "values": column.tolist()}
        for name, column in frame.items()
    }


def _frame(columns: dict[str, Any]) -> pd.DataFrame:
    kinds = {"boolean": bool, "number": float, "text": "str"}
    return pd.DataFrame(
        {name: pd.Series(c["values"], dtype=kinds[c["type"]]) for name, c in columns.items()}
    )


def _plain(value: Any) -> Any:
    """JSON has no NaN, so an unknown number becomes null."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if value is pd.NA or (isinstance(value, float) and not abs(value) < float("inf")):
        return None
    return value
