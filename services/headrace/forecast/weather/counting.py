"""Holds an ensemble against a server's limit while there is no basin yet to read it for."""

from collections import defaultdict
from collections.abc import Iterable

from headrace.runoff.weather.files import weather_names
from headrace_catalog import locations
from headrace_catalog.confinement import check_members, current
from headrace_catalog.errors import InputError, LimitError
from headrace_catalog.tables import ReadOptions
from headrace_catalog.weather.grids import is_zarr, may_be_grid
from headrace_catalog.weather.member_grids import member_grids, open_dataset
from headrace_catalog.weather.member_tables import read_member_table


def check_member_count(urls: Iterable[str]) -> None:
    """What cannot be read plainly is left to the full reading, which counts again."""
    if current() is None:
        return
    members: dict[str, set[str]] = defaultdict(set)
    for url in urls:
        is_folder = locations.is_folder(url) and not is_zarr(url)
        for file in [locations.join(url, n) for n in weather_names(url)] if is_folder else [url]:
            try:
                for issued, member in _members_in(file):
                    members[issued].add(member)
            except LimitError:
                raise
            except InputError:
                continue
    check_members("The forecast", max(map(len, members.values()), default=0))


def _members_in(url: str) -> set[tuple[str, str]]:
    """The issue time and the name of each member that has rain."""
    if may_be_grid(url):
        with open_dataset(url) as dataset:
            if grids := member_grids(url, dataset):
                rain = [grid for grid in grids if grid.variable == "rain"]
                return {(str(g.references[-1]), name) for g in rain for name in g.members if name}
    found = set()
    for column in read_member_table(url, ReadOptions()):
        if column.variable == "rain" and not column.is_normal:
            keys = column.load().rows.dropna(subset="value")[["reference", "member"]]
            found |= {(str(at), name) for at, name in keys.drop_duplicates().to_numpy() if name}
    return found
