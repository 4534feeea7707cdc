"""Fill a panel's gaps with values that could have been observed there.

A mean, or a fitted value alone, leaves a filled cell too quiet, and a fit with k factors makes k
factors look right. So a gap gets two parts, and no count is chosen for either:

- What the other series predict for it. Each principal component is weighted by Gavish and Donoho's
  optimal shrinker, which falls continuously to zero at the edge of the noise.
- Noise of the size of that series and period, drawn from an AR(1) bridge between its neighbours.

Fitting and filling alternate until the first, crude fill is forgotten.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cho_solve_banded, cholesky_banded, eigh

from factorlib._types import Array

Mask = NDArray[np.bool_]

_MOST_COMPONENTS = 50
_MOST_ROUNDS = 80
_PRIOR_CELLS = 10  # the weight, in cells, of the panel's average in one series' or period's noise
_SEED = 20_160_574  # unusual, so that the draws are not those of a caller's own simulation


@dataclass
class _Noise:
    """AR(1) noise, whose size in a cell is that of its series times that of its period."""

    series: Array
    periods: Array
    rho: Array


def filled(values: Array, missing: Mask) -> Array:
    """Return a copy of `values` with the `missing` cells filled.

    Reordering the series, or changing their units or signs, changes the result in the same way.
    """
    rng = np.random.default_rng(_SEED)
    unit = np.fmax(np.fmax.reduce(values), -np.fmin.reduce(values))
    panel = np.where(missing, 0.0, values)
    panel /= unit
    counts = len(panel) - missing.sum(axis=0)
    centre = panel.sum(axis=0) / counts
    np.subtract(panel, centre, out=panel, where=~missing)
    spread = np.sqrt(np.einsum("ti,ti->i", panel, panel) / counts)

    # A series' own values fix its sign and its place in the queue for random numbers.
    key = rng.normal(size=len(panel)) @ panel / spread
    spread = np.copysign(spread, key)
    panel /= spread
    order = np.argsort(np.abs(key), kind="stable")
    place, rows = np.nonzero(missing.T[order])
    columns = order[place]

    _alternate(panel, missing, rows, columns, rng)
    draws = (panel[rows, columns] * spread[columns] + centre[columns]) * unit[columns]
    panel[:] = values
    panel[rows, columns] = draws
    return panel


def _alternate(
    panel: Array, missing: Mask, rows: NDArray, columns: NDArray, rng: np.random.Generator
) -> None:
    """Fill the standardised `panel` in place. The gaps come series by series, in time order."""
    share = missing.mean(axis=0).max()
    work = panel.copy()
    noise = _measure(work, missing, np.ones(panel.shape[1]))
    panel[rows, columns] = _bridge(work, noise, rows, columns, rng)
    for done in range(_MOST_ROUNDS):
        mean = panel.mean(axis=0)
        vectors, weights, size = _components(panel, noise, work[1:])
        loadings = vectors * np.sqrt(weights / (1 - weights))
        np.subtract(panel, mean, out=work)
        work[rows, columns] = 0.0
        factors = _factors(work @ (loadings / size[:, None]), loadings, missing)

        np.matmul(factors, loadings.T * size, out=work)
        work += mean
        fitted = work[rows, columns]
        np.subtract(panel, work, out=work)
        work[rows, columns] = 0.0
        # Residuals are smaller than the noise by the degrees of freedom that the fit took.
        kept = (1 - vectors**2 @ weights) * (1 - weights.sum() / len(panel))
        noise = _measure(work, missing, np.maximum(kept, 0.1))
        panel[rows, columns] = fitted + _bridge(work, noise, rows, columns, rng)
        # Each round multiplies an error in a series' loadings by the share of it that is missing.
        # The stronger the factors, the smaller the error that would pass for another one.
        if done >= 5 and share ** (done - 4) < 0.02 * (1 - weights.max(initial=0)):
            break


def _components(panel: Array, noise: _Noise, work: Array) -> tuple[Array, Array, Array]:
    """Return the directions that stand above the noise, their weights, and each series' unit."""
    # One filter for all series leaves the loadings as they are, and makes the noise near white.
    rho = np.median(noise.rho)
    np.multiply(panel[:-1], -rho, out=work)
    work += panel[1:]
    work -= work.mean(axis=0)
    work /= noise.periods[1:, None]
    size = noise.series * np.sqrt(1 + rho**2 - 2 * rho * noise.rho)
    # A floor keeps a series that others predict exactly from taking all the weight.
    size = np.maximum(size, 0.1 * np.median(size))
    work /= size * np.sqrt(len(work) - 1)

    c = work.shape[1] / (len(work) - 1)
    gram = work.T @ work if c <= 1 else work @ work.T
    values, vectors = eigh(gram, subset_by_value=((1 + np.sqrt(c)) ** 2, np.inf))
    most = min(_MOST_COMPONENTS, len(gram) // 2)
    values, vectors = values[-most:], vectors[:, -most:]
    if c > 1:
        vectors = work.T @ vectors / np.sqrt(values)
    weights = np.sqrt(np.maximum((values - c - 1) ** 2 - 4 * c, 0)) / values
    return vectors, np.minimum(weights, 1 - 1e-12), size


def _factors(products: Array, loadings: Array, missing: Mask) -> Array:
    """Estimate each period's factors from the series observed in it, by ridge regression."""
    count = loadings.shape[1]
    factors = np.empty_like(products)
    for start in range(0, len(missing), 1000):  # in blocks, to bound the memory
        block = slice(start, start + 1000)
        # Periods with the same gaps share one matrix.
        keys = np.array([row.tobytes() for row in np.packbits(missing[block], axis=1)])
        _, first, pattern = np.unique(keys, return_index=True, return_inverse=True)
        seen = 1.0 - missing[block][first]
        normal = np.tile(np.eye(count), (len(seen), 1, 1))
        for j in range(count):
            normal[:, j] += seen @ (loadings * loadings[:, [j]])
        factors[block] = np.einsum("tjk,tk->tj", np.linalg.inv(normal)[pattern], products[block])
    return factors


def _measure(residuals: Array, missing: Mask, kept: Array) -> _Noise:
    """Describe residuals that are zero in the gaps, and scale them in place to unit variance."""
    n_periods, n_series = missing.shape
    variance = np.einsum("ti,ti->i", residuals, residuals) / (n_periods - missing.sum(axis=0))
    series = np.sqrt(np.maximum(variance, 1e-8))
    residuals /= series
    periods = np.sqrt(
        (np.einsum("ti,ti->t", residuals, residuals) + _PRIOR_CELLS)
        / (n_series - missing.sum(axis=1) + _PRIOR_CELLS)
    )
    residuals /= periods[:, None]

    # Burg's estimate, from the neighbouring cells that were both observed.
    now, before, pairs = residuals[1:], residuals[:-1], ~(missing[1:] | missing[:-1])
    cross = 2 * np.einsum("ti,ti->i", now, before)
    squares = sum(np.einsum("ti,ti,ti->i", part, part, pairs) for part in (now, before))
    prior = 2 * _PRIOR_CELLS
    rho = (cross + prior * cross.sum() / (np.sum(squares) + 1)) / (squares + prior)
    return _Noise(series / np.sqrt(kept), periods, np.clip(rho, -0.999, 0.999))


def _bridge(
    residuals: Array, noise: _Noise, rows: NDArray, columns: NDArray, rng: np.random.Generator
) -> Array:
    """Draw the noise in the gaps, given the scaled residuals around them.

    The precision matrix of an AR(1) is tridiagonal, so all the gaps take one banded solve.
    """
    rho, last = noise.rho[columns], len(residuals) - 1
    neighbours = np.where(rows > 0, residuals[rows - 1, columns], 0.0)
    neighbours += np.where(rows < last, residuals[np.minimum(rows + 1, last), columns], 0.0)
    precision = np.zeros((2, len(rows)))
    precision[0, 1:] = -rho[1:] * ((np.diff(rows) == 1) & (np.diff(columns) == 0))
    precision[1] = 1 + rho**2 * ((rows > 0) & (rows < last))
    root = cholesky_banded(precision)
    shocks = np.sqrt(1 - rho**2) * rng.normal(size=len(rows))
    target = rho * neighbours + root[1] * shocks + root[0] * np.roll(shocks, 1)
    return cho_solve_banded((root, False), target) * noise.series[columns] * noise.periods[rows]
