"""Whatever is wrong with a plug-in, it is named and all else goes on."""

import sys
from importlib.metadata import EntryPoint

import numpy as np
import pytest

import headrace
from headrace.api.service import chosen_processes
from headrace.api.settings import ServiceSettings
from headrace.cli.application import main
from headrace.flows.prediction_check import check_prediction
from headrace.plugin import EXCEEDANCE_PCT, Prediction
from headrace.process import registry
from headrace.process.registry import CRITERIA, FLOW_METHODS, PROCESSES, BrokenPluginError

SOURCE = """
from headrace.plugin import CriterionKind, FlowMethod, Inputs, Measured, Process

class Clashing(Inputs):
    out: int = 1

class OneValue(CriterionKind):
    def measure(self, sites):
        return Measured([1.0], "nowhere")

def process(name, inputs=Inputs):
    return Process(name=name, summary="", inputs=inputs, function="no:where", outputs={})

CLASHING, SERVE, FDC = process("clashing", Clashing), process("serve"), process("fdc")
CRASHING = FlowMethod(name="crashing", summary="", fit=lambda *_: 1 / 0)
"""
ENTRIES = {
    "headrace.processes": {
        "absent": "no_such_module:X",
        "exits": "exiting_plugin:X",
        "no-process": "broken_plugin:Clashing",
        "misnamed": "broken_plugin:SERVE",
        "clashing": "broken_plugin:CLASHING",
        "serve": "broken_plugin:SERVE",
        "fdc": "broken_plugin:FDC",
    },
    "headrace.flow_methods": {"absent": "no_such_module:X", "crashing": "broken_plugin:CRASHING"},
    "headrace.criteria": {"no-kind": "broken_plugin:FDC", "one-value": "broken_plugin:OneValue"},
}


@pytest.fixture
def broken(tmp_path, monkeypatch):
    def forget():
        for one in (PROCESSES, FLOW_METHODS, CRITERIA):
            vars(one).pop("entries", None)

    def with_broken(group, find=registry.entry_points):
        added = [EntryPoint(name, value, group) for name, value in ENTRIES[group].items()]
        return [*added, *find(group=group)]

    (tmp_path / "broken_plugin.py").write_text(SOURCE)
    (tmp_path / "exiting_plugin.py").write_text("raise SystemExit(3)")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(registry, "entry_points", with_broken)
    forget()
    yield
    forget()
    sys.modules.pop("broken_plugin", None)


def test_the_other_commands_and_the_service_go_on(broken, capsys):
    assert main(["serve", "--help"]) == 0
    printed = capsys.readouterr()
    assert "--port" in printed.out
    names = {"absent", "exits", "no-process", "misnamed", "clashing"}
    assert all(f"process {name} could not" in printed.err for name in names)
    offered = chosen_processes(ServiceSettings())
    assert not names & offered.keys()
    assert offered["fdc"].function.startswith("headrace.")


@pytest.mark.slow
def test_a_comparison_leaves_broken_methods_out_and_says_why(broken, tmp_path):
    result = headrace.regional_fdc(gauges="sample://gauges.csv", out=tmp_path / "out")
    assert "area-ratio" in set(result.validation["method"])
    report = (tmp_path / "out" / "report.html").read_text()
    assert "ZeroDivisionError" in report
    assert "no_such_module" in report
    with pytest.raises(BrokenPluginError, match="flow method absent is broken"):
        headrace.regional_fdc(gauges="sample://gauges.csv", method="absent")


@pytest.mark.parametrize(("kind", "words"), [("no-kind", "no subclass"), ("one-value", "1 values")])
def test_a_broken_criterion_is_refused(broken, tmp_path, kind, words):
    (tmp_path / "criteria.toml").write_text(f'[odd]\nkind = "{kind}"\nweight = 1')
    with pytest.raises(headrace.InputError, match=words):
        headrace.site_ranking(
            sites="sample://made_up_sites.csv", criteria=tmp_path / "criteria.toml"
        )


FLAT = np.ones((1, len(EXCEEDANCE_PCT)))


@pytest.mark.parametrize(
    ("mean_m3s", "shapes", "ids"),
    [
        ([1], FLAT, [0, 0]),
        ([1, -1], FLAT, [0, 0]),
        ([1, 1], FLAT, [0, -1]),
        ([1, 1], FLAT[:, 1:], [0, 0]),
        ([1, 1], 2 * FLAT, [0, 0]),
        ([1, 1], EXCEEDANCE_PCT[None] / 50, [0, 0]),
    ],
)
def test_impossible_flows_are_refused_and_unknown_ones_are_not(mean_m3s, shapes, ids):
    check_prediction("odd", Prediction(np.array([1, np.nan]), np.nan * FLAT, np.zeros(2, int)), 2)
    with pytest.raises(BrokenPluginError):
        check_prediction("odd", Prediction(np.array(mean_m3s), shapes, np.array(ids)), 2)
