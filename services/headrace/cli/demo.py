"""`headrace demo`: the main job on real data that is installed with the dependencies."""

from typing import Annotated

from cyclopts import Parameter

from headrace.cli.process_command import JSON_HELP, run_process
from headrace.process.definition import SHARED_OPTIONS
from headrace.process.registry import PROCESSES


def demo(
    *,
    out: Annotated[str, Parameter(help="The folder for the inputs and results.")] = "headrace-demo",
    catalog: Annotated[str | None, Parameter(help=SHARED_OPTIONS["catalog"])] = None,
    scheduler: Annotated[str | None, Parameter(help=SHARED_OPTIONS["scheduler"])] = None,
    json: Annotated[bool, Parameter(help=JSON_HELP, show_default=False)] = False,
) -> None:
    """Screen a real piece of Tennessee for sites, with no files of your own."""
    from headrace_catalog import locations
    from headrace_catalog.out_folder import check_out_folder

    out = locations.absolute(out)
    check_out_folder(out, assets=(), inputs=())
    dem, gauges = write_demo_inputs(locations.join(out, "demo-inputs"))
    options = {"dem": dem, "gauges": gauges, "out": out, "catalog": catalog, "scheduler": scheduler}
    run_process(PROCESSES["site-screening"], options, as_json=json)


def write_demo_inputs(folder: str) -> tuple[str, str]:
    """Copy the sample DEM and its gauge table, and return their URLs."""
    from headrace_catalog import locations
    from headrace_catalog.samples import sample

    dem_url, gauges_url = (locations.join(folder, name) for name in ("dem.tif", "gauges.csv"))
    locations.write_bytes(dem_url, sample("dem.tif"))
    locations.write_bytes(gauges_url, sample("gauges.csv"))
    return dem_url, gauges_url
