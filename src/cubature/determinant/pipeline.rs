//! The qd steps of `orthogonal` for eight points side by side, in vectors of double-doubles.
//!
//! A term of the fraction needs only the terms up to it, as the point before has left them. So each
//! lane follows one pair of terms behind the next. A series has one exponent, that of its constant.
//! The long operations enter the vectors by themselves, so that each is compiled once.

use fearless_simd::{Level, f64x8, prelude::*};
use num_complex::Complex;
use num_traits::Zero;

use super::progress::ProgressShare;
use crate::algebra::Ring;
use crate::closures::VECTOR_LANES as LANES;
use crate::fault::Fallible;
use crate::number::{DoubleDouble, DoubleDoubles, Field, Real, binades, two_to, with_vectors};

/// The exponent of zero.
const NO_EXPONENT: f64 = -1e15;
/// In a sum, a series that is this many bits below the other is dropped.
const DROPPED_BITS: f64 = 400.0;
/// A coefficient may be this many bits from its constant, and its products still fit doubles.
const MAX_SPREAD_BITS: f64 = 300.0;

/// One point: its distance below the one before, and its mass.
pub struct Entrant {
    pub gap: Real,
    pub mass: Vec<Complex<Real>>,
}

/// The first 2 · `pairs` terms for these points, from the highest place down. There are none if doubles
/// cannot hold the series, as their [`largest_ratios`] tell.
pub fn terms(
    entrants: &[Entrant],
    ratios: &[f64],
    pairs: usize,
    ring: &Ring,
    progress: &ProgressShare,
) -> Fallible<Option<Vec<Vec<Complex<Real>>>>> {
    if ratios.iter().any(|bits| bits.abs() > MAX_SPREAD_BITS) {
        return Ok(None);
    }
    let is_complex = entrants.iter().flat_map(|own| &own.mass).any(|own| !own.im.is_zero());
    let shape = Shape { ring, parts: if is_complex { 2 } else { 1 } };
    let mut fraction = [shape.list(pairs + 2 * LANES), shape.list(pairs + 2 * LANES)];
    for (batch, some) in entrants.chunks(LANES).enumerate() {
        let reached = pairs.min((batch + 1) * LANES);
        with_vectors!(Level::new(), simd => pass(simd, shape, some, reached, &mut fraction, progress))?;
        progress.advance(some.len() as f64 / entrants.len() as f64)?;
    }
    let term = |index: usize| fraction[index % 2].get(LANES + index / 2, shape);
    Ok(Some((0..2 * pairs).map(term).collect()))
}

/// Whether no coefficient of the `result` is so small that what has been dropped could count.
pub fn is_clear(result: &[Complex<Real>], ratios: &[f64]) -> bool {
    let is_seen = |(own, largest): (&Complex<Real>, &f64)| {
        own.re.is_finite()
            && own.im.is_finite()
            && own.log2_size() - result[0].log2_size() > largest - DROPPED_BITS / 2.0
    };
    result.iter().zip(ratios).all(is_seen)
}

/// For each coefficient, log₂ of the most that it exceeds the constant of its mass.
pub fn largest_ratios(entrants: &[Entrant]) -> Vec<f64> {
    let of_place = |place: usize| {
        let ratios =
            entrants.iter().map(|own| own.mass[place].log2_size() - own.mass[0].log2_size());
        ratios.fold(f64::NEG_INFINITY, f64::max)
    };
    (0..entrants.first().map_or(0, |first| first.mass.len())).map(of_place).collect()
}

/// How a series is laid out: each coefficient in one part, or as a real and an imaginary one.
#[derive(Clone, Copy)]
struct Shape<'a> {
    ring: &'a Ring,
    parts: usize,
}

/// Many series, with one list for each half of each part.
struct List {
    planes: Vec<[Vec<f64>; 2]>,
    exponents: Vec<f64>,
}

/// Eight series.
#[derive(Clone)]
struct Series<S: Simd> {
    planes: Vec<DoubleDoubles<S>>,
    exponents: f64x8<S>,
}

impl Shape<'_> {
    /// Of zeros.
    fn list(self, length: usize) -> List {
        let plane = [vec![0.0; length], vec![0.0; length]];
        List {
            planes: vec![plane; self.ring.length() * self.parts],
            exponents: vec![NO_EXPONENT; length],
        }
    }

    /// `sum` plus the product of two coefficients.
    #[inline(always)]
    fn plus_product<S: Simd>(
        self,
        [re, im]: [DoubleDoubles<S>; 2],
        (a, i): (&Series<S>, usize),
        (b, j): (&Series<S>, usize),
    ) -> [DoubleDoubles<S>; 2] {
        let (a, b) = (&a.planes[i * self.parts..], &b.planes[j * self.parts..]);
        let re = re.plus_product(a[0], b[0]);
        if self.parts == 1 {
            return [re, im];
        }
        [re.plus_product(-a[1], b[1]), im.plus_product(a[0], b[1]).plus_product(a[1], b[0])]
    }

    /// As [`Ring::multiply`]. The constants are real.
    #[inline(never)]
    fn multiply<S: Simd>(self, series: &mut Series<S>, factor: &Series<S>) {
        factor.exponents.simd.vectorize(
            #[inline(always)]
            || {
                for place in (0..self.ring.length()).rev() {
                    let first = place * self.parts;
                    let mut sum = [
                        series.planes[first] * factor.planes[0],
                        series.planes[first + self.parts - 1] * factor.planes[0],
                    ];
                    for &part in self.ring.divisors(place) {
                        sum = self.plus_product(sum, (series, part), (factor, place - part));
                    }
                    series.planes[first + self.parts - 1] = sum[1];
                    series.planes[first] = sum[0];
                }
                series.exponents += factor.exponents;
                series.normalise();
            },
        )
    }

    /// As [`Ring::divide`]. A term that does not exist yet is zero, and so is its quotient.
    #[inline(never)]
    fn divide<S: Simd>(self, series: &mut Series<S>, divisor: &Series<S>) {
        divisor.exponents.simd.vectorize(
            #[inline(always)]
            || {
                let simd = series.exponents.simd;
                let [zero, one] = [
                    DoubleDoubles::splat(simd, 0.0.into()),
                    DoubleDoubles::splat(simd, DoubleDouble::ONE),
                ];
                let negated =
                    (-one / divisor.planes[0]).where_positive(divisor.planes[0].high.abs(), zero);
                for place in 0..self.ring.length() {
                    let first = place * self.parts;
                    let mut sum = [-series.planes[first], -series.planes[first + self.parts - 1]];
                    for &part in self.ring.divisors(place) {
                        sum = self.plus_product(sum, (series, part), (divisor, place - part));
                    }
                    series.planes[first + self.parts - 1] = sum[1] * negated;
                    series.planes[first] = sum[0] * negated;
                }
                series.exponents -= divisor.exponents;
            },
        )
    }
}

impl List {
    fn get(&self, index: usize, shape: Shape) -> Vec<Complex<Real>> {
        let part = |[high, low]: &[Vec<f64>; 2]| {
            Real::short(
                DoubleDouble { high: high[index], low: low[index] },
                self.exponents[index] as i64,
            )
        };
        let coefficient = |parts: &[[Vec<f64>; 2]]| {
            Complex::new(part(&parts[0]), parts.get(1).map_or(Real::zero(), part))
        };
        self.planes.chunks(shape.parts).map(coefficient).collect()
    }

    #[inline(always)]
    fn load<S: Simd>(&self, first: usize, series: &mut Series<S>) {
        let simd = series.exponents.simd;
        for (own, [high, low]) in series.planes.iter_mut().zip(&self.planes) {
            own.high = f64x8::from_slice(simd, &high[first..first + LANES]);
            own.low = f64x8::from_slice(simd, &low[first..first + LANES]);
        }
        series.exponents = f64x8::from_slice(simd, &self.exponents[first..first + LANES]);
    }

    /// Only the lanes in which `is_busy` is positive.
    #[inline(never)]
    fn store<S: Simd>(&mut self, first: usize, series: &Series<S>, is_busy: f64x8<S>) {
        is_busy.simd.vectorize(
            #[inline(always)]
            || {
                #[inline(always)]
                fn blend<S: Simd>(list: &mut [f64], values: f64x8<S>, is_busy: f64x8<S>) {
                    let old = f64x8::from_slice(values.simd, &list[..LANES]);
                    is_busy.simd_gt(0.0).select(values, old).store_slice(&mut list[..LANES]);
                }
                for (own, [high, low]) in series.planes.iter().zip(&mut self.planes) {
                    blend(&mut high[first..], own.high, is_busy);
                    blend(&mut low[first..], own.low, is_busy);
                }
                blend(&mut self.exponents[first..], series.exponents, is_busy);
            },
        )
    }
}

impl<S: Simd> Series<S> {
    /// Missing coefficients are zero.
    fn set_lane(&mut self, lane: usize, series: &[Complex<Real>], shape: Shape) {
        let exponent =
            series.first().filter(|own| !own.is_zero()).map(|own| own.re.magnitude().binade());
        self.exponents[lane] = exponent.map_or(NO_EXPONENT, |own| own as f64);
        for (index, plane) in self.planes.iter_mut().enumerate() {
            let part = series
                .get(index / shape.parts)
                .map(|own| if index % shape.parts == 0 { &own.re } else { &own.im });
            let value = part
                .zip(exponent)
                .map_or(0.0.into(), |(part, exponent)| part.in_units_of(exponent));
            (plane.high[lane], plane.low[lane]) = (value.high, value.low);
        }
    }

    #[inline(always)]
    fn copy(&mut self, other: &Self) {
        self.planes.copy_from_slice(&other.planes);
        self.exponents = other.exponents;
    }

    #[inline(always)]
    fn normalise(&mut self) {
        let size = self.planes[0].high.abs();
        let shift = binades(size);
        let factor = two_to(-shift);
        for plane in &mut self.planes {
            *plane = plane.scaled(factor);
        }
        self.exponents =
            size.simd_gt(0.0).select(self.exponents + shift, f64x8::splat(size.simd, NO_EXPONENT));
    }

    /// In the lanes where `is_wanted` is positive.
    #[inline(never)]
    fn add(&mut self, other: &Self, is_wanted: f64x8<S>) {
        other.exponents.simd.vectorize(
            #[inline(always)]
            || {
                #[inline(always)]
                fn factor<S: Simd>(fall: f64x8<S>) -> f64x8<S> {
                    fall.simd_gt(-DROPPED_BITS).select(two_to(fall), f64x8::splat(fall.simd, 0.0))
                }
                let theirs = is_wanted
                    .simd_gt(0.0)
                    .select(other.exponents, f64x8::splat(is_wanted.simd, 2.0 * NO_EXPONENT));
                let exponents = self.exponents.max(theirs);
                let (own_factor, other_factor) =
                    (factor(self.exponents - exponents), factor(theirs - exponents));
                for (own, other) in self.planes.iter_mut().zip(&other.planes) {
                    *own = own.scaled(own_factor) + other.scaled(other_factor);
                }
                self.exponents = exponents;
                self.normalise();
            },
        )
    }
}

/// What one of the two sweeps of a point carries along the terms.
#[derive(Clone)]
struct Sweep<S: Simd> {
    carry: Series<S>,
    /// The first term of a pair, before and after it took the carry.
    before: Series<S>,
    after: Series<S>,
}

impl<S: Simd> Sweep<S> {
    #[inline(always)]
    fn first_of_pair(&mut self, term: &mut Series<S>) {
        self.before.copy(term);
        term.add(&self.carry, f64x8::splat(term.exponents.simd, 1.0));
        self.after.copy(term);
    }

    #[inline(always)]
    fn second_of_pair(&mut self, term: &mut Series<S>, shape: Shape) {
        shape.divide(term, &self.after);
        shape.multiply(&mut self.carry, term);
        shape.multiply(term, &self.before);
    }
}

/// Takes up to eight points through the first `pairs` of the even and the odd terms. The last lane leads.
fn pass<S: Simd>(
    simd: S,
    shape: Shape,
    entrants: &[Entrant],
    pairs: usize,
    [evens, odds]: &mut [List; 2],
    progress: &ProgressShare,
) -> Fallible<()> {
    let nothing = Series {
        planes: vec![DoubleDoubles::splat(simd, 0.0.into()); evens.planes.len()],
        exponents: f64x8::splat(simd, NO_EXPONENT),
    };
    let mut shift =
        Sweep { carry: nothing.clone(), before: nothing.clone(), after: nothing.clone() };
    let mut origin = shift.clone();
    let [mut gaps, mut even, mut odd] = [nothing.clone(), nothing.clone(), nothing];
    // The pairs that each lane has left.
    let mut left = f64x8::splat(simd, 0.0);

    for step in 0..pairs + entrants.len() - 1 {
        progress.control.poll()?;
        if let Some(Entrant { gap, mass }) = entrants.get(step) {
            // The shift leaves the first term as it is.
            let (lane, one) = (LANES - 1 - step, [Complex::integer(1)]);
            shift.carry.set_lane(lane, &[], shape);
            shift.before.set_lane(lane, &one, shape);
            shift.after.set_lane(lane, &one, shape);
            gaps.set_lane(lane, &[gap.clone().into()], shape);
            origin.carry.set_lane(lane, mass, shape);
            left[lane] = pairs as f64;
        }

        evens.load(step + 1, &mut even);
        odds.load(step + 1, &mut odd);
        let exists = even.planes[0].high.abs();
        shift.second_of_pair(&mut even, shape);
        shift.carry.add(&gaps, exists);
        shift.first_of_pair(&mut odd);
        origin.first_of_pair(&mut even);
        origin.second_of_pair(&mut odd, shape);
        evens.store(step + 1, &even, left);
        odds.store(step + 1, &odd, left);
        left -= 1.0;
    }
    Ok(())
}
