"""`headrace demo`: the main job on real data that is installed with the dependencies."""

from typing import Annotated

from cyclopts import Parameter

from headrace.cli.process_command import JSON_HELP, run_process
from headrace.process.definition import SHARED_OPTIONS
from headrace.process.registry import PROCESSES

# Three gauges near the DEM, with figures from CAMELS (Addor et al. 2017).
GAUGES = """\
id,name,lon,lat,area_km2,mean_m3s,q5_m3s,q95_m3s
03498500,"Little River near Maryville, TN",-83.8846,35.7856,696.76,14.55,40.21,2.011
03280700,"Cutshin Creek at Wooton, KY",-83.3080,37.1651,158.22,2.436,8.41,0.0765
03281500,"South Fork Kentucky River at Booneville, KY",-83.6752,37.4798,1838.22,30.23,110.72,0.368
"""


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
    """Write matplotlib's Jacksboro DEM and the gauge table, and return their URLs."""
    import numpy as np
    import rasterio
    from matplotlib.cbook import get_sample_data

    from headrace_catalog import locations

    dem_url, gauges_url = (locations.join(folder, name) for name in ("dem.tif", "gauges.csv"))
    with np.load(str(get_sample_data("jacksboro_fault_dem.npz", asfileobj=False))) as sample:
        elevation = sample["elevation"]
        # Despite its name, the sample's ymin is the north edge.
        west, north, dx, dy = (float(sample[name]) for name in ("xmin", "ymin", "dx", "dy"))
    with (
        locations.local_output(dem_url) as path,
        rasterio.open(
            path,
            "w",
            driver="GTiff",
            height=elevation.shape[0],
            width=elevation.shape[1],
            count=1,
            dtype=elevation.dtype,
            crs="EPSG:4326",
            transform=rasterio.Affine(dx, 0, west, 0, -dy, north),
            compress="deflate",
        ) as raster,
    ):
        raster.write(elevation, 1)
    locations.write_bytes(gauges_url, GAUGES.encode())
    return dem_url, gauges_url
