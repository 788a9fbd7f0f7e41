"""How large a request's body may be, judged by its headers before any of it is spooled."""

import threading
from collections.abc import Mapping
from contextlib import suppress

from werkzeug.exceptions import Unauthorized

from headrace.api.access.callers import Caller
from headrace.api.access.gate import Gate
from headrace.api.access.uploads import Uploads
from headrace_catalog.errors import HeadraceError

_FORM_OVERHEAD_BYTES = 1_000_000
_PATIENCE_S = 0.5


class BodyLimits:
    """Only an upload may be large, and only from someone who is let in and has room for it."""

    def __init__(self, gate: Gate, uploads: Uploads, *, ordinary_bytes: int) -> None:
        self._gate, self._uploads, self._ordinary_bytes = gate, uploads, ordinary_bytes
        self._counting = threading.Thread()

    def __call__(self, path: str, headers: Mapping[str, str]) -> int:
        if not path.startswith("/uploads"):
            return self._ordinary_bytes
        try:
            caller = self._gate.caller_with(headers.get("AUTHORIZATION", ""))
        except Unauthorized:
            return self._ordinary_bytes
        most, stated = self._uploads.largest_bytes, headers.get("CONTENT_LENGTH", "")
        if not stated.isdecimal() or int(stated) > self._ordinary_bytes:
            most = min(most, max(0, self._uploads.quota_bytes - self._used_bytes(caller)))
        return most + _FORM_OVERHEAD_BYTES

    def _used_bytes(self, caller: Caller) -> int:
        """Every connection waits meanwhile, so a slow store gives 0. The route counts again."""
        used = [0]

        def count() -> None:
            with suppress(HeadraceError):
                used[0] = self._uploads.used_bytes(caller)

        if not self._counting.is_alive():
            self._counting = threading.Thread(target=count, name="headrace-quota", daemon=True)
            self._counting.start()
            self._counting.join(_PATIENCE_S)
        return used[0]
