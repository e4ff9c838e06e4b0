//! The Fourier coefficients of what the density of a sum is integrated against.

use num_complex::Complex;
use num_traits::{One, Zero};

use super::summation::Term;
use crate::fault::Fallible;
use crate::graph::{Coordinate, Expr, Function, RationalFunction};
use crate::number::{Ball, ComplexBall, Enclosure, Field, Magnitude, Real};
use crate::quadrature::{Domain, Ends, Interval, Letter, Mesh, PanelRule, Refusal, Request};
use crate::work::Control;

/// The coefficients are taken this many bits more closely than the result.
const COEFFICIENT_BITS: f64 = 24.0;
/// The work of one step of a recurrence for the coefficients, in operations.
const STEP_OPERATIONS: f64 = 8.0;

/// What the density is integrated against.
#[derive(Clone)]
pub enum Probe {
    /// A function of the sum, in `x`.
    Function(Expr),
    /// A function of the modulus of a sum whose law is invariant under rotation, times that modulus.
    /// The density is that of the real part.
    Radial(Expr),
    /// A unit mass, which gives the density itself at this place.
    Point(Expr),
}

/// The coefficients on one window.
pub struct Coefficients<'a> {
    pub control: &'a Control,
    /// The relative error that is aimed at.
    pub aim: Magnitude,
    /// Is told of the operations that are spent.
    pub spend: Box<dyn Fn(f64) + 'a>,
    pub probe: &'a Probe,
    /// Where the function is integrated. For a modulus that is the upper half of the window.
    pub ends: Ends<f64>,
    /// ω₁.
    pub fundamental: Expr,
}

impl Coefficients<'_> {
    /// The terms of the series, from φ(ω_k) and φ(−ω_k) for each k from 0.
    pub fn terms(&self, transforms: &[[Enclosure; 2]]) -> Fallible<Option<Vec<Term>>> {
        let Some(coefficients) = self.up_to(transforms.len() - 1)? else { return Ok(None) };
        let term = |k: usize| {
            let parts = [0, 1].map(|side| &transforms[k][side] * &coefficients[k][side]);
            let counted = &parts[..if k == 0 { 1 } else { 2 }];
            Term {
                value: <Enclosure as Field>::sum(counted.iter().cloned()),
                size: counted.iter().map(ComplexBall::max_modulus).sum(),
            }
        };
        Ok(Some((0..transforms.len()).map(term).collect()))
    }

    /// For each k up to `last`, what the densities of φ(ω_k) = 1 and of φ(−ω_k) = 1 give.
    pub fn up_to(&self, last: usize) -> Fallible<Option<Vec<[Enclosure; 2]>>> {
        let integrals = match self.probe {
            Probe::Function(outer) if let Some(ends) = self.support_of_step(outer) => {
                Some(self.of_interval(&ends, last))
            }
            Probe::Function(outer) | Probe::Radial(outer) => self.by_panels(outer, last)?,
            Probe::Point(place) => {
                Some(self.waves_at(place, last).map(|wave| [wave.conj(), wave]).collect())
            }
        };
        let over_period = self.fundamental.enclose().re / Ball::pi().shifted(1);
        let scaled = |pair: [Enclosure; 2]| pair.map(|one| one.scale(over_period.clone()));
        Ok(integrals.map(|pairs| pairs.into_iter().map(scaled).collect()))
    }

    /// e^(iω_k · `place`), for k up to `last`.
    fn waves_at(&self, place: &Expr, last: usize) -> impl Iterator<Item = Enclosure> {
        let angle = (place * &self.fundamental).enclose().re;
        (0..=last).map(move |k| {
            let (sine, cosine) = (&angle * Ball::count(k)).sin_cos();
            Enclosure::new(cosine, sine)
        })
    }

    /// Where the function is 1, if it is a condition that bounds the sum on one side, inside the window.
    fn support_of_step(&self, outer: &Expr) -> Option<Ends<Expr>> {
        let margin = RationalFunction::as_polynomial_in_x(&outer.margin()?, 1)?;
        let [offset, slope] = &margin[..] else { return None };
        let threshold = -offset / slope;
        let [low, high] = [self.ends.low, self.ends.high].map(Expr::of_double);
        let is_positive = |constant: Expr| constant.enclose().re.is_positive();
        (is_positive(&threshold - &low) && is_positive(&high - &threshold)).then_some(())?;
        Some(match is_positive(slope.clone()) {
            true => Ends { low: threshold, high },
            false => Ends { low, high: threshold },
        })
    }

    fn of_interval(&self, Ends { low, high }: &Ends<Expr>, last: usize) -> Vec<[Enclosure; 2]> {
        let fundamental = self.fundamental.enclose().re;
        let pairs = self.waves_at(high, last).zip(self.waves_at(low, last)).enumerate();
        let integral = |(k, (upper, lower)): (usize, (Enclosure, Enclosure))| match k {
            0 => (high - low).enclose(),
            _ => {
                ((lower - upper) * Enclosure::i()).scale((&fundamental * Ball::count(k)).inverse())
            }
        };
        pairs.map(integral).map(|backwards| [backwards.conj(), backwards]).collect()
    }

    /// A rule for the function times waves up to the frequency `last`, and its error.
    fn fitted(&self, outer: &Expr, last: usize) -> Fallible<Option<(PanelRule, Magnitude)>> {
        let ends = Ends {
            low: Some(Expr::of_double(self.ends.low)),
            high: Some(Expr::of_double(self.ends.high)),
        };
        let bits = COEFFICIENT_BITS - self.aim.log2();
        let interval = Interval { ends, domain: Domain::Line };
        let mut request = Request::new(interval, Expr::integer(1), outer.clone(), bits);
        let phase =
            Expr::i() * Expr::integer(last as i64) * &self.fundamental * Expr::each(Coordinate::X);
        request.letters.push(Letter { bodies: vec![phase.apply(Function::Exp)], order: 1 });

        let control = self.control;
        match Mesh::fit(&request, control) {
            Ok(mesh) => Ok(Some((mesh.rule(control)?, mesh.absolute_error()))
                .filter(|(rule, _)| rule.is_defined())),
            Err(Refusal::Failed(fault)) => Err(fault),
            Err(_) => Ok(None),
        }
    }

    fn by_panels(&self, outer: &Expr, last: usize) -> Fallible<Option<Vec<[Enclosure; 2]>>> {
        let Some((rule, quadrature_error)) = self.fitted(outer, last)? else { return Ok(None) };
        let is_radial = matches!(self.probe, Probe::Radial(_));
        let fundamental = self.fundamental.enclose().re;
        // The recurrence of the sines amplifies its rounding by up to the square of its length.
        let roundings = STEP_OPERATIONS * if is_radial { last * last } else { last } as f64;

        let mut sums = vec![[Complex::<Real>::zero(), Complex::zero()]; last + 1];
        let mut error = quadrature_error;
        for (point, mass) in rule.points.iter().zip(rule.masses()) {
            self.control.poll()?;
            let drift = Ball::rounding() + point.x.radius * fundamental.max_modulus();
            error = error + mass.error() + mass.max_modulus() * drift * roundings;

            let mass = mass.middle();
            let kernel = if is_radial {
                self.radial_kernel(&point.x.middle, &fundamental.middle, last)
            } else {
                waves(&-(&point.x.middle * &fundamental.middle), last)
            };
            for ([forwards, backwards], wave) in sums.iter_mut().zip(kernel) {
                *forwards = &*forwards + &mass * &wave;
                *backwards = &*backwards + &mass * wave.conj();
            }
        }
        let steps = rule.points.len() * last * if is_radial { 1 + last / 8 } else { 3 };
        (self.spend)(steps as f64 * STEP_OPERATIONS);

        let enclosed = |k: usize, sum: Complex<Real>| {
            // The radial kernel is about ω_k times a Bessel function.
            let height = match is_radial {
                true => fundamental.max_modulus() * (4.0 * k as f64),
                false => Magnitude::ONE,
            };
            Enclosure::new(sum.re.into(), sum.im.into()).widened_all_round(error * height)
        };
        let pairs = sums.into_iter().enumerate();
        Ok(Some(pairs.map(|(k, pair)| pair.map(|sum| enclosed(k, sum))).collect()))
    }

    /// Abel's inversion: the density in the plane at the radius r is −(1/π) ∫ p′(ρ)/ρ dv over v > 0,
    /// where ρ² = r² + v² and p is the density of the real part. The trapezoid rule is exact for it,
    /// since it is even in v, holds no high frequency, and fades before the end of the window.
    fn radial_kernel(&self, radius: &Real, fundamental: &Real, last: usize) -> Vec<Complex<Real>> {
        let end = Real::from(self.ends.high);
        let step = &end / Real::count(last);
        let mut sums = vec![Real::zero(); last + 1];
        for index in 0..last {
            let distance = (radius.square() + (&step * Real::count(index)).square()).sqrt();
            if distance >= end {
                break;
            }
            // The weight times sin(k·angle), by Chebyshev's recurrence.
            let weight = (&step / &distance).shifted(i64::from(index > 0));
            let (sine, cosine) = (fundamental * distance).sin_cos();
            let twice_cosine = cosine.shifted(1);
            let mut before = Real::zero();
            let mut term = weight * sine;
            for sum in &mut sums[1..] {
                *sum = &*sum + &term;
                let next = &twice_cosine * &term - &before;
                before = std::mem::replace(&mut term, next);
            }
        }
        let derivative = |(k, sum): (usize, Real)| (sum * fundamental * Real::count(k)).into();
        sums.into_iter().enumerate().map(derivative).collect()
    }
}

/// e^(ik·angle), for k up to `last`.
fn waves(angle: &Real, last: usize) -> Vec<Complex<Real>> {
    let (sine, cosine) = angle.sin_cos();
    let turn = Complex::new(cosine, sine);
    std::iter::successors(Some(Complex::one()), |wave| Some(wave * &turn)).take(last + 1).collect()
}
