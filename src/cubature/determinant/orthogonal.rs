//! For weights of one sign, the determinant is the product of the squared norms of their monic
//! orthogonal polynomials. That takes O(nN), and no matrix whose condition is the range of the weights.
//!
//! The norms come from the Stieltjes fraction of the measure, built one point at a time by the
//! differential qd steps of Laurie (1999). Nothing is subtracted, so the range of the weights does not
//! matter. No divisor can vanish either, so the weights may be power series.

use num_complex::Complex;
use num_traits::{One, Zero};

use super::pipeline::{self, Entrant};
use super::problem::Problem;
use super::progress::ProgressShare;
use super::scaled::Float;
use crate::algebra::{Ring, Truncation};
use crate::fault::Fallible;
use crate::number::{BASE_PRECISION, Field, Real, precision};
use crate::work::Control;

/// With fewer points in a subset, the lanes are mostly idle.
const FEWEST_IN_LANES: usize = 8;

/// Whether they are real, and none is positive or none is negative.
pub fn has_one_sign(weights: &[Complex<Real>]) -> bool {
    let has = |negative: bool| {
        weights.iter().any(|weight| !weight.is_zero() && weight.re.is_negative() == negative)
    };
    weights.iter().all(|weight| weight.im.is_zero()) && !(has(true) && has(false))
}

/// For a problem without alternants, whose weights have one sign.
pub fn determinant(
    problem: &Problem<Complex<Real>>,
    progress: &ProgressShare,
) -> Fallible<Vec<Complex<Real>>> {
    let subset = problem.subset();
    let entrants = entrants(problem);
    if precision() == BASE_PRECISION
        && subset >= FEWEST_IN_LANES
        && let Some(product) = in_lanes(&entrants, subset, problem.truncation, progress)?
    {
        return Ok(product);
    }

    if problem.has_real_masses() {
        let product = one_by_one::<Real>(&entrants, subset, problem.truncation, progress)?;
        Ok(product.into_iter().map(Float::parts).collect())
    } else {
        one_by_one(&entrants, subset, problem.truncation, progress)
    }
}

/// From the highest place down, so that each new point is the origin of all so far.
fn entrants(problem: &Problem<Complex<Real>>) -> Vec<Entrant> {
    let on_line = |z: &Complex<Real>| if problem.on_circle { cayley(z) } else { z.re.clone() };
    let mut points: Vec<(usize, Real)> = problem.places.iter().map(on_line).enumerate().collect();
    points.retain(|(point, _)| !problem.weights[*point].is_zero() && problem.subset() > 0);
    points.sort_by(|a, b| b.1.partial_cmp(&a.1).unwrap_or(std::cmp::Ordering::Equal));

    let entrant = |index: usize| {
        let (point, place) = &points[index];
        let mut mass = problem.mass(*point);
        if problem.on_circle {
            // |z − z′|² = (t − t′)² · 2/(1 + t²) · 2/(1 + t′²), and a point is in subset − 1 pairs.
            let factor = (Real::integer(2) / (Real::one() + place.square()))
                .power(problem.subset() as i64 - 1);
            for term in &mut mass {
                *term = term.scale(factor.clone());
            }
        }
        Entrant { gap: &points[index.saturating_sub(1)].1 - place, mass }
    };
    (0..points.len()).map(entrant).collect()
}

/// There is none if doubles cannot hold the series, or have dropped a part that may count.
fn in_lanes(
    entrants: &[Entrant],
    subset: usize,
    truncation: &Truncation,
    progress: &ProgressShare,
) -> Fallible<Option<Vec<Complex<Real>>>> {
    let ratios = pipeline::largest_ratios(entrants);
    let ring = Ring::new(truncation);
    let Some(terms) = pipeline::terms(entrants, &ratios, subset, &ring, progress)? else {
        return Ok(None);
    };
    let product = product_of_norms(&terms.concat(), subset, truncation, progress)?;
    Ok(pipeline::is_clear(&product, &ratios).then_some(product))
}

fn one_by_one<T: Float>(
    entrants: &[Entrant],
    subset: usize,
    truncation: &Truncation,
    progress: &ProgressShare,
) -> Fallible<Vec<T>> {
    let wanted = (2 * subset).saturating_sub(1);
    let ring = &Ring::new(truncation);
    let mut fraction =
        StieltjesFraction { ring, control: progress.control, wanted, terms: Vec::new() };
    for Entrant { gap, mass } in entrants {
        if !gap.is_zero() {
            fraction.shift(T::from_parts(gap.clone().into()))?;
        }
        fraction.add_at_origin(mass.iter().cloned().map(T::from_parts).collect())?;
        progress.advance(1.0 / entrants.len() as f64)?;
    }

    // With fewer distinct points than a subset has, the sum is empty.
    if fraction.terms.len() < wanted * truncation.length() {
        return Ok(truncation.constant(T::zero()));
    }
    product_of_norms(&fraction.terms, subset, truncation, progress)
}

/// Of the first squared norms, one for each point of a subset.
fn product_of_norms<T: Field>(
    terms: &[T],
    subset: usize,
    truncation: &Truncation,
    progress: &ProgressShare,
) -> Fallible<Vec<T>> {
    let mut norm = truncation.constant(T::one());
    let mut product = norm.clone();
    for (index, term) in terms.chunks(truncation.length()).enumerate().take(2 * subset) {
        progress.control.poll()?;
        norm = truncation.multiply(&norm, term);
        if index % 2 == 0 {
            product = truncation.multiply(&product, &norm);
        }
    }
    Ok(product)
}

/// tan(φ/2) for the angle φ of z, turned by an amount that puts no point of a rule at infinity.
fn cayley(z: &Complex<Real>) -> Real {
    let half_turn = Complex::new(Real::one(), Real::from(std::f64::consts::LN_2));
    let Complex { re, im } = z * &half_turn / half_turn.conj();
    // Of the two forms of the tangent, the one that does not cancel.
    if re.is_negative() { (Real::one() - re) / im } else { im / (Real::one() + re) }
}

/// c₀/(z − c₁/(1 − c₂/(z − …))) for a measure on t ≥ 0. The k-th squared norm is c₀ c₁ ⋯ c_{2k}.
struct StieltjesFraction<'a, T> {
    ring: &'a Ring,
    control: &'a Control,
    /// The number of terms that are wanted. The later ones have no bearing on them.
    wanted: usize,
    /// The series of the terms, one after another.
    terms: Vec<T>,
}

impl<T: Field> StieltjesFraction<'_, T> {
    /// Moves every point up by `gap`.
    fn shift(&mut self, gap: T) -> Fallible<()> {
        let mut carry = vec![T::zero(); self.ring.length()];
        carry[0] = gap.clone();
        self.sweep(1, carry, Some(&gap))
    }

    fn add_at_origin(&mut self, mass: Vec<T>) -> Fallible<()> {
        self.sweep(0, mass, None)
    }

    /// From the term `first` on, a pair (a, b) becomes (a + carry, b a/(a + carry)), and what b
    /// loses is carried on, with the gap.
    fn sweep(&mut self, first: usize, mut carry: Vec<T>, gap: Option<&T>) -> Fallible<()> {
        let ring = self.ring;
        let length = ring.length();
        let mut before = vec![T::zero(); length];
        for pair in self.terms[first * length..].chunks_mut(2 * length) {
            let (a, b) = pair.split_at_mut(length);
            for ((term, old), carried) in a.iter_mut().zip(&mut before).zip(&carry) {
                *old = std::mem::replace(term, term.clone() + carried);
            }
            if b.is_empty() {
                return Ok(());
            }

            self.control.poll()?;
            ring.divide(b, a);
            ring.multiply(&mut carry, b);
            ring.multiply(b, &before);
            if let Some(gap) = gap {
                carry[0] = carry[0].clone() + gap;
            }
        }

        if self.terms.len() < self.wanted * length {
            self.terms.extend(carry);
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// With long series, one point takes too long to wait for.
    #[test]
    fn an_interrupt_is_seen_within_a_point() {
        let (ring, control) = (Ring::new(&Truncation::new(&[])), Control::default());
        let mut fraction = StieltjesFraction {
            ring: &ring,
            control: &control,
            wanted: 5,
            terms: vec![Real::one(); 5],
        };
        assert!(fraction.shift(Real::one()).is_ok());
        control.interrupt.store(true, std::sync::atomic::Ordering::Relaxed);
        assert!(fraction.shift(Real::one()).is_err());
    }
}
