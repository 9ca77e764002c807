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
# The names and units that mark a coordinate as an angle, a radius, an axis of the crack's plane, or a count.
NAMES = {
    "angle": re.compile(r"angle|theta|θ|phi|φ|azimuth|deg|°|(?<![a-z])rad(ians?)?\b", re.IGNORECASE),
    "radius": re.compile(r"^(r|rho|ρ)(?![a-z])|radi(us|i)", re.IGNORECASE),
    "axis": re.compile(r"^[xyz](?![a-z])", re.IGNORECASE),
    "count": re.compile(r"^(row|line|index|idx|id|i|n|node|point|sample)?$", re.IGNORECASE),
}
# A name such as `pos_x` may be that of an axis too.
AXIS_WORD = re.compile(r"(?<![a-z])[xyz](?![a-z])", re.IGNORECASE)
ANGLES_OR_NOT = "if its labels are angles, name them `angle`, and if not, give `to_numpy()`"
EVEN_ANGLES = f"the radii of `front` are taken as they lie, at even angles from 0; {ANGLES_OR_NOT}"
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
    is_list = array.ndim < 2 and key not in (*MAPS, "load", "shear_load")
    values = decoded(key, array.name if is_named else key, array, is_list)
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


def decoded(key: str, name: str, array: Any, is_list: bool = False) -> Variable:
    """The values that an xarray variable stands for.

    xarray moves what it has applied from `attrs` to `encoding`, which describes only the old file. What
    remains in `attrs` is still to be applied, unless an edit has outdated it. In doubt, a map or a table
    is decoded as its file would be, and a list is left as it is.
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
    if not (is_list or array.encoding.keys() & {"scale_factor", "add_offset"}):
        drop_stray_marks(subject, values, array.encoding)

    scale = next(iter(attribute(attributes, "scalefactor")), 1.0)
    offset = next(iter(attribute(attributes, "addoffset")), 0.0)
    is_packed = (scale, offset) != (1, 0)
    if is_packed and not is_as_stored:
        is_packed = not is_list
        warn(
            f"{subject} is unpacked as {scale} × stored + {offset}; if its values are unpacked already, "
            "remove `scale_factor` and `add_offset` from its `attrs`"
            if is_packed
            else f"{subject} is taken as unpacked, despite its `attrs`; if it is not, use `xarray.decode_cf`"
        )

    is_outside = outside_valid_range(values, attributes, array)
    if is_outside.any():
        is_undecoded = is_packed or (is_as_stored and marks.size > 0)
        if is_undecoded or not (is_list or has_outgrown_its_range(values, is_outside)):
            values[is_outside] = np.nan
            fate = "missing; if they are data, remove that range"
        else:
            fate = "used as they are; mask them with `where` if they are no data"
        warn(f"{is_outside.sum()} values of {subject} are outside its `attrs`' valid range, and are {fate}")
    unit = attributes.get("units")
    values = values * scale + offset if is_packed else values
    return Variable(name, tuple(map(str, array.dims)), values, unit.strip() if isinstance(unit, str) else "")


def drop_stray_marks(subject: str, values: NDArray[Any], encoding: Mapping[str, Any]) -> None:
    """`fillna` may put the file's mark back. Amid the other values, it is a value like them."""
    for mark in (*attribute(encoding, "_FillValue"), *attribute(encoding, "missing_value")):
        is_mark = values == mark
        if is_mark.any() and (values < mark).any() != (values > mark).any():
            values[is_mark] = np.nan
            warn(f"the values {mark:g} of {subject} are missing; if they are data, clear its `encoding`")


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
        named = [level for level in index.names if NAMES[ABSCISSAS[key]].search(str(level))]
        index = index.get_level_values(named[0]) if named else index
    labels, title = labels_of(index), name_of(index)
    if key == "front":
        if labels is None and any(index.names):
            warn(EVEN_ANGLES)
    elif labels is None:
        raise InputError(f"the index of `{key}` must hold the radii, as numbers in one level")
    elif index.dtype.kind in "iu" and not title:
        advice = 'say so with `rename_axis("radius")`, or else give two columns, the radius and the stress'
        # `read_csv` numbers the columns, so the one that became the index came before this one.
        if index.name is None and (isinstance(series.name, str) or not series.name):
            raise InputError(
                f"the index of `{key}` may only number its rows; if it holds the radii, {advice}"
            )
        warn(f"the index of `{key}` is taken to hold the radii; {advice}")
    abscissa = None if labels is None else Variable(title, (), labels)
    return profile(key, abscissa, Variable(name, (), numbers(key, series)))


def profile(key: str, abscissa: Variable | None, ordinate: Variable) -> Any:
    """A CSV of two columns, or the values alone if they are a front's radii at even angles."""
    if abscissa is None or (key == "front" and not places_the_front(abscissa, ordinate)):
        return ordinate.values
    file = io.StringIO()
    writer = csv.writer(file)
    writer.writerow([abscissa.title or ABSCISSAS[key], ordinate.title])
    writer.writerows(np.column_stack([abscissa.values, ordinate.values]).astype(float).tolist())
    return file.getvalue().encode()


def places_the_front(abscissa: Variable, ordinate: Variable) -> bool:
    """Labels may be angles, or one of z and x, or else row numbers, times or lengths that say nothing."""
    labels, order = abscissa.values, np.argsort(abscissa.values)
    are_axes = NAMES["axis"].search(abscissa.name) and NAMES["axis"].search(ordinate.name)
    if are_axes or NAMES["angle"].search(abscissa.title):
        return True
    is_count = NAMES["count"].search(abscissa.title)
    if len(labels) < 2 or (is_count and counts(labels) and labels[-1] != 360):
        return False
    steps, is_whole = np.diff(labels[order]), np.all(labels == np.round(labels))
    turn = 360 if is_whole or np.ptp(labels) > 4 * np.pi else 2 * np.pi
    gap = turn - np.ptp(labels)
    # Angles close the turn with a gap like their others. They may be rounded, or repeat the first.
    closes = -1e-3 * turn <= gap <= min(2 * steps.max(), turn / 4)
    # Where a sector is missing, only uneven steps or a fraction of 2π set angles apart.
    parts = 2 * np.pi / np.median(steps[steps > 0]) if steps.any() else 0.5
    lacks_a_sector = 0 < gap <= turn / 4 and (not is_even(labels) or abs(parts - round(parts)) < 1e-3)
    if (closes and not counts(labels[order])) or (lacks_a_sector and not is_whole):
        if abscissa.title or not closes:
            warn(f"the labels of `front` are taken as its angles; {ANGLES_OR_NOT}")
        return True
    if is_whole and steps.all() and 2 * roughness(ordinate.values[order]) < roughness(ordinate.values):
        raise InputError(f"the radii of `front` seem shuffled, so apply `sort_index()`; {ANGLES_OR_NOT}")
    warn(EVEN_ANGLES)
    return False


def roughness(radii: NDArray[Any]) -> float:
    return float(np.sum((radii - np.roll(radii, 1).astype(float)) ** 2))


def from_frame(key: str, frame: Any, keywords: Mapping[str, Any]) -> Any:
    has_names = all(isinstance(name, str) for name in frame.columns)
    if frame.shape[1] == 1 and key in ABSCISSAS:
        index, label = frame.index, frame.columns[0]
        is_titled = any(isinstance(name, str) for name in index.names)
        # `set_index` may have taken any column of a table, such as the z of a front's points.
        if key == "front" and not is_titled and not has_names and label and goes_to_and_fro(index):
            return np.column_stack([numbers(key, index), numbers(key, frame)])
        is_table = index.nlevels > 1 or goes_to_and_fro(index) or NAMES["angle"].search(str(label))
        if not (is_titled and has_names and is_table):
            column = from_series(key, frame.iloc[:, 0], keywords)
            return column if isinstance(column, bytes) else column[:, None]
    if frame.shape[1] == 1 and key in MAPS and not has_names:
        return from_series(key, frame.iloc[:, 0], keywords)
    if key in MAPS:
        columns = without_constant_levels(frame.columns)
        last = columns.get_level_values(-1)
        if columns.nlevels > 1 and labels_of(last) is not None:
            if not last.is_unique:
                raise InputError(
                    f'the columns of `{key}` have several levels; choose one map, as in `frame["Gc"]`'
                )
            warn(f"the columns of `{key}` are placed by their last level; drop the others to confirm it")
            columns = last
        frame = frame.set_axis(columns, axis=1)
        if labels_of(columns) is not None:
            return from_pivot(key, frame, keywords)
        has_names = all(isinstance(name, str) for name in columns)
    if is_default(frame.columns):
        return frame
    # Beside named columns, an index with no name only counts the rows.
    return frame.to_csv(index=not has_names or any(frame.index.names)).encode()


def goes_to_and_fro(index: Any) -> bool:
    """A coordinate of a closed curve does, while row numbers seldom repeat or have fractions."""
    is_monotonic = index.is_monotonic_increasing or index.is_monotonic_decreasing
    return index.nlevels == 1 and not is_monotonic and (index.dtype.kind == "f" or index.name is not None)


def from_pivot(key: str, frame: Any, keywords: Mapping[str, Any]) -> Any:
    """A map whose columns are labelled by numbers."""
    layout = keywords.get("axes")
    frame = with_numeric_labels(key, frame, layout)
    names = [labels.name for labels in frame.axes]
    steps = [np.diff(np.sort(labels)) for labels in frame.axes]
    has_unit_steps = all(np.all(step == 1) for step in steps)
    # Labels that count give way to `pixel_size`, also where the frame has been cropped.
    is_counted = has_unit_steps and (not names[0] or any(axis.min() in (0, 1) for axis in frame.axes))
    is_scaled = is_counted and any(names) and keywords.get("pixel_size") not in (None, 1)
    has_counts = any(counts(labels.sort_values()) for labels in frame.axes)
    if any(names) and not has_unit_steps and has_counts and all(map(is_even, frame.axes)):
        is_scaled = overrules_labels(key, keywords.get("pixel_size"), frame)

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
    # As in a file, labels without names give way to `axes`.
    return in_order(frame, may_fall=(layout is not None, False))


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


def with_numeric_labels(key: str, frame: Any, layout: Any) -> Any:
    """Labels the rows and the columns by their places, and warns where the labels may mean something else."""
    index, columns = without_constant_levels(frame.index), labels_of(frame.columns)
    names = [name_of(index), name_of(frame.columns)]
    has_axis = any(AXIS_WORD.search(name) for name in names)
    if names[0] and names[0] == names[1]:
        if has_axis:
            raise InputError(f"both axes of `{key}` are called `{names[0]}`; name one z and the other x")
        warn(f"both axes of `{key}` are called `{names[0]}`, which is ignored; name one z and the other x")
        names = ["", ""]
    rows, advice = labels_of(index), "name its axes z and x to place it by its labels"
    # Such columns may be a plain array's, or the header of a file, and the index then just pandas's own.
    is_plain = not has_axis and (is_default(frame.columns) or frame.columns.inferred_type == "string")
    is_count = index.dtype.kind in "iu" and bool(NAMES["count"].search(names[0])) and not names[1]

    if rows is None or not (index.is_unique or has_axis or (names[0] and not is_plain)):
        # Words say nothing of a row's place, nor do the repeated numbers that `concat` leaves.
        if any(index.names) and (index.nlevels > 1 or rows is not None):
            warn(f"the rows of `{key}` are taken as they lie; keep one label to a row, and {advice}")
        rows = None
    elif is_plain and not places_the_rows(rows, frame.columns, is_count):
        if not (layout and is_even(rows) and index.is_monotonic_decreasing):
            warn(f"the rows of `{key}` are taken as they lie; {advice}, or give `to_numpy()` to confirm it")
        rows, names[0] = None, ""
    rows = np.arange(len(frame), dtype=float) if rows is None else rows
    frame = frame.set_axis(rows).set_axis(columns, axis=1)

    may_count = is_default(frame.columns) or all(np.all(axis % 1 == 0) for axis in frame.axes)
    # `axes` says how labels that fall are to lie.
    is_moved = [
        not (axis.is_monotonic_increasing or (layout and axis.is_monotonic_decreasing)) for axis in frame.axes
    ]
    if any(is_moved) and may_count and not (has_axis or all(names)):
        warn(f"`{key}` is sorted by its labels; give `to_numpy()` to take it as it lies, or {advice}")
    return frame.rename_axis(index=names[0] or None, columns=names[1] or None)


def places_the_rows(rows: NDArray[Any], columns: Any, is_count: bool) -> bool:
    """pandas numbers any rows, which `iloc[::-1]` turns over, `concat` rolls and `dropna` thins."""
    if not is_count:
        return is_even(rows) or not is_default(columns)
    steps = np.diff(rows)
    if is_default(columns):
        return is_even(rows) and bool(np.all(steps > 0))
    # Under a header of coordinates, the rows must count or keep its step.
    return counts(rows) or np.allclose(steps, np.ptp(columns.astype(float)) / max(len(columns) - 1, 1))


def name_of(index: Any) -> str:
    return index.name if isinstance(index.name, str) else ""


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
