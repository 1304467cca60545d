"""A release of MuJoCo that has not been tried must pass a self-test."""

import tomllib

import mujoco
import pytest

import mjnav
import mjnav.envs
from mjnav.plants.engine import plant, vetting
from mjnav.support.mujoco_version import TRIED
from tests.helpers import ROOT, case


@pytest.fixture
def untried(monkeypatch):
    monkeypatch.setattr(mujoco, "__version__", "4.99.0")
    vetting.self_test.cache_clear()
    yield
    vetting.self_test.cache_clear()


def test_one_that_behaves_is_used(untried):
    assert mjnav.run(case("slalom")).verdict == "reached"
    assert vetting.self_test.cache_info().currsize == 1


@pytest.mark.parametrize(
    "use", [mjnav.register_plugins, lambda: mjnav.run(case("slalom")), lambda: mjnav.envs.gymnasium_env(case("slalom"))]
)
@pytest.mark.parametrize("change", [('gravity="0 0 -9.81"', 'gravity="0 0 -9.8"'), ('"RK4"', '"RK4" viscosity="0.1"')])
def test_one_whose_physics_differs_is_refused(untried, monkeypatch, use, change):
    written = plant.stepped_xml
    monkeypatch.setattr(plant, "stepped_xml", lambda setup: written(setup).replace(*change))
    with pytest.raises(mjnav.SetupError, match=r"MuJoCo 4\.99\.0 fails mjnav's self-test.*Install a tested release"):
        use()


def test_the_oldest_that_is_admitted_has_been_tried():
    dependencies = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    assert dependencies[0].startswith(f"mujoco>={TRIED[0]},")
    assert (
        "$(DEPENDENCIES) | sed 's/>=/==/'" in (ROOT / "Makefile").read_text()
    )  # `make oldest-test` installs that one.
