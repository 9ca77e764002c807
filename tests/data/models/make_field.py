#!/usr/bin/env python3
"""Write a seeded test field and its ray table in the file formats of the paper's code.

    make_field.py NAME --size 256 --density 16 --points 2048 --seed 1 [--dir DIR]

writes NAME_f.npz and NAME_F_N{points}pts.npz. Needs numpy and scipy.
The histories in the folder above were computed on fields made by this script.
"""

import argparse
from pathlib import Path

import numpy as np
from scipy import fft, ndimage, special
from scipy.interpolate import CubicSpline


def fluctuations(size: int, density: int, seed: int) -> np.ndarray:
    """Periodic field, uniform on [-sqrt 3, sqrt 3], from a Gaussian one correlated as exp(-r^2)."""
    n = size * density
    noise = np.random.RandomState(seed).standard_normal((n, n))
    qz = 2 * np.pi * fft.fftfreq(n, 1 / density)[:, None]
    qx = 2 * np.pi * fft.rfftfreq(n, 1 / density)[None, :]
    gaussian = fft.irfft2(fft.rfft2(noise) * np.exp(-(qz**2 + qx**2) / 8), s=(n, n))
    gaussian *= np.sqrt(np.pi) * density  # unit variance in expectation
    return (np.sqrt(3) * special.erf(gaussian / np.sqrt(2))).astype(np.float32)


def ray_table(f: np.ndarray, size: int, density: int, points: int) -> dict[str, np.ndarray]:
    """F(r, theta), the integral of r f along each ray, and its first two radial derivatives."""
    radius = np.arange(size * density // 2) / density
    angle = 2 * np.pi * np.arange(points) / points
    knots = np.arange(-4, len(radius) + 4) / density
    spline = ndimage.spline_filter(f.astype(float), mode="grid-wrap")
    grid = [(np.outer(knots, axis(angle)) + size / 2) * density for axis in (np.cos, np.sin)]
    on_rays = ndimage.map_coordinates(spline, grid, mode="grid-wrap", prefilter=False)
    rf = CubicSpline(knots, knots[:, None] * on_rays)
    integral = rf.antiderivative()
    return {
        "radius": radius,
        "angle": angle,
        "F": integral(radius) - integral(0.0),
        "dF": rf(radius),
        "d2F": rf(radius, 1),
    }


def write(name: str, size: int, density: int, points: int, seed: int, folder: Path) -> None:
    f = fluctuations(size, density, seed)
    axis = np.arange(len(f)) / density - size / 2
    np.savez(
        folder / f"{name}_f.npz",
        domain_size=size,
        number_of_points=len(f),
        position=(axis, axis),
        fluctuations=f,
    )
    np.savez(folder / f"{name}_F_N{points}pts.npz", **ray_table(f, size, density, points))


if __name__ == "__main__":
    cli = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    cli.add_argument("name")
    for option in ("size", "density", "points", "seed"):
        cli.add_argument(f"--{option}", type=int, required=True)
    cli.add_argument("--dir", type=Path, default=Path("."))
    args = cli.parse_args()
    write(args.name, args.size, args.density, args.points, args.seed, args.dir)
