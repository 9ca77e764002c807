"""Each example runs, and draws its figure."""

import runpy
from pathlib import Path

import pytest
from conftest import ROOT


def example(name):
    variables = runpy.run_path(str(ROOT / f"examples/{name}.py"), run_name="__main__")
    assert Path(f"{name}.png").stat().st_size > 0
    return variables


def test_penny_avalanches():
    events = example("penny_avalanches")["events"]
    assert len(events["area"]) > 20 and events["radiated_energy"].min() > 0


def test_straight_pattern():
    variables = example("straight_pattern")
    # The front is held hardest when it runs through the discs' diameters, which are 3/8 of a row.
    assert variables["result"].effective_toughness.max() == pytest.approx(1 + 3 / 8, abs=0.01)


def test_rough_contact():
    variables = example("rough_contact")
    assert variables["rough"].hysteresis > 1
    assert abs(variables["smooth"].hysteresis) < 0.01


def test_design_pattern():
    variables = example("design_pattern")
    assert variables["hard"] > 1.5 * variables["easy"]
    assert variables["mean_toughness"] == pytest.approx(1, abs=1e-3)
