"""Checks that two machines agree: each argument NAME stands for a result NAME.npz and a campaign NAME/."""

import sys

import numpy as np

fronts = [np.load(f"{name}.npz")["front_position"] for name in sys.argv[1:]]
means = [
    np.genfromtxt(f"{name}/statistics.csv", delimiter=",", names=True)["mean_delta_area"]
    for name in sys.argv[1:]
]
gaps = [np.abs(first - second).max() for first, second in (fronts, means)]
print(f"fronts differ by {gaps[0]:.1e} d, and E[ΔS] by {gaps[1]:.1e} d²")
np.testing.assert_allclose(*fronts, rtol=0, atol=1e-4)
np.testing.assert_allclose(*means, rtol=0, atol=1e-3)
