"""What release 1.0 stored opens whole. That release wrote both files; never write them anew."""

import pickle

import attrs
import pytest

import gridnorm
from helpers import DATA, unit
from released_objects import clean_grid, objects


@pytest.fixture
def pickled():
    return pickle.loads((DATA / "release-1.0.pickle").read_bytes())


def values_of(network):
    return [(each.field_values(), [entry.rule for entry in each.trail]) for each in network]


def test_a_file_of_format_version_7_opens_whole():
    stored = gridnorm.read(DATA / "format-7.json")
    assert (values_of(stored), stored.config) == (values_of(clean_grid()), clean_grid().config)
    assert values_of(stored.given.normalize(stored.config)) == values_of(stored)


@pytest.mark.parametrize("name", ["given", "clean", "read"])
def test_a_pickled_network_can_be_edited_normalized_and_stored(pickled, name, tmp_path):
    old, fresh = pickled[name], objects()[name]
    assert values_of(old) == values_of(fresh)
    assert gridnorm.report(old, "json") == gridnorm.report(fresh, "json")
    assert old.normalize("repair").audit.counts == fresh.normalize("repair").audit.counts
    old.add(unit(terminal=next(iter(old.substations.values())), id="new"))
    gridnorm.write(old, tmp_path / "old.json")
    assert gridnorm.read(tmp_path / "old.json") == old


@pytest.mark.parametrize("name", ["new", "comparison", "explanation"])
def test_a_pickled_report_reads_as_a_new_one(pickled, name):
    assert str(pickled[name]) == str(objects()[name])


def test_a_pickled_trial_and_summary_keep_their_outcomes(pickled):
    trial, summary = pickled["trial"], pickled["summary"]
    assert "solves as corrected" in str(trial)
    assert attrs.evolve(trial) == trial
    assert str(summary).startswith("1 file, 0 failed: ")
    assert attrs.evolve(summary.files[0]) == summary.files[0]
