"""Turns the objects of pandas and xarray into plain arrays, or into files where their labels have a meaning.

Neither library is imported, and the user's object is never changed.
"""

import csv
import io
import re
import struct
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._messages import InputError, warn

MAPS = ("field", "heights")
# The keywords that take one quantity against another, and what that other is.
ABSCISSAS = {"front": "angle", "load": "radius", "shear_load": "radius"}
# The names and units that mark a coordinate as an angle, a radius, or an axis of the crack's plane.
NAMES = {
    "angle": re.compile(r"angle|theta|θ|phi|φ|azimuth|deg|°|(?<![a-z])rad(ians?)?\b", re.IGNORECASE),
    "radius": re.compile(r"^(r|rho|ρ)(?![a-z])|radi(us|i)", re.IGNORECASE),
    "axis": re.compile(r"^[xyz](?![a-z])", re.IGNORECASE),
}
# A wider array is a matrix, never a table of points. This is `MOST_TABLE_COLUMNS` in `src/input/table`.
MOST_TABLE_COLUMNS = 8
# The attributes that give the mark of a missing value, as in `src/input/archive/attributes.rs`.
MARKS = ("fillvalue", "missingvalue", "nodata", "nodatavalue", "nodatavals", "gdalnodata", "missing")
# Outside its valid range a map may have this many different marks, and spikes at this share of its pixels.
MOST_MARKS = 2
MOST_SPIKES = 0.02


@dataclass(frozen=True)
class Variable:
    """An array with named dimensions. One that has the name of its dimension holds that one's coordinates."""

    name: str
    dimensions: tuple[str, ...]
    values: NDArray[Any]
    unit: str = ""

    @property
    def title(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name


def numbers(key: str, value: Any) -> NDArray[Any]:
    """An array of real numbers, with NaN where a mask hides one."""
    try:
        array = np.ma.asarray(value.toarray() if hasattr(value, "toarray") else value)
        if array.dtype.kind not in "biufO":
            raise ValueError(f"its type is {array.dtype}")
        if array.dtype.kind == "O" or array.itemsize > 8 or np.ma.is_masked(array):
            return np.asarray(np.ma.filled(array.astype(float), np.nan))
    except (TypeError, ValueError) as error:
        raise InputError(f"`{key}` must hold real numbers, in rows of one length: {error}") from None
    return np.asarray(array)


def without_labels(key: str, value: Any, keywords: Mapping[str, Any]) -> Any:
    """The bytes of a file that holds the value and its labels, or the value alone if they say nothing."""
    if hasattr(value, "data_vars"):
        usable = {name: array for name, array in value.variables.items() if array.dtype.kind in "biuf"}
        return netcdf([decoded(key, str(name), array) for name, array in usable.items() if array.ndim])
    if hasattr(value, "to_netcdf"):
        return from_data_array(key, value, keywords)
    if hasattr(value, "iloc"):
        return from_frame(key, value, keywords) if value.ndim == 2 else from_series(key, value, keywords)
    if hasattr(value, "columns"):
        raise InputError(f"`{key}` is a table whose names cannot be read; give it as a pandas DataFrame")
    return value


def from_data_array(key: str, array: Any, keywords: Mapping[str, Any]) -> Any:
    if key in ABSCISSAS:
        array = array.squeeze()
    is_named = isinstance(array.name, str) and array.name not in (*array.coords, *array.dims)
    values = decoded(key, array.name if is_named else key, array)
    if array.ndim == 1 and key in MAPS:
        return from_series(key, array.copy(data=values.values).to_series(), keywords)
    if array.ndim == 0 or (array.ndim == 1 and key not in ABSCISSAS):
        return values.values
    coordinates = [
        decoded(key, str(name), coordinate)
        for name, coordinate in array.coords.items()
        if coordinate.ndim and coordinate.dtype.kind in "iuf"
    ]
    if array.ndim == 1:
        return profile(key, abscissa_among(key, coordinates), values)
    return netcdf(with_axes(values, coordinates))


def abscissa_among(key: str, coordinates: list[Variable]) -> Variable | None:
    """The coordinate that is named as the angle or the radius, or else the dimension's own."""
    wanted = ABSCISSAS[key]
    own = [coordinate for coordinate in coordinates if coordinate.dimensions == (coordinate.name,)]
    named = [coordinate for coordinate in own + coordinates if NAMES[wanted].search(coordinate.title)]
    if coordinates and not (named or own):
        warn(f"no coordinate of `{key}` is used; if one is the {wanted}, name it `{wanted}`")
    return next(iter(named + own), None)


def with_axes(values: Variable, coordinates: list[Variable]) -> list[Variable]:
    """A map and its coordinates. One called z, x or y stands in for a dimension that has another name."""
    axes = [coordinate for coordinate in coordinates if NAMES["axis"].search(coordinate.name)]
    names = {dimension: dimension for dimension in values.dimensions}
    for dimension in names:
        along = [axis.name for axis in axes if axis.dimensions == (dimension,)]
        if len(along) == 1 and not NAMES["axis"].search(dimension):
            names[dimension] = along[0]
    # The reader refuses to choose between the map and z or x, if these are matrices too.
    kept = [one for one in coordinates if one.name in names.values() or one.name.lower() in ("z", "x", "y")]
    return [
        Variable(one.name, tuple(names[dimension] for dimension in one.dimensions), one.values, one.unit)
        for one in (values, *kept)
    ]


def decoded(key: str, name: str, array: Any) -> Variable:
    """The values that an xarray variable stands for.

    xarray moves what it has applied from `attrs` to `encoding`, which describes only the old file. What
    remains in `attrs` is still to be applied, unless an edit has outdated it.
    """
    stored = numbers(key, array.values)
    attributes = {str(label).replace("_", "").lower(): value for label, value in array.attrs.items()}
    subject = f"`{key}`" if name == key else f"`{name}` in `{key}`"
    is_as_stored = stored.dtype.kind in "iu" or stored.dtype.name == stored_type(array)
    values = stored.astype(float)

    marks = np.concatenate([attribute(attributes, label) for label in MARKS])
    with np.errstate(over="ignore"):
        is_missing = np.isin(values, [marks, marks.astype(np.float32)])
    if is_missing.any() and not is_as_stored:
        warn(f"{is_missing.sum()} values of {subject} are missing, by the mark of no data in its `attrs`")
    if stored.dtype.kind == "i" and str(attributes.get("unsigned")).lower() == "true":
        values %= 2.0 ** (8 * stored.itemsize)
    elif stored.dtype.kind == "i" and stored.itemsize > 1 and "fillvalue" not in attributes:
        # NetCDF's default mark could not be told from a value once unpacked.
        is_packed = "scalefactor" in attributes or "addoffset" in attributes
        is_missing |= is_packed & (stored == np.iinfo(stored.dtype).min + 1)
    values[is_missing] = np.nan

    scale = next(iter(attribute(attributes, "scalefactor")), 1.0)
    offset = next(iter(attribute(attributes, "addoffset")), 0.0)
    is_packed = (scale, offset) != (1, 0)
    if is_packed and not is_as_stored:
        advice = "if its values are unpacked already, remove `scale_factor` and `add_offset` from its `attrs`"
        if np.any(np.abs(values - np.round(values)) > 0):
            raise InputError(f"{subject} may be packed or not; {advice}, or else apply `xarray.decode_cf`")
        warn(f"{subject} is unpacked as {scale} × stored + {offset}; {advice}")

    is_outside = outside_valid_range(values, attributes, array)
    if is_outside.any():
        is_undecoded = is_packed or (is_as_stored and marks.size > 0)
        if is_undecoded or not has_outgrown_its_range(values, is_outside):
            values[is_outside] = np.nan
            fate = "missing; if they are data, remove that range"
        else:
            fate = "used as they are; mask them with `where` if they are no data"
        warn(f"{is_outside.sum()} values of {subject} are outside its `attrs`' valid range, and are {fate}")
    unit = attributes.get("units")
    values = values * scale + offset if is_packed else values
    return Variable(name, tuple(map(str, array.dims)), values, unit.strip() if isinstance(unit, str) else "")


def stored_type(array: Any) -> str | None:
    return np.dtype(array.encoding["dtype"]).name if "dtype" in array.encoding else None


def attribute(attributes: Mapping[str, Any], label: str) -> NDArray[np.float64]:
    """The numbers of an attribute, which may be none."""
    try:
        return np.array(attributes.get(label, ()), dtype=float).reshape(-1)
    except (TypeError, ValueError):
        return np.empty(0)


def outside_valid_range(values: NDArray[Any], attributes: Mapping[str, Any], array: Any) -> NDArray[np.bool_]:
    """The range is one of stored numbers, and xarray leaves it so when it unpacks them."""
    limits = attribute(attributes, "validrange")
    low, *_ = [*limits[:1], *attribute(attributes, "validmin"), -np.inf]
    high, *_ = [*limits[1:], *attribute(attributes, "validmax"), np.inf]
    if str(attributes.get("unsigned")).lower() == "true" and high < 0:
        high += 2.0 ** (8 * array.dtype.itemsize)
    if array.encoding.keys() & {"scale_factor", "add_offset"}:
        values = (values - array.encoding.get("add_offset", 0)) / array.encoding.get("scale_factor", 1)
        values = values if "float" in (stored_type(array) or "float") else np.round(values)
    return np.asarray((values < low) | (values > high))


def has_outgrown_its_range(values: NDArray[Any], is_outside: NDArray[np.bool_]) -> bool:
    """Marks of no data take a few values, and spikes are rare. An edit moves many values out of the range."""
    is_all = np.all(is_outside | np.isnan(values))
    _, counts = np.unique(values[is_outside], return_counts=True)
    return bool(is_all or np.sort(counts)[:-MOST_MARKS].sum() > MOST_SPIKES * values.size)


def from_series(key: str, series: Any, keywords: Mapping[str, Any]) -> Any:
    name = series.name if isinstance(series.name, str) else key
    if key in MAPS and series.index.nlevels > 1:
        index = without_constant_levels(series.index)
        is_grid = index.nlevels == 2 and index.is_unique and np.prod(index.levshape) <= 2 * len(index)
        if is_grid:
            return from_frame(key, series.set_axis(index).unstack(), keywords)
        return series.to_frame(name).to_csv().encode()
    if key not in ABSCISSAS:
        return series
    index = without_constant_levels(series.index)
    if index.nlevels > 1:
        raise InputError(f"the index of `{key}` has several levels; keep only the {ABSCISSAS[key]}")
    labels = labels_of(index)
    title = index.name if isinstance(index.name, str) else ""
    if labels is None and NAMES[ABSCISSAS[key]].search(title):
        raise InputError(f"the index `{title}` of `{key}` must hold numbers")
    if key != "front" and index.dtype.kind in "iu" and not title:
        raise InputError(
            f"the index of `{key}` may only number its rows; if it holds the radii, say so with "
            '`rename_axis("radius")`, or else give two columns, the radius and the stress'
        )
    abscissa = None if labels is None else Variable(title, (), labels)
    return profile(key, abscissa, Variable(name, (), numbers(key, series)))


def profile(key: str, abscissa: Variable | None, ordinate: Variable) -> Any:
    """A CSV of two columns, or the values alone if the labels only number them."""
    if abscissa is None or (key == "front" and only_numbers_the_radii(abscissa)):
        return ordinate.values
    file = io.StringIO()
    writer = csv.writer(file)
    writer.writerow([abscissa.title or ABSCISSAS[key], ordinate.title])
    writer.writerows(np.column_stack([abscissa.values, ordinate.values]).astype(float).tolist())
    return file.getvalue().encode()


def only_numbers_the_radii(abscissa: Variable) -> bool:
    """Whole numbers that are not named as angles may be degrees, or the numbers of the rows."""
    labels = abscissa.values
    is_named = NAMES["angle"].search(abscissa.title) or NAMES["axis"].search(abscissa.name)
    if is_named or np.any(labels != np.round(labels)):
        return False
    if len(labels) < 2 or is_default(labels):
        return True
    steps, span = np.diff(labels), np.ptp(labels)
    counts_from_one = is_default(labels - 1)
    # Degrees close the turn with a gap like their others.
    closes_the_turn = 0 <= 360 - span <= 2 * np.diff(np.sort(labels)).max()
    if counts_from_one != closes_the_turn:
        return counts_from_one
    # A slice such as `[::2]` leaves such labels. As degrees, they would miss a quarter turn or overlap.
    if np.all(steps == steps[0]) and steps[0] > 0 and not 270 < span <= 360:
        warn("the radii of `front` are taken at even angles from 0; if its labels are angles, name them so")
        return True
    raise InputError(
        "the labels of `front` may be angles or the numbers of its rows; name them `angle` if they are "
        "angles, or give `front.to_numpy()` if the radii are at even angles from 0"
    )


def from_frame(key: str, frame: Any, keywords: Mapping[str, Any]) -> Any:
    has_names = all(isinstance(name, str) for name in frame.columns)
    if frame.shape[1] == 1 and (key in ABSCISSAS or (key in MAPS and not has_names)):
        return from_series(key, frame.iloc[:, 0], keywords)
    if key in MAPS:
        columns = without_constant_levels(frame.columns)
        if columns.nlevels > 1:
            raise InputError(
                f'the columns of `{key}` have several levels; choose one map, as in `frame["Gc"]`'
            )
        frame = frame.set_axis(columns, axis=1)
        if labels_of(columns) is not None:
            return from_pivot(key, frame, keywords)
        has_names = all(isinstance(name, str) for name in columns)
    if is_default(frame.columns):
        return frame
    # Beside named columns, an index with no name only counts the rows.
    return frame.to_csv(index=not has_names or any(frame.index.names)).encode()


def from_pivot(key: str, frame: Any, keywords: Mapping[str, Any]) -> Any:
    """A map whose columns are labelled by numbers."""
    is_plain = is_default(frame.columns) and not any([frame.columns.name, *frame.index.names])
    if is_plain and frame.index.dtype.kind == "i" and is_turned_or_thinned(frame.index):
        if not (keywords.get("axes") and is_even(frame.index)):
            warn(f"the rows of `{key}` are taken as they lie; to place them by their labels, name its index")
        return frame
    frame = with_numeric_labels(key, frame)
    names = [labels.name for labels in frame.axes]
    steps = [np.diff(np.sort(labels)) for labels in frame.axes]
    has_unit_steps = all(np.all(step == 1) for step in steps)
    # Labels that count give way to `pixel_size`, also where the frame has been cropped.
    is_counted = has_unit_steps and (not names[0] or any(axis.min() in (0, 1) for axis in frame.axes))
    is_scaled = is_counted and any(names) and keywords.get("pixel_size") not in (None, 1)
    has_counts = any(counts(labels.sort_values()) for labels in frame.axes)
    if any(names) and not has_unit_steps and has_counts and all(map(is_even, frame.axes)):
        is_scaled = overrules_labels(key, keywords.get("pixel_size"), frame)
    layout = keywords.get("axes")

    if not (is_scaled or is_default(frame.columns)):
        if all(names):
            return frame.stack().rename(key).to_frame().to_csv().encode()
        if not names[1]:
            return in_order(frame, may_fall=(True, True)).to_csv(na_rep="nan").encode()
    if any(names):
        # The reader turns a picture's rows round, and takes only rising labels for the numbers of pixels.
        frame = in_order(frame, may_fall=(layout == "picture", False))
        # Beside coordinates of another step, labels that count and have no name are no coordinates.
        are_lengths = [bool(axis.name) or has_unit_steps or not counts(axis) for axis in frame.axes]
        return named_map(key, frame, [is_length and not is_scaled for is_length in are_lengths])
    # As in a file, labels without names give way to `axes`. The reader judges those that are uneven.
    frame = in_order(frame, may_fall=(layout is not None, False))
    if frame.shape[1] <= MOST_TABLE_COLUMNS or is_even(frame.index):
        return frame
    return frame.to_csv(na_rep="nan").encode()


def is_turned_or_thinned(index: Any) -> bool:
    """pandas numbers any rows. `iloc[::-1]` turns a picture over, and `dropna` leaves gaps."""
    steps = np.diff(index)
    return bool(np.all(steps < 0) or (np.all(steps > 0) and not is_even(index)))


def is_even(labels: Any) -> bool:
    steps = np.diff(np.sort(labels))
    return np.allclose(steps, steps[:1], rtol=1e-3, atol=0)


def overrules_labels(key: str, pixel_size: Any, frame: Any) -> bool:
    """`pixel_size` scales a pivot of which one axis only counts. The other axis should then agree with it."""
    if pixel_size is None or np.ndim(pixel_size):
        return False
    for labels in frame.axes:
        step = np.ptp(labels.to_numpy()) / max(len(labels) - 1, 1)
        if not (
            counts(labels.sort_values()) or np.isclose(step, numbers(key, pixel_size), rtol=1e-3, atol=0)
        ):
            warn(
                f"the labels of `{key}` are {step:g} apart, but its pixels are taken to be `pixel_size` wide"
            )
    return True


def with_numeric_labels(key: str, frame: Any) -> Any:
    index = without_constant_levels(frame.index)
    if index.nlevels > 1 and any(index.names):
        raise InputError(f"the index of `{key}` has several levels; keep only the coordinate of its rows")
    names = [name if isinstance(name, str) else None for name in (index.name, frame.columns.name)]
    if names[0] and names[0] == names[1]:
        raise InputError(f"both axes of `{key}` are called `{names[0]}`; name one z and the other x")
    rows = labels_of(index)
    if rows is None or not (names[0] or index.is_unique):
        # Words say nothing of a row's place, nor do the repeated numbers that `concat` leaves.
        rows = np.arange(len(frame), dtype=float)
    frame = frame.set_axis(rows).set_axis(labels_of(frame.columns), axis=1)
    return frame.rename_axis(index=names[0], columns=names[1])


def in_order(frame: Any, may_fall: tuple[bool, bool]) -> Any:
    """Sorts the rows and the columns by their labels, unless these fall throughout and may."""
    for axis, labels in enumerate(frame.axes):
        if not (may_fall[axis] and labels.is_monotonic_decreasing):
            frame = frame.sort_index(axis=axis)
    return frame


def named_map(key: str, frame: Any, has_coordinates: list[bool]) -> bytes:
    """A pivot as a NetCDF file, since a CSV has no sure place for the name of its columns."""
    names = tuple(labels.name or f"dim_{axis}" for axis, labels in enumerate(frame.axes))
    coordinates = [
        Variable(name, (name,), labels.to_numpy())
        for name, labels, is_used in zip(names, frame.axes, has_coordinates, strict=True)
        if is_used
    ]
    return netcdf([Variable("values" if key in names else key, names, numbers(key, frame)), *coordinates])


def without_constant_levels(index: Any) -> Any:
    """`pivot_table` adds a level that holds only the name of the values."""
    if index.nlevels == 1:
        return index
    constant = [level for level in range(index.nlevels) if len(index.unique(level)) == 1]
    return index.remove_unused_levels().droplevel(constant[: index.nlevels - 1])


def labels_of(index: Any) -> NDArray[np.float64] | None:
    """The labels as numbers, if they are numbers, numerals from `read_csv`, or the bins of `cut`."""
    try:
        return np.array([float(getattr(label, "mid", label)) for label in index])
    except (TypeError, ValueError):
        return None


def is_default(labels: Any) -> bool:
    return list(labels) == list(range(len(labels)))


def counts(labels: Any) -> bool:
    return is_default(labels) or is_default(labels - 1)


def netcdf(variables: list[Variable]) -> bytes:
    """A classic NetCDF file. xarray's writer needs scipy, and a pandas user may have neither."""

    def integers(*values: int) -> bytes:
        return struct.pack(f">{len(values)}I", *values)

    def text(words: str) -> bytes:
        encoded = words.encode()
        return integers(len(encoded)) + encoded + bytes(-len(encoded) % 4)

    def label(name: str) -> bytes:
        # The reader takes a slash for the mark of a group, and `x in mm` for the same as `x/mm`.
        return text(name.replace("/", " in "))

    dimension_list, variable_list, attribute_list, characters, doubles = 10, 11, 12, 2, 6
    sizes = {
        name: size for one in variables for name, size in zip(one.dimensions, one.values.shape, strict=True)
    }
    # It has no records, and no attributes of its own.
    start = b"CDF\x02" + integers(0, dimension_list, len(sizes))
    start += b"".join(label(name) + integers(size) for name, size in sizes.items())
    start += integers(0, 0, variable_list, len(variables))
    entries = [
        label(one.name)
        + integers(len(one.dimensions), *map(list(sizes).index, one.dimensions))
        + (integers(attribute_list, 1) + text("units") + integers(characters) + text(one.unit))
        + integers(doubles, min(8 * one.values.size, 2**32 - 1))
        for one in variables
    ]
    data = [one.values.astype(">f8").tobytes() for one in variables]
    offset = len(start) + sum(len(entry) + 8 for entry in entries)
    for entry, values in zip(entries, data, strict=True):
        start += entry + struct.pack(">Q", offset)
        offset += len(values)
    return b"".join([start, *data])
