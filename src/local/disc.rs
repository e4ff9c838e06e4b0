//! A function on a complex disc, as a Taylor model of the first order times an exponential.
//!
//! The disc is |ε| ≤ 1 around a real point. Keeping the term in ε, in the exponent too, lets it
//! cancel in x^α e^(−x) or in t^(−0.999) dt, where plain balls would be too wide by any factor.

use std::f64::consts::{FRAC_2_SQRT_PI, FRAC_PI_2, LOG2_E, PI};

use dashu_base::Sign;
use num_complex::Complex;
use num_traits::{One, Zero};

use super::arithmetic::{Arithmetic, Outcome, Trouble};
use super::constant::Constant;
use crate::number::{Ball, ComplexBall, Enclosure, ErrorFunction, Field, Magnitude, Real};

/// The roundings of one operation on complex numbers, with those of the formula for its radius.
const ROUNDINGS: f64 = 8.0;
const ROUND_UP: f64 = 1.0 + 1e-12;
/// An exponential below e to this power is only said to be that small.
const LEAST_EXPONENT: f64 = -1e11;
/// From this modulus on, erfc is taken from its asymptotic form, which is then within 6%.
const FAR_OUT: f64 = 3.0;

type Number = Complex<Real>;

fn size(number: &Number) -> Magnitude {
    let [re, im] = [&number.re, &number.im].map(Real::magnitude);
    if im.is_zero() { re } else { (re * re + im * im).sqrt() }
}

fn product(a: &Number, b: &Number) -> Number {
    if b.im.is_zero() { Complex::new(&a.re * &b.re, &a.im * &b.re) } else { a * b }
}

fn exp(exponent: Magnitude) -> Magnitude {
    Magnitude::from_log2(exponent.to_f64() * LOG2_E * ROUND_UP)
}

/// centre + slope · ε, to within `radius`.
#[derive(Clone, Debug)]
struct Linear {
    centre: Number,
    slope: Number,
    radius: Magnitude,
}

impl Linear {
    fn exactly(centre: Number) -> Self {
        Linear { centre, slope: Number::zero(), radius: Magnitude::ZERO }
    }

    fn of_ball(value: &Enclosure) -> Self {
        Linear { centre: value.middle(), slope: Number::zero(), radius: value.error() }
    }

    /// The result of an operation whose operands account for the error `inherited`.
    fn rounded(centre: Number, slope: Number, inherited: Magnitude) -> Self {
        let rounding = (size(&centre) + size(&slope)) * Ball::rounding() * ROUNDINGS;
        Linear { centre, slope, radius: (inherited + rounding) * ROUND_UP }
    }

    /// How far it gets from its centre.
    fn reach(&self) -> Magnitude {
        size(&self.slope) + self.radius
    }

    fn max_modulus(&self) -> Magnitude {
        size(&self.centre) + self.reach()
    }

    fn min_modulus(&self) -> Magnitude {
        size(&self.centre).less(self.reach() * ROUND_UP)
    }

    fn is_zero(&self) -> bool {
        self.max_modulus().is_zero()
    }

    fn is_unit(&self) -> bool {
        self.reach().is_zero() && self.centre.im.is_zero() && self.centre.re.abs().is_one()
    }

    fn plus(&self, other: &Self) -> Self {
        if self.is_zero() || other.is_zero() {
            return if self.is_zero() { other } else { self }.clone();
        }
        let radius = self.radius + other.radius;
        Self::rounded(&self.centre + &other.centre, &self.slope + &other.slope, radius)
    }

    fn times(&self, other: &Self) -> Self {
        let centre = product(&self.centre, &other.centre);
        let parts = [product(&self.slope, &other.centre), product(&other.slope, &self.centre)];
        if other.is_unit() {
            return Linear { centre, slope: parts[0].clone(), radius: self.radius };
        }
        let radius = size(&self.centre) * other.radius
            + size(&other.centre) * self.radius
            + self.reach() * other.reach()
            + (size(&parts[0]) + size(&parts[1])) * Ball::rounding() * ROUNDINGS;
        Self::rounded(centre, &parts[0] + &parts[1], radius)
    }

    fn negated(&self) -> Self {
        Linear { centre: -&self.centre, slope: -&self.slope, radius: self.radius }
    }

    fn conjugate(&self) -> Self {
        Linear { centre: self.centre.conj(), slope: self.slope.conj(), radius: self.radius }
    }

    /// Its exponential, where its centre is zero.
    fn small_exponential(&self) -> Self {
        let reach = self.reach();
        // e^w − 1 − w ≤ w² (1/2 + w/4) up to w = 1.
        let curvature = if reach <= Magnitude::ONE {
            reach * reach * (0.5 + reach.to_f64() / 4.0)
        } else {
            exp(reach).less(Magnitude::ONE + reach) * ROUND_UP
        };
        Self::rounded(Number::one(), self.slope.clone(), self.radius + curvature)
    }

    /// The logarithm of its ratio to its centre, if it has no zero.
    fn relative_logarithm(&self) -> Outcome<Self> {
        if self.min_modulus().is_zero() {
            return Err(Trouble::TooWide);
        }
        let reach = self.reach() / size(&self.centre) * ROUND_UP;
        // −log(1 − w) − w ≤ w² (1/2 + 2w/3) up to w = 1/2.
        let curvature = match reach.to_f64() {
            share @ ..0.5 => reach * reach * (0.5 + share * 2.0 / 3.0),
            share => Magnitude::from(-libm::log(1.0 - share) - share),
        };
        let slope = product(&self.slope, &self.centre.inverse());
        Ok(Self::rounded(Number::zero(), slope, self.radius / size(&self.centre) + curvature))
    }
}

/// The function exp(exponent) · factor. The exponent has the centre zero.
#[derive(Clone, Debug)]
pub struct Disc {
    exponent: Linear,
    factor: Linear,
    /// Whether both are real for a real ε.
    is_real: bool,
}

/// |f(ε)| ≤ 2^(size + Re(rate · ε)) on the disc.
#[derive(Clone, Copy, Debug)]
pub struct Envelope {
    pub size: f64,
    pub rate: Complex<f64>,
}

impl Disc {
    fn plain(factor: Linear, is_real: bool) -> Self {
        Disc { exponent: Linear::exactly(Number::zero()), factor, is_real }
    }

    /// The variable itself.
    pub fn around(centre: &Real, radius: &Real) -> Self {
        let factor =
            Linear { slope: radius.clone().into(), ..Linear::exactly(centre.clone().into()) };
        Self::plain(factor, true)
    }

    /// With its relative error widened by `share`. `is_real` says whether that error is.
    pub(super) fn blurred(mut self, share: Magnitude, is_real: bool) -> Self {
        self.factor.radius = self.factor.radius + self.factor.max_modulus() * share;
        self.is_real &= is_real;
        self
    }

    pub fn envelope(&self) -> Envelope {
        let Linear { slope, radius, .. } = &self.exponent;
        let size = (self.factor.max_modulus() * exp(*radius)).log2();
        Envelope { size, rate: Complex::new(slope.re.to_f64(), slope.im.to_f64()) * LOG2_E }
    }

    fn max_modulus(&self) -> Magnitude {
        self.factor.max_modulus() * exp(self.exponent.reach())
    }

    fn has_no_zero(&self) -> bool {
        !self.factor.min_modulus().is_zero()
    }

    /// Without an exponential.
    fn flat(&self) -> Linear {
        if self.exponent.is_zero() {
            return self.factor.clone();
        }
        self.factor.times(&self.exponent.small_exponential())
    }

    /// With all its variation in the exponent, where no product can make a zero of it.
    fn as_exponential(&self) -> Outcome<Self> {
        Ok(Disc {
            exponent: self.exponent.plus(&self.factor.relative_logarithm()?),
            factor: Linear::exactly(self.factor.centre.clone()),
            is_real: self.is_real,
        })
    }

    fn product(&self, other: &Self) -> Self {
        Disc {
            exponent: self.exponent.plus(&other.exponent),
            factor: self.factor.times(&other.factor),
            is_real: self.is_real && other.is_real,
        }
    }

    /// The sum of `terms`, with the exponential of the one at `chief` taken out.
    fn sum_around(terms: &[&Disc], chief: usize) -> Self {
        let exponent = terms[chief].exponent.clone();
        let mut factor = terms[chief].factor.clone();
        for (_, term) in terms.iter().enumerate().filter(|(index, _)| *index != chief) {
            let relative = term.exponent.plus(&exponent.negated());
            factor = factor.plus(&Disc { exponent: relative, ..Disc::clone(term) }.flat());
        }
        Disc { exponent, factor, is_real: terms.iter().all(|term| term.is_real) }
    }
}

/// The arithmetic of discs, for one step of a program.
pub struct Discs<'a> {
    /// The sign of the imaginary part of this step's argument, if that is known to be the same for
    /// every real ε. A disc cannot tell it where the argument runs close to the cut.
    pub side_of_cut: &'a dyn Fn() -> Option<Sign>,
    /// Whether this step's argument is proved to vanish at a place in the disc, off the part of the
    /// real line that counts.
    pub has_known_zero: bool,
}

impl Discs<'_> {
    /// For steps that have no cut.
    pub const PLAIN: Discs<'static> = Discs { side_of_cut: &|| None, has_known_zero: false };
}

impl Arithmetic for Discs<'_> {
    type Value = Disc;

    fn constant(&self, value: &Constant) -> Disc {
        self.rounded(&value.enclose())
    }

    fn rounded(&self, value: &Enclosure) -> Disc {
        Disc::plain(Linear::of_ball(value), value.is_real())
    }

    fn sum(&self, terms: &[&Disc]) -> Outcome<Disc> {
        let is_real = terms.iter().all(|term| term.is_real);
        let flat = terms.iter().map(|term| term.flat()).reduce(|sum, term| sum.plus(&term));
        let flat = Disc::plain(flat.ok_or(Trouble::Unknown)?, is_real);
        if terms.iter().all(|term| term.exponent.is_zero()) {
            return Ok(flat);
        }

        let sizes: Vec<f64> = terms.iter().map(|term| term.max_modulus().log2()).collect();
        let chief = (0..terms.len()).max_by(|&a, &b| sizes[a].total_cmp(&sizes[b])).unwrap_or(0);
        if terms[chief].exponent.reach() <= Magnitude::ONE && flat.has_no_zero() {
            return Ok(flat);
        }
        let around = Disc::sum_around(terms, chief);
        let is_better = around.has_no_zero() || around.max_modulus() <= flat.max_modulus();
        Ok(if is_better { around } else { flat })
    }

    fn times(&self, a: &Disc, b: &Disc) -> Outcome<Disc> {
        if self.is_zero(a) || self.is_zero(b) {
            return Ok(self.rounded(&Enclosure::zero()));
        }
        let product = a.product(b);
        if !product.has_no_zero() && a.has_no_zero() && b.has_no_zero() {
            return Ok(a.as_exponential()?.product(&b.as_exponential()?));
        }
        Ok(product)
    }

    fn conjugate(&self, value: &Disc) -> Disc {
        Disc { exponent: value.exponent.conjugate(), factor: value.factor.conjugate(), ..*value }
    }

    fn is_zero(&self, value: &Disc) -> bool {
        value.factor.is_zero()
    }

    fn is_real(&self, value: &Disc) -> bool {
        value.is_real
    }

    /// A real function is the mean of itself and its conjugate.
    fn as_real(&self, value: Disc) -> Disc {
        if value.is_real {
            return value;
        }
        // Without zeros it is its modulus, with the sign of the centre if that is near enough.
        if !value.exponent.is_zero()
            && let Ok(mut modulus) = self.complex_modulus(&value)
            && modulus.exponent.radius < Magnitude::from(FRAC_PI_2 / ROUND_UP)
        {
            if value.factor.centre.re.is_negative() {
                modulus.factor = modulus.factor.negated();
            }
            return modulus;
        }
        let Linear { centre, slope, radius } = value.flat();
        Disc::plain(Linear { centre: centre.re.into(), slope: slope.re.into(), radius }, true)
    }

    /// As the real part of its logarithm, which does not mind the cut.
    fn complex_modulus(&self, value: &Disc) -> Outcome<Disc> {
        let Disc { exponent, factor: Linear { centre, .. }, .. } = value.as_exponential()?;
        let modulus = Enclosure::new(centre.re.into(), centre.im.into()).modulus();
        Ok(Disc {
            exponent: Linear { slope: exponent.slope.re.into(), ..exponent },
            factor: Linear::of_ball(&modulus.into()),
            is_real: true,
        })
    }

    fn real_sign(&self, value: &Disc) -> Outcome<Sign> {
        if value.has_no_zero() {
            return Ok(value.factor.centre.re.is_negative().into());
        }
        // By Rouché's theorem there is no zero but the known one, if the linear part outweighs the rest.
        let Linear { centre, slope, radius } = value.flat();
        let has_one_zero = (size(&centre) + radius) * ROUND_UP < size(&slope);
        let is_decided = self.has_known_zero && has_one_zero && radius * ROUND_UP < size(&centre);
        is_decided.then(|| centre.re.is_negative().into()).ok_or(Trouble::TooWide)
    }

    fn exp(&self, value: &Disc) -> Outcome<Disc> {
        let Linear { centre, slope, radius } = value.flat();
        let highest = &centre.re + Real::from((size(&slope) + radius) * ROUND_UP);
        if highest < Real::from(LEAST_EXPONENT) {
            let radius = Magnitude::from_log2(LEAST_EXPONENT * LOG2_E);
            return Ok(Disc::plain(
                Linear { radius, ..Linear::exactly(Number::zero()) },
                value.is_real,
            ));
        }

        let height = Enclosure::new(centre.re.into(), centre.im.into()).exponential();
        if !height.is_defined() {
            return Err(Trouble::TooWide);
        }
        let exponent = Linear { centre: Number::zero(), slope, radius };
        Ok(Disc { exponent, factor: Linear::of_ball(&height), is_real: value.is_real })
    }

    fn log(&self, value: &Disc) -> Outcome<Disc> {
        let Disc { exponent, factor: Linear { centre, .. }, is_real } = value.as_exponential()?;
        let is_positive = is_real && !centre.re.is_negative();
        let at_centre = Enclosure::new(centre.re.into(), centre.im.into()).logarithm();
        let mut logarithm = Linear::of_ball(&at_centre).plus(&exponent);

        let angle = logarithm.centre.im.magnitude() + logarithm.slope.im.magnitude();
        if !is_real && angle + logarithm.radius >= Magnitude::from(PI / ROUND_UP) {
            let is_located = logarithm.radius < Magnitude::from(FRAC_PI_2);
            let side = (self.side_of_cut)().filter(|_| is_located).ok_or(Trouble::TooWide)? * 1.0;
            // The centre is known only to the radius, so it may lie across the cut from the value.
            if logarithm.centre.im.to_f64() * side < -FRAC_PI_2 {
                let turn = Enclosure::new(Ball::zero(), Ball::pi() * Ball::from(2.0 * side));
                logarithm = logarithm.plus(&Linear::of_ball(&turn));
            }
        }
        Ok(Disc::plain(logarithm, is_positive))
    }

    fn power(&self, base: &Disc, exponent: i64) -> Outcome<Disc> {
        if exponent == 2 || exponent > 0 && !base.has_no_zero() {
            return self.repeated(base, exponent.unsigned_abs());
        }
        let Disc { exponent: logarithm, factor, is_real } = base.as_exponential()?;
        let centre = factor.centre.power(exponent);
        let rounding =
            size(&centre) * Ball::rounding() * ROUNDINGS * exponent.unsigned_abs() as f64;
        Ok(Disc {
            exponent: logarithm.times(&Linear::exactly(Number::integer(exponent))),
            factor: Linear::rounded(centre, Number::zero(), rounding),
            is_real,
        })
    }

    fn raise(&self, base: &Disc, exponent: &Constant) -> Outcome<Disc> {
        self.exp(&self.scaled(&self.log(base)?, exponent)?)
    }

    fn error_function(&self, value: &Disc, is_complement: bool) -> Outcome<Disc> {
        let argument = value.flat();
        let centre =
            Enclosure::new(argument.centre.re.clone().into(), argument.centre.im.clone().into());
        let (function, sign) =
            if is_complement { (ErrorFunction::Erfc, -1.0) } else { (ErrorFunction::Erf, 1.0) };
        let slope =
            (-centre.square()).exponential().scale(Ball::from(2.0 * sign) / Ball::pi().sqrt());

        // The second derivative has the modulus (4/√π) |u| exp(Im² u − Re² u).
        let reach = argument.reach();
        let height = centre.im.max_modulus() + reach;
        let width = centre.re.min_modulus().less(reach);
        let steepest = exp(height * height) / exp(width * width * (1.0 / ROUND_UP / ROUND_UP));
        let curvature = argument.max_modulus() * steepest * reach * reach * FRAC_2_SQRT_PI;
        if !curvature.is_finite() || !slope.is_defined() {
            return Err(Trouble::TooWide);
        }

        let step = Linear { centre: Number::zero(), ..argument }.times(&Linear::of_ball(&slope));
        let mut result = Linear::of_ball(&function.enclose(&centre)).plus(&step);
        result.radius = result.radius + curvature;
        Ok(Disc::plain(result, value.is_real))
    }

    fn far_side(&self, value: &Disc) -> Option<Sign> {
        let argument = value.flat();
        let Complex { re, im } = &argument.centre;
        let least = re.magnitude().less(argument.reach());
        let is_far =
            least >= Magnitude::from(FAR_OUT) && least >= im.magnitude() + argument.reach();
        is_far.then(|| re.is_negative().into())
    }

    fn at_most(&self, value: &Disc) -> Outcome<Disc> {
        let radius = value.max_modulus();
        Ok(Disc::plain(Linear { radius, ..Linear::exactly(Number::zero()) }, value.is_real))
    }
}
