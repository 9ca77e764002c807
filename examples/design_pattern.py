"""Designs a pattern that is much tougher one way than the other, at a fixed mean toughness.

The obstacles are thin arcs, and a front bulges through the gaps between them. Coming from one side, the bulge
makes it lie down along the arcs, which then resist with their whole length. From the other side it peels off
them a little at a time. scipy.optimize tunes the arcs' shape for the largest ratio of the two toughnesses.
"""

from collections.abc import Callable

import matplotlib.pyplot as plt
import numpy as np
import varifront
from numpy.typing import NDArray
from scipy.optimize import minimize

Array = NDArray[np.float64]

# The pattern's cell, along the front and across it.
WIDTH = 8.0
LENGTH = 8.0
# An arc's crest is tougher than the matrix by this much of the mean toughness.
CONTRAST = 1.5
# The depth of an arc, the share of the width that it spans, and its half thickness.
FIRST_GUESS = [0.3, 0.6, 0.4]
BOUNDS = [(0.0, 3.0), (0.3, 1.0), (0.2, 0.6)]

cell = np.meshgrid(*(np.linspace(-side / 2, side / 2, 200, endpoint=False) for side in (WIDTH, LENGTH)))


def pattern(shape: Array) -> Callable[[Array, Array], Array]:
    """The fluctuation f in Gc = 1 + σ f. Its mean is zero whatever the shape."""
    depth, span, thickness = shape

    def arcs(z: Array, x: Array) -> Array:
        along = ((z + WIDTH / 2) % WIDTH - WIDTH / 2) / (span * WIDTH / 2)
        across = (x - depth * (np.minimum(along**2, 1) - 0.5) + LENGTH / 2) % LENGTH - LENGTH / 2
        return np.asarray(np.exp(-((across / thickness) ** 2) - (along / 0.9) ** 8))

    mean = arcs(*cell).mean()
    return lambda z, x: arcs(z, x) - mean


def cross(shape: Array, way: int) -> varifront.Result:
    """Drives a front across one row of arcs, along x if `way` is 1 and against it if it is -1."""
    field = pattern(shape)
    return varifront.run(
        geometry="straight",
        field=lambda z, x: field(z, way * x),
        sigma=CONTRAST,
        feature_size=2 * shape[2],
        width=WIDTH,
        structural_length=10,
        start=-LENGTH / 2,
        travel=2.5 * LENGTH,
        da=0.1,
        points=128,
    )


def toughnesses(shape: Array) -> list[float]:
    """The G that it takes to get through, each way."""
    return [cross(shape, way).effective_toughness.max() for way in (1, -1)]


def loss(shape: Array) -> float:
    hard, easy = toughnesses(shape)
    return easy / hard


best = minimize(loss, FIRST_GUESS, method="Nelder-Mead", bounds=BOUNDS, options={"maxfev": 60}).x
hard, easy = toughnesses(best)
mean_toughness = 1 + CONTRAST * pattern(best)(cell[0] + 0.01, cell[1] + 0.01).mean()
print("depth {:.2f}, span {:.2f}, half thickness {:.2f}".format(*best))
print(f"toughness {hard:.2f} one way and {easy:.2f} the other, for a mean of {mean_toughness:.2f}")
print(f"the ratio went from {1 / loss(np.array(FIRST_GUESS)):.2f} to {hard / easy:.2f}")

figure, (*panels, curves) = plt.subplots(1, 3, figsize=(12, 4), layout="constrained")
z, x = np.meshgrid(np.linspace(-WIDTH, WIDTH, 300), np.linspace(-LENGTH / 2, 1.5 * LENGTH, 300))
for axes, way, name in zip(panels, (1, -1), ("the hard way", "the easy way"), strict=True):
    result = cross(best, way)
    image = axes.pcolormesh(z, x, 1 + CONTRAST * pattern(best)(z, way * x), cmap="Oranges")
    fronts = np.tile(result.front_position[::5], 3)
    axes.plot(np.linspace(-1.5, 1.5, fronts.shape[1], endpoint=False) * WIDTH, fronts.T, "k", linewidth=0.4)
    axes.set(title=f"{name}, upwards", xlabel="z", xlim=(z.min(), z.max()), ylim=(x.min(), x.max()), aspect=1)
    curves.plot(result.drive, result.effective_toughness, label=name)
figure.colorbar(image, ax=panels, label="toughness")
curves.axhline(mean_toughness, color="grey", linestyle="--", label="mean toughness")
curves.set(title=f"{hard / easy:.2f} times tougher", xlabel="drive", ylabel="effective toughness")
curves.legend()
figure.savefig("design_pattern.png", dpi=150)
plt.close(figure)
