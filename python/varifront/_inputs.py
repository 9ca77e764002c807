"""Sorts a call's keywords into settings, arrays and a function. The library checks the case."""

import io
import json
import math
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._arrays import numbers, without_labels
from ._messages import InputError

Floats = NDArray[np.float64]
FilePath = str | os.PathLike[str]
FieldFunction = Callable[[Floats, Floats], ArrayLike]

# Past this a float that is whole may not be the integer that was meant.
LARGEST_WHOLE = 1e15


@dataclass(frozen=True)
class Inputs:
    """What `src/python/inputs.rs` takes."""

    case_file: str | None = None
    settings: str = "{}"
    files: dict[str, bytes] = field(default_factory=dict)
    function: Callable[[Floats, Floats], Floats] | None = None
    feature_size: float | None = None


def sort_keywords(keywords: Mapping[str, Any], case: FilePath | Mapping[str, Any] | None = None) -> Inputs:
    """An array becomes the file that it would be saved as, under its keyword in angle brackets."""
    if isinstance(case, Mapping):
        return sort_keywords({**case, **keywords})
    settings: dict[str, Any] = {}
    files: dict[str, bytes] = {}
    function = None
    for key, value in keywords.items():
        if value is None:
            continue
        if callable(value):
            if key != "field":
                raise InputError(f"`{key}` cannot be a function, as only `field` can; give its values")
            function, settings[key] = CheckedFunction(value), "<function>"
            continue
        settings[key] = convert(key, value, keywords)
        if isinstance(settings[key], bytes):
            files[f"<{key}>"], settings[key] = settings[key], f"<{key}>"
    feature_size = settings.pop("feature_size", None)
    if feature_size is not None and (function is None or not isinstance(feature_size, int | float)):
        raise InputError("`feature_size` is a number, and is for a `field` that is a function")
    case_file = None if case is None else path_of("case", case)
    return Inputs(case_file, json.dumps(settings), files, function, feature_size)


def path_of(key: str, path: object) -> str:
    if not isinstance(path, str | bytes | os.PathLike):
        raise InputError(f"`{key}` must be the name of a file, not {type(path).__name__}")
    return os.fsdecode(path)


def convert(key: str, value: Any, keywords: Mapping[str, Any]) -> Any:
    """The value for a case's JSON, or the bytes of a file."""
    if isinstance(value, str | bytes | os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, int) or key == "versions":
        return value
    value = without_labels(key, value, keywords)
    if isinstance(value, bytes):
        return value
    array = numbers(key, value)
    if array.ndim >= 2:
        file = io.BytesIO()
        np.save(file, array)
        return file.getvalue()
    listed = [plain(key, number) for number in array.reshape(-1).tolist()]
    return listed if array.ndim == 1 else listed[0]


def plain(key: str, number: float) -> float:
    """JSON has no NaN, and 512.0 serves for a count only as 512."""
    if not math.isfinite(number):
        raise InputError(f"`{key}` holds {number}; it must be finite")
    is_whole = isinstance(number, float) and number.is_integer() and abs(number) < LARGEST_WHOLE
    return int(number) if is_whole else number


@dataclass(frozen=True)
class CheckedFunction:
    """A user's field, which may return any type of real numbers, or a single one."""

    function: FieldFunction

    def __call__(self, z: Floats, x: Floats) -> Floats:
        shape = z.shape
        returned = self.function(z, x)
        if returned is None:
            raise InputError("the function that is `field` returned None; return the values")
        values = numbers("field", returned)
        if values.shape not in ((), shape):
            raise InputError(
                f"the function that is `field` returned the shape {values.shape} for points of the shape "
                f"{shape}; return one value for each point"
            )
        return np.array(np.broadcast_to(values, shape), dtype=np.float64)
