"""What a forecast is held against, read before it runs: thresholds, rating curves and sites."""

from dataclasses import dataclass, field

import pandas as pd

from headrace.basins.prepared import Terrain
from headrace.basins.terrain_files import GRIDS, read_terrain
from headrace.floods.mapping.places import Places, site_ends
from headrace.floods.mapping.ratings import Ratings
from headrace.floods.mapping.stored import read_ratings
from headrace.forecast.warnings.definitions import WarningOptions
from headrace.forecast.warnings.thresholds import Thresholds, thresholds_for
from headrace.process.context import Context
from headrace.runoff.saved_model import SavedModel
from headrace_catalog import locations
from headrace_catalog.errors import InputError, NotFoundError


@dataclass(frozen=True, kw_only=True, eq=False)
class Watch:
    """`warnings`, `checksums` and `used` hold those of the thresholds too."""

    thresholds: Thresholds
    probability_pct: float
    terrain: Terrain | None = None
    ratings: Ratings | None = None  # those of --flood-map
    sites: pd.DataFrame | None = None  # site_id, kind (intake or powerhouse), lon, lat
    warnings: tuple[str, ...] = ()
    checksums: dict[str, str] = field(default_factory=dict)
    used: tuple[str, ...] = ()


def read_watch(inputs: WarningOptions, model: SavedModel, context: Context) -> Watch:
    terrain, found, ratings, sites = model_terrain(model, context), Places(), None, None
    if terrain and terrain.run:
        found.used.append(terrain.run.id)
    elif model.terrain_id:
        found.warnings.append(
            f"The model's terrain, {model.terrain_id}, is not in the catalog "
            f"{context.catalog.url}, so reaches are points and there are no water levels. Give "
            "the --catalog in which the model was made."
        )
    thresholds = thresholds_for(inputs, model, context, terrain)
    if inputs.flood_map:
        ratings = _stored_ratings(inputs.flood_map, model, terrain, context, found.used)
    if inputs.sites:
        ends = site_ends(inputs.sites, terrain.grid if terrain else None, context.catalog, found)
        place = {"lon": ends.geometry.x, "lat": ends.geometry.y}
        sites = pd.DataFrame({"site_id": ends["name"], "kind": ends["kind"], **place})
    return Watch(
        thresholds=thresholds,
        probability_pct=inputs.warning_probability_pct,
        terrain=terrain,
        ratings=ratings,
        sites=sites,
        warnings=(*thresholds.warnings, *found.warnings),
        checksums=thresholds.checksums | found.checksums,
        used=(*thresholds.used, *found.used),
    )


def model_terrain(model: SavedModel, context: Context) -> Terrain | None:
    """The terrain that the model was built on, if it has one and the catalog holds it."""
    run = context.catalog.find(model.terrain_id) if model.terrain_id else None
    if run is None:
        return None
    context.use(run)
    context.share([locations.join(run.asset(GRIDS), "zarr.json")])
    return read_terrain(run)


def _stored_ratings(
    name: str, model: SavedModel, terrain: Terrain | None, context: Context, used: list[str]
) -> Ratings:
    run = context.catalog.resolve(name, process="flood-map")
    if run is None:
        raise NotFoundError(
            f"--flood-map {name} is neither a run in the catalog {context.catalog.url} nor the "
            "--out folder of one. Give a run of flood-map."
        )
    if terrain is None:
        raise InputError(
            "--flood-map needs a model that was built on a DEM, with its terrain in the catalog. "
            "Run runoff-model with --dem, or leave --flood-map out."
        )
    if run.process == "flood-map" and model.terrain_id not in run.used:
        raise InputError(
            f"--flood-map {name} was made on another terrain than the model's. Run flood-map with "
            f"--dem {model.terrain_id}, or leave --flood-map out to have the curves made."
        )
    context.use(run)
    used += [run.id] if context.catalog.find(run.id) else []
    return read_ratings(run, terrain)
