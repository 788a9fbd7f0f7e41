"""Separate worker processes, which share an S3 server with the client."""

import os
import pickle
import signal
import subprocess
import sys
import uuid

import boto3
import numpy as np
import pytest
from distributed import LocalCluster

from headrace.process import cluster as cluster_module
from headrace.process.cluster import Cluster
from headrace.process.context import Context
from headrace.process.execution import execute
from headrace.sites.definitions import SITE_SCREENING, ScreeningInputs
from headrace_catalog import locations
from headrace_catalog.errors import InputError
from headrace_catalog.runs import Catalog
from tests.services.basins.test_terrain_process import write_dem

SIDE, CHUNK = 1300, 450
DYING_CLIENT = """
import os, signal, sys
from headrace.basins.definitions import TERRAIN, TerrainInputs
from headrace.process.context import Context
from headrace.process.execution import execute
from headrace_catalog.runs import Catalog

def die(step, done, total):
    if step == "Accumulating flow" and done == 2:
        os.kill(os.getpid(), signal.SIGKILL)

dem, chunk, catalog, scheduler = sys.argv[1:]
context = Context(catalog=Catalog(catalog), scheduler=scheduler, on_progress=die)
execute(TERRAIN, TerrainInputs(dem=dem, chunk_size=chunk, min_area_km2=200), context)
"""


@pytest.fixture(scope="module")
def cluster(s3_endpoint):
    with LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        worker_dashboard_address="127.0.0.1:0",
    ) as local:
        yield local


@pytest.fixture(scope="module")
def dem(s3_endpoint, tmp_path_factory):
    rows, cols = np.indices((SIDE, SIDE))
    noise = np.random.default_rng(0).random(rows.shape)
    heights = 4000.0 - 2 * rows + 3 * np.abs(cols - 600) + noise
    name = f"dem-{uuid.uuid4().hex}"
    boto3.client("s3", endpoint_url=s3_endpoint).create_bucket(Bucket=name)
    path = write_dem(tmp_path_factory.mktemp("dem") / "dem.tif", heights, tiled=True)
    locations.copy(str(path), f"s3://{name}/dem.tif")
    return f"s3://{name}/dem.tif"


def screen(dem, catalog, **options):
    inputs = ScreeningInputs(dem=dem, chunk_size=CHUNK, min_area_km2=200, runoff_mm=500)
    with Context(catalog=Catalog(catalog), **options) as context:
        return execute(SITE_SCREENING, inputs, context)


@pytest.fixture(scope="module")
def local_sites(dem, tmp_path_factory):
    sites = screen(dem, tmp_path_factory.mktemp("catalog")).sites
    assert len(sites)
    return sites


@pytest.mark.slow
def test_a_killed_client_resumes(cluster, dem, local_sites, bucket):
    address = cluster.scheduler_address
    command = [sys.executable, "-c", DYING_CLIENT, dem, str(CHUNK), bucket, address]
    assert subprocess.run(command, check=False).returncode == -signal.SIGKILL
    assert Catalog(bucket).runs() == []
    steps = []
    result = screen(dem, bucket, scheduler=address, on_progress=lambda step, *_: steps.append(step))
    assert steps[0].startswith("Resuming")
    assert steps[1] == "Accumulating flow (resumed)"
    assert result.sites.equals(local_sites)
    assert Catalog(bucket).clean() == []


def test_workers_that_cannot_see_the_catalog_are_reported(cluster, dem):
    with pytest.raises(InputError, match="cannot see memory://"):
        screen(dem, "memory://only-here", scheduler=cluster.scheduler_address)


def test_workers_of_another_version_are_reported(cluster, monkeypatch):
    client_pid = os.getpid()
    monkeypatch.setattr(
        cluster_module, "version", lambda _: "2" if os.getpid() == client_pid else "1"
    )
    with (
        Context(scheduler=cluster.scheduler_address) as context,
        pytest.raises(InputError, match="has Headrace 1, and this is 2"),
    ):
        context.compute([int], "Nothing")


@pytest.mark.slow
def test_grids_stay_on_the_workers_and_one_may_die(cluster, dem, local_sites, bucket, monkeypatch):
    compute, moved, graph_sizes, killed = Cluster.compute, {}, [], []

    def measured(self, tasks, after_each):
        results = compute(self, tasks, after_each)
        moved[step] = sum(len(pickle.dumps(part)) for part in (*tasks, *results))
        return results

    def watch(name, done, total):
        nonlocal step
        step = name
        graph_sizes.append(len(cluster.scheduler.tasks))
        if name == "Finding flow directions" and done == 2:
            killed.append(next(iter(cluster.workers.values())).pid)
            os.kill(killed[0], signal.SIGKILL)

    step = None
    monkeypatch.setattr(Cluster, "compute", measured)
    result = screen(dem, bucket, scheduler=cluster.scheduler_address, on_progress=watch)
    assert killed
    assert result.sites.equals(local_sites)
    assert max(graph_sizes) <= 8
    assert moved.pop("Drawing the relief") < 4.1 * 1200**2
    assert max(moved.values()) < SIDE**2, moved  # Less than the smallest grid, of one byte a cell.
