"""Local copies of remote files, kept in the cache folder."""

import hashlib
from pathlib import Path

from headrace_catalog import locations
from headrace_catalog.settings import Settings


def cached_copy(url: str) -> Path:
    """A local file with the present content of `url`, downloaded only if the cache lacks it."""
    key = hashlib.sha256(f"{url} {locations.fingerprint(url)}".encode()).hexdigest()[:32]
    path = Path(Settings().cache).expanduser() / "downloads-1" / key / locations.name_of(url)
    if not path.exists():
        with locations.local_output(str(path)) as partial:
            locations.copy(url, str(partial))
    return path
