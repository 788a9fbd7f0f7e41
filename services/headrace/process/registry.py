"""Processes, flow methods and criteria, ours and other packages', found through entry points."""

import logging
import re
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from importlib.metadata import EntryPoint, entry_points
from pkgutil import resolve_name
from typing import Any, TypeVar

from headrace.process.definition import SHARED_OPTIONS, Process
from headrace_catalog.errors import InputError, NotFoundError

T = TypeVar("T")

_OPTIONS_OF_COMMANDS = {*SHARED_OPTIONS, "config", "json", "help", "version"}
_log = logging.getLogger("headrace")


class BrokenPluginError(InputError):
    """What another package registered cannot be used. All else can."""


class Registry(Mapping[str, T]):
    """The objects of one entry-point group by name. Each is imported when it is first asked for.

    `check` takes the name and the object, and raises if that is not what the group holds.
    """

    def __init__(self, group: str, kind: str, check: Callable[[str, Any], None]) -> None:
        self._group, self._kind, self._check = group, kind, check

    @cached_property
    def entries(self) -> dict[str, EntryPoint]:
        """Ours come first, so that installing a package never changes what our names give."""
        found: dict[str, EntryPoint] = {}
        for entry in sorted(entry_points(group=self._group), key=_precedence):
            if found.setdefault(entry.name, entry).value != entry.value:
                text = "The %s %s of %s is left out, since that name is taken."
                _log.warning(text, self._kind, entry.name, entry.module)
        return found

    def __getitem__(self, name: str) -> T:
        entry = self.entries[name]
        if _is_ours(entry):
            ours: T = entry.load()
            return ours
        try:
            found: T = entry.load()
            self._check(name, found)
        except (Exception, SystemExit) as error:
            package = entry.dist.name if entry.dist else entry.module
            raise BrokenPluginError(
                f"The {self._kind} {name} is broken: {type(error).__name__}: {error}. Mend or "
                f"uninstall the package {package}."
            ) from error
        return found

    def __contains__(self, name: object) -> bool:
        return name in self.entries

    def __iter__(self) -> Iterator[str]:
        return iter(sorted(self.entries))

    def __len__(self) -> int:
        return len(self.entries)

    def is_plugin(self, name: str) -> bool:
        return name in self and not _is_ours(self.entries[name])

    def require(self, name: str) -> T:
        """Look up a name that a user gave."""
        if name not in self:
            raise NotFoundError(
                f"There is no {self._kind} {name!r}. Choose from {', '.join(self)}."
            )
        return self[name]


def _is_ours(entry: EntryPoint) -> bool:
    return entry.module.partition(".")[0] == "headrace"


def _precedence(entry: EntryPoint) -> tuple[bool, str]:
    return not _is_ours(entry), entry.value


def _check_named(name: str, found: Any, kind: type[Any]) -> None:
    if not isinstance(found, kind):
        raise TypeError(f"it is no headrace.plugin.{kind.__name__}")
    if found.name != name:
        raise ValueError(f"it calls itself {found.name!r}, unlike its entry point")


def _check_process(name: str, found: Any) -> None:
    _check_named(name, found, Process)
    if not re.fullmatch(r"[a-z][a-z0-9-]{0,49}", name):
        raise ValueError("a name has up to 50 small letters, digits and hyphens")
    if taken := sorted(_OPTIONS_OF_COMMANDS & set(found.fields())):
        raise ValueError(f"every command has an option {taken[0]} already")
    found.inputs.model_json_schema()  # Without one it cannot be described over HTTP.


# The services that know these two types stand above this package.
def _check_flow_method(name: str, found: Any) -> None:
    _check_named(name, found, resolve_name("headrace.flows.method:FlowMethod"))


def _check_criterion(_: str, found: Any) -> None:
    kind = resolve_name("headrace.sites.ranking.kinds:CriterionKind")
    if not (isinstance(found, type) and issubclass(found, kind)):
        raise TypeError("it is no subclass of headrace.plugin.CriterionKind")


PROCESSES: Registry[Process] = Registry("headrace.processes", "process", _check_process)
FLOW_METHODS: Registry[Any] = Registry("headrace.flow_methods", "flow method", _check_flow_method)
CRITERIA: Registry[Any] = Registry("headrace.criteria", "kind of criterion", _check_criterion)
