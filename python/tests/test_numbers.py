"""Numbers, formulas, errors and warnings, as a script sees them."""

import copy
import doctest
import math
import pickle
from decimal import Decimal
from fractions import Fraction
from importlib import metadata, resources

import numpy as np
import pytest
import sympy
from scipy import special

import cub


def test_a_result_has_its_value_error_and_status():
    # The sixth moment of a trace on Sp(4) counts the 15 pairings less one relation.
    result = cub.average("tr(M)^6", over="Sp(4)")
    assert (float(result), complex(result), int(result), str(result)) == (14.0, 14 + 0j, 14, "14")
    assert (result.status, result.bound, result.m, result.nodes) == ("exact", True, 3, 10)
    assert result.error < 1e-13


def test_the_error_covers_the_truth():
    result = cub.average("exp(re(tr(M)))", over="U(1)")
    assert result.status == "converged"
    assert abs(float(result) - special.i0(1)) <= result.error + 3e-16 < 1e-12


def test_integrate_and_probability():
    assert cub.integrate("x^2", over="legendre(1)", digits="exact").fraction == Fraction(2, 3)
    tail = cub.probability("min(x) > s", over="LUE(3, 0)", let={"s": 50})
    assert float(tail) == pytest.approx(math.exp(-150), rel=1e-12, abs=0)


def test_digits_come_as_a_decimal():
    result = cub.average("abs(x)", over="legendre(1)", digits=40)
    assert abs(result.decimal - Decimal("0.5")) <= result.decimal_error < Decimal("1e-39")
    (root,) = cub.Session().run("sqrt(2) with digits = 40")
    assert f"{root:.35f}" == "1.41421356237309504880168872420969808"
    assert root.fraction is None


@pytest.mark.parametrize(
    ("value", "exact"),
    [
        (-3, Fraction(-3)),
        (0.1, Fraction(1, 10)),
        (1e-320, Fraction(1, 10**320)),
        (np.float64(0.1), Fraction(1, 10)),
        (np.float32(0.1), Fraction(1, 10)),
        (np.int8(-7), Fraction(-7)),
        (np.array(2.5), Fraction(5, 2)),
        (Fraction(-1, 3), Fraction(-1, 3)),
        (Decimal("-1.25E+2"), Fraction(-125)),
        (sympy.Rational(2, 7), Fraction(2, 7)),
        pytest.param(Fraction(-(7**9000), 3), Fraction(7**9000, 3), id="long"),
    ],
)
def test_let_takes_a_value_whole(value, exact):
    (square,) = cub.Session().run("a^2", let={"a": value})
    assert square.fraction == exact**2


def test_let_takes_complex_numbers_sequences_and_exact_results():
    third = cub.average("x^2", over="legendre(1)", digits="exact")
    given = {"z": 0.1 - 2j, "A": np.array([[1, 2], [3, 4]]), "b": (0.5, range(3)), "c": third}
    square, entry, nested, one = cub.Session().run("z^2; A[2][1]; b; 3*c", let=given)
    assert (square.real.fraction, square.imag.fraction) == (Fraction(-399, 100), Fraction(-2, 5))
    assert (entry, nested, one) == (3, [0.5, [0, 1, 2]], 1)
    assert cub.Session().run("a", let={"a": -math.inf}) == [-math.inf]


@pytest.mark.parametrize(
    ("let", "error"),
    [
        ({"a": "1/2"}, TypeError),
        ({"a": None}, TypeError),
        ({"a": {1, 2}}, TypeError),
        ({"a": math.nan}, ValueError),
        ({"a": Decimal("1e999999999")}, cub.Error),
        ({"a = 1; b": 2}, cub.Error),
        ({"a # b": 2}, cub.Error),
        ({"M": 2}, cub.Error),
        ({"over": 2}, cub.Error),
        ({"a": 7**400000}, cub.Error),
        ({"a": np.ma.array([1, 2], mask=[0, 1])}, ValueError),
        ({1: 2}, TypeError),
        ([("a", 1)], TypeError),
    ],
)
def test_let_refuses_what_is_no_name_or_no_value(let, error):
    with pytest.raises(error):
        cub.average("1", over="Sp(2)", let=let)


def test_options_are_values_or_text():
    ratio = "1/det(1 - M/2)^2"
    result = cub.average(ratio, over="Sp(2)", m=3, poles=[0.5, Fraction(1, 2)], tol=None)
    assert (result.status, result.m) == ("exact", 3)
    assert float(result) == pytest.approx(4 / 3, rel=1e-14)
    assert cub.rule("legendre(1)", m=1, rule="radau(1)").x.max() == 1


def test_an_integrand_may_have_lines_and_comments():
    assert cub.average("tr(M)^2  # the variance\n + 1", over="Sp(4)  # rank 2") == 2


def test_a_number_works_as_a_number():
    third, two = cub.Session().run("1/3; 2")
    assert third == Fraction(1, 3) and third == 1 / 3 and third != two and third < two <= 2
    assert (third + 1, 1 - third) == (Fraction(4, 3), Fraction(2, 3))
    assert (third * two, two**3) == (Fraction(2, 3), 8)
    assert (np.arange(2) * two).dtype == np.array([third, two]).dtype == np.float64
    assert (math.sqrt(two), np.sqrt(two)) == (math.sqrt(2), math.sqrt(2))
    assert (round(third, 2), f"{third:.3f}", abs(-two), len({two, 2})) == (0.33, "0.333", 2, 1)


def test_what_is_no_float_is_not_made_one():
    unit, huge, tiny = cub.Session().run("i; exp(1000); exp(-1000)")
    assert complex(unit) == 1j
    with pytest.raises(TypeError, match="not real"):
        float(unit)
    with pytest.raises(OverflowError, match="decimal"):
        float(huge)
    assert abs(huge.decimal / Decimal(1000).exp() - 1) < 1e-15
    assert float(tiny) == 0 < tiny.error


def test_formulas_reach_sympy_and_latex():
    size, t = sympy.symbols("N t")
    moment = cub.average("tr(M^4)", over="GUE(N)", symbols="N")
    assert moment.to_sympy() == 2 * size**3 + size
    assert (moment.numerator, moment.status) == ({(3,): 2, (1,): 1}, "exact")

    quintic = cub.average("1/det(1 - t*sym(5, M))", over="SU(2)", symbols=[t])
    assert quintic.to_sympy() == (1 + t**18) / ((1 - t**4) * (1 - t**8) * (1 - t**12))
    assert quintic.latex == r"\frac{1 + t^{18}}{(1 - t^{4}) (1 - t^{8}) (1 - t^{12})}"

    series = cub.average("exp(t*tr(M))", over="Sp(2)", symbols="t", order=4)
    assert series.to_sympy() == 1 + t**2 / 2 + t**4 / 12 + sympy.O(t**5)
    assert r"\frac{1}{12} t^{4} + O(t^{5})" in series._repr_latex_()
    (named,) = cub.Session().run("symbol alpha, q_2, long_name; alpha*long_name*q_2^2")
    assert named.latex == r"\alpha \mathit{long\_name} q_{2}^{2}"


def test_a_session_keeps_definitions_and_gives_every_kind_of_value(tmp_path):
    session = cub.Session()
    assert session.run("weight W = Sp(4); let moment(k) = average tr(M)^k") == []
    assert session.run('print moment(4), "text", [1, inf]') == [3, "text", [1, math.inf]]

    path = tmp_path / "rule.csv"
    script = f'check_exact tr(M)^6 with m = 2; nodes W with m = 1; nodes W with m = 1 to "{path}"'
    check, rule, file = session.run(script)
    assert (bool(check), check.minimal_m, len(rule), file) == (False, 3, 3, path)
    (plot,) = session.run("plot t^2 for t in 1..5")
    plot.save(tmp_path / "plot.svg")
    assert "<svg" in (tmp_path / "plot.svg").read_text()


def test_an_error_has_a_code_and_the_report_and_loses_nothing():
    session = cub.Session()
    with pytest.raises(cub.Error) as caught:
        session.run("let a = 5\naverage x[1] over Sp(4)")
    error = caught.value
    assert (error.code, error.line) == ("not_symmetric", 2)
    assert "average x[1] over Sp(4)" in str(error) and error.message in str(error)
    assert session.run("a") == [5]

    with pytest.raises(cub.Error, match="did you mean `digits`"):
        cub.average("1", over="Sp(2)", digit=20)
    with pytest.raises(cub.Error, match="syntax"):
        cub.average("1) + (2", over="Sp(2)")
    with pytest.raises(cub.Error, match="more than one"):
        cub.average("1", over="Sp(2); 2")
    with pytest.raises(TypeError, match="cub's language"):
        cub.average(lambda x: x, over="Sp(2)")


def test_a_shortfall_warns_at_the_callers_line():
    with pytest.warns(cub.AccuracyWarning) as caught:
        result = cub.average("abs(tr(M))", over="Sp(4)", m=2)
    assert (result.status, caught[0].filename) == ("unproven", __file__)


def test_results_pickle():
    script = "symbol t; 1/3 + i; sqrt(2); 1/(1 - t); check_exact 1 over Sp(2); plot k for k in 1..3"
    for value in cub.Session().run(script):
        for clone in pickle.loads(pickle.dumps(value)), copy.deepcopy(value):
            assert (clone, repr(clone), vars(clone)) == (value, repr(value), vars(value))

    with pytest.raises(cub.Error) as caught:
        cub.average("trace(M)", over="Sp(2)")
    clone = pickle.loads(pickle.dumps(caught.value))
    assert (clone.code, clone.help) == ("unknown_name", "did you mean `tr`?")
    assert str(clone) == str(caught.value)


@pytest.mark.parametrize("name", cub.__all__)
def test_every_public_name_is_documented_and_its_examples_run(name):
    item = getattr(cub, name)
    assert item.__doc__
    members = [item, *(member for member in vars(item).values() if callable(member))]
    runner = doctest.DocTestRunner()
    for text in filter(None, (member.__doc__ for member in members)):
        runner.run(doctest.DocTestParser().get_doctest(text, {"cub": cub}, name, None, 0))
    assert runner.failures == 0


def test_the_package_is_typed_and_versioned():
    assert resources.files("cub").joinpath("py.typed").is_file()
    assert cub.__version__ == metadata.version("cub-lang")


def test_an_exact_result_stays_exact():
    fourteen, large, third = cub.Session().run("14; 3^70 + 1/2; 1/3")
    assert fourteen ** np.int64(20) == 14**20 and not large < np.int64(3)
    assert (math.floor(large), math.ceil(large), -large) == (3**70, 3**70 + 1, 0 - large)
    assert (fourteen // 3, fourteen % 3, fourteen * Decimal(2)) == (4, 2, 28)
    assert sympy.Symbol("x") * third == sympy.Symbol("x") / 3
    assert sympy.sympify(cub.Session().run("symbol t_1; t_1^2")[0]) == sympy.Symbol("t_1") ** 2


def test_comparisons_have_every_digit_at_any_size():
    tiny, tinier, huge = cub.Session().run("exp(-800); exp(-900); exp(800)")
    assert huge > 1.0 > tiny > tinier > 0 and tiny > 0.0 and tiny != 0 and huge not in [1, None]
    root, near = cub.Session().run("print sqrt(2), sqrt(2) + 10^-25 with digits = 40")
    assert root < near and root == root.decimal == root and root == math.sqrt(2)


def test_formats_are_those_of_a_float_with_no_wrong_digit():
    third, root, large, tiny = cub.Session().run("1/3; sqrt(2); 3^70; exp(-1000)")
    assert f"{third:.30f}|{third:5}|{root:g}|{root:.2e}" == f"0.{'3' * 30}|  1/3|1.41421|1.41e+00"
    assert f"{large:d}" == f"{large:.0f}" == str(3**70)
    assert f"{tiny:.2e}" == "5.08e-435"
