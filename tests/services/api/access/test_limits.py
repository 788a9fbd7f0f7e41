import pytest

import headrace
from headrace_catalog.confinement import Confinement, confined
from headrace_catalog.errors import LimitError, NotFoundError


@pytest.mark.parametrize(("most", "error"), [(2, LimitError), (3, NotFoundError)])
def test_members_are_counted_before_a_bare_dem_is_opened(tmp_path, most, error):
    rows = [f"2024-05-{day},{member},1\n" for day in (20, 21) for member in range(3)]
    (tmp_path / "rain.csv").write_text("time,member,rain_mm\n" + "".join(rows))
    confinement = Confinement(roots=(str(tmp_path),), max_members=most)
    with confined(confinement), pytest.raises(error):
        headrace.flood_forecast(dem=tmp_path / "none.tif", weather=tmp_path / "rain.csv")
