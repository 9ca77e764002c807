"""G along a given front, against Irwin's ellipse and against the program."""

import numpy as np
import pandas as pd
import pytest
import varifront
from numpy.testing import assert_allclose
from scipy.special import ellipe

# An ellipse with the half-axes A along z and B along x, under a unit stress.
A, B = 1.5, 1.0
ANGLES = np.linspace(0, 2 * np.pi, 64, endpoint=False)
RADII = 1 / np.hypot(np.cos(ANGLES) / A, np.sin(ANGLES) / B)
Z, X = RADII * np.cos(ANGLES), RADII * np.sin(ANGLES)
IRWIN = np.pi * B * np.hypot(X / B, B * Z / A**2) / ellipe(1 - (B / A) ** 2) ** 2


@pytest.mark.parametrize(
    "front", [RADII.tolist(), np.c_[Z, X][::-1], (ANGLES, RADII), pd.DataFrame({"x": X, "z": Z})]
)
def test_an_ellipse_has_irwins_rate(front):
    rate = varifront.release_rate(front, load="uniform", force=2, nu=0.3, points=64)
    assert_allclose(rate, 4 * (1 - 0.3**2) * IRWIN, rtol=2e-3)


def test_the_table_is_the_programs(program):
    np.save("front.npy", RADII)
    theirs = pd.read_csv(program("release-rate front.npy --mode mixed --nu 0.2 --no-plot", "rate.csv"))
    ours = varifront.release_rate_table(RADII, mode="mixed", nu=0.2)
    pd.testing.assert_frame_equal(pd.DataFrame(ours), theirs, rtol=1e-12, atol=1e-20)
    first_order = varifront.release_rate(RADII, mode="mixed", nu=0.2, elasticity="first-order")
    assert_allclose(first_order, theirs["G_first_order"], rtol=1e-12)


def test_a_result_brings_its_loading():
    result = varifront.run(
        field="homogeneous", load=[[0, 1], [0.25, 1], [0.5, 1]], radii=[1, 2], a_ini=0.75, gc0=3
    )
    assert_allclose(varifront.release_rate(result, step=0), 3, rtol=1e-3)


@pytest.mark.parametrize(
    ("front", "keywords", "words"),
    [
        (RADII, dict(a_max=3), "unknown keyword `a_max`"),
        (RADII, dict(force=-1), "`force` is -1"),
        (RADII, dict(nu="much"), "`nu`"),
        (RADII, dict(elasticity="rough"), "`elasticity`"),
        (-RADII, {}, "`front`.*positive"),
        (2.0, {}, "`front`"),
    ],
)
def test_bad_input_names_the_keyword(front, keywords, words):
    with pytest.raises(ValueError, match=words):
        varifront.release_rate(front, **keywords)
