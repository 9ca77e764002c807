"""The straight front and the adhesive contact, in numpy. Slow and plain: it is a yardstick.

A model has `gradient(a, control)`, which returns N times the energy's derivative (over 2 pi on a circle)
and the local stiffness, and `symbol(a, control)`, its elastic stiffness on each Fourier mode. `settle` is
the overdamped flow. A field is a function of the front that returns what the model's docstring says.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import erf

Array = np.ndarray
Field = Callable[[Array], tuple[Array, Array]]


@dataclass
class Waves:
    """f = sqrt(3) erf(g / sqrt 2), with g = sqrt(2/M) sum cos(qz z + qx x + phase), periodic in z."""

    qz: Array
    qx: Array
    phase: Array

    @classmethod
    def draw(cls, seed: int, width: float, count: int = 96) -> "Waves":
        random, unit = np.random.RandomState(seed), 2 * np.pi / width
        qz, qx = np.sqrt(2) * random.standard_normal((2, count))
        return cls(unit * np.round(qz / unit), qx, random.uniform(0, 2 * np.pi, count))

    def __call__(self, z: Array, x: Array) -> tuple[Array, Array]:
        """f and df/dx."""
        angle = np.multiply.outer(z, self.qz) + np.multiply.outer(x, self.qx) + self.phase
        g, slope = np.sqrt(2 / len(self.qx)) * np.array([np.cos(angle).sum(-1), -np.sin(angle) @ self.qx])
        return np.sqrt(3) * erf(g / np.sqrt(2)), np.sqrt(6 / np.pi) * np.exp(-g * g / 2) * slope


def line_stiffness(nu: float, k1: float, k2: float, k3: float) -> float:
    """s: each mode's stiffness, weighted by its share of G."""
    shares = np.array([(1 - nu**2) * k1**2, (1 - nu**2) * k2**2, (1 + nu) * k3**2])
    return float(shares @ [1, (2 - 3 * nu) / (2 - nu), (2 + nu) / (2 - nu)] / shares.sum())


@dataclass
class Straight:
    """The field gives f and df/dx at the front's points. The gradient is (Gc - G) / Gc0."""

    field: Field
    sigma: float
    width: float
    structural_length: float
    stiffness: float = 1.0

    def symbol(self, a: Array, drive: float) -> Array:
        return 1 / self.structural_length + self.stiffness * 2 * np.pi / self.width * np.arange(
            len(a) // 2 + 1
        )

    def gradient(self, a: Array, drive: float) -> tuple[Array, Array]:
        f, slope = self.field(a)
        elastic = np.fft.irfft(self.symbol(a, drive) * np.fft.rfft(a - drive), len(a))
        return elastic + self.sigma * f, self.sigma * slope


@dataclass
class CurrentStraight(Straight):
    """The same with a stiffness in proportion to the mean G."""

    def gradient(self, a: Array, drive: float) -> tuple[Array, Array]:
        f, slope = self.field(a)
        ripple = a - a.mean()
        restoring = np.fft.irfft(self.symbol(a, drive) * np.fft.rfft(ripple), len(a))
        mean_rate = np.exp((drive - a.mean() + np.mean(ripple * restoring) / 2) / self.structural_length)
        return 1 + self.sigma * f - mean_rate * (1 - restoring), self.sigma * slope


@dataclass
class Contact:
    """E* = mean w = 1. The field gives r f and d(r f)/dr on the rays. The gradient is a (G - w)."""

    field: Field
    sigma: float
    radius: float
    constant_stiffness: bool = False

    def release_rate(self, a: Array, penetration: float) -> Array:
        return (a * a / self.radius - penetration) ** 2 / (2 * np.pi * a)

    def coefficient(self, a0: float, penetration: float) -> tuple[float, float, float]:
        """c, and its derivatives by the mean radius and by the penetration."""
        if self.constant_stiffness:
            return 1.0, 0.0, 0.0
        gap = a0 * a0 / self.radius - penetration
        c = gap**2 / (2 * np.pi * a0)
        return c, 2 * gap / (np.pi * self.radius) - c / a0, -gap / (np.pi * a0)

    @staticmethod
    def bending(a: Array) -> tuple[Array, float]:
        """L a, and S = mean(a L a)."""
        la = np.fft.irfft(np.arange(len(a) // 2 + 1) * np.fft.rfft(a), len(a))
        return la, float(np.mean(a * la))

    def symbol(self, a: Array, penetration: float) -> Array:
        return self.coefficient(a.mean(), penetration)[0] * np.arange(len(a) // 2 + 1)

    def gradient(self, a: Array, penetration: float) -> tuple[Array, Array]:
        rf, slope = self.field(a)
        la, s = self.bending(a)
        c, by_radius, _ = self.coefficient(a.mean(), penetration)
        gap = a * a / self.radius - penetration
        return (
            a * self.release_rate(a, penetration) + c * la + by_radius * s / 2 - a - self.sigma * rf,
            2 * a * gap / (np.pi * self.radius) - 1 - self.sigma * slope,
        )

    def force(self, a: Array, penetration: float) -> float:
        """Positive in compression."""
        jkr = np.mean(2 * a * (penetration - a * a / (3 * self.radius)))
        return float(jkr + np.pi * self.coefficient(a.mean(), penetration)[2] * self.bending(a)[1])


def settle(
    model: Straight | Contact, start: Array, control: float, heals: bool, tolerance: float = 1e-9
) -> Array | None:
    """The first equilibrium that the overdamped flow meets, or None if a contact is lost."""
    a, floor = start.copy(), np.full(len(start), -np.inf) if heals else start
    for _ in range(2_000_000):
        g, local = model.gradient(a, control)
        free = (a > floor) | (g < 0)
        g = np.where(free, g, 0)
        if np.abs(g / (a if isinstance(model, Contact) else 1)).max() < tolerance:
            return a
        step = np.fft.irfft(
            np.fft.rfft(g) / (1.3 * model.symbol(a, control) + max(local.max(), 0.05)), len(a)
        )
        a = np.where(free, np.maximum(floor, a - step * min(1, 0.02 / np.abs(step).max())), a)
        if isinstance(model, Contact) and a.min() < 0.05:
            return None
    raise RuntimeError("the flow did not settle")
