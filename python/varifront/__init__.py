"""Three-dimensional crack fronts in heterogeneous brittle materials.

`run` grows a front and returns a `Result`, whose keys are those of the program's result files:

>>> import varifront
>>> result = varifront.run(mode="shear", nu=0.2, sigma=0.5, a_ini=1, a_max=5)
>>> result.front_position.shape
(41, 128)

`Simulation` gives the steps one at a time, and `load` opens a saved result.
"""

from ._library import core as _compiled
from ._messages import Error, FileError, InputError, VarifrontWarning
from ._result import Result, load
from ._simulation import Simulation, Step, run
from ._studies import release_rate, release_rate_table, statistics

__all__ = [
    "Error",
    "FileError",
    "InputError",
    "Result",
    "Simulation",
    "Step",
    "VarifrontWarning",
    "load",
    "release_rate",
    "release_rate_table",
    "run",
    "statistics",
]
__version__ = _compiled.version

# Tracebacks and pickles show the public names.
for _name in __all__:
    globals()[_name].__module__ = __name__
