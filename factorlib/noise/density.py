"""The limiting spectrum of AR(1) noise of variance 1, which is independent across series.

With g = (1 + b^2) / (1 - b^2) and y = c G(z), the quartic (23) of Yeo and Papanicolaou (2016) is
the square of

    z = c / y + 1 / sqrt(1 - 2 g y + y^2).

For a real z, the roots that squaring adds are all real. So a complex root is the physical one,
and where there is none the density is zero. The chapter on matching the density shows why.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from factorlib._types import Array


def ar1_density(x: ArrayLike, c: float, b: ArrayLike) -> Array:
    """The density at x > 0, broadcast over `x` and `b`. For c > 1 its mass is 1 / c."""
    return np.abs(_root(*_arguments(x, b), c).imag) / (np.pi * c)


def ar1_share_above(x: ArrayLike, c: float, b: ArrayLike) -> Array:
    """The share of the positive eigenvalues that exceed x > 0, broadcast over `x` and `b`.

    G has an antiderivative in closed form, whose imaginary part is pi times the mass above x.
    """
    x, g = _arguments(x, b)
    y = _root(x, g, c)
    inside = y.imag < 0
    # The mean of the positive eigenvalues lies in their support, which is one interval.
    share = np.array(x < max(1.0, c), dtype=float)
    x, g, y = x[inside], g[inside], y[inside]
    angle = x * y.imag - c * np.angle(y) + np.angle(g - y + y / (x * y - c))
    share[inside] = np.clip(angle / (np.pi * min(1.0, c)), 0.0, 1.0)
    return share


def _arguments(x: ArrayLike, b: ArrayLike) -> tuple[Array, Array]:
    square = np.square(b)
    x, g = np.broadcast_arrays(np.asarray(x, dtype=float), (1 + square) / (1 - square))
    return x, g


def _root(x: Array, g: Array, c: float) -> NDArray[np.complex128]:
    """The root y of (x y - c)^2 (1 - 2 g y + y^2) = y^2 that lies below the real axis, or 0."""
    # Nothing lies past the white-noise edge times the largest eigenvalue of B.
    possible = x < (1 + np.sqrt(c)) ** 2 * (g + np.sqrt(g**2 - 1))
    roots = np.zeros(x.shape, dtype=complex)
    x, g = x[possible], g[possible]
    q = c / x
    companion = np.zeros((len(x), 4, 4))
    companion[:, 0] = np.transpose(
        [2 * (g + q), x**-2 - 1 - 4 * g * q - q**2, 2 * q * (1 + g * q), -(q**2)]
    )
    companion[:, 1:, :-1] = np.eye(3)
    four = np.linalg.eigvals(companion)
    roots[possible] = np.where(four.imag < 0, four, 0).sum(axis=1)
    return roots
