"""The table of the keys of `[hardware]`."""

from mjnav.scenario.hardware_effects import HARDWARE_EFFECTS, hardware_effect
from mjnav.scenario.sections import Hardware


def test_every_key_but_the_seed_is_declared():
    assert set(HARDWARE_EFFECTS) == set(Hardware.model_fields) - {"seed"}


def test_search_values_go_from_mild_to_harsh_and_are_accepted_by_their_key():
    for effect in HARDWARE_EFFECTS.values():
        assert list(effect.search_values) == sorted(set(effect.search_values))
        for value in effect.search_values:
            Hardware(**{effect.key: (value, 0.0) if effect.key == "position_bias" else value})


def test_an_undeclared_key_is_still_worded():
    effect = hardware_effect("jitter")
    assert effect.wording.format(effect.quantity(0.25)) == "has jitter = 0.25"
