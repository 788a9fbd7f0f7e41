import json
from pathlib import Path

import pytest

from headrace.api.access.callers import Caller
from headrace.api.access.visibility import visible_run, visible_runs
from headrace.cli.application import main
from headrace_catalog.errors import NotFoundError
from headrace_catalog.runs import Catalog


def seen_by(person):
    return [run.id for run in visible_runs(person.service, person.caller)]


def test_a_token_sees_its_own_runs_and_what_is_published(guarded, capsys):
    site = guarded()

    def catalog(*words):
        options = ["--catalog", site.service.settings.catalog, "--json"]
        code = main(["catalog", *words, *options], processes={})
        printed = capsys.readouterr().out
        return code or json.loads(printed)

    base = site.alice.make_run()
    study, own = site.alice.make_run(base), site.bob.make_run()
    assert (seen_by(site.alice), seen_by(site.bob)) == ([base.id, study.id], [own.id])
    assert seen_by(site.boss) == [base.id, study.id, own.id]
    assert len(visible_runs(site.service, Caller.without_tokens())) == 3
    with pytest.raises(NotFoundError):
        visible_run(site.service, site.bob.caller, study.id)

    borrowing = site.alice.make_run(own)
    assert catalog("publish", borrowing.id) == 2
    assert catalog("remove", borrowing.id) == {"removed": borrowing.id}

    assert catalog("publish", study.id) == {"published": [study.id, base.id]}
    assert seen_by(site.bob) == [base.id, study.id, own.id]
    assert visible_run(site.service, site.bob.caller, study.id) == study
    assert [run["published"] for run in catalog("list")["runs"]] == [True, True, False]
    assert catalog("remove", study.id) == catalog("unpublish", base.id) == 2
    assert catalog("unpublish", study.id)["still_published"] == [base.id]
    assert seen_by(site.bob) == [base.id, own.id]


def test_a_token_does_not_own_the_runs_of_a_login_of_its_name(guarded):
    site = guarded()
    with Catalog(site.service.settings.catalog, owner="alice").draft("fake") as draft:
        draft.publish(inputs={}, checksums={}, summary={}, warnings=[])
    assert (len(seen_by(site.boss)), seen_by(site.alice)) == (1, [])


def test_items_are_read_once_and_again_when_they_change(guarded, monkeypatch):
    site = guarded()
    catalog = site.service.catalog_for(site.alice.caller)
    first, damaged = site.alice.make_run(key="same"), site.alice.make_run()
    assert seen_by(site.alice) == [first.id, damaged.id]
    catalog.remove(first.id)
    again = site.bob.make_run(key="same")
    Path(catalog.folder_of(damaged.id), "item.json").write_text("{")
    assert (seen_by(site.alice), seen_by(site.bob)) == ([], [again.id])
    monkeypatch.delattr(Catalog, "find")
    assert seen_by(site.bob) == [again.id]
