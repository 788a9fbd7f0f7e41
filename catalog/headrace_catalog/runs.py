"""The catalog of runs: a static STAC tree at any fsspec URL.

catalog.json                      an index, rebuilt from the Items
runs/<id>/item.json               written last and only once: the run exists when this does
runs/<id>/<attempt>/assets/...    each writer has its own attempt, so nothing is ever renamed
"""

import getpass
import json
import os
import uuid
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from typing import Any

from headrace_catalog import locations
from headrace_catalog.errors import (
    ConflictError,
    HeadraceError,
    InputError,
    NotFoundError,
    UnavailableError,
)
from headrace_catalog.items import (
    FORMAT_VERSION,
    ITEM_NAME,
    STAC_VERSION,
    Run,
    check_format,
    encode_item,
    is_plain_name,
    json_ready,
    read_item,
)
from headrace_catalog.out_folder import read_out_folder
from headrace_catalog.settings import Settings
from headrace_catalog.store_failures import writing

__all__ = ["Catalog", "Draft", "Run"]

_INDEX_NAME = "catalog.json"


class Catalog:
    """The runs at `url`, by default HEADRACE_CATALOG. New runs belong to `owner`."""

    def __init__(
        self, url: str | os.PathLike[str] | None = None, *, owner: str | None = None
    ) -> None:
        self.url = locations.absolute(Settings().catalog if url is None else url)
        self.owner = owner or _user_name()

    def __repr__(self) -> str:
        return f"Catalog({self.url!r})"

    def folder_of(self, run_id: str) -> str:
        return locations.join(self.url, "runs", run_id)

    def find(self, run_id: str) -> Run | None:
        return read_item(self.folder_of(run_id)) if is_plain_name(run_id) else None

    def get(self, run_id: str) -> Run:
        if (run := self.find(run_id)) is None:
            raise NotFoundError(f"The catalog {self.url} has no run {run_id!r}. Check the id.")
        return run

    def runs(self) -> list[Run]:
        """Every run, oldest first."""
        found = (self.find(run_id) for run_id in self._folder_names())
        return sorted((run for run in found if run), key=lambda run: run.created)

    def resolve(self, name: str, *, process: str | None = None) -> Run | None:
        """The run that a catalog id or an --out folder names, if it names one.

        Of several runs that share a folder, that of `process` is preferred, else the latest.
        """
        if run := self.find(name):
            return run
        url = locations.absolute(name)
        if url.startswith(("http://", "https://")):
            # The web has no folders, and a server may answer anything for a made-up path.
            with suppress(HeadraceError):
                return read_out_folder(url, process)
            return None
        return read_out_folder(url, process) if locations.is_folder(url) else None

    def remove(self, run_id: str) -> None:
        """Delete a run that no other run in this catalog has used."""
        run = self.get(run_id)
        if users := [other.id for other in self.runs() if run_id in other.used]:
            raise ConflictError(
                f"The run {run_id} is used by {', '.join(users)}. Remove those first."
            )
        locations.remove(locations.join(self.folder_of(run_id), ITEM_NAME))
        locations.remove(run.url)
        _remove_if_empty(os.path.dirname(run.url), self.folder_of(run_id))
        self.rebuild_index()

    @contextmanager
    def draft(self, process: str, *, key: str | None = None) -> Iterator["Draft"]:
        """A place to write a run. Unless it is published, nothing is left of it."""
        self._indexed_ids()  # Refuses a foreign or newer catalog before the work is done.
        suffix = key or f"{datetime.now(UTC):%Y%m%d-%H%M%S}-{uuid.uuid4().hex[:8]}"
        draft = Draft(self, process, f"{process}-{suffix}")
        try:
            draft.open()
            yield draft
        finally:
            with suppress(HeadraceError):  # A failure to tidy up must not hide the outcome.
                draft.close()

    def rebuild_index(self) -> None:
        """Make catalog.json link to exactly the Items that exist."""
        self._write_index(known=set())

    def extend_index(self) -> None:
        """Add the Items that the index lacks, also those that a concurrent writer's update lost."""
        self._write_index(known=self._indexed_ids())

    def _write_index(self, known: set[str]) -> None:
        links = [{"rel": "root", "href": f"./{_INDEX_NAME}", "type": "application/json"}]
        links += [
            {"rel": "item", "href": f"./runs/{name}/{ITEM_NAME}", "type": "application/geo+json"}
            for name in self._folder_names()
            if name in known or locations.exists(locations.join(self.folder_of(name), ITEM_NAME))
        ]
        index = {
            "type": "Catalog",
            "stac_version": STAC_VERSION,
            "id": "headrace",
            "description": "Runs of Headrace's processes",
            "headrace:format_version": FORMAT_VERSION,
            "links": links,
        }
        url = locations.join(self.url, _INDEX_NAME)
        locations.write_bytes(url, json.dumps(index, indent=2).encode())

    def _indexed_ids(self) -> set[str]:
        url = locations.join(self.url, _INDEX_NAME)
        try:
            index = json.loads(locations.read_bytes(url))
            if "headrace:format_version" not in index:
                raise InputError(f"{url} belongs to another program. Choose another catalog.")
            check_format(url, index["headrace:format_version"])
            return {link["href"].split("/")[2] for link in index["links"] if link["rel"] == "item"}
        except (NotFoundError, ValueError, LookupError, TypeError):
            return set()  # A missing or damaged index is simply made again.

    def _folder_names(self) -> list[str]:
        return list(filter(is_plain_name, locations.names_in(locations.join(self.url, "runs"))))


class Draft:
    """One attempt at a run. Get it from `Catalog.draft`."""

    def __init__(self, catalog: Catalog, process: str, run_id: str) -> None:
        if not is_plain_name(run_id):
            raise ValueError(f"{run_id!r} cannot be a run's id")
        self.id = run_id
        self.process = process
        self._catalog = catalog
        self._attempt = uuid.uuid4().hex[:12]
        self._run_url = catalog.folder_of(run_id)
        self._attempt_url = locations.join(self._run_url, self._attempt)
        self._assets_url = locations.join(self._attempt_url, "assets")
        self.scratch_url = locations.join(self._attempt_url, "scratch")

    def url(self, name: str) -> str:
        """Where to write the asset of that name."""
        if not is_plain_name(name) or name.endswith(ITEM_NAME):
            raise ValueError(f"{name!r} cannot be an asset's name")
        return locations.join(self._assets_url, name)

    def publish(
        self,
        *,
        inputs: Any,
        checksums: Mapping[str, str],
        summary: Mapping[str, Any],
        warnings: Iterable[str],
        used: Iterable[str | Run] = (),
        bbox: Sequence[float] | None = None,
    ) -> Run:
        """Record the run. If another writer published this key first, theirs is returned."""
        locations.remove(self.scratch_url)
        run = Run(
            id=self.id,
            process=self.process,
            url=self._assets_url,
            assets=tuple(filter(is_plain_name, locations.names_in(self._assets_url))),
            inputs=json_ready(inputs),
            checksums=dict(checksums),
            summary=json_ready(summary),
            warnings=tuple(dict.fromkeys(warnings)),
            used=tuple(other.id if isinstance(other, Run) else other for other in used),
            owner=self._catalog.owner,
            created=datetime.now(UTC),
            bbox=None if bbox is None else tuple(json_ready(list(bbox))),
        )
        item = encode_item(run, f"{self._attempt}/assets", root=f"../../{_INDEX_NAME}")
        if not locations.create_bytes(locations.join(self._run_url, ITEM_NAME), item):
            run = self._catalog.get(self.id)
        with suppress(UnavailableError):  # The run is safe, and the next one mends the index.
            self._catalog.extend_index()
        return run

    def open(self) -> None:
        if not locations.is_local(self._run_url):
            return
        with writing(self._catalog.url):
            # Another writer that gives up may remove the run's empty folder in between.
            with suppress(FileNotFoundError):
                os.makedirs(self._assets_url)
            os.makedirs(self._assets_url, exist_ok=True)
            os.makedirs(self.scratch_url)

    def close(self) -> None:
        # The Item decides, since its write may have succeeded although the store reported failure.
        published = self._catalog.find(self.id)
        if published is None or published.url != self._assets_url:
            locations.remove(self._attempt_url)
            _remove_if_empty(self._run_url)


def _remove_if_empty(*folders: str) -> None:
    for folder in filter(locations.is_local, folders):
        with suppress(OSError):
            os.rmdir(folder)


def _user_name() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # Containers often run under a number that has no name.
        return "unknown"
