//! The poles built into a rule, as parameters a in the unit disc.

use dashu_ratio::RBig;
use num_complex::Complex;
use num_traits::One;

use crate::fault::{Code, Fallible};
use crate::graph::{Coordinate, Expr, Polynomial, roots};
use crate::number::{
    BASE_PRECISION, Ball, ComplexBall, Enclosure, Field, Gaussian, RealField, Shown,
    common_denominator, precision, rational_bits, with_precision,
};

/// A root that this many bits, beyond those of the coefficients, cannot tell from the unit circle is on it.
const DECIDING_BITS: usize = 400;
/// Longer coefficients do not raise that precision further, which bounds the work.
const MAX_COEFFICIENT_BITS: usize = 5000;

/// Parameters a with |a| < 1, each known as a root of a polynomial and so to any precision.
#[derive(Clone, Debug, Default, Hash)]
pub struct Poles(Vec<PoleSet>);

/// The roots of a monic polynomial that lie in the disc.
#[derive(Clone, Debug, Hash)]
struct PoleSet {
    polynomial: Polynomial,
    /// How many of them there are.
    inside: usize,
    multiplicity: u64,
}

/// The factor that the parameter `a` puts into a denominator: 1 − 2ax + a² on the interval, and
/// |1 − ā z|² on the circle. It is written in z, which keeps its digits when a is near ±1.
pub fn pole_factor(a: &Expr, on_circle: bool) -> Expr {
    let one = Expr::integer(1);
    let z = Expr::each(Coordinate::Z);
    let mirrored = if on_circle { a.conjugate() } else { a.clone() };
    (&one - mirrored * &z) * (one - a / z)
}

/// The roots of `monic` in the disc and outside it, unless one is on the circle; then that one.
fn split_roots(monic: &Polynomial) -> Result<(Vec<Enclosure>, Vec<Enclosure>), Enclosure> {
    let exact_parts = monic
        .coefficients()
        .iter()
        .filter_map(Expr::as_exact)
        .flat_map(|value| [&value.re, &value.im]);
    let most_bits = DECIDING_BITS
        + 2 * exact_parts.map(rational_bits).max().unwrap_or(0).min(MAX_COEFFICIENT_BITS);

    let mut bits = precision();
    loop {
        let verdict = with_precision(bits, || {
            let excess = |root: &Enclosure| root.norm_sqr() - Ball::one();
            let found = roots(monic);
            match found.iter().find(|root| excess(root).may_be_zero()) {
                Some(undecided) => Err(undecided.clone()),
                None => Ok(found.into_iter().partition(|root| excess(root).is_negative())),
            }
        });
        if verdict.is_ok() || bits >= most_bits {
            return verdict;
        }
        bits *= 4;
    }
}

/// Fails unless each parameter that is not real has a conjugate of its own in the list.
fn check_paired(parameters: &[Expr]) -> Fallible<()> {
    let mut unmatched: Vec<(Option<&Gaussian>, Enclosure)> =
        with_precision(2 * BASE_PRECISION, || {
            parameters.iter().map(|a| (a.as_exact(), a.enclose())).collect()
        });
    while let Some((exact, a)) = unmatched.pop() {
        if a.may_be_real() {
            continue;
        }
        let is_partner =
            |(exact_other, other): &(Option<&Gaussian>, Enclosure)| match exact.zip(*exact_other) {
                Some((a, other)) => a.conj() == *other,
                None => (a.conj() - other).may_be_zero(),
            };

        let partner = unmatched.iter().position(is_partner).ok_or_else(|| {
            let [a, conjugate] = [&a, &a.conj()].map(|value| Shown::new(value, None));
            Code::UnpairedPole
                .fault(format!("the pole parameter {a} comes without its conjugate"))
                .help(format!("add `{conjugate}` to the list"))
        })?;
        unmatched.remove(partner);
    }
    Ok(())
}

impl PoleSet {
    /// ∏(z − a), if its coefficients are Gaussian rationals.
    ///
    /// By Gauss's lemma they would then have the denominators of the polynomial that the poles are
    /// roots of. So they are rounded to that, and the result is checked by exact division.
    fn exact_factor(&self) -> Option<Polynomial> {
        let exact: Vec<&Gaussian> =
            self.polynomial.coefficients().iter().map(Expr::as_exact).collect::<Option<_>>()?;
        let scale = RBig::from(common_denominator(
            exact.iter().flat_map(|c| [c.re.denominator(), c.im.denominator()]),
        ));

        // Multiplying out swells the errors by a few bits for each root.
        let bits = 2 * rational_bits(&scale) + 4 * exact.len() + BASE_PRECISION;
        let candidate = with_precision(bits, || {
            let round =
                |part: &Ball| RBig::from((part * Ball::rational(&scale)).middle.round()) / &scale;
            let coefficients = from_roots(&split_roots(&self.polynomial).ok()?.0);
            let rounded = coefficients
                .iter()
                .rev()
                .map(|c| Expr::exact(Complex::new(round(&c.re), round(&c.im))));
            Some(Polynomial::new(rounded.collect()))
        })?;

        let is_right = self.polynomial.divide(&candidate).1.is_zero()
            && split_roots(&candidate).ok()?.1.is_empty();
        is_right.then_some(candidate)
    }
}

impl Poles {
    /// The user's own list. On the interval it must be closed under conjugation.
    pub fn given(parameters: &[Expr], paired: bool) -> Fallible<Self> {
        let mut poles = Poles::default();
        for a in parameters {
            let linear = Polynomial::new(vec![-a, Expr::integer(1)]);
            if let Some(same) = poles.0.iter_mut().find(|set| set.polynomial == linear) {
                same.multiplicity += 1;
            } else if poles.add(&linear, 1) != Ok(1) {
                let shown = Shown::new(&a.enclose(), None);
                return Err(Code::PoleOutsideDisc
                    .fault(format!("the pole parameter {shown} does not have a modulus below 1"))
                    .help("a pole at x = p has the parameter `p - sqrt(p^2 - 1)`, on the branch with modulus below 1"));
            }
        }

        if paired {
            check_paired(parameters)?;
        }
        Ok(poles)
    }

    /// One small pole, whose only use is to take the symmetry out of a rule.
    pub(super) fn skew(complex: bool) -> Self {
        let a = Expr::ratio(1, 7) + Expr::i() * Expr::ratio(i64::from(complex), 11);
        Poles(vec![PoleSet {
            polynomial: Polynomial::new(vec![-a, Expr::integer(1)]),
            inside: 1,
            multiplicity: 1,
        }])
    }

    /// Adds the roots of `monic` that lie in the disc and counts them, or finds one on the circle.
    pub fn add(&mut self, monic: &Polynomial, multiplicity: u64) -> Result<usize, Box<Enclosure>> {
        let inside = split_roots(monic).map_err(Box::new)?.0.len();
        if inside > 0 {
            self.0.push(PoleSet { polynomial: monic.clone(), inside, multiplicity });
        }
        Ok(inside)
    }

    /// The paper's d.
    pub fn count(&self) -> i64 {
        self.0
            .iter()
            .map(|set| (set.inside as i64).saturating_mul(set.multiplicity as i64))
            .fold(0, i64::saturating_add)
    }

    /// How many of them are different.
    pub fn distinct(&self) -> usize {
        self.0.iter().map(|set| set.inside).sum()
    }

    /// At the present precision, each with its multiplicity.
    pub fn enclose(&self) -> Vec<(Enclosure, u64)> {
        let of_set = |set: &PoleSet| {
            let inside = split_roots(&set.polynomial)
                .map_or(vec![Ball::UNDEFINED.into(); set.inside], |split| split.0);
            // A root of a real polynomial that may be real is so, or has its conjugate as near.
            let is_real = set.polynomial.coefficients().iter().all(|c| c.enclose().is_real());
            let settled = |a: Enclosure| if is_real { a.folded() } else { a };
            inside.into_iter().map(|a| (settled(a), set.multiplicity)).collect::<Vec<_>>()
        };
        self.0.iter().flat_map(of_set).collect()
    }

    /// The coefficients of ∏(1 − ā z), at the present precision.
    pub fn enclose_polynomial(&self) -> Vec<Enclosure> {
        let each = self
            .enclose()
            .into_iter()
            .flat_map(|(a, times)| std::iter::repeat_n(a.conj(), times as usize));
        from_roots(&each.collect::<Vec<_>>())
    }

    /// ∏(1 − ā z), if its coefficients are Gaussian rationals.
    pub fn exact_polynomial(&self) -> Option<Polynomial> {
        self.0.iter().try_fold(Polynomial::one(), |product, set| {
            let mirrored = set.exact_factor()?.reversed().map(Expr::conjugate);
            Some(product.times(&mirrored.power(set.multiplicity)))
        })
    }
}

/// The coefficients of ∏(1 − a z).
fn from_roots<T: Field>(roots: &[T]) -> Vec<T> {
    let negated: Vec<T> = roots.iter().map(|root| -root.clone()).collect();
    crate::algebra::point_series(crate::algebra::Basis::Elementary, roots.len(), &negated, false)
}
