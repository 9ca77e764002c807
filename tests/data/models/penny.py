"""The paper's model in numpy, independent of the Rust code: gradient, Griffith residual, overdamped flow."""

import numpy as np


class Rays:
    """F(r, theta_i) from a ray table, by quintic Hermite interpolation."""

    def __init__(self, table):
        self.h = float(table["radius"][1] - table["radius"][0])
        self.t = [np.asarray(table[k], float) for k in ("F", "dF", "d2F")]

    def __call__(self, a):
        h, i = self.h, np.arange(len(a))
        j = np.minimum((a / h).astype(int), len(self.t[0]) - 2)
        x = a - j * h
        (p, dp, ddp), (q, dq, ddq) = ([t[j + s, i] for t in self.t] for s in (0, 1))
        u, v, w = (q - p - dp * h - ddp * h * h / 2) / h**2, (dq - dp - ddp * h) / h, ddq - ddp
        c3, c4, c5 = (10 * u - 4 * v + w / 2) / h, (7 * v - 15 * u - w) / h**2, (6 * u - 3 * v + w / 2) / h**3
        return (
            dp + x * (ddp + x * (3 * c3 + x * (4 * c4 + 5 * x * c5))),
            ddp + x * (6 * c3 + x * (12 * c4 + 20 * x * c5)),
        )


def cosine_rays(p):
    def field(a):
        f = np.cos(p * 2 * np.pi * np.arange(len(a)) / len(a))
        return a * f, f

    return field


def potential(a, nu, P, Q):
    """Point forces, E = 1. Returns the energy, its gradient and the mean release rate."""
    N, a0 = len(a), a.mean()
    k0 = (np.pi * a0) ** -1.5
    K1, k2, k3 = P * k0, Q * k0 * (2 + 2 * nu) / (2 - nu), Q * k0 * (2 - 4 * nu) / (2 - nu)
    m = 1 - nu**2
    g0, g2 = m * K1**2 + (m * k2**2 + (1 + nu) * k3**2) / 2, (m * k2**2 - (1 + nu) * k3**2) / 2
    al, be, ga = (2 - 3 * nu) * m / (2 - nu) * k2**2, (2 + nu) * (1 + nu) / (2 - nu) * k3**2, 2 * m / (2 - nu)
    k = np.arange(N // 2 + 1)
    A = np.fft.rfft(a) / N
    A[0], A[-1] = 0, A[-1] / 2
    D = 2 * g0 + m * K1**2 * k + (al + be) * (k - 1) / 2 + ga * np.where(k == 1, (k2 + k3) ** 2 / 4, k2 * k3)

    def coupling(j):
        return 2 * g2 + (al - be) * (abs(j) - 1) / 2 + np.where(j == 0, ga * (k2**2 - k3**2) / 2, 0)

    B = (
        D * A
        + (coupling(k + 1) * np.append(A[2:], [0, 0]) + coupling(k - 1) * np.append([0, A[1].conj()], A[:-2]))
        / 2
    )
    B[0] = 0
    q, lin, base = 2 * np.sum((A.conj() * B).real), -2 * np.pi * a0 * g2 * A[2].real, 2 * np.pi * g0 * a0**2
    along_mean = -(base + 2 * lin + 3 * np.pi * q) / a0
    cos2 = np.cos(4 * np.pi * np.arange(N) / N)
    return (
        base + lin + np.pi * q,
        (along_mean - 2 * np.pi * a0 * g2 * cos2) / N + 2 * np.pi * np.fft.irfft(B, N),
        g0,
    )


def gradient(a, nu, P, Q, sigma, field):
    N = len(a)
    _, g, g0 = potential(a, nu, P, Q)
    rf, slope = field(a)
    zigzag = (-1.0) ** np.arange(N)
    return g + 2 * np.pi / N * (a + sigma * rf - zigzag * np.mean(zigzag * a) / 2), 1 + sigma * slope, g0


def griffith_residual(a, previous, *model):
    """Largest violation of G <= Gc, and of G = Gc where the front moved, in units of the mean Gc."""
    r = gradient(a, *model)[0] * len(a) / (2 * np.pi * a)
    return np.abs(np.where(a > previous, r, np.minimum(r, 0))).max()


def relax(previous, *model, tol=1e-9):
    """Overdamped flow from the previous front to the first equilibrium that it meets."""
    a, N = previous.copy(), len(previous)
    k = np.arange(N // 2 + 1)
    for _ in range(500_000):
        g, slope, g0 = gradient(a, *model)
        g *= N / (2 * np.pi)
        free = (a > previous) | (g < 0)
        g = np.where(free, g, 0)
        if np.abs(g / a).max() < tol:
            return a
        d = np.fft.irfft(np.fft.rfft(g) / (1.3 * g0 * (k + 3) + max(1, slope.max())), N)
        d *= min(1, min(0.02, 0.05 * a.mean()) / np.abs(d).max())
        a = np.where(free, np.maximum(previous, a - d), a)
    raise RuntimeError("the flow did not settle")


def schedule(a_max, da):
    """The reference radii of the paper's code."""
    return np.r_[np.logspace(-4, -1, 34), np.linspace(0.1, a_max, int((a_max - 1) / da) + 1)[1:]]


def history(a_ini, radii, N, nu, tension, shear, sigma, field):
    a, out = np.full(N, a_ini), []
    for r in radii:
        force = (np.pi * r) ** 1.5
        a = relax(a, nu, tension * force, shear * force, sigma, field)
        out.append(a)
    return np.array(out)
