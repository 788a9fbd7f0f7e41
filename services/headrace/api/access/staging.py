"""Gathers an upload's files in a local folder, under names that cannot lead out of it."""

import lzma
import os
import re
import stat
import tempfile
import unicodedata
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import IO

from headrace_catalog.errors import InputError, LimitError

MOST_FILES = 10_000

_BLOCK_BYTES = 1 << 20
_LONGEST_PART_BYTES, _LONGEST_NAME_BYTES, _MOST_PARTS = 200, 600, 12
_UTF8_NAMES = 0x800
_TIME_COLON = re.compile(r"(?<=[0-9]):(?=[0-9])")  # Forecasts are often named by their time.
_LITTER = {"__MACOSX", ".DS_Store", "Thumbs.db", "desktop.ini"}
_DAMAGED_ZIP = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, ValueError, OverflowError)


class Staging:
    """`check_size` raises if that many bytes are too many."""

    def __init__(self, folder: Path, check_size: Callable[[int], None]) -> None:
        self.folder = folder
        self._check_size = check_size
        self._files: dict[str, int] = {}
        self._bytes = 0

    def add(self, name: str, stream: IO[bytes]) -> None:
        """A .zip is unpacked in its place. One inside it is left as it is."""
        name = checked_name(name)
        if not name.lower().endswith(".zip"):
            self._write(name, stream)
            return
        with tempfile.TemporaryFile() as packed:
            self._copy(stream, packed)
            try:
                self._unpack(name, packed)
            except (*_DAMAGED_ZIP, OSError) as error:
                if isinstance(error, OSError) and error.errno not in (None, 22):
                    raise  # The disk's fault. A bad offset or bzip2 stream is the archive's.
                raise InputError(f"{name} is damaged, or no zip file. Pack it again.") from error

    def finish(self) -> dict[str, int]:
        """The size of each file, by its name."""
        if not self._bytes:
            raise InputError(
                "The upload is empty. Send files as multipart/form-data, or one file as the body."
            )
        return dict(sorted(self._files.items()))

    def _unpack(self, name: str, packed: IO[bytes]) -> None:
        try:
            with zipfile.ZipFile(packed) as archive:
                members = [member for member in archive.infolist() if _is_wanted(member)]
                self._check_count(len(members))
                self._check_size(self._bytes + sum(member.file_size for member in members))
                for member in members:
                    inner = checked_name(_name_of(member))
                    if stat.S_ISLNK(member.external_attr >> 16):
                        raise InputError(f"{name}: {inner} is a link. Pack the file itself.")
                    # Python unpacks the other methods without a bound on each step's output.
                    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                        raise NotImplementedError
                    with archive.open(member) as stream:
                        self._write(name[: name.rfind("/") + 1] + inner, stream)
        except RuntimeError as error:  # NotImplementedError is one.
            raise InputError(
                f"{name} has a password or an unusual compression. Pack it again with no "
                "password and the ordinary method, Deflate."
            ) from error

    def _write(self, name: str, stream: IO[bytes]) -> None:
        self._check_count(1)
        path = self.folder / name
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("xb") as file:
                self._files[name] = self._copy(stream, file)
        except (FileExistsError, NotADirectoryError):
            raise InputError(
                f"The upload has two things called {name}. Give each file a name of its own."
            ) from None
        self._bytes += self._files[name]

    def _copy(self, stream: IO[bytes], file: IO[bytes]) -> int:
        size = 0
        while block := stream.read(_BLOCK_BYTES):
            size += len(block)
            self._check_size(self._bytes + size)
            file.write(block)
        return size

    def _check_count(self, more: int) -> None:
        if len(self._files) + more > MOST_FILES:
            raise LimitError(f"An upload holds at most {MOST_FILES} files. Send fewer at a time.")


def checked_name(name: str) -> str:
    """The path within an upload, with forward slashes and accents as a table would have them."""
    text = unicodedata.normalize("NFC", name).replace("\\", "/").removeprefix("./")
    parts = text.split("/")
    # fsspec and GDAL read :: * ? as more than a name, and # names a workbook's sheet.
    plain = text if os.name == "nt" else _TIME_COLON.sub("", text)
    odd = any(c in ':*?"<>|' or unicodedata.category(c) in ("Cc", "Cs") for c in plain)
    if odd or any(part.strip() in ("", ".", "..") for part in parts):
        raise InputError(
            f"{name[:200]!r} cannot be a file's name. Give one such as records/flow.csv, with no "
            'leading slash, no .. and none of : * ? " < > |.'
        )
    longest = max(len(part.encode()) for part in parts)
    too_long = longest > _LONGEST_PART_BYTES or len(text.encode()) > _LONGEST_NAME_BYTES
    if too_long or len(parts) > _MOST_PARTS:
        raise InputError(f"The name {name[:60]!r}... is too long or too deep. Shorten it.")
    return text


def _is_wanted(member: zipfile.ZipInfo) -> bool:
    parts = member.filename.replace("\\", "/").split("/")
    return bool(parts[-1]) and not _LITTER.intersection(parts) and not parts[-1].startswith("._")


def _name_of(member: zipfile.ZipInfo) -> str:
    """macOS and Info-ZIP write UTF-8 names without saying so."""
    if not member.flag_bits & _UTF8_NAMES:
        try:
            return member.filename.encode("cp437").decode()
        except UnicodeError:
            pass
    return member.filename
