//! How large a polynomial of norm 1 can be at a place, which says what counts as small there.
//!
//! For any n points x_j of a measure, with masses m_j, the Christoffel–Darboux kernel is at most
//! Σ |ℓ_j(z)|²/m_j over their Lagrange polynomials. Points chosen greedily by weighted size (Leja's
//! order) make that bound close. The measure here is a few samples from each panel.
//!
//! For a single polynomial, the root of the kernel of the squared masses takes its place.

use num_complex::Complex;

use crate::fault::Fallible;
use crate::number::{Magnitude, Real};
use crate::work::Control;

/// Stands for 1/0 while no mass has been found. It outweighs the least exponential of a disc.
const LOG2_OF_NO_MASS: f64 = 1e13;

/// A place in the coordinate in which the variables repel each other.
pub type Spot = Complex<Real>;

fn distance_squared(a: &Spot, b: &Spot) -> Magnitude {
    let [re, im] = [&a.re - &b.re, &a.im - &b.im].map(|gap| gap.magnitude());
    re * re + im * im
}

pub struct Kernel {
    /// Each point with 1/(m_j |ω′(x_j)|²).
    points: Vec<(Spot, Magnitude)>,
    /// Their indices among the samples.
    pub chosen: Vec<usize>,
    /// The polynomials that stand in a product: 1 or 2.
    pub factors: i64,
}

impl Kernel {
    /// For the polynomials of degree below `count`, or for fewer if the samples run out.
    pub fn new(
        samples: &[(&Spot, Magnitude)],
        count: usize,
        factors: i64,
        control: &Control,
    ) -> Fallible<Self> {
        let size = |&(_, mass): &(_, Magnitude)| if factors == 1 { mass * mass } else { mass };
        let mut sizes: Vec<Magnitude> = samples.iter().map(size).collect();
        let mut kernel = Kernel { points: Vec::new(), chosen: Vec::new(), factors };
        let heavier = |best: Option<(usize, Magnitude)>, (index, &size): (usize, &Magnitude)| {
            if size > best.map_or(Magnitude::ZERO, |(_, most)| most) {
                Some((index, size))
            } else {
                best
            }
        };
        while let Some((next, size)) = sizes.iter().enumerate().fold(None, heavier) {
            control.poll()?;
            let spot = samples[next].0;
            for (earlier, share) in &mut kernel.points {
                *share = *share / distance_squared(earlier, spot);
            }
            kernel.points.push((spot.clone(), Magnitude::ONE / size));
            kernel.chosen.push(next);
            if kernel.points.len() == count {
                break;
            }
            for (size, (other, _)) in sizes.iter_mut().zip(samples) {
                *size = *size * distance_squared(other, spot);
            }
        }
        Ok(kernel)
    }

    /// The number of polynomials, which is at least 1.
    pub fn count(&self) -> usize {
        self.points.len().max(1)
    }

    /// log₂ of the kernel, if that is the same everywhere.
    pub fn as_constant(&self) -> Option<f64> {
        match &self.points[..] {
            [] => Some(LOG2_OF_NO_MASS),
            [(_, inverse_mass)] => Some(inverse_mass.log2() * self.factors as f64 / 2.0),
            _ => None,
        }
    }

    /// log₂ of a bound within `radius` of a spot.
    pub fn near(&self, spot: &Spot, radius: Magnitude) -> f64 {
        if let Some(constant) = self.as_constant() {
            return constant;
        }
        // The sum so far, and the product of the squared distances to the points so far.
        let mut sum = Magnitude::ZERO;
        let mut product = Magnitude::ONE;
        for (point, share) in &self.points {
            let mut square = distance_squared(point, spot);
            if !radius.is_zero() {
                let farthest = square.sqrt() + radius;
                square = farthest * farthest;
            }
            sum = sum * square + product * *share;
            product = product * square;
        }
        sum.log2() * self.factors as f64 / 2.0
    }
}
