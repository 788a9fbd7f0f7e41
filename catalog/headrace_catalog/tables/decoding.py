"""From bytes to text, in whichever encoding they were saved."""

import codecs
import re

from headrace_catalog.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BINARY = (b"PK\x03\x04", b"%PDF", b"\x1f\x8b", b"\x89HDF", b"\x89PNG", b"7z\xbc\xaf", b"Rar!\x1a")
_INVISIBLE = "\ufeff\u200b\u200e\u200f\u2060\x1a"
_WEB_PAGE = re.compile(r"\s*<(!doctype|html|\?xml|table)", re.IGNORECASE)


def decode(data: bytes, url: str) -> tuple[str, tuple[str, ...]]:
    """The text, with plain line ends and no invisible marks, and notes on what was assumed."""
    text, notes = _decode(data, url)
    if _WEB_PAGE.match(text[:200].lstrip(_INVISIBLE)):
        raise InputError(
            f"{url} is a web page or XML, not a table. If a spreadsheet program opens it, save it "
            "from there as .xlsx or CSV."
        )
    for mark in _INVISIBLE:
        text = text.replace(mark, "")
    return text.replace("\r\n", "\n").replace("\r", "\n"), notes


def _decode(data: bytes, url: str) -> tuple[str, tuple[str, ...]]:
    not_text = InputError(
        f"{url} is not a table that can be read. Save the table as CSV, .xlsx or Parquet."
    )
    if data.startswith(_BINARY):
        raise not_text
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    head = data[:2000]
    if encoding == "utf-8" and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    notes: tuple[str, ...] = ()
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise not_text from None
        encoding = _code_page(data)
        text = data.decode(encoding, errors="replace")
        if re.search("[^\\x00-\\x7f²³°\u00a0]", text):  # the signs of units leave no doubt
            notes = (
                f"{url} is not clean UTF-8 and was read as {encoding}. Check the names in it.",
            )
    if "\0" in text.rstrip("\0"):
        raise not_text
    return text.rstrip("\0"), notes


def _code_page(data: bytes) -> str:
    first = re.search(rb"[\x80-\xff]", data)
    data = data[max(first.start() - 1000, 0) if first else 0 :][:2_000_000]
    damaged = data.decode(errors="replace")
    if len(re.findall("[^\\x00-\\x7f]", damaged)) > 4 * damaged.count("\ufffd"):
        return "utf-8"
    # Detectors are unreliable on a few accented letters, so they judge only other scripts.
    if re.search(rb"[\x80-\xff]{4}", data):
        from charset_normalizer import from_bytes

        if best := from_bytes(data[:200_000]).best():
            return best.encoding
    return "cp850" if re.search(rb"km\xfd|m\xfc/s", data) else "cp1252"
