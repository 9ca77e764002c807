"""The commands whose outcome is tables."""

import dataclasses
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ._inputs import FilePath, Floats, convert, path_of, sort_keywords
from ._library import core
from ._messages import InputError, keywords_of, with_help
from ._result import IN_MEMORY, Result, Table, table

Front = ArrayLike | FilePath | Result

RATE_KEYWORDS = keywords_of("release-rate", but=("out", "figure", "no_plot"))
RATE_COLUMNS = {"exact": "G", "first-order": "G_first_order"}


def release_rate(
    front: Front, *, elasticity: Literal["exact", "first-order"] = "exact", **keywords: Any
) -> Floats:
    """G along the front of a penny crack, at even angles from the z axis.

    The front is its radii at even angles, two columns (z and x, or angle and radius), a result or a file.
    A Series or a DataArray of radii may have their angles as its index or coordinate.
    A circle of radius a under a uniform stress σ has G = 4 σ² a / π:

    >>> import numpy as np, varifront
    >>> rate = varifront.release_rate(np.full(32, 2.0), load="uniform", force=1.0)
    >>> rate.shape, bool(np.allclose(rate, 8 / np.pi, rtol=1e-4))
    ((32,), True)
    """
    if elasticity not in RATE_COLUMNS:
        raise InputError(f'`elasticity` is {elasticity!r}; it must be "exact" or "first-order"')
    return release_rate_table(front, **keywords)[RATE_COLUMNS[elasticity]]


def release_rate_table(front: Front, **keywords: Any) -> Table:
    """All the columns of `varifront release-rate`: angle, radius, G, G_first_order, K_I, K_II and K_III.

    It takes the front and the keywords of `release_rate`.
    """
    for key in keywords.keys() - RATE_KEYWORDS.keys():
        raise InputError(f"unknown keyword `{key}`; the release rate takes {', '.join(RATE_KEYWORDS)}")
    files = {}
    if isinstance(front, Result):
        files = front._inputs.files | {IN_MEMORY: front._file}
        front = IN_MEMORY
    else:
        converted = convert("front", front, keywords)
        if isinstance(converted, bytes):
            files, front = {"<front>": converted}, "<front>"
        elif isinstance(converted, list):
            # The library reads a front from a file, and a column makes one.
            front = np.array(converted, dtype=float)[:, None]
            keywords = {"points": len(converted)} | keywords
    inputs = sort_keywords(keywords | {"front": front})
    return table(core.release_rate(dataclasses.replace(inputs, files=files | inputs.files)))


def statistics(folder: FilePath) -> dict[str, Table]:
    """The tables of a campaign, running or finished, by the names of their CSV files. It writes nothing.

    Each is a dictionary of columns, as pandas takes it: `statistics("study")["statistics"]["sigma"]`.
    """
    return {name: table(sheet) for name, sheet in core.statistics(path_of("folder", folder)).items()}


release_rate.__doc__ = with_help(release_rate.__doc__, RATE_KEYWORDS)
