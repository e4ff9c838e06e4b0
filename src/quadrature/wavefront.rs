//! [`Recurrence::add_point`] for several points side by side, in bare double-doubles.
//!
//! A point chases its bulge down the Jacobi matrix one row at a step, and needs only the row that
//! the point before it has just left. So each lane of a vector follows one row behind the next.

use fearless_simd::{Level, Simd, dispatch};
use num_traits::Zero;

use super::Recurrence;
use crate::number::{BASE_PRECISION, DoubleDouble, Field, Real, precision};

const LANES: usize = 16;
/// With fewer terms than this, or fewer points, the lanes are mostly idle.
const FEWEST_TERMS: usize = 8;
const FEWEST_POINTS: usize = 2;
/// Numbers within this many bits of 1 leave room for their products.
const MODERATE_BITS: f64 = 200.0;
/// A point that is too light to change anything acts linearly. So it is made heavier by some steps
/// of this many bits, and one is taken back whenever its sine has grown to [`FAINT_SINE`].
const LOAN_BITS: i64 = 300;
const FAINT_SINE: f64 = 1e-60;

/// The high parts and the low parts of some numbers.
struct Parts<T>([T; 2]);

impl<T: AsRef<[f64]> + AsMut<[f64]>> Parts<T> {
    #[inline(always)]
    fn get(&self, index: usize) -> DoubleDouble {
        DoubleDouble { high: self.0[0].as_ref()[index], low: self.0[1].as_ref()[index] }
    }

    #[inline(always)]
    fn set(&mut self, index: usize, value: DoubleDouble) {
        self.0[0].as_mut()[index] = value.high;
        self.0[1].as_mut()[index] = value.low;
    }
}

type Lanes = Parts<[f64; LANES]>;

impl Parts<Vec<f64>> {
    /// With room for all the lanes at both ends.
    fn padded(values: impl ExactSizeIterator<Item = DoubleDouble>) -> Self {
        let mut parts = Parts([1.0, 0.0].map(|idle| vec![idle; values.len() + 2 * LANES]));
        for (index, value) in values.enumerate() {
            parts.set(LANES + index, value);
        }
        parts
    }

    #[inline(always)]
    fn load(&self, first: usize) -> Lanes {
        let mut lanes = Parts([[0.0; LANES]; 2]);
        for (own, part) in lanes.0.iter_mut().zip(&self.0) {
            own.copy_from_slice(&part[first..first + LANES]);
        }
        lanes
    }

    #[inline(always)]
    fn store(&mut self, first: usize, lanes: &Lanes) {
        for (own, part) in lanes.0.iter().zip(&mut self.0) {
            part[first..first + LANES].copy_from_slice(own);
        }
    }
}

/// A point, with its weight as a share of the mass.
#[derive(Clone, Copy)]
struct Entrant {
    place: DoubleDouble,
    weight: DoubleDouble,
    /// The steps of [`LOAN_BITS`] in that weight.
    loans: f64,
}

impl Recurrence<Real> {
    /// Takes in points of positive weight, and keeps at most `size` terms.
    pub(super) fn add_points(&mut self, points: &[(Real, Real)], size: usize) {
        for some in points.chunks(LANES) {
            let is_worthwhile = size >= FEWEST_TERMS && some.len() >= FEWEST_POINTS;
            let is_full = self.centres.len() == size;
            match (is_worthwhile && is_full).then(|| self.in_lanes(some)).flatten() {
                Some(next) => *self = next,
                None => some.iter().for_each(|(place, mass)| self.add_point(place, mass, size)),
            }
        }
    }

    /// There is none if doubles cannot hold the numbers.
    fn in_lanes(&self, points: &[(Real, Real)]) -> Option<Self> {
        let is_moderate = |value: &Real| value.log2_size().abs() < MODERATE_BITS;
        let mass = &self.couplings[0];
        if precision() != BASE_PRECISION || !self.couplings[1..].iter().all(is_moderate) {
            return None;
        }
        let entrant = |(place, weight): &(Real, Real)| {
            let share = weight / mass;
            let loans = (-share.log2_size() / LOAN_BITS as f64 - 1.0).floor().max(0.0);
            (share.log2_size() < MODERATE_BITS && !share.is_zero()).then(|| Entrant {
                place: place.to_double(),
                weight: share.shifted(loans as i64 * LOAN_BITS).to_double(),
                loans,
            })
        };
        let entrants: Vec<Entrant> = points.iter().map(entrant).collect::<Option<_>>()?;

        let mut centres = Parts::padded(self.centres.iter().map(Real::to_double));
        let mut couplings = Parts::padded(self.couplings.iter().map(Real::to_double));
        couplings.set(LANES, DoubleDouble::ONE);
        dispatch!(Level::new(), simd => chase(simd, &entrants, &mut centres, &mut couplings));

        let reals = |parts: &Parts<Vec<f64>>| -> Vec<Real> {
            (0..self.centres.len()).map(|row| Real::short(parts.get(LANES + row), 0)).collect()
        };
        let mut next = Recurrence { centres: reals(&centres), couplings: reals(&couplings) };
        next.couplings[0] = &next.couplings[0] * mass;
        next.centres.iter().chain(&next.couplings).all(Real::is_finite).then_some(next)
    }
}

/// The last lane leads. Whatever a lane does outside the matrix stays in the padding.
#[inline(always)]
fn chase<S: Simd>(
    _: S,
    entrants: &[Entrant],
    centres: &mut Parts<Vec<f64>>,
    couplings: &mut Parts<Vec<f64>>,
) {
    let repayment = libm::scalbn(1.0, -LOAN_BITS as i32);
    // The cosine and sine are those of the last rotation, squared.
    let [mut places, mut cosines, mut shifts, mut bulges] =
        [(); 4].map(|()| Parts([[0.0; LANES]; 2]));
    let mut loans = [0.0; LANES];
    let mut is_busy = [false; LANES];

    let rows = centres.0[0].len() - 2 * LANES;
    for step in 0..rows + entrants.len() - 1 {
        if let Some(entrant) = entrants.get(step) {
            let lane = LANES - 1 - step;
            places.set(lane, entrant.place);
            cosines.set(lane, DoubleDouble::ONE);
            shifts.set(lane, DoubleDouble::default());
            bulges.set(lane, entrant.weight);
            loans[lane] = entrant.loans;
            is_busy[lane] = true;
        }

        let mut own_centres = centres.load(step + 1);
        let mut own_couplings = couplings.load(step + 1);
        for lane in 0..LANES {
            let (centre, coupling) = (own_centres.get(lane), own_couplings.get(lane));
            let (bulge, shift) = (bulges.get(lane), shifts.get(lane));
            let length = coupling + bulge;
            let (cosine, sine) = (coupling / length, bulge / length);
            let next_shift = sine * (centre - places.get(lane)) - cosine * shift;
            let [moved, rotated] = [centre - (next_shift - shift), cosines.get(lane) * length];
            own_centres.set(lane, if is_busy[lane] { moved } else { centre });
            own_couplings.set(lane, if is_busy[lane] { rotated } else { coupling });

            let is_due = (loans[lane] > 0.0) & (sine.high > FAINT_SINE);
            let factor = if is_due { repayment } else { 1.0 };
            loans[lane] -= if is_due { 1.0 } else { 0.0 };
            cosines.set(lane, cosine);
            shifts.set(lane, next_shift.scaled(factor));
            bulges.set(lane, (next_shift * (next_shift / sine)).scaled(factor));
        }
        centres.store(step + 1, &own_centres);
        couplings.store(step + 1, &own_couplings);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::graph::Expr;
    use crate::number::{Ball, Magnitude};
    use crate::quadrature::classical::Classical;

    /// The weights reach down to e^(−1250), and still count for the last polynomials.
    #[test]
    fn lanes_agree_with_one_point_at_a_time() {
        let size = 640;
        let gaussian = Classical::Hermite { variance: Expr::integer(1) }.recurrence::<Ball>(size);
        let middles = |balls: Vec<Ball>| balls.into_iter().map(|ball| ball.middle).collect();
        let start = Recurrence {
            centres: middles(gaussian.centres),
            couplings: middles(gaussian.couplings),
        };

        for count in [2, 9, LANES] {
            let point = |index: usize| {
                let place = Real::from(50.0 - 5.7 * index as f64);
                (place.clone(), (-place.square().shifted(-1)).exp())
            };
            let points: Vec<_> = (0..count).map(point).collect();
            let mut plain = start.clone();
            points.iter().for_each(|(place, mass)| plain.add_point(place, mass, size));
            let quick = start.in_lanes(&points).unwrap();

            let terms = |own: &Recurrence<Real>| [&own.centres[..], &own.couplings].concat();
            for (quick, plain) in terms(&quick).iter().zip(terms(&plain)) {
                assert!((quick - plain).magnitude() < Magnitude::from(1e-22), "{count} points");
            }
            let change = &plain.couplings[size - 1] - &start.couplings[size - 1];
            assert!(change.magnitude() > Magnitude::from(1e-3));
        }
    }
}
