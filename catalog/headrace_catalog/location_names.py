"""Works on a location's name alone, and opens nothing. Use these through `locations`."""

import os
import posixpath
import re
from urllib.parse import quote, urljoin, urlsplit, urlunsplit

from headrace_catalog.errors import InputError

_PROTOCOL = re.compile(r"[A-Za-z][A-Za-z0-9+.-]+(::|://)")
_LOCAL_PROTOCOL = re.compile(r"(file|local)://")
WEB = ("http://", "https://")


def is_local(url: str) -> bool:
    return bool(_LOCAL_PROTOCOL.match(url)) or not ("://" in url and _PROTOCOL.match(url))


def absolute(url: str | os.PathLike[str]) -> str:
    """The same place, named so that it does not depend on the working directory."""
    url = os.fspath(url)
    if not url or "\0" in url:
        raise InputError(f"{url!r} is not a path. Give a file, a folder or a URL.")
    if url.startswith("/vsi"):  # GDAL's virtual paths need their double slashes.
        return url
    if is_local(url):
        return os.path.abspath(os.path.expanduser(re.sub(r"^(file|local)://", "", url)))
    if "::" in url and not url.startswith(WEB):
        inner, _, outer = url.partition("::")
        return f"{inner}::{absolute(outer)}"
    return url


def join(url: str, *names: str) -> str:
    if is_local(url):
        return os.path.join(url, *names)
    if url.startswith(WEB):
        parts = urlsplit(url)
        return urlunsplit(parts._replace(path=posixpath.join(parts.path, *map(quote, names))))
    inner, separator, outer = _split_chain(url)
    return posixpath.join(inner, *names) + separator + outer


def beside(url: str, relative: str) -> str:
    """Resolve a path that was written inside the file at `url`."""
    if not is_local(relative) or _LOCAL_PROTOCOL.match(relative):
        return absolute(relative)
    relative = relative.replace("\\", "/")  # Tables are often made on Windows.
    if os.path.isabs(relative) or relative.startswith("~/"):
        return absolute(relative)
    if is_local(url):
        return absolute(os.path.join(os.path.dirname(absolute(url)), relative))
    if url.startswith(WEB):
        return urljoin(url, quote(relative))
    inner, separator, outer = _split_chain(url)
    protocol, _, path = inner.partition("://")
    path = posixpath.normpath(posixpath.join(posixpath.dirname(path), relative))
    return f"{protocol}://{path}{separator}{outer}"


def name_of(url: str) -> str:
    """The last part of the path, without a query or the outer links of a chain."""
    if is_local(url):
        return os.path.basename(absolute(url))
    path = urlsplit(url).path if url.startswith(WEB) else _split_chain(url)[0]
    return posixpath.basename(path.rstrip("/"))


def _split_chain(url: str) -> tuple[str, str, str]:
    """Split after the first link that has a path: zip://a.csv::s3://b.zip, but not cache::."""
    cut = url.find("::", url.find("://"))
    return (url, "", "") if cut < 0 else (url[:cut], "::", url[cut + 2 :])
