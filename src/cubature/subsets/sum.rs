//! The sum over all nodes, as a job of numbered chunks, in each kind of scalar.

use fearless_simd::Level;
use num_complex::Complex;
use num_traits::Zero;

use super::evaluator::{Gaps, Plain, Tally};
use super::layout::Layout;
use super::tiling::Tiling;
use super::vector::{Bounding, Floats, Vector};
use super::walk::{Stop, Walk};
use crate::closures::{Branches, LANES};
use crate::cubature::scalar::{Scalar, not_finite};
use crate::fault::{Code, Fallible};
use crate::graph::{Expr, Tape};
use crate::number::parallel::{self, unlucky_prime};
use crate::number::{Ball, Magnitude, Residue};
use crate::quadrature::Rule;
use crate::work::{Control, Job, Partial};

/// The first word of a chunk's result: a tally follows, or a node where the integrand is not finite.
const TALLY: u64 = 0;
const BAD_NODE: u64 = 1;
/// Changes whenever the same sum would be cut or rounded differently, so that a checkpoint never
/// mixes the two.
const SCHEME: u64 = 1;

/// A sum, and the sum of the moduli of its terms.
pub struct Total<T> {
    pub value: Complex<T>,
    pub size: Magnitude,
    /// Whether an imaginary part that is not proved zero was left in the error of the real part.
    pub is_folded: bool,
}

enum Outcome<T> {
    Done(Total<T>),
    BadNode(Vec<usize>),
    /// The weights span more than doubles can hold.
    OutOfRange,
}

pub struct NodeSum<'a, T> {
    pub function: &'a Expr,
    pub rule: &'a Rule<T>,
    /// The number of variables.
    pub count: usize,
    pub control: &'a Control,
}

impl<T: Scalar> NodeSum<'_, T> {
    fn layout(&self, branches: Branches) -> Fallible<Layout<T>> {
        Layout::new(self.function, self.rule, self.count, branches, self.control)
    }

    /// In the scalars of the rule.
    fn plain(&self, layout: &Layout<T>) -> Fallible<Outcome<T>> {
        const LANES: usize = 32;
        let tiling = Tiling::new(self.rule.size(), layout.subset, LANES, 10_000.0);
        let gaps = Gaps::new(self.rule);
        self.run(layout, &tiling, 0, &|chunk| {
            let evaluator = Plain::new(&layout.program, &layout.constants, &layout.weights, &gaps);
            Walk::new(&layout.columns, &tiling, evaluator, self.control).chunk(chunk)
        })
    }

    fn run(
        &self,
        layout: &Layout<T>,
        tiling: &Tiling,
        tier: u64,
        chunk: &(dyn Fn(usize) -> Result<Tally<T>, Stop> + Sync),
    ) -> Fallible<Outcome<T>> {
        let context = T::context();
        let encode = |tally: Tally<T>| {
            let (mut words, (mantissa, exponent)) = (vec![TALLY], tally.size.parts());
            words.extend([mantissa.to_bits(), exponent as u64]);
            tally.value.re.encode(&mut words);
            tally.value.im.encode(&mut words);
            words
        };
        let decode = |partial: &Partial| {
            let mut words = partial.iter().copied().skip(1);
            let size = Magnitude::new(f64::from_bits(words.next()?), words.next()? as i64);
            Some(Tally {
                value: Complex::new(T::decode(&mut words)?, T::decode(&mut words)?),
                size,
            })
        };
        let compute = |number: usize| match chunk(number) {
            Ok(tally) => Ok(encode(tally)),
            Err(Stop::BadNode(points)) => Ok([BAD_NODE]
                .into_iter()
                .chain(points.into_iter().map(|point| point as u64))
                .collect()),
            Err(Stop::Fault(fault)) => Err(fault),
        };
        let combine = |partials: &[Partial]| {
            let add = |sum: Tally<T>, next: Tally<T>| Tally {
                value: sum.value + next.value,
                size: sum.size + next.size,
            };
            let total = || {
                partials
                    .iter()
                    .map(decode)
                    .reduce(|sum, next| Some(add(sum?, next?)))
                    .flatten()
                    .map(encode)
            };
            total().unwrap_or_default()
        };
        let mut identity = vec![
            SCHEME,
            tier,
            context,
            self.count as u64,
            tiling.chunks() as u64,
            u64::from(layout.program.assumes_real) | u64::from(layout.is_corrected) << 1,
        ];
        let digest = self.function.value_digest();
        identity.extend([digest as u64, (digest >> 64) as u64]);
        for (point, weight) in self
            .rule
            .points
            .iter()
            .zip(&self.rule.weights)
            .filter(|(_, weight)| weight.is_defined())
        {
            point.x.encode(&mut identity);
            weight.encode(&mut identity);
        }
        let fingerprint = xxhash_rust::xxh3::xxh3_128(
            &identity.into_iter().flat_map(u64::to_le_bytes).collect::<Vec<_>>(),
        );
        let settles = |partial: &Partial| partial.first() == Some(&BAD_NODE);
        let job = Job {
            fingerprint,
            chunks: tiling.chunks(),
            compute: &compute,
            settles: &settles,
            combine: &combine,
        };
        let result = parallel::run(&job, self.control)?;
        if settles(&result) {
            let walked = |point: &usize| result[1..].contains(&(*point as u64));
            return Ok(Outcome::BadNode(
                (0..self.rule.size())
                    .filter(|point| walked(point) != layout.is_complement)
                    .collect(),
            ));
        }
        let tally = decode(&result)
            .ok_or_else(|| Code::Io.fault("a saved part of this sum cannot be read"))?;
        let size = match (layout.scale.re.modulus_bound(), layout.scale.im.modulus_bound()) {
            (Some(re), Some(im)) => tally.size * (re + im),
            _ => tally.size,
        };
        Ok(Outcome::Done(Total {
            value: tally.value * &layout.scale,
            size,
            is_folded: layout.is_folded,
        }))
    }
}

impl NodeSum<'_, Residue> {
    pub fn exactly(&self) -> Fallible<Complex<Residue>> {
        match self.plain(&self.layout(Branches::Real)?)? {
            Outcome::Done(total) => Ok(total.value),
            _ => Err(unlucky_prime()),
        }
    }
}

impl NodeSum<'_, Ball> {
    /// At the present precision.
    pub fn in_balls(&self) -> Fallible<Total<Ball>> {
        self.on_either_branch(|layout| self.plain(layout))?
            .ok_or_else(|| Code::NotFinite.fault("the sum is not finite"))
    }

    /// In vectors of doubles. There is no result if something leaves their range.
    pub fn in_doubles(&self, bounding: Bounding, level: Level) -> Fallible<Option<Total<Ball>>> {
        self.on_either_branch(|layout| {
            let Some(floats) = Floats::new(layout, self.rule, level) else {
                return Ok(Outcome::OutOfRange);
            };
            let tiling = Tiling::new(self.rule.size(), layout.subset, LANES, 2e6);
            let walk = |chunk, bounding| {
                Walk::new(&floats.columns, &tiling, Vector::new(&floats, bounding), self.control)
                    .chunk(chunk)
            };
            let outcome = self.run(layout, &tiling, 1 + bounding as u64, &|chunk| {
                // An interval may hold a pole that no node is near, so each finer way gets a turn.
                let finer = [Bounding::Ranges, Bounding::Nodes]
                    .into_iter()
                    .filter(|_| bounding != Bounding::Nodes);
                finer.fold(walk(chunk, bounding), |result, finer| match result {
                    Err(Stop::BadNode(_)) => walk(chunk, finer),
                    settled => settled,
                })
            });
            Ok(match outcome? {
                Outcome::Done(Total { value, size, is_folded }) => Outcome::Done(Total {
                    is_folded,
                    value: value.scale(floats.scale.clone()),
                    size: size * floats.scale.max_modulus(),
                }),
                other => other,
            })
        })
    }

    /// Roots and logarithms are taken to be real until a node shows that they are not.
    fn on_either_branch(
        &self,
        sum: impl Fn(&Layout<Ball>) -> Fallible<Outcome<Ball>>,
    ) -> Fallible<Option<Total<Ball>>> {
        for branches in [Branches::Real, Branches::Complex] {
            let layout = self.layout(branches)?;
            let node = match sum(&layout)? {
                Outcome::Done(total) => return Ok(Some(total)),
                Outcome::OutOfRange => break,
                Outcome::BadNode(node) => node
                    .into_iter()
                    .map(|point| self.rule.points[point].clone())
                    .collect::<Vec<_>>(),
            };
            let tape = Tape::new(std::slice::from_ref(self.function));
            let values = tape.trace(None, &node);
            if let Some((part, _)) = tape
                .nodes()
                .zip(&values)
                .find(|(_, value)| !(value.re.is_finite() && value.im.is_finite()))
            {
                return Err(not_finite(&node.iter().collect::<Vec<_>>()).blame(part.digest()));
            } else if !layout.program.assumes_real || values.iter().all(|value| value.im.is_zero())
            {
                break;
            }
        }
        Ok(None)
    }
}
