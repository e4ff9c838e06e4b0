//! For weights of one sign, the determinant is the product of the squared norms of their monic
//! orthogonal polynomials. That takes O(nN), and no matrix whose condition is the range of the weights.

use num_complex::Complex;
use num_traits::{One, Zero};

use super::meter::Meter;
use crate::fault::Fallible;
use crate::number::{Field, Real, Residue};
use crate::quadrature::Recurrence;

/// An entry of a matrix over the real field `R`, or over its complex numbers.
pub trait Entry<R>: Field {
    /// The determinant of side `size`, if it can be had this way.
    fn by_orthogonality(
        _places: &[Self],
        _weights: &[Self],
        _size: usize,
        _on_circle: bool,
        _meter: &Meter,
    ) -> Fallible<Option<Self>> {
        Ok(None)
    }
}

impl Entry<Residue> for Residue {}
impl Entry<Residue> for Complex<Residue> {}

/// The sign that all weights share, to the power `size`.
fn common_sign<'a>(weights: impl Iterator<Item = &'a Real> + Clone, size: usize) -> Option<Real> {
    let [negative, positive] = [true, false].map(|sign| {
        weights.clone().any(|weight| !weight.is_zero() && weight.is_negative() == sign)
    });
    (!(negative && positive))
        .then(|| Real::integer(if negative { -1 } else { 1 }).power(size as i64))
}

impl Entry<Real> for Real {
    fn by_orthogonality(
        places: &[Real],
        weights: &[Real],
        size: usize,
        _: bool,
        meter: &Meter,
    ) -> Fallible<Option<Real>> {
        let Some(sign) = common_sign(weights.iter(), size) else { return Ok(None) };
        let measure: Vec<(Real, Real)> =
            places.iter().cloned().zip(weights.iter().map(Real::abs)).collect();
        let recurrence =
            Recurrence::of_points(&measure, size, &|| meter.advance(1.0 / places.len() as f64))?;
        Ok(Some(recurrence.norm() * sign))
    }
}

impl Entry<Real> for Complex<Real> {
    /// Szegő's recurrence Φ_{k+1} = z Φ_k − c Φ*_k on the values at the points.
    fn by_orthogonality(
        places: &[Self],
        weights: &[Self],
        size: usize,
        on_circle: bool,
        meter: &Meter,
    ) -> Fallible<Option<Self>> {
        let sign = common_sign(weights.iter().map(|weight| &weight.re), size);
        let Some(mut product) =
            sign.filter(|_| on_circle && weights.iter().all(|weight| weight.im.is_zero()))
        else {
            return Ok(None);
        };
        let mut values: Vec<(Self, Self)> = weights
            .iter()
            .map(|weight| Self::from(weight.re.abs().sqrt()))
            .map(|root| (root.clone(), root))
            .collect();
        for _ in 0..size {
            meter.advance(1.0 / size as f64)?;
            let (mut norm, mut overlap) = (Real::zero(), Self::zero());
            for ((value, reversed), z) in values.iter_mut().zip(places) {
                *value = &*value * z;
                (norm, overlap) = (norm + value.norm_sqr(), overlap + &*value * reversed.conj());
            }
            let reflection = overlap.scale(Real::one() / &norm);
            for (value, reversed) in &mut values {
                (*value, *reversed) =
                    (&*value - &reflection * &*reversed, &*reversed - reflection.conj() * &*value);
            }
            product = product * norm;
        }
        Ok(Some(product.into()))
    }
}
