"""A noise model's moments as numbers, and the law of the sample moments around them."""

from math import isfinite
from typing import Any

import numpy as np

from factorlib._types import Array
from factorlib.noise.models import NoiseModel
from factorlib.noise.series import NoiseSeries, diagonal, multiply

_MAX_PARAMETERS = 4


def check_model(model: NoiseModel) -> None:
    """Refuse a reader's model whose parameters cannot be searched."""
    if len(model.bounds) > _MAX_PARAMETERS or {"sigma2", "order"} & set(model.bounds):
        raise ValueError(
            f"A noise model has at most {_MAX_PARAMETERS} parameters, none called 'sigma2' or "
            f"'order'; got {list(model.bounds)}."
        )
    for name, limits in model.bounds.items():
        if np.shape(limits) != (2,) or not all(map(isfinite, limits)) or limits[0] >= limits[1]:
            raise ValueError(f"The bounds of {name!r} must be finite, low then high; got {limits}.")


def spectra(model: NoiseModel, order: int, theta: Array) -> tuple[list[Any], list[Any]]:
    """The moments of A and of B, each scaled to mean 1.

    The last axis of `theta` runs over the parameters; any others are kept in the result.
    """
    if theta.ndim == 1:
        return _checked(model, order, theta.tolist())
    try:
        return _checked(model, order, np.moveaxis(theta, -1, 0))
    except (TypeError, ValueError):  # a model written for one value at a time
        each = [spectra(model, order, point) for point in theta.reshape(-1, theta.shape[-1])]
        a, b = np.moveaxis(np.array(each), 0, -1).reshape(2, order, *theta.shape[:-1])
        return list(a), list(b)


def _checked(model: NoiseModel, order: int, values: Any) -> tuple[list[Any], list[Any]]:
    sides = model.moments(order, **dict(zip(model.bounds, values, strict=True)))
    if not isinstance(sides, tuple | list) or len(sides) != 2:
        raise ValueError("A noise model's moments() must return a pair: those of A, those of B.")
    return _unit_mean(sides[0], order), _unit_mean(sides[1], order)


def _unit_mean(side: Any, order: int) -> list[Any]:
    if side is None:
        return [1.0] * order
    if not hasattr(side, "__len__") or len(side) < order:
        raise ValueError(f"The noise model was asked for {order} moments and gave fewer.")
    moments = np.array(np.broadcast_arrays(*side[:order]), dtype=float)
    if not np.all(np.isfinite(moments) & (moments > 0)):
        raise ValueError("The noise model's moments must be finite and positive within its bounds.")
    return [moment / moments[0] ** s for s, moment in enumerate(moments, 1)]


def limit_moments(order: int, c: Any, a: list[Any], b: list[Any]) -> Array:
    """The moments m_1, ..., m_order along the last axis."""
    return np.stack(np.broadcast_arrays(*NoiseSeries(order, c, a, b).moments()), axis=-1)


def fluctuations(
    series: NoiseSeries, kurtosis: float = 0.0, noise_share: float = 0.0
) -> tuple[Array, Array]:
    """The mean shift and covariance of the traces of S, S^2, ..., for noise of variance 1.

    Heavy tails and standardising both change how much a series' sum of squares varies, and so add
    one term to the Gaussian law. `kurtosis` is the excess kurtosis of the shocks. `noise_share` is
    the part of a standardised series' variance that is noise, and 0 if there was no standardising.
    The chapter on matching moments derives the term.
    """
    h, order = noise_share, series.order
    first, second = np.array(series.time_average(1)), np.array(series.time_average(2))
    size = kurtosis * (1 - h) ** 2 + 2 * h**2 * series.b[1] + 4 * h * (1 - h)
    over_time = size * np.outer(first, first)
    over_time -= 2 * h * (np.outer(first, second) + np.outer(second, first))
    extra = multiply(series.pair_average("a"), over_time.tolist())
    powers = np.arange(1, order + 1)
    shift = series.bias() + series.c * powers / 2 * diagonal(extra)
    return shift, series.covariance() + series.c * np.outer(powers, powers) * extra


def after_standardizing(b: list[Any], noise_share: float, n_periods: int) -> list[Any]:
    """The moments of B once each series is divided by its own deviation; one fewer than given.

    A series is shrunk most when its largest components are large, which flattens B a little.
    """
    step = 2 * noise_share / n_periods
    return [b[s - 1] + step * s * (b[1] * b[s - 1] - b[s]) for s in range(1, len(b))]
