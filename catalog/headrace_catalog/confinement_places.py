"""Decides whether a confined job may read a place. `locations` asks before every read."""

import os
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

from headrace_catalog import locations
from headrace_catalog.confinement import Confinement, confined, current, own_folders
from headrace_catalog.downloads import kept_folder
from headrace_catalog.errors import ForbiddenError, NotFoundError
from headrace_catalog.items import is_plain_name, read_item
from headrace_catalog.settings import SAMPLES

#: The parts of a place's name: its protocol, its host or bucket, then each folder.
Place = tuple[str, ...]

_MEMBER = re.compile(r"(?:zip|tar)://((?:[^:]|:(?![:/]))*)::(/.*|\w+://.*)", re.DOTALL)
_PORTS = {"http": 80, "https": 443}
# What comes with a file that is allowed by itself: dem.tfw, dem.tif.aux.xml, flows.xlsx#Daily.
_SIDECAR = re.compile(
    r"(\.(shx|dbf|prj|cpg|csvt|hdr|stx|clr|sgrd|rdc|ige|rrd|wld|\w\ww|aux|xml|ovr|msk))+|#.+", re.I
)


def check_readable(url: str) -> None:
    """Raise ForbiddenError, whether or not `url` exists, unless it may be read."""
    confinement = current()
    if confinement is None:
        return
    file = url
    while (member := _MEMBER.fullmatch(file)) and not climbs(member[1]):
        file = member[2]
    place = _place(file)
    if place is None or not (file.startswith(SAMPLES) or _is_allowed(place, confinement)):
        raise _forbidden(url)


def check_folder(url: str) -> None:
    """For a library that reads a local folder by itself: no link in it may lead outside."""
    check_readable(url)
    if current() is None or not locations.is_local(url):
        return
    waiting, seen = [os.path.realpath(locations.absolute(url))], set()
    while waiting:
        seen.add(folder := waiting.pop())
        for top, folders, files in os.walk(folder):
            for link in filter(os.path.islink, (os.path.join(top, n) for n in folders + files)):
                check_readable(link)
                waiting += {os.path.realpath(link)} - seen


def climbs(name: str) -> bool:
    return ".." in re.split(r"[/\\]", name)


def shown(url: str) -> str:
    """For a message: without the server's folders, a password or a signature."""
    if "::" in url or locations.is_local(url):
        return repr(os.path.basename(url.rstrip("/")))
    return re.sub(r"(?<=://)[^/]*@", "", url.partition("?")[0])


@dataclass(frozen=True)
class AllowedRequests:
    """An aiohttp middleware. It sees each request, so also those that a redirect leads to."""

    roots: tuple[str, ...]

    async def __call__(self, request: Any, send: Any) -> Any:
        place = _place(str(request.url))
        if place is None or not _opening(place, self.roots):
            raise ForbiddenError(
                "A web address leads on to another that this server may not read. Upload the "
                "file, or ask the operator to add the place that it leads to with --allow."
            )
        return await send(request)


def web_options(confinement: Confinement) -> dict[str, Any]:
    named = (*confinement.roots, *confinement.uploads)
    roots = tuple(root for root in named if root.partition("://")[0] in _PORTS)
    return {"client_kwargs": {"middlewares": (AllowedRequests(roots),)}}


def _forbidden(url: str) -> ForbiddenError:
    return ForbiddenError(
        f"{shown(url)} is not among your uploads, your runs or the places that this server may "
        "read. Upload it with the files that name it, or ask the operator to add its place with "
        "--allow."
    )


def _is_allowed(place: Place, confinement: Confinement) -> bool:
    if _holders(place, (*confinement.uploads, *own_folders.copy())):
        return True
    roots = _opening(place, confinement.roots)
    catalog = _place(confinement.catalog) if confinement.catalog else None
    if catalog is None or place[: len(catalog)] != catalog:
        return bool(roots or (confinement.named_dems and _holders(place, [str(kept_folder())])))
    if any(len(root) > len(catalog) for root in roots):
        return True
    inside = place[len(catalog) :]
    return len(inside) > 1 and inside[0] == "runs" and _may_use(inside[1], confinement)


def _may_use(run_id: str, confinement: Confinement) -> bool:
    if not is_plain_name(run_id):
        return False
    if confinement.owner is None or run_id in confinement.runs:
        return True
    try:
        _check_owner(run_id, confinement)
    except NotFoundError:
        return False
    return True


@lru_cache(maxsize=256)
def _check_owner(run_id: str, confinement: Confinement) -> None:
    """A refusal is raised and so not remembered: the job may yet publish that run."""
    with confined(None):
        run = read_item(locations.join(str(confinement.catalog), "runs", run_id))
    if run is None or run.owner != confinement.owner:
        raise NotFoundError(run_id)


def _holders(place: Place, roots: Iterable[str]) -> list[Place]:
    return [root for root in map(_place, roots) if root and place[: len(root)] == root]


def _opening(place: Place, roots: tuple[str, ...]) -> list[Place]:
    """Those of the operator's roots that hold the place, or whose sidecar it is."""
    return _holders(place, roots) or [
        root for root in map(_place, roots) if root and _is_sidecar(place, root)
    ]


def _is_sidecar(place: Place, file: Place) -> bool:
    stem, suffix = os.path.splitext(file[-1])
    endings = [place[-1][len(start) :] for start in (stem, file[-1]) if place[-1].startswith(start)]
    is_beside = len(file) > 2 and place[:-1] == file[:-1]
    return is_beside and bool(suffix) and any(map(_SIDECAR.fullmatch, endings))


def _place(url: str) -> Place | None:
    """None for a name that two libraries could take for two different places."""
    if "::" in url or not url or re.search(r"[\0-\x1f]", url):
        return None
    if locations.is_local(url):
        path = locations.absolute(url)
        is_virtual = re.match(r"/+vsi", path)
        return None if is_virtual else ("file", *Path(os.path.realpath(path)).parts)
    protocol, _, path = url.partition("://")
    if protocol in _PORTS:
        try:
            parts = urlsplit(url)
            host = f"{parts.hostname}:{parts.port or _PORTS[protocol]}"
        except ValueError:
            return None
        path = unquote(parts.path)
        # Some servers decode twice, take \ for /, or drop what follows a semicolon.
        if "\\" in parts.netloc or climbs(unquote(path).replace(";", "/")):
            return None
        path = f"{host}/{path}"
    names = [name for name in path.split("/") if name not in ("", ".")]
    return None if climbs(path) else (protocol, *names)
