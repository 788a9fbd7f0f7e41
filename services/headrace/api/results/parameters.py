"""Reads the query parameters of the routes for results."""

import math
import re
from collections.abc import Collection, Iterable
from datetime import UTC, datetime, timedelta
from typing import NamedTuple
from urllib.parse import urlencode

import pyarrow as pa
from flask import request

from headrace.api.results.addresses import CRS84, link
from headrace.api.results.layer import Layer
from headrace.api.results.selection import Query, Span
from headrace_catalog.errors import InputError
from headrace_catalog.items import Bbox


class PageSizes(NamedTuple):
    default: int
    most: int


FEATURE_PAGES = PageSizes(100, 10_000)
COLLECTION_PAGES = PageSizes(1000, 1000)
RUN_PAGES = PageSizes(100, 1000)

RESERVED = ("f", "limit", "offset", "bbox", "bbox-crs", "crs", "datetime", "sortby", "properties")
_LONGEST_FILTER = 500


class Page(NamedTuple):
    offset: int
    limit: int

    def links(self, url: str, media_type: str, returned: int, more: bool) -> list[dict[str, str]]:
        def at(**changed: int) -> str:
            query = urlencode(request.args.to_dict() | changed)
            return f"{url}?{query}" if query else url

        links = [link("self", at(), media_type)]
        if more:
            links.append(link("next", at(offset=self.offset + returned), media_type))
        if self.offset:
            size = min(self.limit, self.offset)
            links.append(link("prev", at(offset=self.offset - size, limit=self.limit), media_type))
        return links


def accept_only(*names: str) -> None:
    """A misspelt filter must not quietly select everything."""
    for name, values in request.args.lists():
        if name not in ("f", *names):
            choices = ", ".join(dict.fromkeys(("f", *names)))
            raise InputError(f"There is no parameter {name!r} here. Choose from {choices}.")
        if len(values) > 1:
            raise InputError(f"The parameter {name} is given {len(values)} times. Give it once.")
        if name in ("crs", "bbox-crs") and values != [CRS84]:
            raise InputError(f"{name} can only be {CRS84}. Leave it out.")
    if request.args.get("f", "json").lower() not in ("json", "geojson"):
        raise InputError("This server answers in JSON. Give f=json, or leave it out.")


def read_page(sizes: PageSizes) -> Page:
    """As the standard asks, a limit above the largest is taken as the largest."""
    return Page(_whole("offset", 0, least=0), min(_whole("limit", sizes.default, 1), sizes.most))


def read_query(layer: Layer) -> Query:
    names = layer.properties.column_names
    accept_only(*RESERVED, *names)
    given = request.args
    return Query(
        bbox=_bbox(given["bbox"]) if "bbox" in given else None,
        time=read_times("datetime", given["datetime"]) if "datetime" in given else None,
        filters={
            name: _filter(name, text, layer.properties[name].type)
            for name, text in given.items()
            if name not in RESERVED
        },
        order=_order(given["sortby"], names) if "sortby" in given else (),
    )


def read_properties(layer: Layer) -> list[str]:
    names: list[str] = layer.properties.column_names
    if (text := request.args.get("properties")) is None:
        return names
    return _known("properties", filter(None, text.split(",")), names)


def _known(parameter: str, asked: Iterable[str], names: Collection[str]) -> list[str]:
    chosen = list(dict.fromkeys(asked))
    if unknown := [name for name in chosen if name not in names]:
        raise InputError(
            f"{parameter} names {unknown[0]!r}, which these features lack. "
            f"Choose from {', '.join(names)}."
        )
    return chosen


def _order(text: str, names: Collection[str]) -> list[tuple[str, str]]:
    order: dict[str, str] = {}
    for key in text.split(","):
        # A + that was not escaped arrives as a space.
        name = key[1:] if key.startswith(("+", " ", "-")) else key
        order.setdefault(name, "descending" if key.startswith("-") else "ascending")
    _known("sortby", order, names)
    return list(order.items())


def _whole(name: str, default: int, least: int) -> int:
    text = request.args.get(name, str(default))
    if not re.fullmatch(r"[0-9]{1,100}", text) or int(text) < least:
        raise InputError(f"{name} is {text!r}. Give a whole number of {least} or more.")
    return min(int(text), 2**53)


def _number(name: str, text: str) -> float:
    try:
        if math.isfinite(number := float(text)):
            return number
    except ValueError:
        pass
    raise InputError(f"{name} holds {text!r}, which is not a number. Give one such as 12.5.")


def _bbox(text: str) -> Bbox:
    numbers = [_number("bbox", part) for part in text.split(",")]
    if len(numbers) == 6:  # With heights, which the features do not have.
        del numbers[2::3]
    if len(numbers) == 4:
        west, south, east, north = numbers
        # A web map that is dragged past the antimeridian counts on beyond 180.
        if -90 <= south <= north <= 90 and max(abs(west), abs(east)) <= 360:
            return west, south, east, north
    raise InputError(f"bbox is {text!r}. Give west,south,east,north in degrees of WGS 84.")


def _filter(name: str, text: str, kind: pa.DataType) -> Span | str:
    if len(text) > _LONGEST_FILTER:
        raise InputError(f"The filter on {name} has over {_LONGEST_FILTER} characters. Shorten it.")
    if pa.types.is_string(kind):
        return text
    if pa.types.is_timestamp(kind):
        return read_times(name, text)
    if pa.types.is_boolean(kind):
        if text.lower() not in ("true", "false"):
            raise InputError(f"{name} is {text!r}. Give true or false.")
        return Span(text.lower() == "true", text.lower() == "true")
    low, high = (None if end is None else _number(name, end) for end in _ends(name, text))
    return _rising(name, Span(low, high))


def _ends(name: str, text: str) -> tuple[str | None, str | None]:
    low, slash, high = text.partition("/")
    first, last = (None if end in ("", "..") else end for end in (low, high if slash else low))
    if first is None and last is None:
        raise InputError(f"{name} is {text!r}. Give a value, or FROM/TO with .. for one open end.")
    return first, last


def _rising(name: str, span: Span) -> Span:
    if span.low is not None and span.high is not None and span.low > span.high:
        raise InputError(f"The range of {name} ends before it begins. Give the lower end first.")
    return span


def read_times(name: str, text: str) -> Span:
    low, high = _ends(name, text)
    return _rising(name, Span(low and _time(name, low), high and _time(name, high, is_end=True)))


def _time(name: str, text: str, *, is_end: bool = False) -> datetime:
    """In UTC, without a zone. A day alone means the whole of it."""
    try:
        time = datetime.fromisoformat(re.sub(r"(T\S+) ", r"\1+", text.upper()))
        if is_end and len(text) <= len("2000-01-01"):
            time += timedelta(days=1, microseconds=-1)
        return time.astimezone(UTC).replace(tzinfo=None) if time.tzinfo else time
    except (ValueError, OverflowError):
        raise InputError(
            f"{name} holds {text!r}, which is not a time. Give one such as 2025-04-01T06:00:00Z."
        ) from None
