"""Building blocks of simulated panels."""

import numpy as np
from scipy.signal import lfilter

from factorlib._types import Array


def autoregress(shocks: Array, rho: float) -> Array:
    """Run each column through a stationary AR(1) filter that keeps its variance."""
    if not -1 < rho < 1:
        raise ValueError(f"rho must lie strictly between -1 and 1; got {rho}.")
    scaled = shocks * np.sqrt(1 - rho**2)
    scaled[0] = shocks[0]
    return lfilter([1.0], [1.0, -rho], scaled, axis=0) if rho else scaled
