"""Calls into GDAL and HDF5, for the few things that their Python packages do not offer."""

import ctypes
from collections.abc import Mapping
from types import ModuleType
from typing import Any

from headrace_catalog.errors import ForbiddenError


def library_behind(extension: ModuleType, signatures: Mapping[str, tuple[Any, ...]]) -> ctypes.CDLL:
    """What a compiled module links to. A signature is the result's type, then the arguments'."""
    library = ctypes.CDLL(extension.__file__)
    try:
        for name, (result, *arguments) in signatures.items():
            function = getattr(library, name)
            function.restype, function.argtypes = result, arguments
    except AttributeError as error:  # Windows does not look through to the linked libraries.
        raise ForbiddenError(
            f"This server cannot check the files that {extension.__package__} reads, so it reads "
            "none. Ask the operator to run it on Linux."
        ) from error
    return library
