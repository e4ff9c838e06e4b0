//! The values that a script shows.

use std::fmt;

use crate::formula::Sparse;
use crate::interpreter::{self, Displayed};
use crate::number::Decimal;
use crate::report::{self, Decimals};
use crate::solve::Status;

/// A number, a formula, a list, text or a verdict. It displays as the command line shows it.
#[derive(Clone, Debug)]
pub struct Value(pub(super) Displayed);

impl Value {
    /// The number, if it is one.
    pub fn number(&self) -> Option<Number> {
        if let Displayed::Number(number) = &self.0 { Some(Number(number.clone())) } else { None }
    }

    /// The formula, if it is one in symbols.
    pub fn formula(&self) -> Option<Formula> {
        let Displayed::Formula(formula, integral) = &self.0 else { return None };
        let terms = |polynomial: &Sparse| {
            let each = polynomial.in_order(true).into_iter();
            each.map(|(powers, own)| (powers.clone(), own.to_string())).collect()
        };
        Some(Formula {
            symbols: formula.symbols.iter().map(|name| name.to_string()).collect(),
            order: formula.order,
            numerator: terms(&formula.numerator),
            denominator: terms(&formula.whole_denominator()),
            factors: formula
                .denominator
                .iter()
                .map(|(base, times)| (terms(base), *times))
                .collect(),
            status: integral.as_ref().map(|integral| integral.status),
            latex: formula.latex(),
        })
    }

    /// The items, if it is a list.
    pub fn items(&self) -> Option<Vec<Value>> {
        if let Displayed::List(items) = &self.0 {
            Some(items.iter().cloned().map(Value).collect())
        } else {
            None
        }
    }

    /// An infinite double, if it is `inf` or `-inf`.
    pub fn infinity(&self) -> Option<f64> {
        let Displayed::Infinity { negative } = self.0 else { return None };
        Some(if negative { f64::NEG_INFINITY } else { f64::INFINITY })
    }

    /// The text, if it is text, just as it was written.
    pub fn text(&self) -> Option<&str> {
        if let Displayed::Text(text) = &self.0 { Some(text) } else { None }
    }

    /// The verdict with its grounds, if it is the result of `check_exact`.
    pub fn check(&self) -> Option<Check> {
        let Displayed::Check(check) = &self.0 else { return None };
        Some(Check {
            verdict: check.verdict.name(),
            degree: check.degree,
            required_degree: check.required_degree,
            minimal_m: check.minimal_m,
            reasons: check.reasons.clone(),
        })
    }

    /// `"exact"`, `"inexact"` or `"unproven"`, if it is the result of `check_exact`.
    pub fn verdict(&self) -> Option<&'static str> {
        if let Displayed::Check(check) = &self.0 { Some(check.verdict.name()) } else { None }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&report::text(&self.0))
    }
}

type Terms = Vec<(Vec<usize>, String)>;

/// A polynomial, a rational function or the start of a series.
///
/// ```
/// let formula = cub::run("symbol N; average tr(M^4) over GUE(N)")?[0].formula().unwrap();
/// assert_eq!(formula.numerator, [(vec![1], "1".into()), (vec![3], "2".into())]);
/// # Ok::<(), cub::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Formula {
    /// In alphabetical order.
    pub symbols: Vec<String>,
    /// The total degree through which a series is known.
    pub order: Option<usize>,
    /// Each term as the power of every symbol, and a coefficient such as `"3/4"`.
    pub numerator: Terms,
    /// In the same form. It is 1 unless this is a rational function.
    pub denominator: Terms,
    /// The denominator as it is shown: each factor with its exponent.
    pub factors: Vec<(Terms, usize)>,
    /// If it is the result of an integral. A function that was fitted is [`Status::Unproven`].
    pub status: Option<Status>,
    /// For LaTeX's mathematical mode.
    pub latex: String,
}

/// What `check_exact` has found.
///
/// ```
/// let check = cub::run("check_exact tr(M)^6 over Sp(4) with m = 2")?[0].check().unwrap();
/// assert_eq!((check.verdict, check.minimal_m), ("inexact", Some(3)));
/// # Ok::<(), cub::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Check {
    /// `"exact"`, `"inexact"` or `"unproven"`.
    pub verdict: &'static str,
    /// The degree of the rule. There is none if no m was given and none is exact.
    pub degree: Option<i64>,
    /// The degree that the integrand needs, if it has one.
    pub required_degree: Option<i64>,
    /// The smallest m that is proved exact, if any is.
    pub minimal_m: Option<usize>,
    /// Why, a line each.
    pub reasons: Vec<String>,
}

/// A number with its error.
///
/// The doubles are zero or infinite beyond their range. The displayed text has every digit that is
/// right, at any size.
///
/// ```
/// let number = cub::run("average exp(tr(M)) over Sp(4)")?[0].number().unwrap();
/// assert_eq!(number.status(), Some(cub::Status::Converged));
/// assert!((number.re() - 1.646_701_807_847_39).abs() < 1e-14 && number.error() < 1e-13);
/// # Ok::<(), cub::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Number(Box<interpreter::Number>);

fn nearest_double(decimal: &Decimal) -> f64 {
    decimal.to_string().parse().expect("a decimal reads as a double")
}

impl Number {
    /// The real part.
    pub fn re(&self) -> f64 {
        nearest_double(&self.0.shown.full.re)
    }

    /// The imaginary part.
    pub fn im(&self) -> f64 {
        nearest_double(&self.0.shown.full.im)
    }

    /// How far [`Number::re`] and [`Number::im`] may be from the true value, unless the status is
    /// [`Status::Unproven`]. [`Number::is_bound`] says whether that is proved.
    pub fn error(&self) -> f64 {
        // Digits that were asked for are rounded once more on their way into a double.
        let rounded_again = if self.0.digits.is_some() {
            (self.re().abs() + self.im().abs()) * f64::EPSILON
        } else {
            0.0
        };
        nearest_double(&Decimal::above(self.0.shown.error)) + rounded_again
    }

    /// Whether [`Number::error`] is proved to cover the truth. Otherwise it is an estimate.
    pub fn is_bound(&self) -> bool {
        self.0.is_bound
    }

    /// Why it is less than was asked: no digit is certain, or its integral fell short.
    pub fn warning(&self) -> Option<&str> {
        let of_integral = self.0.integral.as_ref().and_then(|integral| integral.warning.as_deref());
        self.0.warning.as_deref().or(of_integral)
    }

    /// Whether it is known exactly, so that it displays as an integer or a fraction.
    pub fn is_fraction(&self) -> bool {
        self.0.exact().is_some()
    }

    /// The status, if it is the result of an integral.
    pub fn status(&self) -> Option<Status> {
        self.0.integral.as_ref().map(|integral| integral.status)
    }

    /// The route, such as `"sum"` or `"determinant"`, if it is the result of an integral.
    pub fn method(&self) -> Option<&'static str> {
        self.0.integral.as_ref().map(|integral| integral.method.name())
    }

    /// The size of the rule, if it is the result of an integral.
    pub fn m(&self) -> Option<usize> {
        self.0.integral.as_ref().map(|integral| integral.m)
    }

    /// The number of nodes in the rule, if it is the result of an integral. It is in decimal, since
    /// a determinant stands for more nodes than any integer type can count.
    pub fn nodes(&self) -> Option<String> {
        self.0.integral.as_ref().map(|integral| integral.nodes.to_string())
    }

    /// The real part as `"71/64"` or `"14"`, if the number is known exactly.
    pub fn fraction(&self) -> Option<String> {
        self.0.exact().map(|exact| exact.re.to_string())
    }

    /// The imaginary part in the same form, which is `"0"` for a real number.
    pub fn fraction_im(&self) -> Option<String> {
        self.0.exact().map(|exact| exact.im.to_string())
    }

    /// The real part in decimal, with all the digits that were asked for, at any size.
    pub fn decimal(&self) -> String {
        Decimals::of(&self.0).re
    }

    /// The imaginary part in the same form.
    pub fn decimal_im(&self) -> String {
        Decimals::of(&self.0).im
    }

    /// As [`Number::error`], but of [`Number::decimal`] and [`Number::decimal_im`].
    pub fn decimal_error(&self) -> String {
        Decimals::of(&self.0).error
    }
}

impl fmt::Display for Number {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&report::number_text(&self.0))
    }
}
