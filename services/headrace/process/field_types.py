"""What kinds of value an option takes."""

from collections.abc import Iterator
from types import UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic.fields import FieldInfo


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
