"""Noise models: small objects that give the spectral moments of A and B."""

from collections.abc import Mapping, Sequence
from math import prod
from typing import Any

from factorlib.noise.series import ar1_moments

Moments = Sequence[Any] | None


class NoiseModel:
    """A family of covariances A (across series) and B (across time); by itself, white noise.

    To write your own, give the range of each parameter in `bounds` and define `moments`. Leave
    out the noise's overall size: the estimators add it, as ``sigma2``, the average variance.

    Attributes
    ----------
    bounds : dict
        For each parameter, its lowest and highest value. There can be up to four.
    caveat : str
        What the spectrum cannot tell about the parameters, for the result's summary.

    Examples
    --------
    Half of the series have `ratio` times the variance of the others:

    >>> class TwoGroups(NoiseModel):
    ...     bounds = {"ratio": (1.0, 20.0)}
    ...
    ...     def moments(self, order, ratio):
    ...         return [(1 + ratio**s) / 2 for s in range(1, order + 1)], None
    >>> TwoGroups().moments(2, ratio=3)
    ([2.0, 5.0], None)
    """

    bounds: Mapping[str, tuple[float, float]] = {}
    caveat: str = ""

    def moments(self, order: int, *args: Any, **params: Any) -> tuple[Moments, Moments]:
        """Return the first `order` spectral moments of A and of B; ``None`` is the identity.

        The parameters come by name. If they may be NumPy arrays, the fit is much faster.
        """
        return None, None


class AR1(NoiseModel):
    """Every series is an AR(1) process with the same coefficient, `rho`."""

    bounds = {"rho": (0.0, 0.97)}
    caveat = "The spectrum shows the size of rho, not its sign."

    def moments(self, order: int, rho: Any) -> tuple[Moments, Moments]:
        return None, ar1_moments(order, rho)


class TwoRegimes(NoiseModel):
    """A `share` of the periods is turbulent; the others have `ratio` times their variance."""

    # A regime of very few, very turbulent periods would pass for as many factors.
    bounds = {"share": (0.05, 0.95), "ratio": (0.02, 1.0)}
    caveat = "The spectrum does not show which periods are turbulent, and pins their share loosely."

    def moments(self, order: int, share: Any, ratio: Any) -> tuple[Moments, Moments]:
        return None, [share + (1 - share) * ratio**s for s in range(1, order + 1)]


class Heteroskedastic(NoiseModel):
    """The variances of the series follow a gamma law whose coefficient of variation is `spread`."""

    bounds = {"spread": (0.0, 2.5)}
    caveat = "Correlation between series widens the spectrum as unequal variances do."

    def moments(self, order: int, spread: Any) -> tuple[Moments, Moments]:
        return [prod(1 + j * spread**2 for j in range(s)) for s in range(1, order + 1)], None


class Separable(NoiseModel):
    """Unequal variances and AR(1) correlation together."""

    bounds = {**Heteroskedastic.bounds, **AR1.bounds}
    caveat = "The spectrum shows spread and rho together better than apart, and not rho's sign."

    def moments(self, order: int, spread: Any, rho: Any) -> tuple[Moments, Moments]:
        return Heteroskedastic().moments(order, spread)[0], ar1_moments(order, rho)


MODELS: dict[str, NoiseModel] = {
    "white": NoiseModel(),
    "ar1": AR1(),
    "two_regimes": TwoRegimes(),
    "heteroskedastic": Heteroskedastic(),
    "separable": Separable(),
}
