"""Fingerprints of files and folders. Use them through `locations.fingerprint`."""

import hashlib
import os
import time
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any

from headrace_catalog.settings import Settings

# Less is hashed as quickly as it is looked up.
REMEMBER_FROM_BYTES = 4 << 20
# File clocks tick as slowly as every 2 s, so a younger file could change and keep its times.
SETTLED_AFTER_NS = 3_000_000_000


def local_fingerprint(path: Path) -> str:
    """A hash of the content, remembered until a file's size, inode or times change."""
    started = time.time_ns()
    files = _files_in(path) if path.is_dir() else [path]
    stats = [file.stat() for file in files]
    # Unlike the modification time, the change time cannot be set back by a copying tool.
    state = _combine(
        f"{file} {stat.st_size} {stat.st_ino} {stat.st_mtime_ns} {stat.st_ctime_ns}"
        for file, stat in zip(files, stats, strict=True)
    )
    note = Path(Settings().cache).expanduser() / "fingerprints-1" / _combine([str(path)])
    with suppress(OSError, ValueError):
        noted_state, digest = note.read_text().split()
        if noted_state == state and len(digest) == len(state):
            return f"sha256:{digest}"

    if path.is_dir():
        with ThreadPoolExecutor(max_workers=4) as pool:
            names = (file.relative_to(path).as_posix() for file in files)
            digest = _combine(map("{} {}".format, names, pool.map(_hash_file, files)))
    else:
        digest = _hash_file(path)

    large = sum(stat.st_size for stat in stats) >= REMEMBER_FROM_BYTES
    if large and all(started - stat.st_ctime_ns > SETTLED_AFTER_NS for stat in stats):
        with suppress(OSError):  # Without a cache it is only slower.
            note.parent.mkdir(parents=True, exist_ok=True)
            note.write_text(f"{state} {digest}")
    return f"sha256:{digest}"


def remote_fingerprint(fs: Any, path: str) -> str:
    """The store's ETag and the size; where it gives no strong ETag, a hash of the content."""
    info = fs.info(path)
    if info["type"] != "directory":
        return _remote_file(fs, path, info)
    files = sorted(fs.find(path, detail=True).items())
    return "listing:" + _combine(
        f"{name[len(path) :].lstrip('/')} {_remote_file(fs, name, info)}" for name, info in files
    )


def _remote_file(fs: Any, path: str, info: dict[str, Any]) -> str:
    etag = str(info.get("ETag") or info.get("etag") or "").replace('"', "")
    if etag and not etag.startswith("W/"):
        return f"etag:{etag}:{info.get('size')}"
    digest = hashlib.sha256()
    streaming = {"block_size": 0} if path.startswith(("http://", "https://")) else {}
    with fs.open(path, "rb", **streaming) as file:
        while block := file.read(1 << 22):
            digest.update(block)
    return f"sha256:{digest.hexdigest()}"


def _files_in(folder: Path) -> list[Path]:
    walk = os.walk(folder, followlinks=True)
    return sorted(file for top, _, names in walk for n in names if (file := Path(top, n)).is_file())


def _hash_file(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _combine(lines: Iterable[str]) -> str:
    return hashlib.sha256(os.fsencode("\0".join(lines))).hexdigest()
