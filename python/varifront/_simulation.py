"""Running a case, whole or step by step."""

import threading
from collections.abc import Iterator, Mapping
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

from ._inputs import FilePath, Floats, Inputs, sort_keywords
from ._library import core
from ._messages import keywords_of, with_help
from ._progress import Display, Progress
from ._result import IN_MEMORY, Result, kept_in_memory, open_result

Case = FilePath | Mapping[str, Any] | None


class Step(SimpleNamespace):
    """One equilibrium. It has each value that a result has for each step, such as `force` and `area`."""

    front: Floats
    """The position of each point of the front."""
    control: float
    """What was imposed: the load, the drive or the penetration."""
    events: list[SimpleNamespace]
    """With `events=True`, the step's instabilities, each with the columns of their catalogue."""

    def __getitem__(self, key: str) -> Any:
        return vars(self)[key]

    def __repr__(self) -> str:
        values = [f"{key}={value:.4g}" for key, value in vars(self).items() if isinstance(value, float)]
        return f"<varifront.Step: {', '.join(values[:3])}, …>"


class Cancelled(Exception):
    """Carries `Simulation.cancel` through the solver."""


class Simulation(Iterator[Step]):
    """A run, one step at a time. It takes the keywords of `run`, but for `out`, `resume` and `progress`.

    >>> import varifront
    >>> simulation = varifront.Simulation(field="homogeneous", radii=[1, 2, 4])
    >>> for step in simulation:
    ...     print(round(step.front.mean(), 6))
    1.0
    2.0
    4.0
    >>> simulation.result().completed
    True

    It keeps its steps. After Ctrl-C, `cancel` or an exception in the field, it can go on from the last.
    """

    if TYPE_CHECKING:
        _run: core.Run

    def __init__(self, case: Case = None, /, **keywords: Any) -> None:
        inputs = sort_keywords(keywords, case)
        started = core.run(inputs, False, False, Display(False))
        assert isinstance(started, core.Run)
        self._adopt(started, inputs)

    def _adopt(self, started: core.Run, inputs: Inputs) -> None:
        self._run = started
        self._inputs = kept_in_memory(inputs)
        self._is_cancelled = threading.Event()
        self._final: Result | None = None

    def __next__(self) -> Step:
        try:
            self._watch(0, 0)
            values = self._run.step(self._watch)
        except Cancelled:
            raise StopIteration from None
        if values is None:
            self._conclude()
            raise StopIteration
        return Step(**values | {"events": [SimpleNamespace(**event) for event in values["events"]]})

    def __length_hint__(self) -> int:
        return self.remaining_steps

    def __repr__(self) -> str:
        return "<varifront.Simulation: {} of {} steps>".format(*self._run.progress())

    @property
    def remaining_steps(self) -> int:
        """The steps still to come. A crack that runs away, or a contact that is lost, ends sooner."""
        done, total = self._run.progress()
        return total - done

    def run(self, progress: Progress = None) -> Result:
        """Takes all the remaining steps, and returns the result of all the steps."""
        with Display(progress) as display:

            def watch(done: int, total: int) -> None:
                self._watch(done, total)
                display(done, total)

            try:
                self._watch(0, 0)
                self._run.finish(watch)
            except Cancelled:
                return self.result()
            display(*self._run.progress())
        return self._conclude()

    def result(self) -> Result:
        """The result of the steps so far."""
        return self._final or self._result(is_final=False)

    def cancel(self) -> None:
        """From any thread, makes `run` return the steps so far, or ends the loop over this simulation."""
        self._is_cancelled.set()

    def _watch(self, _done: int, _total: int) -> None:
        if self._is_cancelled.is_set():
            self._is_cancelled.clear()
            raise Cancelled

    def _result(self, is_final: bool) -> Result:
        return Result(self._run.result(is_final), IN_MEMORY, self._inputs, self._run.readings())

    def _conclude(self) -> Result:
        self._final = self._final or self._result(is_final=True)
        return self._final


def run(case: Case = None, /, *, progress: Progress = None, resume: bool = False, **keywords: Any) -> Result:
    """Grows one front, as `varifront run` does, and returns its result.

    The keywords are the keys of a case file, and are laid over `case`, which is such a file or a dictionary.
    A list or an array serves wherever the program takes a file. No file is written unless `out` is given.

    >>> import numpy as np, varifront
    >>> result = varifront.run(field=lambda z, x: np.tanh(z), sigma=0.2, a_max=3)
    >>> bool(result.final_front[0] < 3 < result.final_front[64])
    True

    `field` may be a function from arrays of z and x to the fluctuation f in Gc = Gc0 (1 + sign σ f). If its
    features are not d long, give their length as `feature_size`.

    `progress` is shown after two seconds on a terminal or in a notebook. It may also be True, False, or a
    function of the steps done and of all of them.

    Bad input raises `InputError`, which is a `ValueError`. A run that stops early returns its steps, with
    `completed` false and a `stop_reason`. After Ctrl-C the `KeyboardInterrupt` holds the `simulation`.
    """
    inputs = sort_keywords(keywords, case)
    with Display(progress) as display:
        started = core.run(inputs, bool(resume), True, display)
    if not isinstance(started, core.Run):
        path, readings = started
        return open_result(str(path), kept_in_memory(inputs), readings)
    simulation = Simulation.__new__(Simulation)
    simulation._adopt(started, inputs)
    try:
        return simulation.run(progress)
    except KeyboardInterrupt as interruption:
        vars(interruption)["simulation"] = simulation
        raise


run.__doc__ = with_help(run.__doc__, keywords_of("run"))
