"""Arrays and functions in place of files."""

import pickle

import numpy as np
import pandas as pd
import pytest
import varifront
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

SMALL = dict(a_max=4, da=0.5)
# Neither square nor symmetric, so that a wrong layout shows.
MAP = np.random.default_rng(1).integers(20, 30, size=(24, 30))
Z, X = (0.5 * (np.arange(count) + 0.5) for count in MAP.shape)


def eggs(z, x):
    return np.cos(z) * np.sin(x + 0.3)


@pytest.fixture(scope="module")
def of_map():
    return varifront.run(field=MAP.astype(float), pixel_size=0.5, **SMALL)


def test_an_array_is_the_programs_file(of_map, program):
    np.save("map.npy", MAP)
    theirs = program("run --no-plot --field map.npy --pixel-size 0.5 --a-max 4 --da 0.5")
    assert_array_equal(of_map.front_position, theirs["front_position"])
    assert "24 × 30" in of_map.readings[0]


@pytest.mark.parametrize(
    "array",
    [
        MAP.tolist(),
        MAP.astype("u1"),
        MAP.astype(">f4"),
        MAP.astype("f2"),
        MAP.astype(np.longdouble),
        MAP.astype(object),
        np.asfortranarray(MAP),
        MAP[::-1].repeat(2, axis=1)[::-1, ::2],
        np.ma.asarray(MAP),
        pd.DataFrame(MAP),
    ],
)
def test_any_layout_and_type_gives_the_same_fronts(array, of_map):
    assert_allclose(varifront.run(field=array, pixel_size=0.5, **SMALL).final_front, of_map.final_front, 1e-9)


def test_labelled_arrays_bring_their_coordinates(of_map):
    labelled = xr.DataArray(MAP.T, coords={"x": X, "z": Z}, name="Gc")
    for field in (
        labelled,
        labelled.to_dataframe().reset_index(),
        labelled.to_dataframe(),
        labelled.to_pandas(),
    ):
        assert_allclose(varifront.run(field=field, **SMALL).final_front, of_map.final_front, 1e-9)


def test_an_array_of_heights_is_the_programs_file(program):
    heights = 0.05 * eggs(*np.ogrid[-20:20:0.5, -20:21:0.5])
    np.save("heights.npy", heights)
    ours = varifront.run(geometry="contact", heights=heights, pixel_size=0.5, sphere_radius=10)
    theirs = program(
        "run --no-plot --geometry contact --heights heights.npy --pixel-size 0.5 --sphere-radius 10"
    )
    assert_array_equal(ours.front_position, theirs["front_position"])
    assert_array_equal(shown(varifront.load(ours.save("ours"), heights=heights))[2], shown(ours)[2])


def test_a_mask_is_a_missing_value():
    hidden = np.ma.array(MAP)
    hidden[12, 18] = np.ma.masked
    with pytest.raises(ValueError, match="`field` has no value"):
        varifront.run(field=hidden, pixel_size=0.5, **SMALL)


def test_a_table_is_a_load():
    # A stress of 1 on a disc of radius b is the force π b².
    settings = dict(field="homogeneous", radii=[1, 2], a_ini=0.75)
    force = varifront.run(load="disc:0.5", **settings).force
    for table in ([[0, 1], [0.25, 1], [0.5, 1]], pd.DataFrame({"stress": [1, 1], "radius": [0, 0.5]})):
        result = varifront.run(load=table, **settings)
        assert_allclose(result.force * np.pi / 4, force, rtol=1e-6)
    assert result.plot().axes


def test_a_function_gives_the_fronts_of_the_same_built_in_field():
    for name, field, settings in [
        ("rings:8", lambda z, x: np.cos(np.hypot(z, x) * np.pi / 4), dict(a_max=12, points=64, length=2)),
        (
            "stripes-across:8",
            lambda z, x: np.cos(z * np.pi / 4),
            dict(geometry="straight", width=16, travel=9),
        ),
    ]:
        ours = varifront.run(field=field, sigma=0.1, feature_size=0.25, **settings | dict(points=2048, da=1))
        theirs = varifront.run(field=name, sigma=0.1, **settings | dict(points=2048, da=1))
        assert_allclose(ours.front_position, theirs.front_position, atol=1e-4)


@pytest.mark.parametrize("settings", [dict(a_max=12), dict(geometry="straight", width=4 * np.pi, travel=12)])
def test_a_function_lies_as_its_map_does_and_is_called_in_whole_batches(settings):
    sizes = []

    def counted(z, x):
        sizes.append(z.size)
        return eggs(z, x)

    settings |= dict(points=256, da=1) | (dict(start=0) if "width" in settings else {})
    ours = varifront.run(field=counted, sigma=0.1, **settings)
    axis = np.linspace(-20, 20, 401)
    values = 1 + 0.1 * eggs(axis[:, None], axis)
    theirs = varifront.run(field=values, pixel_size=0.1, smoothing=0, gc0=1, **settings)
    assert_allclose(ours.front_position, theirs.front_position, atol=5e-3)
    assert len(sizes) < 100 and min(sizes) >= 256


def test_a_mirrored_function_is_asked_for_its_own_half_only():
    def half(z, x):
        assert np.all(abs(z) <= 4 + 1e-9)
        return eggs(z - 1, x)

    front = varifront.run(geometry="straight", field=half, mirror=True, width=16, travel=3).final_front
    whole = varifront.run(
        geometry="straight", field=lambda z, x: half(abs((z - 4) % 16 - 8) - 4, x), width=16, travel=3
    )
    assert_allclose(front, whole.final_front, atol=1e-8)


def test_a_function_may_return_one_number():
    result = varifront.run(field=lambda z, x: 1, sigma=7, radii=[2])
    # G falls as 1/a³ under a point force.
    assert_allclose(result.final_front, 1, rtol=1e-6)


@pytest.mark.parametrize(
    ("field", "words"),
    [
        (lambda z, x: None, "returned None"),
        (lambda z, x: z[:3], "shape"),
        (lambda z, x: z * 1j, "real numbers"),
        (lambda z, x: np.where(z > 6, np.nan, 0), "not a positive number"),
        (lambda z, x: -z, "not a positive number"),
    ],
)
def test_a_function_that_gives_no_toughness_is_bad_input(field, words):
    with pytest.raises(ValueError, match=words):
        varifront.run(field=field, a_max=9)


@pytest.mark.filterwarnings("error:the field changes too fast")
def test_a_function_that_is_too_fine_for_its_samples_gets_a_warning():
    with pytest.warns(varifront.VarifrontWarning, match="feature_size"):
        varifront.run(field=lambda z, x: np.cos(20 * np.hypot(z, x)), sigma=0.01, a_max=1)
    varifront.run(field=lambda z, x: np.hypot(z - 2, x) < 1, sigma=0.1, a_max=4)


def test_the_functions_exception_comes_back_and_the_simulation_goes_on():
    raised = [ZeroDivisionError("mine")]

    def fragile(z, x):
        if z.max() > 6 and raised:
            raise raised[0]
        return eggs(z, x)

    simulation = varifront.Simulation(field=fragile, a_max=9, sigma=0.1)
    with pytest.raises(ZeroDivisionError) as caught:
        simulation.run()
    assert caught.value is raised.pop() and caught.traceback[-1].name == "fragile"
    assert 0 < len(simulation.result().force) < 90 and not simulation.result().completed
    whole = varifront.run(field=eggs, a_max=9, sigma=0.1)
    assert_allclose(simulation.run().front_position, whole.front_position, rtol=1e-9)


def test_a_function_may_run_a_simulation():
    def nested(z, x):
        return varifront.run(field="homogeneous", radii=[1]).final_front[0] * eggs(z, x)

    ours = varifront.run(field=nested, **SMALL)
    assert_allclose(ours.final_front, varifront.run(field=eggs, **SMALL).final_front, rtol=1e-6)


def shown(result):
    image = result.plot().axes[0].images[0]
    left, right, bottom, top = image.get_extent()
    rows, columns = image.get_array().shape
    z = left + (right - left) * (np.arange(columns) + 0.5) / columns
    x = bottom + (top - bottom) * (np.arange(rows) + 0.5) / rows
    return z, x[:, None], np.ma.filled(image.get_array(), np.nan)


def test_the_figure_shows_the_field_or_says_that_it_is_gone(of_map):
    result = varifront.run(field=lambda z, x: eggs(z, x), **SMALL)
    z, x, values = shown(result)
    assert_allclose(values, 1 + 0.3 * eggs(z, x), atol=1e-9)
    for gone in (pickle.loads(pickle.dumps(result)), varifront.load(of_map.save("map"))):
        with pytest.warns(varifront.VarifrontWarning, match="`field`"):
            assert not gone.plot().axes[0].images
    assert_array_equal(shown(varifront.load("map.npz", field=MAP * 1.0))[2], shown(of_map)[2])
    assert_array_equal(shown(pickle.loads(pickle.dumps(of_map)))[2], shown(of_map)[2])


def test_a_function_that_fails_where_the_front_never_goes_still_gets_its_points():
    def waves(z, x):
        return np.sin(9 * z) * np.sin(9 * x)

    def bounded(limit):
        def field(z, x):
            if x.max() > limit and np.ptp(x) < 1e-9 or len(np.unique(x)) == 128:
                raise ValueError("out of bounds")
            return waves(z, x)

        return field

    case = dict(geometry="straight", width=20 * np.pi, travel=1, sigma=0.05, feature_size=0.3)
    whole = varifront.run(field=waves, **case)
    assert whole.number_of_points > 128
    assert varifront.run(field=bounded(0.9), **case).number_of_points == whole.number_of_points
    with pytest.warns(varifront.VarifrontWarning, match="could not be sampled"):
        assert np.isnan(varifront.run(field=bounded(-1), **case).resolution_error)
