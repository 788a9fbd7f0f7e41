import shutil
from pathlib import Path

import geopandas
import numpy as np
import pyogrio
import pytest
from affine import Affine
from hypothesis import given, settings
from hypothesis import strategies as st
from pyproj import CRS
from scipy import ndimage
from shapely import LineString, Point, points

from headrace_catalog import locations, vectors
from headrace_catalog.errors import InputError
from headrace_catalog.grid import Grid

GRID = Grid(CRS(32637), Affine(30, 0, 500_000, 0, -30, 1_000_000), 40, 50)


def frame(*shapes, crs=32637):
    return geopandas.GeoDataFrame({"fid": ["a"] * len(shapes)}, geometry=list(shapes), crs=crs)


@pytest.fixture
def river():
    return frame(LineString([(499_000, 999_955), (503_000, 999_955)]))


@settings(max_examples=25)
@given(st.lists(st.tuples(st.floats(-0.4, 39.4), st.floats(-0.4, 49.4)), min_size=2, max_size=6))
def test_lines_are_unbroken_and_keep_to_their_course(vertices):
    line = LineString(np.transpose(GRID.xy(*np.transpose(vertices))))
    cells = vectors.cells_on_lines(frame(line).to_crs(4326), GRID)
    marked = np.zeros(GRID.shape, bool)
    marked.flat[cells] = True
    assert ndimage.label(marked, np.ones((3, 3)))[1] == 1
    assert line.distance(points(*GRID.xy(*np.nonzero(marked)))).max() < 45


def test_lines_are_clipped_to_the_grid(river):
    assert vectors.cells_on_lines(river, GRID).tolist() == list(range(50, 100))
    far = frame(LineString([(-141, -60), (-141, 60)]), None, crs=4326)
    assert vectors.cells_on_lines(far, GRID).size == 0
    assert vectors.cells_on_lines(frame(), GRID).size == 0


def test_cell_numbers_do_not_overflow():
    huge = Grid(CRS(4326), Affine(1e-4, 0, 30, 0, -1e-4, 20), 200_000, 200_000)
    line = frame(LineString([(49.99985, 0.00005), (49.99995, 0.00005)]), crs=4326)
    assert vectors.cells_on_lines(line, huge).tolist() == [4 * 10**10 - 2, 4 * 10**10 - 1]


def test_points_are_not_rivers():
    with pytest.raises(InputError, match="as lines"):
        vectors.cells_on_lines(frame(Point(5e5, 1e6)), GRID)


def test_written_files_carry_a_version_and_read_back(river, tmp_path):
    package, parquet = str(tmp_path / "a.gpkg"), f"memory://{tmp_path.name}/a.parquet"
    vectors.write_geopackage(river, package, layer="rivers")
    vectors.write_geoparquet(river, parquet)
    assert pyogrio.read_info(package)["dataset_metadata"] == {"headrace_format_version": "1"}
    assert vectors.read_vector(parquet).attrs == {"headrace_format_version": 1}
    for url in (package, parquet):
        read = vectors.read_vector(url)
        assert (read.crs, read.fid[0], read.geometry[0]) == (river.crs, "a", river.geometry[0])


def test_a_shapefile_keeps_its_sidecars_anywhere(river, tmp_path):
    (tmp_path / "gis").mkdir()
    path = str(tmp_path / "gis/river.shp")
    river.to_file(path)
    archive = shutil.make_archive(tmp_path / "gis", "zip", tmp_path, "gis")
    locations.copy(str(tmp_path / "gis"), f"memory://{tmp_path.name}")
    remote = f"memory://{tmp_path.name}/river.shp"
    for url in (path, archive, remote, f"zip://gis/river.shp::{archive}"):
        assert vectors.read_vector(url).crs == river.crs
    before = vectors.vector_fingerprint(path)
    assert before == vectors.vector_fingerprint(remote)
    (tmp_path / "gis/river.prj").unlink()
    assert vectors.vector_fingerprint(path) != before
    with pytest.raises(InputError, match="no coordinate system"):
        vectors.read_vector(path)


@pytest.mark.parametrize("name", ["a.shp", "a.geojson", "a.parquet"])
def test_a_truncated_file_is_refused(river, tmp_path, name):
    path = tmp_path / name
    (river.to_parquet if name.endswith("parquet") else river.to_file)(path)
    path.write_bytes(Path(path).read_bytes()[:-20])
    with pytest.raises(InputError, match=name):
        vectors.read_vector(str(path))
