"""An --out folder: a run's assets with its Item beside them, usable wherever it is moved."""

import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from headrace_catalog import locations
from headrace_catalog.errors import ConflictError, InputError
from headrace_catalog.items import ITEM_NAME, Run, encode_item, read_item


def read_out_folder(folder: str, process: str | None = None) -> Run | None:
    """The folder's run of `process` if it has one, else its latest."""
    latest = read_item(folder)
    if latest is None or process in (None, latest.process):
        return latest
    return read_item(folder, f"{process}.{ITEM_NAME}") or latest


def check_out_folder(folder: str, assets: Iterable[str], inputs: Iterable[str]) -> None:
    """Refuse, before the work, a folder that cannot take the results or would lose an input."""
    if folder.startswith(("http://", "https://")):
        raise InputError(f"--out {folder} cannot be written to. Give a folder or an object store.")
    if locations.is_local(folder):
        nearest = next(p for p in (Path(folder), *Path(folder).parents) if os.path.lexists(p))
        if not nearest.is_dir():
            raise InputError(f"--out {folder}: {nearest} is a file. Give a folder.")
        if not os.access(nearest, os.W_OK | os.X_OK):
            raise InputError(f"--out {folder}: {nearest} is not writable. Give another folder.")
    item_url = locations.join(folder, ITEM_NAME)
    if locations.exists(item_url) and read_item(folder) is None:
        raise ConflictError(f"{item_url} belongs to another program. Give another --out folder.")
    targets = [locations.join(folder, name) for name in assets]
    for source in inputs:
        paths = (source, source.rpartition("#")[0] or source)  # It may end in a sheet's name.
        if any(_is_within(path, target) for target in targets for path in paths):
            raise ConflictError(
                f"The results would overwrite the input {source}. Give another --out folder."
            )


def copy_run(run: Run, folder: str) -> None:
    """Copy a run into `folder`, replacing only its own kind of files."""
    if _is_within(folder, run.url) and _is_within(run.url, folder):
        return
    if _is_within(folder, run.url) and locations.name_of(folder) in run.assets:
        raise ConflictError(f"--out {folder} is a part of the run itself. Give another folder.")
    latest = read_item(folder)
    earlier = read_out_folder(folder, run.process)
    stale = earlier.assets if earlier and earlier.process == run.process else ()
    if latest and latest.process != run.process:
        # Kept, so that a terrain stays usable after other results have joined it in the folder.
        rest = replace(latest, assets=tuple(a for a in latest.assets if a not in run.assets))
        kept_url = locations.join(folder, f"{latest.process}.{ITEM_NAME}")
        locations.write_bytes(kept_url, encode_item(rest, "."))
    # The Items go first and ours comes last, so that a broken copy is never taken for a run.
    for name in (ITEM_NAME, f"{run.process}.{ITEM_NAME}"):
        locations.remove(locations.join(folder, name))
    for name in {*stale, *run.assets}:
        target = locations.join(folder, name)
        # An old store's chunks would show through; any other folder may hold the user's files.
        if name.endswith(".zarr") or not locations.is_folder(target):
            locations.remove(target)
        if name in run.assets:
            locations.copy(run.asset(name), target)
    locations.write_bytes(locations.join(folder, ITEM_NAME), encode_item(run, "."))


def _is_within(url: str, folder: str) -> bool:
    if locations.is_local(url) and locations.is_local(folder):
        return Path(os.path.realpath(url)).is_relative_to(os.path.realpath(folder))
    return (url.rstrip("/") + "/").startswith(folder.rstrip("/") + "/")
