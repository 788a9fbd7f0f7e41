"""The runs that the operator shows to every token: one marker each, in published/."""

from __future__ import annotations

import json
from datetime import UTC, datetime
from typing import TYPE_CHECKING

from headrace_catalog import locations
from headrace_catalog.errors import ConflictError
from headrace_catalog.items import FORMAT_VERSION, is_plain_name
from headrace_catalog.owners import TOKEN_PREFIX

if TYPE_CHECKING:
    from headrace_catalog.runs import Catalog

_FOLDER, _SUFFIX = "published", ".json"


def published_ids(catalog_url: str) -> set[str]:
    names = locations.names_in(locations.join(catalog_url, _FOLDER))
    return {name.removesuffix(_SUFFIX) for name in names if name.endswith(_SUFFIX)}


def is_published(catalog_url: str, run_id: str) -> bool:
    return is_plain_name(run_id) and locations.exists(_marker(catalog_url, run_id))


def publish(catalog: Catalog, run_id: str) -> list[str]:
    """Publish a run and those it builds on, without which it could not be used. Names them."""
    runs, published = [catalog.get(run_id)], published_ids(catalog.url)
    for run in runs:  # The list grows on the way.
        new = sorted(set(run.used) - {known.id for known in runs})
        for used in filter(None, map(catalog.find, new)):
            # An uploaded --out folder can claim any id, so one token's word is not enough.
            by_token = any(one.owner.startswith(TOKEN_PREFIX) for one in (run, used))
            if by_token and used.owner != run.owner and used.id not in published:
                raise ConflictError(
                    f"{run.id} builds on {used.id}, which belongs to {used.owner}. If everyone "
                    "may see that too, publish it first."
                )
            runs.append(used)
    marker = {"format_version": FORMAT_VERSION, "created": datetime.now(UTC).isoformat()}
    for run in reversed(runs):
        locations.write_bytes(_marker(catalog.url, run.id), json.dumps(marker).encode())
    return [run.id for run in runs]


def unpublish(catalog: Catalog, run_id: str) -> list[str]:
    """Withdraw one run. Names those it builds on that stay published."""
    run, published = catalog.get(run_id), published_ids(catalog.url)
    others = filter(None, map(catalog.find, sorted(published)))
    if users := [other.id for other in others if run_id in other.used]:
        raise ConflictError(
            f"The published {', '.join(users)} cannot be used without {run_id}. "
            "Unpublish those first."
        )
    locations.remove(_marker(catalog.url, run_id))
    return [used for used in run.used if used in published]


def _marker(catalog_url: str, run_id: str) -> str:
    return locations.join(catalog_url, _FOLDER, run_id + _SUFFIX)
