"""Shows how far a long run is."""

import sys
import time
from collections.abc import Callable

# A run that is shorter than this shows nothing, in seconds.
QUIET = 2.0
SHOW_EVERY = 0.5
BAR = 30

Progress = bool | Callable[[int, int], object] | None


class Display:
    """A line on the standard error, which is rewritten as the run goes and cleared at its end."""

    def __init__(self, progress: Progress) -> None:
        self._own = progress if callable(progress) else None
        self._is_shown = is_watched() if progress is None else progress is True
        self._started = time.monotonic()
        self._next = self._started + (QUIET if progress is None else 0.0)
        self._first: int | None = None
        self._width = 0

    def __call__(self, done: int, total: int) -> None:
        if self._own:
            self._own(done, total)
        now = time.monotonic()
        if self._first is None:
            self._first, self._started = done, now
        if not self._is_shown or now < self._next or total == 0:
            return
        self._next = now + SHOW_EVERY
        line = f"{'█' * (BAR * done // total):░<{BAR}} {done}/{total} steps"
        if done > self._first:
            line += f", {(now - self._started) * (total - done) / (done - self._first):.0f} s left"
        self._width = max(self._width, len(line))
        print(f"\r{line:{self._width}}", end="", file=sys.stderr, flush=True)

    def __enter__(self) -> "Display":
        return self

    def __exit__(self, *_: object) -> None:
        if self._width:
            print(f"\r{'':{self._width}}\r", end="", file=sys.stderr, flush=True)


def is_watched() -> bool:
    """Whether a person sees the standard error, on a terminal or in a notebook."""
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
