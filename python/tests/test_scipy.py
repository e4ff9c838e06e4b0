"""Rules against SciPy's, and laws of one variable against scipy.stats."""

import math
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import cub


@pytest.mark.parametrize("points", [1, 2, 7, 60])
@pytest.mark.parametrize(
    ("weight", "roots"),
    [
        ("legendre(1)", special.roots_legendre),
        ("hermite(1)", special.roots_hermite),
        ("laguerre(1, 1/2)", lambda points: special.roots_genlaguerre(points, 0.5)),
        ("jacobi(1, 3/2, -1/4)", lambda points: special.roots_jacobi(points, 1.5, -0.25)),
    ],
)
def test_a_rule_in_one_variable_is_gausss(weight, roots, points):
    rule = cub.rule(weight, m=points - 1)
    x, weights = roots(points)
    order = np.argsort(rule.x[:, 0])
    assert (rule.degree, rule.theta) == (2 * points - 1, None)
    assert_allclose(rule.x[order, 0], x, rtol=1e-12, atol=1e-15)
    assert_allclose(rule.weights[order], weights, rtol=1e-10)


def test_a_rule_in_two_variables_has_the_pairs_of_gausss_points():
    rule = cub.rule("legendre(2)", m=3)
    x, weights = special.roots_legendre(5)
    first, second = np.abs(rule.x[..., None] - x).argmin(axis=-1).T
    assert len({frozenset(pair) for pair in zip(first, second, strict=True)}) == len(rule) == 10
    expected = weights[first] * weights[second] * (x[first] - x[second]) ** 2
    assert_allclose(rule.weights, expected, rtol=1e-13)


def test_a_rule_on_a_group():
    rule = cub.rule("Sp(4)", m=3)
    assert rule.x.shape == rule.theta.shape == rule.partitions.shape == (10, 2)
    assert_allclose(np.cos(rule.theta), rule.x, atol=1e-15)
    assert rule.integrate(lambda x: (2 * x.sum(axis=1)) ** 6) == pytest.approx(14, rel=1e-14)
    moments = rule.integrate(lambda x: 2 * x.sum(axis=1, keepdims=True) ** [0, 2] * [0.5, 2])
    assert_allclose(moments, [1, 1], rtol=1e-14)

    def cube(theta):
        return np.exp(1j * theta).sum(axis=1) ** 3

    assert cub.rule("SU(3)", m=3).integrate(cube, angles=True) == pytest.approx(1 + 0j)


def test_integrate_takes_blocks_and_gives_the_same_bits_once_the_arrays_exist():
    rule = cub.rule("Sp(6)", m=90)
    sizes = []

    def square(x):
        sizes.append(len(x))
        x *= 2
        return x.sum(axis=1) ** 2

    streamed = rule.integrate(square)
    assert len(sizes) > 1 and sum(sizes) == len(rule) == math.comb(93, 3)
    assert streamed == pytest.approx(1, rel=1e-13)
    clone = pickle.loads(pickle.dumps(rule))
    assert clone.integrate(square) == rule.integrate(square) == streamed
    assert np.array_equal(clone.theta, rule.theta) and not clone.x.flags.writeable


def test_a_function_of_the_wrong_shape_is_refused():
    with pytest.raises(ValueError, match="axis=1"):
        cub.rule("Sp(4)", m=3).integrate(lambda x: x.sum())
    with pytest.raises(ValueError, match="no angles"):
        cub.rule("GUE(2)", m=3).integrate(np.sum, angles=True)


@pytest.mark.parametrize(
    ("weight", "law"),
    [
        ("GUE(1)", stats.norm()),
        ("GOE(1)", stats.norm(scale=math.sqrt(2))),
        ("LUE(1, 3/2)", stats.gamma(2.5)),
        ("LOE(1, 4)", stats.chi2(5)),
        ("JUE(1, 2, 1/2)", stats.beta(3, 1.5)),
        ("JOE(1, 3, 5)", stats.beta(2, 3)),
        ("Sp(2)", stats.semicircular()),
    ],
)
def test_a_law_of_one_variable_is_that_of_scipy(weight, law):
    own = cub.distribution("max(x)", over=weight)
    chances = np.array([[1e-6, 0.1], [0.5, 0.97]])
    places = law.ppf(chances)
    for method in "cdf", "sf", "pdf":
        assert_allclose(getattr(own, method)(places), getattr(law, method)(places), rtol=1e-9)
    assert_allclose(own.ppf(chances), places, rtol=1e-9, atol=1e-12)
    assert_allclose(own.isf(0.05), law.isf(0.05), rtol=1e-9)
    moments = [own.mean(), own.var(), own.std(), own.median()]
    assert_allclose(moments, [law.mean(), law.var(), law.std(), law.median()], atol=1e-11)


def test_a_distribution_takes_numbers_and_arrays_and_pickles():
    # The least eigenvalue of LUE(n, 0) is exponential with the rate n. The names are no trouble.
    law = cub.distribution("min(x)", over="LUE(D + s, 0)", let={"D": 1, "s": 2})
    assert isinstance(law.sf(100), float)
    assert law.sf(100) == pytest.approx(math.exp(-300), rel=1e-12, abs=0)
    assert law.cdf([-math.inf, -1, math.inf]).tolist() == [0, 0, 1]
    assert law.cdf(np.empty((0, 2))).shape == (0, 2)
    assert law.mean() == pytest.approx(1 / 3)
    assert pickle.loads(pickle.dumps(law)).ppf(0.5) == pytest.approx(math.log(2) / 3)
    with pytest.raises(cub.Error, match="between 0 and 1"):
        law.ppf(2)
    with pytest.raises(ValueError, match="NaN"):
        law.cdf([1, math.nan])


def test_the_law_of_a_random_eigenvalue_has_moments_and_far_tails_a_logarithm():
    # The mean of tr(M^2) over GUE(n) is n².
    law = cub.distribution("x", over="GUE(2)", let={"quantile": 1})
    assert [law.mean(), law.var(), law.median()] == pytest.approx([0, 2, 0], abs=1e-12)
    normal = cub.distribution("x", over="GUE(1)")
    assert normal.logsf(x=50) == normal.logcdf(-50) == pytest.approx(stats.norm.logsf(50))
    assert normal.interval(0.95) == pytest.approx(stats.norm.interval(0.95))


@pytest.mark.parametrize("weight", ["hermite(40)", "legendre(60)"])
def test_weights_beyond_the_range_of_floats_are_refused(weight):
    with pytest.raises(OverflowError):
        cub.rule(weight, m=1).integrate(lambda x: x[:, 0])
