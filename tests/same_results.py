"""Checks that two machines agree: each argument NAME stands for a result NAME.npz and a campaign NAME/."""

import sys

import numpy as np

fronts = [np.load(f"{name}.npz")["front_position"] for name in sys.argv[1:]]
means = [
    np.genfromtxt(f"{name}/statistics.csv", delimiter=",", names=True)["mean_delta_area"]
    for name in sys.argv[1:]
]
print(
    f"fronts differ by {np.abs(fronts[0] - fronts[1]).max():.1e} d, and E[ΔS] by {np.abs(means[0] - means[1]).max():.1e} d²"
)
np.testing.assert_allclose(*fronts, rtol=0, atol=1e-4)
np.testing.assert_allclose(*means, rtol=0, atol=1e-3)
