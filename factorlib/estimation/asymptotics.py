"""The law of principal components around their limits (Onatski 2011, Theorems 2 and 3).

The two parts of each theorem are mirror images, so one class serves both. The comments speak of
part i, which describes the factors when the noise is white across time.
"""

import numpy as np
from scipy.special import gammaincinv, ndtri

from factorlib._types import Array


class ComponentLaw:
    """Estimates for the components on one side of the panel, and their variances.

    `spikes` are the eigenvalues taken for factors and `noise` the others. `size` is the dimension
    of this side and `other` that of the other: T - 1 and N in part i, N and T - 1 in part ii.
    """

    def __init__(self, spikes: Array, noise: Array, size: int, other: int) -> None:
        count = len(spikes)
        noise = np.pad(noise, (0, size - count - len(noise)))
        self._size, self._other = size, other
        self._floor = noise.sum() / (other - count)  # sigma^2 in part i, c sigma^2 in part ii
        # The variance of A's eigenvalues, at mean 1.
        self._unevenness = (
            max(noise.var() / noise.mean() / self._floor - 1, 0) if noise.any() else 0
        )
        # These are the paper's m(r) times the r-th power of the spike, and so free of units.
        self._resolvent = 1 / np.maximum(1 - noise / spikes[:, None], 1e-15)
        m1, m2, m3, m4 = (np.mean(self._resolvent**r, axis=1) for r in (1, 2, 3, 4))
        self._slope, self._k3, self._k4 = m1**2 / m2, m1 * m3 / m2**2, m1**2 * m4 / m2**3
        self._total = spikes / m1
        self._share = np.maximum(1 - self._floor / self._total, 1e-15)  # d / (d + sigma^2)

        # Theorem 3, for loadings that are eigenvectors of A.
        self.strength: Array = self._total * self._share
        self.alignment: Array = np.sqrt(np.minimum(self._share * self._slope, 1))
        # For factors and loadings with no preferred direction, whatever A and B are.
        n1, n2 = (1 + (m - 1) * (size - count) / (other - count) for m in (m1, m2))
        self.random_strength: Array = spikes / (m1 * n1)
        self.random_alignment: Array = np.sqrt(np.minimum(m1 / (m2 / m1 + n2 / n1 - 1), 1))

    def eigenvalue_variance(self) -> Array:
        """The diagonal of Omega, over the sample size."""
        omega = 2 * self._total**2 * self._slope * (1 - self._share**2 * self._slope)
        return np.maximum(omega, 0) / self._size

    def covariances(self) -> tuple[Array, Array]:
        """Sigma over the sample size: Var(beta_ij) and Cov(beta_ij, beta_ji). The rest is 0."""
        p, k = self._share, self._slope
        d_i, d_j = self.strength[:, None], self.strength
        gap = np.maximum((d_i - d_j) ** 2, 1e-30 * d_i * d_j)
        variance = (d_j**2 * (1 - self.alignment**2) + d_i * self._floor) / gap
        unit = self._resolvent / np.linalg.norm(self._resolvent, axis=1, keepdims=True)
        overlap = unit @ unit.T / np.sqrt(np.outer(p, p))
        mirrored = d_i * d_j * (np.outer(self.alignment, self.alignment) - overlap) / gap
        own = 1 - p + p * self._k4 / 2 - 2 * p * k * (p * self._k3 + 1 - 1.5 * p) ** 2
        for matrix in (variance, mirrored):
            np.fill_diagonal(matrix, np.maximum(own, 0))
        return variance / self._size, mirrored / self._size

    def strength_interval(self, level: float) -> Array:
        """Lower and upper bounds, by the delta method on the eigenvalue."""
        margin = ndtri((1 + level) / 2) * np.sqrt(self.eigenvalue_variance()) / self._slope
        return np.array([np.maximum(self.strength - margin, 0), self.strength + margin])

    def loss_cumulants(self, alignment: Array) -> Array:
        """Three cumulants of each component's 1 - R^2 on the factors, given its estimated limit.

        Theorem 2's variance is around the limit itself. This one, derived in the chapter on
        inference, is around the estimate, and allows for loadings that are not eigenvectors of A.
        """
        p, k = self._share, self._slope
        error = p * (self._k4 - k) / 2 + self._k3 * (1 - 3 * p) + (1 - 4 * p + 7 * p**2) / (2 * p)
        mean = np.maximum(1 - alignment**2, np.finfo(float).eps)
        # With next to no noise, rounding swamps `error`; the floor is half its limit there.
        variance = np.maximum(4 * p * k * error, (p * mean) ** 2) / self._size
        variance += 2 * self._unevenness * mean**2 / self._other
        return np.array([mean, variance, 2 * variance**2 / mean])  # skewed like a sum of squares

    def turning(self) -> Array:
        """Entry (i, j): the expected squared coefficient of component j on another factor, i."""
        variance = self.covariances()[0]
        np.fill_diagonal(variance, 0)
        return np.minimum(variance, 0.5)  # a direction drawn at random in a plane loses half

    def alignment_interval(self, level: float) -> Array:
        """Lower and upper bounds for the cosine between each component and its own factor.

        Turning towards another factor costs a squared normal. That vanishes from the limit law,
        but in panels of the usual size it is as large as the term that stays.
        """
        turning = self.turning()
        squares = [scale * (turning**n).sum(axis=0) for n, scale in ((1, 1), (2, 2), (3, 8))]
        low, high = np.sort([self.alignment, self.random_alignment], axis=0)
        bounds = []
        for alignment, probability in ((low, (1 + level) / 2), (high, (1 - level) / 2)):
            shape, scale, shift = shifted_gamma(self.loss_cumulants(alignment) + squares)
            bounds.append(1 - shift - scale * gammaincinv(shape, probability))
        return np.sqrt(np.clip(bounds, 0, 1))


def shifted_gamma(cumulants: Array) -> tuple[Array, Array, Array]:
    """Return the shape, scale and shift of the gamma law with these first three cumulants."""
    mean, variance, third = cumulants
    scale = third / (2 * variance)
    return variance / scale**2, scale, mean - variance / scale
