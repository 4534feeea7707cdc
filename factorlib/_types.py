"""Type aliases, and the check of a whole-number argument."""

from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def whole_number(name: str, value: Any, minimum: int) -> int:
    """Return `value` as an int, or say why the argument `name` cannot take it."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < minimum:
        raise ValueError(f"{name} must be a whole number, at least {minimum}; got {value!r}.")
    return int(value)
