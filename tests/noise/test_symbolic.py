"""The moment formulas against derivations that share no code with the library."""

from functools import cache
from itertools import combinations, groupby, product
from math import comb, prod

import numpy as np
import pytest
import sympy as sp
from scipy.linalg import toeplitz
from sympy.combinatorics import Permutation
from sympy.polys.ring_series import rs_mul, rs_series_reversion
from sympy.utilities.iterables import multiset_partitions

from factorlib.noise.series import ar1_moments
from factorlib.symbolic import moment_bias, moment_covariance, noise_moments

c = sp.Symbol("c", positive=True)
a, b = sp.symbols("a1:13"), sp.symbols("b1:13")
FUNCTIONS = [noise_moments, moment_bias, moment_covariance]


def narayana(order, ratio):
    return [
        sum(comb(s, j) * comb(s, j - 1) // s * ratio ** (j - 1) for j in range(1, s + 1))
        for s in range(1, order + 1)
    ]


def product_by_centring(first, second):
    """The moments of a product of free variables, from the definition of freeness."""
    moments = {"x": first, "y": second}

    @cache
    def phi(word):
        blocks = ["".join(run) for _, run in groupby(word)]
        means = [moments[block[0]][len(block) - 1] for block in blocks]
        if len(blocks) <= 1:
            return prod(means)
        # The product of the centred blocks has mean zero; its last term is the word itself.
        *choices, _ = product([False, True], repeat=len(blocks))
        return -sum(
            prod(-mean for mean, kept in zip(means, choice, strict=True) if not kept)
            * phi("".join(block for block, kept in zip(blocks, choice, strict=True) if kept))
            for choice in choices
        )

    return [phi("xy" * s) for s in range(1, len(first) + 1)]


@cache
def non_crossing(s):
    """The block sizes of each non-crossing partition, and those of its Kreweras complement."""
    found = []
    for partition in multiset_partitions(s):
        block = {point: k for k, points in enumerate(partition) for point in points}
        fours = combinations(range(s), 4)
        if not any(block[i] == block[k] != block[j] == block[n] for i, j, k, n in fours):
            complement = ~Permutation(partition, size=s) * Permutation([list(range(s))], size=s)
            found.append(([*map(len, partition)], [*map(len, complement.full_cyclic_form)]))
    return found


def product_by_cumulants(first, second):
    """The same, from the moments of the first variable and the free cumulants of the second."""
    kappa, moments = {}, []
    for s, moment in enumerate(second, 1):
        lower = [sizes for sizes, _ in non_crossing(s) if len(sizes) > 1]
        kappa[s] = moment - sum(prod(kappa[k] for k in sizes) for sizes in lower)
        moments.append(
            sum(
                prod(kappa[k] for k in sizes) * prod(first[k - 1] for k in gaps)
                for sizes, gaps in non_crossing(s)
            )
        )
    return moments


@pytest.mark.parametrize(
    ("free_product", "order"), [(product_by_centring, 5), (product_by_cumulants, 7)]
)
def test_moments_follow_from_freeness(free_product, order):
    ring, ratio, *rest = sp.ring([c, *a[:order], *b[:order]], sp.QQ)
    # E'E/T has the non-zero eigenvalues of EE'/T, averaged over T where that has N.
    companion = free_product(rest[order:], [ratio * m for m in narayana(order, ratio)])
    moments = free_product(rest[:order], [m.exquo(ratio) for m in companion])
    assert moments == [ring(m) for m in noise_moments(order, c, a, b)]


def test_s_transforms_multiply():
    """With unit means, which loses nothing: see `test_moments_scale_with_each_side`."""
    order, across, over_time = 10, [1, *a[1:10]], [1, *b[1:10]]
    ring, t, z, ratio, *_ = sp.ring([*sp.symbols("t z"), c, *across[1:], *over_time[1:]], sp.QQ)

    def s_transform(moments):
        series = sum(ring(m) * t**s for s, m in enumerate(moments, 1))
        return rs_mul(rs_series_reversion(series, t, order + 1, z).exquo(z), 1 + z, z, order)

    # The S-transform of E B E'/T is S_B(cz) / (1 + cz).
    left = rs_mul(s_transform(noise_moments(order, c, across, over_time)), 1 + ratio * z, z, order)
    right = rs_mul(s_transform(across), s_transform(over_time).compose(z, ratio * z), z, order)
    assert left == right and left.degree(z) == order - 1


def test_moments_scale_with_each_side():
    for s, moment in enumerate(noise_moments(10, c, a, b), 1):
        for powers in sp.Poly(moment, *a, *b).monoms():
            assert (np.reshape(powers, (2, -1)) @ np.arange(1, 13)).tolist() == [s, s]


def test_white_noise_has_the_narayana_polynomials():
    assert noise_moments(12, c) == narayana(12, c)


def test_the_moments_listed_in_propositions_6_and_8():
    def listed(x):
        fourth = x[3] + 2 * c * (x[1] ** 2 + 2 * x[0] * x[2]) + 6 * c**2 * x[0] ** 2 * x[1]
        third = x[2] + 3 * c * x[0] * x[1] + c**2 * x[0] ** 3
        return [x[0], x[1] + c * x[0] ** 2, third, fourth + c**3 * x[0] ** 4]

    assert noise_moments(4, c, a=a) == [sp.expand(m) for m in listed(a)]
    transposed = [sp.expand(c**s * m.subs(c, 1 / c)) for s, m in enumerate(listed(b))]
    assert noise_moments(4, c, b=b) == transposed


def test_series_and_periods_can_change_places():
    """Transposing U leaves each trace as it was, but for a power of c."""
    powers = sp.diag(*[c**s for s in range(1, 5)])
    swapped = powers * moment_covariance(4, 1 / c, b, a) * powers
    assert swapped.expand() == moment_covariance(4, c, a, b)
    swapped = powers * sp.Matrix(moment_bias(4, 1 / c, b, a))
    assert list(swapped.expand()) == moment_bias(4, c, a, b)


def test_reference_values_for_two_levels_on_each_side():
    across = [(0.5**s + 1.5**s) / 2 for s in range(1, 9)]
    over_time = [(0.25**s + 1.75**s) / 2 for s in range(1, 9)]
    moments, shifts, V = (np.array(f(4, 0.5, across, over_time), dtype=float) for f in FUNCTIONS)
    np.testing.assert_allclose(moments, [1, 2.03125, 5.3516, 15.9443], atol=5e-5)
    np.testing.assert_allclose(shifts, [0, 0.977, 6.62, 35.2], rtol=1.5e-3)
    np.testing.assert_allclose(V[[0, 0, 1, 2], [0, 1, 1, 2]], [1.953, 8.83, 44.5, 876], rtol=1e-3)


def test_white_mean_shift_is_equation_2_14():
    for s, shift in enumerate(moment_bias(8, c), 1):
        edges = (1 - sp.sqrt(c)) ** (2 * s) + (1 + sp.sqrt(c)) ** (2 * s)
        assert shift == sp.expand(edges / 4 - sum(comb(s, i) ** 2 * c**i for i in range(s + 1)) / 2)


def test_white_covariance_is_equation_2_15_mended():
    ring, ratio = sp.ring([c], sp.QQ)
    V = moment_covariance(6, c)
    for j, k in product(range(1, 7), repeat=2):
        total = sum(
            (comb(j, p) * comb(k, q) * i)
            * (comb(2 * j - 1 - p - i, j - 1) * comb(2 * k - 1 - q + i, k - 1))
            * (1 - ratio) ** (p + q)
            * ratio ** (j + k - p - q)
            for p, q in product(range(j), range(k + 1))
            for i in range(1, j - p + 1)
        )
        assert ring(V[j - 1, k - 1]) == 2 * total


def test_fluctuations_are_the_contour_integrals_2_12_and_2_13():
    """For any A and B = I. In the variable g each integral is a residue at zero."""
    order = 4
    ring, g, ratio, *moments = sp.ring([sp.Symbol("g"), c, *a[: 2 * order]], sp.QQ)
    gw = -1 - ratio * sum(m * (-g) ** k for k, m in enumerate(moments, 1))  # g times w(g)

    def laurent(j, power):
        return (gw**j).coeff_wrt(g, j + power)

    V = moment_covariance(order, c, a)
    for j, k in product(range(1, order + 1), repeat=2):
        residue = 2 * sum(i * laurent(j, -i) * laurent(k, i) for i in range(1, j + 1))
        assert ring(V[j - 1, k - 1]) == residue

    # The averages of v^2 / (1 + v g)^3 and of v^2 / (1 + v g)^2 over the spectrum of A.
    cubed = sum(comb(k + 2, 2) * moments[k + 1] * (-g) ** k for k in range(order))
    squared = sum((k + 1) * moments[k + 1] * (-g) ** k for k in range(order))
    kernel = ratio * g**2 * cubed * sum((ratio * g**2 * squared) ** k for k in range(order // 2))
    for j, shift in enumerate(moment_bias(order, c, a), 1):
        assert ring(shift) == rs_mul(gw**j, kernel, g, j + 1).coeff_wrt(g, j)


@pytest.mark.parametrize("rho", [0.0, 0.3, -0.5, 0.8])
def test_ar1_moments_are_those_of_large_toeplitz_matrices(rho):
    def traces(size):
        values = np.linalg.eigvalsh(toeplitz(rho ** np.arange(size)))
        return np.array([np.sum(values**s) for s in range(1, 9)])

    # The two ends of the sample add a constant to each trace, which the difference removes.
    np.testing.assert_allclose((traces(300) - traces(200)) / 100, ar1_moments(8, rho), rtol=1e-9)


def test_expressions_arrays_and_symbols_give_one_answer():
    rho = sp.Symbol("rho")
    general = noise_moments(4, c, b=ar1_moments(4, rho))
    numeric = noise_moments(4, np.float64(0.5), b=np.array(ar1_moments(4, 0.3)))
    assert [float(m.subs({c: 0.5, rho: 0.3})) for m in general] == pytest.approx(numeric)
    assert noise_moments(3, sp.Rational(1, 2))[2] == sp.Rational(11, 4)
    assert noise_moments(3, 0, a) == list(a[:3])


@pytest.mark.parametrize("function", FUNCTIONS)
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((0, c), "order must be a whole number"),
        ((2.5, c), "order must be a whole number"),
        ((True, c), "order must be a whole number"),
        ((2, -1), "cannot be negative"),
        ((2, 1j), "or complex"),
        ((2, np.nan), "c takes finite numbers"),
        ((2, "c"), "c takes finite numbers"),
        ((2, None), "c takes finite numbers"),
        ((2, c, [1]), "moments in a; got 1"),
        ((2, c, None, []), "moments in b; got 0"),
        ((2, c, 1.0), "a must be a list"),
        ((2, c, np.array(1.0)), "a must be a list"),
        ((2, c, {1: 1, 2: 3, 3: 9, 4: 27}), "a must be a list"),
        ((2, c, {1, 3, 9, 27}), "a must be a list"),
        ((2, c, "1234"), "a must be a list"),
        ((2, c, None, [1, np.inf, 1, 1]), "b takes finite numbers"),
        ((2, c, np.eye(4)), "a takes finite numbers"),
    ],
)
def test_bad_input_is_refused(function, arguments, message):
    with pytest.raises(ValueError, match=message):
        function(*arguments)


def test_the_covariance_needs_twice_as_many_moments():
    with pytest.raises(ValueError, match="needs 6 moments in a; got 5"):
        moment_covariance(3, c, a[:5])
