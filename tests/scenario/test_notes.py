"""What reading a scenario left out travels with it, and is no part of it."""

import copy
import pickle

import pytest

import mjnav
from mjnav.errors import InputError
from mjnav.scenario.model import Scenario
from mjnav.scenario.overrides import with_notes, with_overrides
from mjnav.scenario.toml_file import to_toml
from mjnav.setup.prepare import prepare

DOCUMENT = {"duration": 0.1, "robots": [{"start": [0, 0], "goal": [1, 0]}]}
NOTES = ("The floor is left out.", "So is the lamp.")


@pytest.fixture
def noted():
    return Scenario(**with_notes(with_notes(DOCUMENT, NOTES[:1]), NOTES))


def test_notes_survive_every_kind_of_copy(noted):
    copies = [
        noted.updated({"robots.mass": 2}),
        noted.model_copy(update={"duration": 2.0}),
        copy.deepcopy(noted),
        pickle.loads(pickle.dumps(noted)),
        Scenario(**with_overrides(with_notes(DOCUMENT, NOTES), {"duration": 2})),
        prepare(noted).scenario,
    ]
    assert [each.notes for each in copies] == [NOTES] * len(copies)


def test_notes_are_neither_compared_nor_saved(noted):
    plain = Scenario(**DOCUMENT)
    assert noted == plain != plain.updated({"duration": 2})
    assert hash(noted) == hash(plain)
    assert to_toml(noted) == to_toml(plain)
    assert noted.model_dump() == plain.model_dump()


def test_notes_are_no_key():
    with pytest.raises(InputError, match="notes: unknown key"):
        Scenario(**with_notes(DOCUMENT | {"notes": ["mine"]}, NOTES))


def test_a_run_and_a_check_warn_of_the_notes(noted):
    assert mjnav.run(noted, plant="analytic").warnings[:2] == NOTES
    checked = pickle.loads(pickle.dumps(mjnav.check(noted)))
    findings, certificate = checked
    assert (findings, certificate, checked.warnings) == (checked.findings, checked.certificate, NOTES)
