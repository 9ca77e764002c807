"""The outcome of a run: its result file, held in memory."""

import dataclasses
import io
import json
import pickle
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

from . import _figure
from ._inputs import FilePath, Inputs, path_of, sort_keywords
from ._library import core, optional
from ._messages import InputError, with_keywords

if TYPE_CHECKING:
    import pandas
    import xarray
    from matplotlib.figure import Figure

Table = dict[str, NDArray[Any]]

# The name under which the library reads back a result that no disk holds.
IN_MEMORY = "<result>.npz"
EVENT = "event_"
# The dimensions of the keys that run over neither the steps nor the events.
FRONTS = {
    "front_position": ("front_step", "point"),
    "front_step": ("front_step",),
    "final_front": ("point",),
    "most_distorted_front": ("point",),
}


def table(sheet: Mapping[str, Sequence[float | str]]) -> Table:
    return {name: np.array(column) for name, column in sheet.items()}


class Result(Mapping[str, NDArray[Any]]):
    """The keys of a result file, as numpy arrays. `run`, `Simulation.result` and `load` make one.

    Each key is also an attribute, which gives a single value as Python's own float, int, bool or str.

    >>> import varifront
    >>> result = varifront.run(field="homogeneous", radii=[1, 2, 4])
    >>> result["reference_position"]
    array([1., 2., 4.])
    >>> result.completed, result.number_of_points
    (True, 128)
    >>> result
    <varifront.Result: penny, 3 steps of 128 points, completed>
    """

    readings: list[str]
    """How each map, table or array of the run was read. A loaded result has none."""

    def __init__(self, file: bytes, path: str, inputs: Inputs, readings: Sequence[str] = ()) -> None:
        self._file = file
        self._path = path
        # What the file's case names, but no disk holds.
        self._inputs = inputs
        self._arrays: Table = {}
        self.readings = list(readings)
        with np.load(io.BytesIO(file)) as archive:
            self._keys: list[str] = archive.files

    def __getitem__(self, key: str) -> NDArray[Any]:
        if key not in self._keys:
            raise KeyError(key)
        if key not in self._arrays:
            with np.load(io.BytesIO(self._file)) as archive:
                self._arrays[key] = archive[key]
        return self._arrays[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._keys)

    def __len__(self) -> int:
        return len(self._keys)

    def __contains__(self, key: object) -> bool:
        return key in self._keys

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Result) and self._file == other._file

    def __getattr__(self, key: str) -> Any:
        if key.startswith("_"):
            raise AttributeError(key)
        if key not in self._keys:
            raise AttributeError(f"this result has no `{key}`; its keys are {', '.join(self._keys)}")
        array = self[key]
        return array if array.ndim else array.item()

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._keys]

    def __repr__(self) -> str:
        steps = len(next(iter(self.steps.values())))
        ending = with_keywords(str(self.get("stop_reason", "completed")))
        return (
            f"<varifront.Result: {self._geometry}, {steps} steps of {self.number_of_points} points, {ending}>"
        )

    def __reduce__(self) -> tuple[Any, ...]:
        inputs = self._inputs
        try:
            pickle.dumps(inputs.function)
        except (pickle.PicklingError, AttributeError, TypeError):
            # A lambda stays behind, and the figure will say that it lacks the field.
            inputs = dataclasses.replace(inputs, function=None)
        return Result, (self._file, self._path, inputs, self.readings)

    @property
    def _geometry(self) -> str:
        # Older results have no such key, and neither have those of the paper's code.
        return str(self.get("geometry", "penny"))

    @property
    def settings(self) -> dict[str, Any]:
        """The keywords that repeat the run, but for any array or function: `run(result.settings)`."""
        return dict(json.loads(self.case))

    @property
    def steps(self) -> Table:
        """The keys that have a value for each step."""
        return {key: self[key] for key in core.step_keys(self._geometry) if key in self}

    @property
    def events(self) -> Table:
        """The catalogue of instabilities, by its columns. The run needs `events=True`."""
        if f"{EVENT}step" not in self:
            raise InputError("this run did not look for events; repeat it with `events=True`")
        return {key.removeprefix(EVENT): self[key] for key in self if key.startswith(EVENT)}

    def to_pandas(self, rows: Literal["steps", "events"] = "steps") -> "pandas.DataFrame":
        """A row for each step, or for each event."""
        if rows not in ("steps", "events"):
            raise InputError(f'`rows` is {rows!r}; it must be "steps" or "events"')
        frame = optional("pandas").DataFrame(getattr(self, rows))
        return frame.rename_axis(rows.removesuffix("s"))

    def to_xarray(self) -> "xarray.Dataset":
        """Arrays over `step`, `event`, `front_step` and `point`, with the single values as attributes."""
        dimensions = FRONTS | dict.fromkeys(self.steps, ("step",))
        dimensions |= {key: ("event",) for key in self if key.startswith(EVENT)}
        if "front_step" not in self:
            dimensions["front_position"] = ("step", "point")
        arrays = {key: (dimensions.get(key, (key,)), self[key]) for key in self if self[key].ndim}
        # NetCDF has no attributes that are true or false.
        single = {key: self[key].item() for key in self if not self[key].ndim}
        attributes = {key: int(value) if isinstance(value, bool) else value for key, value in single.items()}
        dataset: xarray.Dataset = optional("xarray").Dataset(arrays, attrs=attributes)
        return dataset

    def save(self, path: FilePath) -> Path:
        """Writes the program's `.npz`, whatever was done to the arrays since, and returns its name.

        It refuses to replace a file that went into the run.
        """
        return core.save(self._path, self._lent(), self._file, path_of("path", path))

    def plot(self, fronts: int | None = None) -> "Figure":
        """The run's figure in matplotlib, with at most so many `fronts`. Its `axes` are its two panels."""
        if fronts is not None and (not isinstance(fronts, int | np.integer) or fronts < 0):
            raise InputError(f"`fronts` is {fronts!r}; it must be a whole number, 0 or more")
        return _figure.draw(core.figure(self._path, self._lent(), fronts))

    def analyze(self) -> dict[str, Table]:
        """The tables of `varifront analyze` by their names, each by its columns."""
        return {name: table(sheet) for name, sheet in core.analyze(self._path, self._lent()).items()}

    def _repr_svg_(self) -> str:
        return core.svg(self._path, self._lent())

    def _lent(self) -> Inputs:
        return dataclasses.replace(self._inputs, files={**self._inputs.files, self._path: self._file})


def kept_in_memory(inputs: Inputs) -> Inputs:
    """The arrays and the function among a run's inputs. Its result names all the others."""
    settings = {name.strip("<>"): name for name in inputs.files}
    return dataclasses.replace(inputs, case_file=None, settings=json.dumps(settings))


def open_result(path: str, inputs: Inputs, readings: Sequence[str] = ()) -> Result:
    core.check(path)
    return Result(Path(path).read_bytes(), str(Path(path).absolute()), inputs, readings)


def load(path: FilePath, **inputs: Any) -> Result:
    """Opens a result: one that `Result.save`, the program or the paper's code wrote.

    A result holds no map. For `plot` and `analyze`, give again any array or function that the run took,
    or the file of its map if it has moved: `load("run.npz", field=toughness)`.
    """
    given = sort_keywords(inputs)
    for key in json.loads(given.settings).keys() - {"field", "heights"}:
        if f"<{key}>" not in given.files:
            raise InputError(f"`{key}` is stored in the result; give only its map, or the run's arrays")
    return open_result(path_of("path", path), given)
