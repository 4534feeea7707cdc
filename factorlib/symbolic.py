"""The moment formulas of Part I as SymPy expressions.

The noise is the N x T matrix U = A^(1/2) E B^(1/2), where E has independent entries of mean 0
and variance 1, and S = U U' / T. Every function takes the same arguments:

order : int
    The highest power of S.
c : number or SymPy expression
    The ratio N / T.
a, b : sequence of numbers or SymPy expressions, optional
    The spectral moments (first, second, ...) of A, the covariance across series, and of B, the
    covariance across time. ``None`` is the identity.
"""

from collections.abc import Callable, Mapping, Sequence, Set
from typing import Any

import sympy as sp

from factorlib._types import whole_number
from factorlib.noise.series import NoiseSeries

__all__ = ["moment_bias", "moment_covariance", "noise_moments"]

Moments = Sequence[Any] | None


def noise_moments(order: int, c: Any, a: Moments = None, b: Moments = None) -> list[sp.Expr]:
    """Return the limits m_1, ..., m_order of tr(S^s) / N.

    Covers Propositions 5, 6 and 8 of Harding (2009), and noise correlated both ways. Needs
    `order` moments of A and of B.

    Examples
    --------
    >>> import sympy as sp
    >>> noise_moments(3, sp.Symbol("c"))
    [1, c + 1, c**2 + 3*c + 1]
    """
    series, expression = _solve(order, c, a, b, per_order=1)
    return [expression(moment) for moment in series.moments()]


def moment_covariance(order: int, c: Any, a: Moments = None, b: Moments = None) -> sp.Matrix:
    """Return the limit of Cov(tr S^j, tr S^k) for Gaussian noise.

    For white noise this is (2.15) of Harding (2009). Needs ``2 * order`` moments of A and of B.

    Examples
    --------
    >>> import sympy as sp
    >>> moment_covariance(2, sp.Symbol("c"))[0, :]
    Matrix([[2*c, 4*c**2 + 4*c]])
    """
    series, expression = _solve(order, c, a, b, per_order=2)
    return sp.Matrix([[expression(entry) for entry in row] for row in series.covariance()])


def moment_bias(order: int, c: Any, a: Moments = None, b: Moments = None) -> list[sp.Expr]:
    """Return the limits of E tr(S^s) - N m_s for Gaussian noise.

    For white noise this is (2.14) of Harding (2009). Needs `order` moments of A and of B.

    Examples
    --------
    >>> import sympy as sp
    >>> moment_bias(3, sp.Symbol("c"))
    [0, c, 3*c**2 + 3*c]
    """
    series, expression = _solve(order, c, a, b, per_order=1)
    return [expression(shift) for shift in series.bias()]


def _solve(
    order: int, c: Any, a: Moments, b: Moments, per_order: int
) -> tuple[NoiseSeries, Callable[[Any], sp.Expr]]:
    """Solve the system in a polynomial ring, which is far faster than on expression trees."""
    order = whole_number("order", order, 1)
    needed = per_order * order
    ratio = _expression("c", c)
    if ratio.is_negative or ratio.is_real is False:
        raise ValueError(f"c is the ratio N / T and cannot be negative or complex; got {c}.")
    inputs = [ratio, *_moments("a", a, needed), *_moments("b", b, needed)]
    # Whatever is not a fraction stands in the ring as one variable, however long it is.
    variables = list(dict.fromkeys(entry for entry in inputs if not entry.is_Rational))
    ring, *generators = sp.ring([sp.Dummy() for _ in variables], sp.QQ)
    element = dict(zip(variables, generators, strict=True))
    c, *rest = (ring(entry) if entry.is_Rational else element[entry] for entry in inputs)
    series = NoiseSeries(order, c, rest[:needed], rest[needed:])
    return series, lambda polynomial: ring(polynomial).as_expr(*variables)


def _moments(name: str, moments: Moments, needed: int) -> list[sp.Expr]:
    if moments is None:
        return [sp.Integer(1)] * needed
    unordered = isinstance(moments, str | Mapping | Set)
    if unordered or not hasattr(moments, "__len__") or getattr(moments, "ndim", 1) == 0:
        raise ValueError(f"{name} must be a list of spectral moments, or None; got {moments!r}.")
    if len(moments) < needed:
        raise ValueError(f"This order needs {needed} moments in {name}; got {len(moments)}.")
    return [_expression(name, moment) for moment in list(moments)[:needed]]


def _expression(name: str, value: Any) -> sp.Expr:
    try:
        expression = sp.sympify(value, strict=True)
    except sp.SympifyError:
        expression = None
    if not isinstance(expression, sp.Expr) or expression.has(sp.nan, sp.oo, -sp.oo, sp.zoo):
        raise ValueError(f"{name} takes finite numbers or SymPy expressions; got {value!r}.")
    return expression
