"""Real processes, confined as their jobs are, for two tokens that ask for the same thing."""

import pytest

from headrace.api.access.naming import resolve_inputs
from headrace.process.context import Context
from headrace.process.execution import execute
from headrace.process.registry import PROCESSES
from headrace_catalog import locations
from headrace_catalog.confinement import confined
from headrace_catalog.errors import InputError
from headrace_catalog.publishing import publish

pytestmark = pytest.mark.slow


def run_as(person, name, **options):
    process = PROCESSES[name]
    inputs, confinement = resolve_inputs(person.service, person.caller, process, options)
    catalog = person.service.catalog_for(person.caller)
    with confined(confinement), Context(catalog=catalog) as context:
        return execute(process, inputs, context).run


def test_the_same_dem_gives_each_token_a_terrain_of_its_own(guarded):
    site = guarded()
    dem = {"dem.tif": locations.read_bytes("sample://dem.tif")}
    first, second, again = (
        run_as(person, "terrain", dem=person.upload(dem).json["id"])
        for person in (site.alice, site.bob, site.bob)
    )
    assert (first.owner, second.owner) == ("token:alice", "token:bob")
    assert first.id != second.id == again.id

    points = {"dem": first.id, "points": "sample://places.csv"}
    with pytest.raises(InputError, match="There is no run"):
        run_as(site.bob, "watershed", **points)
    publish(site.service.catalog_for(site.boss.caller), first.id)
    assert run_as(site.bob, "watershed", **points).used == (first.id,)


def test_a_forecast_never_starts_from_another_tokens_state(guarded):
    site = guarded()
    header, *days = locations.read_bytes("sample://made_up_weather.csv").splitlines(keepends=True)

    def weather(person, rows):
        return person.upload({"weather.csv": b"".join([header, *rows])}).json["id"]

    def forecast(person, rows):
        issued = rows[-3].split(b",")[0].decode()
        given = {"model": model.id, "weather": weather(person, rows), "issue_time": issued}
        return run_as(person, "flood-forecast", **given)

    fitting = {"record": "sample://made_up_bridge.csv", "area_km2": 100}
    model = run_as(
        site.boss, "runoff-model", weather=weather(site.boss, days[-1500:-30]), **fitting
    )
    publish(site.service.catalog_for(site.boss.caller), model.id)
    forecast(site.alice, days[-30:-10])
    # These days follow on from Alice's state, and leave a gap after the model's own.
    assert forecast(site.alice, days[-13:]).owner == "token:alice"
    with pytest.raises(InputError, match="gap in the weather"):
        forecast(site.bob, days[-13:])
