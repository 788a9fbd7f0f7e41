"""Reads the TOML file of `--config`."""

import tomllib
from typing import Any

from headrace.process.definition import SHARED_OPTIONS
from headrace_catalog import locations
from headrace_catalog.errors import InputError

_LARGEST_BYTES = 10_000_000


def read_config(url: str, process_name: str) -> dict[str, Any]:
    """The options at the top of the file and in a table named after the process."""
    data = locations.read_bytes(locations.absolute(url), limit=_LARGEST_BYTES)
    # Windows editors and shells put a byte-order mark first.
    encoding = "utf-16" if data.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig"
    try:
        options = _with_underscores(tomllib.loads(data.decode(encoding)), url)
    except UnicodeError as error:
        raise InputError(f"{url} is not UTF-8 text ({error}). Save it as UTF-8.") from error
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{url} is not valid TOML: {error}. Text needs quotes, and a path with "
            "backslashes needs single ones."
        ) from error
    table_name = process_name.replace("-", "_")
    if isinstance(options.get(table_name), dict):
        options |= _with_underscores(options.pop(table_name), url)
    for name in SHARED_OPTIONS.keys() & options.keys():
        if not isinstance(options[name], str) or not options[name]:
            raise InputError(f"{name} in {url} must be text in quotes. {SHARED_OPTIONS[name]}")
        if name != "scheduler":
            options[name] = locations.beside(url, options[name])
    return options


def _with_underscores(table: dict[str, Any], url: str) -> dict[str, Any]:
    options: dict[str, Any] = {}
    for key, value in table.items():
        name = key.replace("-", "_")
        if name in options:
            raise InputError(f"{url} sets {name} twice. Remove one of them.")
        options[name] = value
    return options
