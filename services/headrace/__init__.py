"""Run-of-river hydropower from an elevation model and sparse river records.

Each process is a function with keyword options: `headrace.site_screening(dem=..., gauges=...)`.
"""

from collections.abc import Callable
from importlib.metadata import version
from typing import Any

from headrace_catalog.errors import (
    ConflictError,
    HeadraceError,
    InputError,
    LimitError,
    NotFoundError,
    UnavailableError,
)

__version__ = version("headrace")
__all__ = [
    "ConflictError",
    "HeadraceError",
    "InputError",
    "LimitError",
    "NotFoundError",
    "UnavailableError",
    "fdc",
    "flood_forecast",
    "flood_frequency",
    "flood_map",
    "flood_profile",
    "record_check",
    "regional_fdc",
    "runoff_model",
    "site_ranking",
    "site_screening",
    "terrain",
    "watershed",
]

# Made on first use by __getattr__, which also finds the processes of other packages.
fdc: Callable[..., Any]
flood_forecast: Callable[..., Any]
flood_frequency: Callable[..., Any]
flood_map: Callable[..., Any]
flood_profile: Callable[..., Any]
record_check: Callable[..., Any]
regional_fdc: Callable[..., Any]
runoff_model: Callable[..., Any]
site_ranking: Callable[..., Any]
site_screening: Callable[..., Any]
terrain: Callable[..., Any]
watershed: Callable[..., Any]


def __getattr__(name: str) -> Callable[..., Any]:
    from headrace.process.registry import PROCESSES

    process_name = name.replace("_", "-")
    if process_name not in PROCESSES:
        raise AttributeError(f"module 'headrace' has no attribute {name!r}")

    from headrace.process.python_function import python_function

    globals()[name] = function = python_function(PROCESSES[process_name])
    return function


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
