//! Vectors of floats, and of complex power series, whose one operation is to add a multiple of another.
//!
//! At the base precision a row is bare double-doubles with one exponent, so that the loop runs in
//! the processor's vectors. An entry that is very small beside the largest of its row is lost.

use dashu_base::Sign;
use fearless_simd::{Level, Simd, dispatch};
use num_complex::Complex;
use num_traits::Zero;

use super::{Ring, Truncation};
use crate::number::{BASE_PRECISION, DoubleDouble, Field, Real, has_fused_product, precision};

/// What lies this many bits below its row is dropped. No product is then subnormal, which would be slow.
const RANGE_BITS: i64 = 400;
/// A row keeps its exponent until a term exceeds that by this many bits.
const HEADROOM_BITS: i64 = 64;

#[derive(Clone, Default)]
pub enum Row {
    /// Of any length.
    #[default]
    Zero,
    /// The high parts and then the low parts, in units of 2^exponent.
    Short(Vec<f64>, i64),
    Long(Vec<Real>),
}

impl Row {
    pub fn new(entries: &[Real]) -> Self {
        if entries.iter().all(Zero::is_zero) {
            return Row::Zero;
        } else if precision() != BASE_PRECISION {
            return Row::Long(entries.to_vec());
        }
        let exponent_of = |entry: &Real| entry.magnitude().binade();
        let counted = entries.iter().filter(|entry| !entry.is_zero() && entry.is_finite());
        let exponent = counted.map(exponent_of).max().unwrap_or(0);

        let mut parts = vec![0.0; 2 * entries.len()];
        for (index, entry) in entries.iter().enumerate() {
            if !entry.is_finite() {
                parts[index] = f64::NAN;
            } else if !entry.is_zero() && exponent_of(entry) > exponent - RANGE_BITS {
                let DoubleDouble { high, low } = entry.in_units_of(exponent);
                (parts[index], parts[entries.len() + index]) = (high, low);
            }
        }
        Row::Short(parts, exponent)
    }

    #[inline]
    pub fn get(&self, index: usize) -> Real {
        match self {
            Row::Zero => Real::zero(),
            Row::Short(parts, exponent) => {
                let (high, low) = (parts[index], parts[parts.len() / 2 + index]);
                Real::short(DoubleDouble { high, low }, *exponent)
            }
            Row::Long(entries) => entries[index].clone(),
        }
    }

    /// This row has `length` entries, and `other` has no fewer.
    #[inline]
    pub fn add_multiple(&mut self, length: usize, factor: &Real, other: &Row) {
        match other {
            Row::Zero => {}
            _ if factor.is_zero() => {}
            Row::Short(parts, exponent) => self.add_short(length, factor, parts, *exponent),
            Row::Long(entries) => {
                if let Row::Zero = self {
                    *self = Row::Long(vec![Real::zero(); length]);
                }
                let Row::Long(sums) = self else { unreachable!("rows share their precision") };
                for (sum, entry) in sums.iter_mut().zip(entries) {
                    *sum = factor * entry + &*sum;
                }
            }
        }
    }

    fn add_short(&mut self, length: usize, factor: &Real, other: &[f64], other_exponent: i64) {
        let factor_exponent = if factor.is_finite() { factor.magnitude().binade() } else { 0 };
        let wanted = factor_exponent + other_exponent;
        if let Row::Zero = self {
            *self = Row::Short(vec![0.0; 2 * length], wanted);
        }
        let Row::Short(sums, exponent) = self else { unreachable!("rows share their precision") };
        if wanted > *exponent + HEADROOM_BITS {
            let fall = wanted - *exponent;
            let scale = if fall > RANGE_BITS { 0.0 } else { libm::scalbn(1.0, -fall as i32) };
            sums.iter_mut().for_each(|part| *part *= scale);
            *exponent = wanted;
        } else if wanted < *exponent - RANGE_BITS && factor.is_finite() {
            return;
        }
        let factor = factor.in_units_of(*exponent - other_exponent);
        dispatch!(Level::new(), simd => add_in_lanes(simd, sums, factor, other));
    }
}

#[inline(always)]
fn add_in_lanes<S: Simd>(simd: S, sums: &mut [f64], factor: DoubleDouble, other: &[f64]) {
    let length = sums.len() / 2;
    let (highs, lows) = sums.split_at_mut(length);
    let (other_highs, other_lows) = other.split_at(other.len() / 2);
    let (lows, other_highs, other_lows) =
        (&mut lows[..length], &other_highs[..length], &other_lows[..length]);
    for index in 0..length {
        let entry = DoubleDouble { high: other_highs[index], low: other_lows[index] };
        let sum = DoubleDouble { high: highs[index], low: lows[index] };
        let sum = sum.plus_product(factor, entry, has_fused_product(simd.level()));
        (highs[index], lows[index]) = (sum.high, sum.low);
    }
}

/// A vector of complex series, as the real and the imaginary row of each coefficient.
#[derive(Clone)]
pub struct SeriesRow {
    length: usize,
    planes: Vec<[Row; 2]>,
}

impl SeriesRow {
    pub fn zero(length: usize, truncation: &Truncation) -> Self {
        SeriesRow { length, planes: vec![Default::default(); truncation.length()] }
    }

    pub fn new(entries: &[Vec<Complex<Real>>], truncation: &Truncation) -> Self {
        let plane = |place: usize| {
            let (re, im): (Vec<Real>, Vec<Real>) =
                entries.iter().map(|own| (own[place].re.clone(), own[place].im.clone())).unzip();
            [Row::new(&re), Row::new(&im)]
        };
        SeriesRow { length: entries.len(), planes: (0..truncation.length()).map(plane).collect() }
    }

    /// Of constants.
    pub fn of_reals(entries: &[Real]) -> Self {
        SeriesRow { length: entries.len(), planes: vec![[Row::new(entries), Row::Zero]] }
    }

    pub fn coefficient(&self, index: usize, place: usize) -> Complex<Real> {
        let [re, im] = &self.planes[place];
        Complex::new(re.get(index), im.get(index))
    }

    pub fn get(&self, index: usize) -> Vec<Complex<Real>> {
        (0..self.planes.len()).map(|place| self.coefficient(index, place)).collect()
    }

    /// `other` is no shorter. It and `factor` may have their constant terms alone.
    pub fn add_multiple(&mut self, factor: &[Complex<Real>], other: &SeriesRow, ring: &Ring) {
        for (place, [re, im]) in self.planes.iter_mut().enumerate() {
            for part in ring.divisors(place).iter().copied().chain([place]) {
                let (Some(factor), Some([other_re, other_im])) =
                    (factor.get(part), other.planes.get(place - part))
                else {
                    continue;
                };
                re.add_multiple(self.length, &factor.re, other_re);
                im.add_multiple(self.length, &factor.re, other_im);
                if !factor.im.is_zero() {
                    re.add_multiple(self.length, &-factor.im.clone(), other_im);
                    im.add_multiple(self.length, &factor.im, other_re);
                }
            }
        }
    }

    /// The same for the factor `sign` times an entry of `source`.
    pub fn add_entry_times(
        &mut self,
        sign: Sign,
        (source, index): (&SeriesRow, usize),
        other: &SeriesRow,
        ring: &Ring,
    ) {
        let signed = |own: Complex<Real>| if sign == Sign::Negative { -own } else { own };
        if let [_] = source.planes[..] {
            self.add_multiple(&[signed(source.coefficient(index, 0))], other, ring);
        } else {
            self.add_multiple(
                &source.get(index).into_iter().map(signed).collect::<Vec<_>>(),
                other,
                ring,
            );
        }
    }

    /// log₂ of the modulus of an entry's constant term.
    pub fn size(&self, index: usize) -> f64 {
        self.coefficient(index, 0).log2_size()
    }
}
