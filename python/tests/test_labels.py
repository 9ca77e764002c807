"""The objects of pandas and xarray, against the same data as a plain array, and against Irwin's ellipse."""

import io
from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest
import varifront
import xarray as xr
from numpy.testing import assert_allclose
from scipy.special import ellipe

pytestmark = pytest.mark.filterwarnings("error:.*(attrs|name (it|them)|to_numpy)")

# Neither square nor symmetric, so that a wrong layout shows.
MAP = np.random.default_rng(1).integers(20, 30, size=(24, 30)) / 8
Z, X = (0.5 * np.arange(count) + 0.25 for count in MAP.shape)
ROWS, COLUMNS = (np.arange(count) for count in MAP.shape)
PACKING = dict(dtype="int16", scale_factor=1 / 8192, add_offset=3.0, _FillValue=-32768)


def assert_same_run(field, plain=MAP, side=0.5, **keywords):
    ours = varifront.run(field=field, a_max=4, da=0.5, **keywords)
    theirs = varifront.run(field=plain, a_max=4, da=0.5, **keywords | dict(pixel_size=side))
    assert_allclose(ours.front_position, theirs.front_position, rtol=1e-8)
    assert_allclose(ours.force, theirs.force, rtol=1e-8)


def labelled(values=MAP, **attributes):
    return xr.DataArray(values.T, coords={"x": X, "z": Z}, name="Gc", attrs=attributes)


def reopened(array, **options):
    array.to_netcdf("map.nc", encoding={"Gc": PACKING})
    return xr.load_dataarray("map.nc", **options)


@pytest.mark.parametrize("as_dataset", [False, True])
def test_an_edited_map_is_not_packed_again_and_is_left_as_it_was(as_dataset):
    array = reopened(labelled())
    array.values *= 3
    array.x.encoding.update(dtype="int8", scale_factor=0.01)
    field = array.to_dataset() if as_dataset else array
    before = field.copy(deep=True)
    assert_same_run(field, 3 * MAP)
    xr.testing.assert_identical(field, before)
    assert array.encoding["scale_factor"] == PACKING["scale_factor"] and array.x.encoding["dtype"] == "int8"


def test_a_stale_valid_range_hides_no_value():
    array = reopened(labelled(valid_range=[-4096, 5120]))
    assert_same_run(array)
    array.values *= 2
    with pytest.warns(varifront.VarifrontWarning, match="720 values.*used as they are"):
        assert_same_run(array, 2 * MAP)
    with pytest.warns(varifront.VarifrontWarning, match="used as they are"):
        assert_same_run(labelled(valid_min=3, valid_max=3.5))


def test_marks_and_spikes_outside_the_valid_range_are_missing():
    marked = MAP.copy()
    marked[0], marked[-1, :3] = -9999, [50, 60, 70]
    with pytest.warns(varifront.VarifrontWarning, match="valid range, and are missing"):
        assert_same_run(labelled(marked, valid_range=[0, 10]), np.where(marked == MAP, MAP, np.nan))


def test_an_undecoded_map_is_decoded_once():
    holed = MAP.copy()
    holed[0, 0] = np.nan
    raw = reopened(labelled(holed), mask_and_scale=False)
    assert_same_run(raw, holed)
    with pytest.warns(varifront.VarifrontWarning, match="is unpacked as"):
        assert_same_run(raw.where(raw != -32768).assign_attrs(raw.attrs), holed)
    with pytest.warns(varifront.VarifrontWarning, match="if its values are unpacked already, remove"):
        assert_same_run(labelled(MAP, scale_factor=0.5, add_offset=3), MAP / 2 + 3)
    with pytest.warns(varifront.VarifrontWarning, match="mark of no data"):
        assert_same_run(labelled(np.nan_to_num(holed, nan=7), missing_value=7), holed)


def test_a_files_mark_that_was_put_back_is_missing_unless_it_lies_amid_the_values():
    holed = MAP.copy()
    holed[0, 0] = np.nan
    array = labelled(np.nan_to_num(holed, nan=-9999))
    array.encoding["_FillValue"] = -9999
    with pytest.warns(varifront.VarifrontWarning, match="clear its `encoding`"):
        assert_same_run(array, holed)
    array = labelled()
    array.encoding["_FillValue"] = 3
    assert_same_run(array)


def test_an_undecoded_map_may_be_averaged_or_interpolated():
    raw = reopened(labelled(), mask_and_scale=False)
    with pytest.warns(varifront.VarifrontWarning, match="is unpacked as"):
        assert_same_run(raw.coarsen(z=2, x=2).mean(), MAP.reshape(12, 2, 15, 2).mean(axis=(1, 3)), side=1)
    with pytest.warns(varifront.VarifrontWarning, match="is unpacked as"):
        assert_same_run(raw.interp(z=Z[:-1] + 0.15), 0.7 * MAP[:-1] + 0.3 * MAP[1:])


@pytest.mark.parametrize("attributes", [{"scale_factor": 0.1}, {"valid_range": [0, 2]}])
def test_a_list_of_floats_is_used_as_it_is(attributes):
    with pytest.warns(varifront.VarifrontWarning, match="attrs"):
        result = varifront.run(field="homogeneous", radii=xr.DataArray([1, 2, 2.5], attrs=attributes))
    assert_allclose(result.front_position[:, 0], [1, 2, 2.5], rtol=1e-6)


@pytest.mark.parametrize(
    "values",
    [(MAP * 2**40).astype("i8"), (MAP * 64).astype("u1"), MAP.astype("f2"), MAP.astype(">f4"), MAP > 3],
)
def test_a_data_array_may_have_any_real_type(values):
    assert_same_run(labelled(values), values, sigma=0.1)


@pytest.mark.parametrize(
    "field",
    [
        labelled(note=None, history={"by": "hand"}).assign_coords(time=np.datetime64("2020"), sample="A"),
        labelled().assign_coords(quality=(("x", "z"), MAP.T + 1), depth=("z", Z**2)),
        labelled().expand_dims(time=[np.datetime64("2020")]).rename("z"),
        labelled().rename(x="x/µm", z="z (µm)").rename("Gc (J/m²)"),
        labelled().stack(point=("x", "z")),
        xr.DataArray(MAP.T[::-1]).assign_coords(x=("dim_0", X[::-1]), z=("dim_1", Z)),
    ],
)
def test_other_coordinates_and_attributes_do_no_harm(field):
    assert_same_run(field)


def test_the_units_of_a_data_array_are_checked():
    heights = labelled(units="nm")
    heights.x.attrs["units"] = "µm"
    with pytest.raises(ValueError, match="heights are in `nm` and its coordinates in `µm`"):
        varifront.run(geometry="contact", heights=heights)


def pivot(z=ROWS, x=COLUMNS):
    return pd.DataFrame(MAP, pd.Index(z, name="z"), pd.Index(x, name="x"))


ORDERS = {
    "rising": lambda frame: frame,
    "rows fall": lambda frame: frame.iloc[::-1],
    "columns fall": lambda frame: frame.iloc[:, ::-1],
    "shuffled": lambda frame: frame.sample(frac=1, random_state=1).sample(frac=1, axis=1, random_state=2),
}


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("labels", [(ROWS, COLUMNS), (ROWS + 1, COLUMNS + 1), (ROWS + 5, COLUMNS), (Z, X)])
@pytest.mark.parametrize("unnamed", [None, "index", "columns"])
def test_a_pivot_lies_as_its_labels_say(order, labels, unnamed):
    for frame in (pivot(*labels), pivot(*labels).T):
        frame = frame.rename_axis(**{unnamed: None}) if unnamed else frame
        assert_same_run(ORDERS[order](frame), pixel_size=0.5)


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("labels", [(ROWS, COLUMNS), (ROWS + 1, COLUMNS + 1), (Z, X)])
def test_a_pivot_without_names_is_indexed_by_z_and_x(order, labels):
    frame = ORDERS[order](pd.DataFrame(MAP, *labels))
    if order == "rows fall" and labels[1] is COLUMNS:
        # That is a plain array which has been turned over.
        with pytest.warns(varifront.VarifrontWarning, match="as they lie"):
            assert_same_run(frame, MAP[::-1], pixel_size=0.5)
    else:
        is_doubtful = order != "rising" and labels[1] is not X
        with pytest.warns(varifront.VarifrontWarning, match="is sorted") if is_doubtful else nullcontext():
            assert_same_run(frame, pixel_size=0.5)


PLAIN = pd.DataFrame(MAP)
ROLLED = pd.concat([PLAIN.iloc[10:], PLAIN.iloc[:10]])


@pytest.mark.parametrize(
    ("frame", "plain", "words"),
    [
        (ROLLED, np.roll(MAP, -10, axis=0), "as they lie"),
        (ROLLED.rename(columns=str), np.roll(MAP, -10, axis=0), "as they lie"),
        (PLAIN.set_axis(X.astype(str), axis=1).iloc[::-1], MAP[::-1], "as they lie"),
        (PLAIN.set_axis(X.astype(str), axis=1).iloc[3:], MAP[3:], "as they lie"),
        (PLAIN.rename_axis("row").iloc[::-1], MAP[::-1], "as they lie"),
        (PLAIN.set_axis(pd.Index(Z**2, name="time")), MAP, "as they lie"),
        (PLAIN.set_axis(pd.Index(ROWS % 12, name="line")), MAP, "as they lie"),
        (pd.concat([PLAIN[:12], PLAIN[12:]], keys=["a", "b"], names=["part", "row"]), MAP, "as they lie"),
        (PLAIN.iloc[:, ::-1], MAP, "is sorted"),
        (PLAIN.iloc[::-1, ::-1], MAP, "is sorted"),
        (PLAIN.iloc[3:, 2:].iloc[::-1], MAP[3:, 2:], "is sorted"),
        (PLAIN.set_axis(Z).iloc[::-1], MAP, "is sorted"),
        (PLAIN.rename_axis(index="pixel", columns="pixel"), MAP, "both axes"),
        (pd.concat([PLAIN.iloc[:, :9], PLAIN.iloc[:, 9:]], axis=1, keys=["a", "b"]), MAP, "last level"),
    ],
)
def test_a_frame_that_can_be_read_two_ways_says_which_was_taken(frame, plain, words):
    with pytest.warns(varifront.VarifrontWarning, match=words):
        assert_same_run(frame, plain, pixel_size=0.5)


@pytest.mark.parametrize("order", ORDERS)
def test_labels_that_count_are_coordinates_beside_others(order):
    oblong = xr.DataArray(MAP, coords={"z": ROWS, "x": X})
    for frame in (pivot(x=X), pivot(x=X).T):
        assert_same_run(ORDERS[order](frame), oblong, side=None)
    for frame in (pivot().T, pivot(z=ROWS + 5).T.rename_axis(index=None)):
        assert_same_run(ORDERS[order](frame), side=1)


LONG = pivot().stack().rename("Gc").reset_index().sample(frac=1, random_state=1)


@pytest.mark.parametrize(
    "field",
    [
        LONG.set_index(["x", "z"])["Gc"],
        LONG.pivot_table(index="x", columns="z"),
        LONG.pivot_table(index="x", columns="z", aggfunc=["mean"]),
        LONG.astype({"z": "category"}).pivot(index="x", columns="z", values="Gc"),
        pivot().T.iloc[::-1].rename(columns=str),
        pd.DataFrame(MAP).stack(),
        pd.concat([pd.DataFrame(MAP[:12]), pd.DataFrame(MAP[12:])]),
    ],
)
def test_the_other_shapes_of_a_pivot(field):
    assert_same_run(field, pixel_size=0.5)


def test_axes_still_say_how_a_pivot_lies():
    assert_same_run(pivot().T, MAP.T, pixel_size=0.5, axes="xz")
    assert_same_run(pivot().T.iloc[::-1], MAP.T[::-1], pixel_size=0.5, axes="picture")
    assert_same_run(pd.DataFrame(MAP).iloc[::-1], MAP[::-1], pixel_size=0.5, axes="zx")


@pytest.mark.parametrize(
    ("field", "words"),
    [
        (pivot().drop(index=3), "not evenly spaced"),
        (pivot(z=Z, x=2 * X), "pixels of 0.5 by 1"),
        (pivot().rename_axis(index="x"), "both axes"),
        (LONG.assign(error=1).pivot_table(index="x", columns="z"), "several levels"),
    ],
)
def test_a_pivot_that_is_no_single_grid_is_refused(field, words):
    with pytest.raises(ValueError, match=words):
        varifront.run(field=field, pixel_size=0.5)


def test_a_plain_frame_that_has_lost_a_blank_row_is_taken_as_it_lies():
    frame = pd.DataFrame(np.insert(MAP, 3, np.nan, axis=0)).dropna()
    with pytest.warns(varifront.VarifrontWarning, match="as they lie"):
        assert_same_run(frame, pixel_size=0.5)
    with pytest.warns(varifront.VarifrontWarning, match="as they lie"):
        assert_same_run(frame.iloc[::-1], MAP[::-1], pixel_size=0.5)


def test_pixel_size_scales_a_pivot_of_which_one_axis_counts():
    for frame in (pivot(z=Z), pivot(z=Z).T, pivot(x=X).iloc[::-1]):
        assert_same_run(frame, pixel_size=0.5)
    with pytest.warns(varifront.VarifrontWarning, match="are 500 apart"):
        assert_same_run(pivot(z=1000 * Z), pixel_size=0.5)


def ellipse(angles):
    return 1 / np.hypot(np.cos(angles) / 1.5, np.sin(angles))


def series(labels, turn=2 * np.pi, name=None):
    return pd.Series(ellipse(np.asarray(labels) * 2 * np.pi / turn), pd.Index(labels, name=name))


EVEN = np.linspace(0, 2 * np.pi, 64, endpoint=False)
UNEVEN = EVEN + 0.3 * np.sin(EVEN) + 1
DEGREES = np.degrees(UNEVEN)


def assert_irwins_rate(front):
    z, x = ellipse(EVEN) * np.cos(EVEN), ellipse(EVEN) * np.sin(EVEN)
    irwin = np.pi * np.hypot(x, z / 1.5**2) / ellipe(1 - 1 / 1.5**2) ** 2
    assert_allclose(varifront.release_rate(front, load="uniform", force=1, nu=0, points=64), irwin, rtol=5e-3)


@pytest.mark.parametrize(
    "front",
    [
        series(UNEVEN),
        series(EVEN - np.pi / 2, name="theta").rename("a"),
        series(DEGREES, 360).sample(frac=1, random_state=1),
        pd.concat([series(UNEVEN[:9]), series(UNEVEN[9:])], keys=["a", "b"], names=["part", "angle"]),
        series(range(-90, 270, 5), 360),
        series(range(-90, 270), 360),
        series(UNEVEN).to_frame(),
        series(UNEVEN).to_frame("radius"),
        xr.DataArray(ellipse(UNEVEN), coords={"t": ("t", DEGREES, {"units": "degrees"})}),
        xr.DataArray(ellipse(UNEVEN), dims="point", coords={"point": range(64), "theta": ("point", UNEVEN)}),
        xr.DataArray(ellipse(UNEVEN)[None], coords={"time": [2.0], "angle": UNEVEN}),
    ],
)
def test_labelled_radii_keep_their_angles(front):
    assert_irwins_rate(front)


def test_radii_that_are_only_numbered_lie_at_even_angles():
    assert_irwins_rate(pd.Series(ellipse(EVEN)))
    assert_irwins_rate(pd.Series(ellipse(EVEN), range(1, 65)))
    assert_irwins_rate(series(range(300), 300, "sample"))
    assert_irwins_rate(xr.DataArray(ellipse(EVEN)))
    with pytest.warns(varifront.VarifrontWarning, match="even angles"):
        assert_irwins_rate(series(range(128), 128)[::2])


def test_angles_that_may_be_something_else_draw_a_warning():
    for front in (series(DEGREES, 360, "bearing").sample(frac=1, random_state=1), series(EVEN + 1)[:-2]):
        with pytest.warns(varifront.VarifrontWarning, match="taken as its angles"):
            assert_irwins_rate(front)


def lopsided(count):
    angles = np.linspace(0, 2 * np.pi, count, endpoint=False)
    return 1 + 0.1 * np.cos(3 * angles) + 0.05 * np.sin(angles)


def rate(front):
    return varifront.release_rate(front, elasticity="first-order", points=64)


@pytest.mark.parametrize(
    "labels",
    [
        pd.Index(np.arange(64) % 32),
        pd.Index(np.arange(64)[::-1]),
        pd.Index(np.roll(np.arange(64), 9)),
        pd.Index(np.random.default_rng(1).permutation(64)),
        pd.Index(np.arange(64) / 64),
        pd.Index(np.arange(64) * 0.08),
        pd.Index(np.arange(64) * 0.5, name="s"),
        pd.Index(np.arange(64), name="x"),
        pd.Index(range(256, 320)),
        pd.Index(range(0, 320, 5)),
        pd.Index(range(1, 361)),
        pd.Index([f"{angle}°" for angle in range(0, 360, 5)], name="angle"),
        pd.MultiIndex.from_product([["a", "b"], range(32)], names=["half", "row"]),
    ],
)
def test_radii_whose_labels_are_no_angles_are_taken_as_they_lie(labels):
    radii = lopsided(len(labels))
    fronts = [pd.Series(radii, labels)]
    if labels.dtype.kind in "if":
        fronts.append(xr.DataArray(fronts[0]))
    for front in fronts:
        with pytest.warns(varifront.VarifrontWarning, match="at even angles"):
            assert_allclose(rate(front), rate(radii), rtol=1e-12)


def test_a_frame_of_radii_has_the_default_points_of_a_column():
    radii = lopsided(50)
    ours = varifront.release_rate(pd.DataFrame({"radius": radii}))
    assert_allclose(ours, varifront.release_rate(radii[:, None]), rtol=1e-12)


def test_any_column_of_a_front_may_be_its_index():
    radii = lopsided(64)
    points = np.c_[radii * np.cos(EVEN), radii * np.sin(EVEN)]
    named = pd.DataFrame(points, columns=["z", "x"])
    for front in (
        pd.DataFrame(points).set_index(0),
        named.set_index("x"),
        named.sort_values("z").set_index("z"),
        named.assign(quality=1).set_index(["z", "x"]),
        pd.DataFrame({"angle": EVEN, "radius": radii}).set_index("radius"),
    ):
        assert_allclose(rate(front), rate(points), rtol=1e-6)


@pytest.mark.parametrize("front", [pd.Series(ellipse(EVEN)).sort_values(), series(range(64), 64, "angle")])
def test_labels_that_may_not_be_the_angles_are_refused(front):
    with pytest.raises(ValueError, match="name them `angle`|has no point for"):
        varifront.release_rate(front)


def test_labelled_stresses_keep_their_radii():
    radii, stresses = [0, 0.1, 0.5], [3, 2, 1]
    settings = dict(field="homogeneous", radii=[1, 2], a_ini=0.75)
    force = varifront.run(load=np.c_[radii, stresses], **settings).force
    for load in (pd.Series(stresses, radii), xr.DataArray(stresses, coords={"r": radii})):
        assert_allclose(varifront.run(load=load, **settings).force, force, rtol=1e-12)
    with pytest.raises(ValueError, match="may only number its rows"):
        varifront.run(load=pd.Series(stresses), **settings)


def test_whole_radii_may_be_the_index_that_was_read_from_a_file():
    settings = dict(field="homogeneous", radii=[5, 6], a_ini=4.5)
    force = varifront.run(load=[[0, 3], [1, 2], [4, 1]], **settings).force
    load = pd.read_csv(io.StringIO("0,3\n1,2\n4,1\n"), header=None, index_col=0)
    for frame in (load, load.rename_axis(None)):
        with pytest.warns(varifront.VarifrontWarning, match="taken to hold the radii"):
            assert_allclose(varifront.run(load=frame, **settings).force, force, rtol=1e-12)
    levels = pd.DataFrame({"run": list("abc"), "radius": [0, 1, 4], "stress": [3, 2, 1]})
    assert_allclose(varifront.run(load=levels.set_index(["run", "radius"]), **settings).force, force)


def test_the_labels_of_a_list_have_no_meaning():
    packed = xr.DataArray([2, 4], coords={"t": [0.7, 0.1]}, attrs={"scale_factor": 0.5})
    for radii in (pd.Series([1, 2], [0.7, 0.1]), packed):
        assert_allclose(
            varifront.run(field="homogeneous", radii=radii).front_position[:, 0], [1, 2], rtol=1e-6
        )
