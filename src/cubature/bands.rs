//! In fractions: the integral of the repulsion against a polynomial weight, or one times e^(−rate · x),
//! with a factor of its own on each of some *bands*.

use dashu_ratio::RBig;

use crate::algebra::{hankel_determinant, pair_count, pfaffian};
use crate::number::Field;
use crate::quadrature::Beta;

/// From the constant term up.
pub type Coefficients = Vec<RBig>;

/// How a weight ends above.
pub enum Ending {
    At(RBig),
    /// It falls at this rate.
    Exponential(RBig),
}

pub struct Bands {
    pub coefficients: Coefficients,
    pub ending: Ending,
    pub variables: usize,
    pub beta: Beta,
}

/// The weight above a place.
#[derive(Clone)]
pub struct Above {
    moments: Vec<RBig>,
    /// At β = 1, ∫∫_{x<y} (x^j y^k − x^k y^j) w(x) w(y).
    pairs: Vec<Vec<RBig>>,
}

pub fn dot(first: &[RBig], second: &[RBig]) -> RBig {
    <RBig as Field>::sum(first.iter().zip(second).map(|(a, b)| a * b))
}

fn square(side: usize, entry: impl Fn(usize, usize) -> RBig) -> Vec<Vec<RBig>> {
    (0..side).map(|j| (0..side).map(|k| entry(j, k)).collect()).collect()
}

impl Bands {
    /// That of the determinant or the Pfaffian.
    pub fn side(&self) -> usize {
        self.variables * if self.beta == Beta::Quaternion { 2 } else { 1 }
    }

    /// A bound on the degree of an integral, as a polynomial in the place of a band.
    pub fn degree(&self) -> usize {
        self.variables * self.coefficients.len()
            + self.beta.power() as usize * pair_count(self.variables)
    }

    /// Whether the order of the variables brings further exponentials into an integral, as at β = 1.
    pub fn mixes_exponentials(&self) -> bool {
        self.beta == Beta::Real && matches!(self.ending, Ending::Exponential(_))
    }

    /// Those of 1, x, x², … from `from` to the end, against exp(−`times` · rate · (x − from)) if there is a rate.
    pub fn integrals(&self, count: usize, from: &RBig, times: usize) -> Vec<RBig> {
        let mut lower = RBig::ZERO;
        let integral = |power: usize| match &self.ending {
            Ending::At(high) => {
                (high.power(power as i64 + 1) - from.power(power as i64 + 1))
                    / RBig::from(power + 1)
            }
            Ending::Exponential(rate) => {
                lower = (&lower * RBig::from(power) + from.power(power as i64))
                    / (rate * RBig::from(times));
                lower.clone()
            }
        };
        (0..count).map(integral).collect()
    }

    /// With `decay` in the place of the exponential at `from`.
    pub fn above(&self, from: &RBig, decay: &RBig) -> Above {
        let count = if self.beta == Beta::Real {
            self.variables
        } else {
            self.beta.power() as usize * (self.variables - 1) + 1
        };
        let against_weight = |count: usize, times: usize| -> Vec<RBig> {
            let plain = self.integrals(count + self.coefficients.len(), from, times);
            let scale = decay.power(times as i64);
            (0..count).map(|order| dot(&self.coefficients, &plain[order..]) * &scale).collect()
        };
        let moments = against_weight(count, 1);
        if self.beta != Beta::Real {
            return Above { moments, pairs: Vec::new() };
        }

        let twice = against_weight(2 * count + self.coefficients.len(), 2);
        let tails: Vec<Coefficients> = (0..count).map(|order| self.tail(order)).collect();
        let pairs = square(count, |j, k| dot(&tails[k], &twice[j..]) - dot(&tails[j], &twice[k..]));
        Above { moments, pairs }
    }

    /// The integral of y^`order` w(y) above x, as a polynomial in x, without the exponential.
    fn tail(&self, order: usize) -> Coefficients {
        let mut terms = [vec![RBig::ZERO; order], self.coefficients.clone()].concat();
        match &self.ending {
            Ending::At(_) => {
                let whole = dot(&terms, &self.integrals(terms.len(), &RBig::ZERO, 1));
                let others =
                    terms.iter().zip(1usize..).map(|(own, power)| -own / RBig::from(power));
                std::iter::once(whole).chain(others).collect()
            }
            Ending::Exponential(rate) => {
                let mut higher = RBig::ZERO;
                for (power, own) in terms.iter_mut().enumerate().rev() {
                    *own = (&*own + higher * RBig::from(power + 1)) / rate;
                    higher = own.clone();
                }
                terms
            }
        }
    }

    /// Each band reaches from its own place to the next one's, and has a factor on its weight.
    pub fn integral(&self, bands: &[(&Above, usize)]) -> RBig {
        let size = self.variables;
        let mut moments = vec![RBig::ZERO; bands[0].0.moments.len()];
        let mut pairs = square(bands[0].0.pairs.len(), |_, _| RBig::ZERO);
        let nothing = Above { moments: moments.clone(), pairs: pairs.clone() };
        for (index, &(own, factor)) in bands.iter().enumerate() {
            let next = bands.get(index + 1).map_or(&nothing, |band| band.0);
            let factor = RBig::from(factor);
            let inside: Vec<RBig> =
                own.moments.iter().zip(&next.moments).map(|(a, b)| a - b).collect();
            let wedge = |a: &[RBig], b: &[RBig], j: usize, k: usize| &a[j] * &b[k] - &a[k] * &b[j];
            pairs = square(pairs.len(), |j, k| {
                let within =
                    &own.pairs[j][k] - &next.pairs[j][k] - wedge(&inside, &next.moments, j, k);
                (within * &factor + wedge(&moments, &inside, j, k)) * &factor + &pairs[j][k]
            });
            moments.iter_mut().zip(inside).for_each(|(sum, own)| *sum += own * &factor);
        }

        // De Bruijn's matrices, for the powers of x.
        match self.beta {
            Beta::Complex => hankel_determinant(&moments, size),
            Beta::Quaternion => pfaffian(square(2 * size, |j, k| match k as i64 - j as i64 {
                0 => RBig::ZERO,
                factor => RBig::from(factor) * &moments[j + k - 1],
            })),
            Beta::Real => {
                pfaffian(square(size.next_multiple_of(2), |j, k| match (j < size, k < size) {
                    (true, true) => pairs[j][k].clone(),
                    (true, false) => moments[j].clone(),
                    (false, true) => -moments[k].clone(),
                    (false, false) => RBig::ZERO,
                }))
            }
        }
    }
}
