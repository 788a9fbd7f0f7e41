"""A multipart/form-data body as a row of streams. Werkzeug's form would hold all parts at once."""

import io
from collections.abc import Iterator
from typing import IO, cast

from werkzeug.sansio.multipart import Data, Epilogue, Event, Field, File, MultipartDecoder, NeedData

from headrace_catalog.errors import InputError

_BLOCK_BYTES = 1 << 16
_LARGEST_BUFFER_BYTES = 1 << 20


def files_in(body: IO[bytes], boundary: str) -> Iterator[tuple[str, IO[bytes]]]:
    """Each file's name and content. Read one before asking for the next."""
    events = _events(body, boundary)
    for event in events:
        if isinstance(event, Field):
            raise InputError(
                f"The part {str(event.name)[:100]!r} has no filename. Send only files, as in "
                "curl -F file=@dem.tif."
            )
        if isinstance(event, File) and event.filename:  # A form's unused field has an empty one.
            yield event.filename, cast(IO[bytes], _Part(events))


def _events(body: IO[bytes], boundary: str) -> Iterator[Event]:
    try:
        decoder = MultipartDecoder(boundary.encode("ascii"), _LARGEST_BUFFER_BYTES)
        while not isinstance(event := decoder.next_event(), Epilogue):
            if isinstance(event, NeedData):
                decoder.receive_data(body.read(_BLOCK_BYTES) or None)
            else:
                yield event
    except ValueError as error:
        raise InputError(
            "The multipart body is cut short, or does not fit its boundary. Send it again."
        ) from error


class _Part(io.RawIOBase):
    """Gives its content in blocks as they come, each well under the size that `Staging` asks."""

    def __init__(self, events: Iterator[Event]) -> None:
        self._events = events
        self._more = True

    def read(self, size: int = -1) -> bytes:
        while self._more:
            event = cast(Data, next(self._events))
            self._more = event.more_data
            if event.data:
                return event.data
        return b""
