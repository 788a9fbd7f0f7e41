"""What kinds of value an option takes."""

from collections.abc import Collection, Iterator
from types import UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import AfterValidator, BeforeValidator, Field
from pydantic.fields import FieldInfo

_BOX_FORM = "give four numbers: west, south, east, north, in degrees of longitude and latitude"


class NamesBox:
    """Marks a field that is one word on the command line: W,S,E,N."""


def _as_four(value: Any) -> Any:
    # OGC API sends {"bbox": [...], "crs": ...}.
    if isinstance(value, dict) and str(value.get("crs", "CRS84")).endswith(("CRS84", "CRS84h")):
        value = value.get("bbox")
        if isinstance(value, list) and len(value) == 6:  # With heights, which bound nothing here.
            value = value[:2] + value[3:5]
    if isinstance(value, str):
        value = value.strip("[]() ").replace("\N{MINUS SIGN}", "-").replace(",", " ").split()
    if isinstance(value, dict) or not isinstance(value, Collection) or len(value) != 4:
        raise ValueError(_BOX_FORM)
    return list(value)


def _check_box(box: list[float]) -> list[float]:
    west, south, east, north = box
    if max(abs(west), abs(east)) > 180 or max(abs(south), abs(north)) > 90:
        raise ValueError(f"it lies beyond ±180° or ±90°; {_BOX_FORM}")
    if south > north or 0 < west - east < 180:
        raise ValueError(f"its sides are swapped; {_BOX_FORM}")
    if south == north or west - east in (0, 360):
        raise ValueError(f"it is empty; {_BOX_FORM}")
    return box


#: West exceeds east across the antimeridian, where a box is at most 180° wide.
BoundingBox = Annotated[
    list[float],
    Field(min_length=4, max_length=4),
    BeforeValidator(_as_four),
    AfterValidator(_check_box),
    NamesBox,
]


class NamesPoint:
    """Marks a field that may be one word on the command line: LON,LAT."""


def as_point(text: str) -> list[float] | None:
    """The two numbers of a text such as "9.33,47.41"."""
    try:
        lon, lat = text.strip("[]() ").replace("\N{MINUS SIGN}", "-").replace(",", " ").split()
        return [float(lon), float(lat)]
    except ValueError:
        return None


def _check_point(point: list[float]) -> list[float]:
    if len(point) != 2 or abs(point[0]) > 180 or abs(point[1]) > 90:
        raise ValueError("give longitude and latitude in degrees, such as 9.33,47.41")
    return point


Point = Annotated[list[float], AfterValidator(_check_point), NamesPoint]


def kinds_of(field: FieldInfo) -> set[Any]:
    """The types and markers it is built from: `Locations` has list, str and NamesFile."""
    parts = (*_parts(field.annotation), *field.metadata)
    return {part for part in parts if isinstance(part, type)}


def _parts(annotation: Any) -> Iterator[Any]:
    origin = get_origin(annotation)
    if origin not in (Annotated, Union, UnionType):
        yield origin or annotation
    for argument in get_args(annotation):
        if origin is Literal:
            yield type(argument)
        else:
            yield from _parts(argument)
