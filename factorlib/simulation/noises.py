"""Kinds of noise for the families of the contest.

A noise is built in steps, starting from independent standard normal cells. Each step takes a
generator and a T x N array, and returns an array whose cells still have a variance near 1.
"""

import numpy as np
from numpy.random import Generator
from scipy.ndimage import convolve1d
from scipy.signal import lfilter
from scipy.special import ndtri

from factorlib._types import Array
from factorlib.simulation.panels import autoregress


def student(rng: Generator, noise: Array, df: float) -> Array:
    """Give each cell Student's t distribution."""
    return noise * np.sqrt((df - 2) / rng.chisquare(df, noise.shape))


def skewed(rng: Generator, noise: Array, spread: float) -> Array:
    """Give each cell a centred lognormal distribution."""
    return (np.exp(spread * noise - spread**2 / 2) - 1) / np.sqrt(np.expm1(spread**2))


def binary(rng: Generator, noise: Array, share: float) -> Array:
    """Turn each cell into a standardised indicator, which is 1 in a share of them."""
    return ((noise < ndtri(share)) - share) / np.sqrt(share * (1 - share))


def rare(rng: Generator, noise: Array, share: float) -> Array:
    """Keep a share of the cells, and make the rest zero."""
    return noise * (rng.random(noise.shape) < share) / np.sqrt(share)


def outliers(rng: Generator, noise: Array, share: float, size: float) -> Array:
    """Add errors of standard deviation `size` to a share of the cells."""
    return noise + size * rng.normal(size=noise.shape) * (rng.random(noise.shape) < share)


def unequal(rng: Generator, noise: Array, spread: float) -> Array:
    """Give the series lognormal standard deviations."""
    return noise * rng.lognormal(0, spread, noise.shape[1])


def volatility(rng: Generator, noise: Array, spread: float, rho: float, paths: int = 1) -> Array:
    """Multiply by stochastic volatility, of which the series share a number of paths."""
    logs = spread * autoregress(rng.normal(size=(len(noise), paths)), rho)
    return noise * np.exp(logs - spread**2)[:, np.arange(noise.shape[1]) % paths]


def variance_break(rng: Generator, noise: Array, share: float, ratio: float) -> Array:
    """Multiply the standard deviation by `ratio` in the last `share` of the periods."""
    size = np.where(np.arange(len(noise)) < (1 - share) * len(noise), 1.0, ratio)
    return noise * size[:, None] / np.sqrt(np.mean(size**2))


def garch(rng: Generator, noise: Array, alpha: float, beta: float) -> Array:
    """Make each series a GARCH(1, 1) of its own."""
    result, variance = np.empty_like(noise), np.ones(noise.shape[1])
    for period, shocks in enumerate(noise):
        result[period] = np.sqrt(variance) * shocks
        variance = 1 - alpha - beta + alpha * result[period] ** 2 + beta * variance
    return result


def serial(rng: Generator, noise: Array, rho: float) -> Array:
    """Make every series the same AR(1)."""
    return autoregress(noise, rho)


def mixed_serial(rng: Generator, noise: Array, low: float, high: float, share: float = 1) -> Array:
    """Make a share of the series AR(1), each with its own coefficient from a uniform law."""
    rho = rng.uniform(low, high, noise.shape[1]) * (rng.random(noise.shape[1]) < share)
    result = noise * np.sqrt(1 - rho**2)
    result[0] = noise[0]
    for period in range(1, len(result)):
        result[period] += rho * result[period - 1]
    return result


def arma(rng: Generator, noise: Array, ar: tuple[float, ...], ma: tuple[float, ...]) -> Array:
    """Make every series the same ARMA process, started 200 periods early."""
    sides = [1.0, *ma], [1.0, *(-np.array(ar))]
    shocks = np.vstack([rng.normal(size=(200, noise.shape[1])), noise])
    response = lfilter(*sides, np.eye(1, 200)[0])
    return lfilter(*sides, shocks, axis=0)[200:] / np.linalg.norm(response)


def long_memory(rng: Generator, noise: Array, d: float) -> Array:
    """Integrate every series to the fractional order `d`, cut off at 199 lags."""
    lags = np.arange(1, 200)
    return arma(rng, noise, (), tuple(np.cumprod((lags - 1 + d) / lags)))


def lead_lag(rng: Generator, noise: Array, weight: float) -> Array:
    """Add to each series the previous period's value of the series before it."""
    return (noise + weight * np.roll(noise, 1, axis=(0, 1))) / np.sqrt(1 + weight**2)


def band(rng: Generator, noise: Array, beta: float, reach: int) -> Array:
    """Add `beta` times each of the `reach` series on either side, as Bai and Ng do."""
    weights = np.r_[np.full(reach, beta), 1.0, np.full(reach, beta)]
    variance = convolve1d(np.ones(noise.shape[1]), weights**2, mode="constant")
    return convolve1d(noise, weights, axis=1, mode="constant") / np.sqrt(variance)


def chain(rng: Generator, noise: Array, rho: float) -> Array:
    """Give series i and j the correlation rho^|i - j|."""
    return autoregress(noise.T, rho).T


def blocks(rng: Generator, noise: Array, sizes: tuple[int, ...], correlation: float) -> Array:
    """Correlate the series within blocks of these sizes. Any series left over stay as they are."""
    shared = np.repeat(rng.normal(size=(len(noise), len(sizes))), sizes, axis=1)
    inside = np.sqrt(1 - correlation) * noise[:, : sum(sizes)] + np.sqrt(correlation) * shared
    return np.hstack([inside, noise[:, sum(sizes) :]])


def network(rng: Generator, noise: Array, links: int, weight: float) -> Array:
    """Add to each series `links` others, chosen at random and with random signs."""
    n_series = noise.shape[1]
    mixing = np.eye(n_series)
    for _ in range(links):
        others = (np.arange(n_series) + rng.integers(1, n_series, n_series)) % n_series
        mixing[others, np.arange(n_series)] += weight * rng.choice([-1, 1], n_series)
    return noise @ (mixing / np.linalg.norm(mixing, axis=0))


def spatial(rng: Generator, noise: Array, reach: float) -> Array:
    """Scatter the series on a plane, one to a unit of area; correlation falls with distance."""
    places = rng.uniform(0, np.sqrt(noise.shape[1]), (noise.shape[1], 2))
    distances = np.linalg.norm(places[:, None] - places, axis=2)
    return noise @ np.linalg.cholesky(np.exp(-distances / reach)).T


def shuffled(rng: Generator, noise: Array) -> Array:
    """Put the series in a random order."""
    return rng.permutation(noise, axis=1)
