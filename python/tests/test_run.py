"""Runs and their results, against the program and against closed forms."""

import json
import pickle
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import varifront
from conftest import ROOT
from numpy.testing import assert_allclose, assert_array_equal

TIMES = {"step_duration", "total_time"}
CASES = {
    "penny": dict(mode="shear", nu=0.2, sigma=0.5, a_max=5, events=True),
    "exact": dict(elasticity="exact", a_ini=1, a_max=2, da=0.5, points=64),
    "straight": dict(geometry="straight", width=32, travel=5, stability=True, keep_every=7),
    "contact": dict(geometry="contact", sphere_radius=10, penetration_step=0.25, sigma=0.2),
}


def flags(keywords):
    words = (f"--{key.replace('_', '-')} {'' if value is True else value}" for key, value in keywords.items())
    return "run --no-plot " + " ".join(words)


def assert_same(ours, theirs, but=()):
    assert list(ours) == list(theirs)
    for key in set(ours) - TIMES - set(but):
        assert_array_equal(ours[key], theirs[key], err_msg=key, strict=True)


@pytest.mark.parametrize("name", CASES)
def test_a_run_saves_the_programs_file_bit_for_bit(name, program):
    result = varifront.run(**CASES[name])
    assert not list(Path().iterdir())
    assert result.save("ours") == Path("ours.npz")
    assert_same(np.load("ours.npz"), program(flags(CASES[name])))
    assert varifront.load("ours.npz") == result == pickle.loads(pickle.dumps(result))
    assert_same(varifront.run(result.settings), result)


@pytest.mark.parametrize("name", CASES)
def test_the_steps_of_a_simulation_are_those_of_its_result(name):
    simulation = varifront.Simulation(**CASES[name])
    steps = list(simulation)
    result = simulation.result()
    assert_same(result, varifront.run(**CASES[name]))
    for key, values in result.steps.items():
        assert_array_equal([getattr(step, key) for step in steps], values)
    assert_array_equal([steps[index].front for index in result.front_step], result.front_position)
    assert [event.area for step in steps for event in step.events] == list(result.get("event_area", []))
    assert simulation.remaining_steps == 0 and next(simulation, None) is None


def test_a_uniform_material_follows_griffith():
    radii = np.array([1, 2, 4], dtype=np.int8)
    result = varifront.run(field="homogeneous", radii=radii, points=np.float32(16), seed=np.uint64(2**63))
    assert_allclose(result.force, (np.pi * radii) ** 1.5, rtol=1e-12)
    assert_allclose(result.front_position, np.outer(radii, np.ones(16)), rtol=1e-8)
    assert result.settings["seed"] == 2**63


def test_keywords_are_laid_over_a_case_file():
    Path("case.json").write_text(json.dumps({"a_max": 9, "sigma": 0.1, "events": True}))
    result = varifront.run(Path("case.json"), radii=range(1, 3), events=False, nu=None)
    assert_same(result, varifront.run(radii=[1, 2], sigma=0.1))


def test_out_writes_the_programs_files_and_resumes():
    varifront.run(radii=[1, 2], out=Path("kept"), figure="svg")
    assert sorted(path.name for path in Path().iterdir()) == ["kept.json", "kept.npz", "kept.svg"]
    resumed = varifront.run(radii=[1, 2, 3], out="kept", resume=True, no_plot=True)
    assert_allclose(resumed.front_position, varifront.run(radii=[1, 2, 3]).front_position, rtol=1e-9)


def test_a_strength_test_returns_its_steps_and_the_strength():
    result = varifront.run(field="homogeneous", load="uniform", a_ini=4)
    assert not result.completed and len(result.force) > 0
    assert "runs away" in result.stop_reason and "runs away" in repr(result)
    # K = 2 σ √(a/π) = 1.
    assert result.runaway_load == pytest.approx(np.sqrt(np.pi / 16), rel=1e-6)


def test_a_run_that_reaches_the_edge_of_its_map_warns_and_returns_its_steps():
    with pytest.warns(varifront.VarifrontWarning, match="edge|field ends") as caught:
        result = varifront.run(field=np.ones((20, 20)), pixel_size=0.5, radii=[1, 2, 8])
    assert {warning.filename for warning in caught} == {__file__} and "stopped early" in str(
        caught[-1].message
    )
    assert not result.completed and "edge" in result.stop_reason
    assert_allclose(result.front_position.mean(axis=1), [1, 2])


@pytest.mark.filterwarnings("error:.*points are too few")
def test_warnings_name_keywords_and_can_be_errors():
    with pytest.raises(varifront.VarifrontWarning, match="use `points=128`"):
        varifront.Simulation(a_max=5, points=16)
    with pytest.warns(varifront.VarifrontWarning, match="-tao_typo"):
        varifront.run(a_max=1, petsc_args="-tao_typo 1")


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        (dict(a_mx=3), "unknown keyword `a_mx`; did you mean `a_max`"),
        (dict(a_max=-1), "`a_max` is -1"),
        (dict(a_max=float("nan")), "`a_max` holds nan"),
        (dict(a_max="far"), "`a_max`: invalid type"),
        (dict(a_max={}), "`a_max` must hold real numbers"),
        (dict(points=12.5), "`points`"),
        (dict(keep_every=-1), "`keep_every`"),
        (dict(mode="torsion"), "`mode`: unknown variant"),
        (dict(sigma=0.9), "give a `sigma` below"),
        (dict(width=3), '`width` is for `geometry="straight"`'),
        (dict(radii=[2, 1]), "`radii`: value 2"),
        (dict(radii=[[1], [2, 3]]), "`radii` must hold real numbers"),
        (dict(field=[1, 2, 3]), "`field`: .* a 2-D array is expected"),
        (dict(field=np.ones((9, 9))), "`field`: .*`pixel_size`"),
        (dict(field=np.ones((9, 9), complex), pixel_size=1), "`field` must hold real numbers"),
        (dict(field=np.hypot, pixel_size=1), "`pixel_size` is for toughness maps"),
        (dict(field=np.hypot, feature_size=0), "`feature_size` is 0"),
        (dict(feature_size=2), "`feature_size`"),
        (dict(load=np.cos), "`load` cannot be a function"),
        (dict(resume=True), "`resume` needs `out`"),
        (dict(petsc_args="-tao_bnk_ksp_type nonsense"), "nonsense"),
        (dict(points=2**20, a_max=100), "`keep_every=0`"),
    ],
)
def test_bad_input_is_a_value_error_that_names_the_keyword(keywords, words):
    with pytest.raises(ValueError, match=words) as caught:
        varifront.run(**keywords)
    assert "--" not in str(caught.value)
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


def test_files_that_fail_are_named():
    with pytest.raises(FileNotFoundError, match="absent--out.npz"):
        varifront.load("absent--out.npz")
    np.savez("other.npz", x=[1])
    with pytest.raises(ValueError, match="other.npz.*not a result"):
        varifront.load("other.npz")
    with pytest.raises(ValueError, match="no folder"):
        varifront.run(a_max=1).save("nowhere/result.npz")
    with pytest.raises(ValueError, match="writes no file"):
        varifront.Simulation(out="result.npz")


def test_tables_for_pandas_and_xarray():
    result = varifront.run(field="rings:2", a_max=6, events=True, keep_every=10)
    assert_array_equal(result.to_pandas()["force"], result.force)
    assert len(result.event_area) > 0
    assert_array_equal(result.to_pandas("events")["area"], result.event_area)
    dataset = result.to_xarray()
    assert_array_equal(dataset.front_position.sel(front_step=20), result.front_position[2])
    assert dataset.force.dims == ("step",) and dataset.event_area.dims == ("event",)
    assert dataset.attrs["geometry"] == "penny"
    dataset.to_netcdf("result.nc")
    assert_allclose(result.analyze()["delta_area"]["delta_area"], result.delta_area)
    with pytest.raises(ValueError, match="events=True"):
        varifront.run(a_max=1).to_pandas("events")


@pytest.mark.parametrize("name", CASES)
def test_the_figure_holds_the_results_own_numbers(name):
    result = varifront.run(**CASES[name])
    figure = result.plot(fronts=5)
    fronts, curve = figure.axes
    z, x = fronts.lines[-1].get_xydata()[:-1].T
    assert_allclose(x if name == "straight" else np.hypot(z, x), result.final_front)
    assert len(fronts.images) == 1 and len(fronts.lines) <= 7 and curve.get_xlabel()
    figure.savefig("figure.png", dpi=40)
    assert result._repr_svg_().startswith("<svg")


def test_a_result_of_format_1_opens():
    path = next((ROOT / "tests/data/format1").glob("*.npz"))
    result = varifront.load(path)
    assert_array_equal(result.steps["force"], np.load(path)["force"])
    assert "penny" in repr(result)


def test_a_campaigns_statistics_are_its_tables(program):
    Path("plan.json").write_text(json.dumps({"case": {"a_max": 2, "da": 0.5}, "sigmas": [0.1], "fields": 2}))
    theirs = pd.read_csv(program("campaign plan.json", "study") / "statistics.csv")
    ours = varifront.statistics("study")["statistics"]
    assert len(theirs) > 0
    pd.testing.assert_frame_equal(pd.DataFrame(ours), theirs, rtol=1e-12, atol=0)
    with pytest.raises(ValueError, match="holds no campaign"):
        varifront.statistics(".")


def test_every_flag_is_in_the_docstring():
    assert all(f"\n    {key}: " in varifront.run.__doc__ for key in ("a_max", "sphere_radius", "keep_every"))


def test_the_module_is_the_command_too(program):
    command = [sys.executable, "-m", "varifront", "run", "--a-max"]
    subprocess.run([*command, "2", "--no-plot"], check=True, capture_output=True)
    assert_same(np.load("result.npz"), program("run --a-max 2 --no-plot"))
    refused = subprocess.run([*command, "-1"], capture_output=True, text=True)
    assert refused.returncode == 2 and "--a-max" in refused.stderr


def test_a_straight_front_has_its_steady_and_its_peak_toughness():
    # A flat front on cos qx peaks at 1 + σ, and a function's fine structure sets the points as a map's does.
    result = varifront.run(geometry="straight", field="stripes-along:4", sigma=0.2, da=0.01, points=8)
    assert abs(result.peak_toughness - 1.2) < 1e-4 and 1 < result.steady_toughness < 1.2
    coarse, fine = (
        varifront.run(
            geometry="straight", field=lambda z, x, k=k: np.cos(k * np.pi * z) * np.cos(x), travel=1
        )
        for k in (0.25, 2)
    )
    assert fine.number_of_points > coarse.number_of_points and fine.resolution_error < 0.02


def test_saving_replaces_no_input(tmp_path):
    names = {"field": "map.npz", "radii": "radii.npz"}
    np.savez(tmp_path / "map.npz", 1 + np.add.outer(np.arange(16.0), np.arange(16.0)) / 100)
    np.savez(tmp_path / "radii.npz", [1.0, 2.0])
    files = {key: tmp_path / name for key, name in names.items()}
    before = [file.read_bytes() for file in files.values()]
    result = varifront.run(pixel_size=1, **files)
    loaded = varifront.load(result.save(tmp_path / "result.npz"))
    for file in files.values():
        for saved in result, loaded:
            with pytest.raises(varifront.InputError, match="is an input"):
                saved.save(file)
    with pytest.raises(varifront.InputError, match="an input"):
        varifront.run(pixel_size=1, petsc_args=f"-tao_monitor {files['radii']}", **files)
    assert [file.read_bytes() for file in files.values()] == before
    assert loaded.save(tmp_path / "result.npz").exists()


def test_a_keyword_without_effect_is_named_but_a_stored_default_is_not():
    with pytest.warns(varifront.VarifrontWarning, match="`da` has no effect"):
        varifront.run(field="homogeneous", radii=[1, 2], da=0.1)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        varifront.run(varifront.run(field="homogeneous", radii=[1, 2]).settings)


def test_saving_removes_what_went_with_the_result_that_it_replaces():
    first = varifront.run(a_max=1, events=True, out="kept.npz")
    first.save("kept.npz")
    assert {path.name for path in Path().iterdir()} >= {"kept.json", "kept.events.csv"}
    varifront.run(a_max=1, seed=2).save("kept.npz")
    assert [path.name for path in Path().iterdir()] == ["kept.npz"]
