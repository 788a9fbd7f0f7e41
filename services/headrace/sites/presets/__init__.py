"""The studies' recipes. Each is a TOML file of ordinary options in this folder."""

import tomllib
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from headrace.process.field_types import kinds_of
from headrace.process.inputs import NamesFile
from headrace_catalog.confinement import own_folders

_FOLDER = Path(__file__).parent
own_folders.add(str(_FOLDER))
PRESETS = tuple(sorted(path.stem for path in _FOLDER.glob("*.toml")))

# A preset's setting also gives way to the options that say the same thing in another form.
_GIVES_WAY_TO = {
    "judgements": ("weights",),
    # The preset's leave to use its own faulty matrix must not cover the user's.
    "allow_inconsistent": ("judgements", "weights"),
    "environmental_flow_pct": (
        "environmental_exceedance_pct",
        "environmental_monthly_pct",
        "environmental_monthly_m3s",
    ),
    "min_area_km2": ("stream_share_pct",),
    "stream_share_pct": ("min_area_km2",),
}


def apply_preset(options: dict[str, Any], model: type[BaseModel]) -> dict[str, Any]:
    """Lay the settings of `options["preset"]` that `model` knows under the options given."""
    if not isinstance(options, dict) or options.get("preset") not in PRESETS:
        return options  # The model refuses a name that it does not know.
    with open(_FOLDER / f"{options['preset']}.toml", "rb") as file:
        settings = tomllib.load(file)
    fields = model.model_fields
    return {
        name: str(_FOLDER / value) if NamesFile in kinds_of(fields[name]) else value
        for name, value in settings.items()
        if name in fields
        and all(options.get(other) is None for other in _GIVES_WAY_TO.get(name, ()))
    } | options
