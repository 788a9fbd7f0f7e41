from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from benchmarks.runoff import made_up_weather
from headrace.forecast.updating.memory import Memory, point_rows
from headrace.runoff.flow_method_store import STORE, write_simulated_rivers
from headrace.runoff.observed import Observed
from tests.services.forecast.updating.made_rivers import TOP, made_model
from tests.services.runoff.models.setups import defaults


@pytest.mark.slow
def test_fades_come_from_the_calibration_period_alone_and_the_last_days_are_recalled(tmp_path):
    model, url = made_model(), str(tmp_path / STORE)
    forcing = replace(made_up_weather(4000, 1), series=np.zeros(5, int))
    values = np.repeat(defaults(model.engine)[0], 5, axis=0)
    flow_m3s = model.engine.run(forcing, values[None]).flow_m3s[0]
    error = lfilter([1], [1, -0.4], np.random.default_rng(0).normal(size=4000))
    error[3000:] = 50  # a lasting shift, which would be fitted as 0.99
    record = pd.Series(flow_m3s[TOP] + error, forcing.time)
    gauge = Observed(id="top", subbasin=TOP, flow_m3s=record, step="daily")
    write_simulated_rivers(url, model.engine, forcing, values, [gauge])
    run = SimpleNamespace(assets=[STORE], asset=lambda _: url)
    memory = Memory.of_model(replace(model, run=run, calibration=tuple(forcing.time[[0, 2999]])))
    assert list(memory.fades) == [TOP]
    assert memory.fades[TOP].fast == pytest.approx(0.4, abs=0.11)
    assert memory.fades[TOP].slow < 0.9
    assert Memory.from_arrays(memory.to_arrays()).fades == memory.fades
    expected = flow_m3s[point_rows(model), -30:]
    np.testing.assert_allclose(memory.simulated.flow_m3s, expected, rtol=1e-6)
