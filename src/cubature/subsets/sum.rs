//! The sum over all nodes, as a job of numbered chunks, in each kind of scalar.

use fearless_simd::Level;
use num_complex::Complex;
use num_traits::Zero;

use super::evaluator::Tally;
use super::floats::Floats;
use super::gaps::Gaps;
use super::layout::Layout;
use super::plain::Plain;
use super::tiling::Tiling;
use super::vector::{Bounding, Vector};
use super::walk::{Stop, Walk};
use crate::closures::{Branches, LANES};
use crate::cubature::scalar::{Scalar, not_finite};
use crate::fault::{Code, Fallible};
use crate::graph::{Expr, Tape};
use crate::number::parallel::{self, unlucky_prime};
use crate::number::{Ball, Magnitude, Residue};
use crate::quadrature::{Beta, Rule};
use crate::work::{Control, Job, Partial};

/// The first word of a chunk's result: a tally follows, or a node where the integrand is not finite.
const TALLY: u64 = 0;
const BAD_NODE: u64 = 1;
/// Changes whenever the same sum would be cut or rounded differently, so that a checkpoint never
/// mixes the two.
const SCHEME: u64 = 1;
/// The number by which a checkpoint's key knows the plain evaluator. Each [`Bounding`] has a later one.
const PLAIN_TIER: u64 = 0;
/// The plain evaluator gains nothing from vectors, so its blocks need only share the walk's steps.
const PLAIN_LANES: usize = 32;
/// The nodes in a chunk, which is the unit that is shared out and saved. Longer chunks cost less to
/// hand over, and shorter ones balance better. Doubles are far faster, so theirs are longer.
const PLAIN_CHUNK: f64 = 10_000.0;
const VECTOR_CHUNK: f64 = 2e6;

/// A sum, and the sum of the moduli of its terms.
pub struct Total<T> {
    pub value: Complex<T>,
    pub moduli: Magnitude,
    /// Whether an imaginary part that is not proved zero was left in the error of the real part.
    pub is_folded: bool,
}

/// How one attempt at the sum ends.
enum Outcome<T> {
    Done(Total<T>),
    /// The points of a node at which the integrand was not finite.
    BadNode(Vec<usize>),
    /// The weights span more than doubles can hold.
    OutOfRange,
}

/// The sum of a function over all the nodes of a lifted rule, times their weights.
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
        let tiling = Tiling::new(self.rule.size(), layout.subset, PLAIN_LANES, PLAIN_CHUNK);
        let gaps = Gaps::new(self.rule);
        self.run(layout, &tiling, PLAIN_TIER, &|chunk| {
            let evaluator = Plain::new(&layout.program, &layout.constants, &layout.weights, &gaps);
            Walk::new(&layout.columns, &tiling, evaluator, self.control).chunk(chunk)
        })
    }

    /// Has the executor compute every `chunk` and add them up.
    fn run(
        &self,
        layout: &Layout<T>,
        tiling: &Tiling,
        tier: u64,
        chunk: &(dyn Fn(usize) -> Result<Tally<T>, Stop> + Sync),
    ) -> Fallible<Outcome<T>> {
        let compute = |number: usize| match chunk(number) {
            Ok(tally) => Ok(encode(&tally)),
            Err(Stop::BadNode(points)) => {
                let mut words = vec![BAD_NODE];
                words.extend(points.into_iter().map(|point| point as u64));
                Ok(words)
            }
            Err(Stop::Fault(fault)) => Err(fault),
        };
        let job = Job {
            fingerprint: self.fingerprint(layout, tiling, tier),
            chunks: tiling.chunks(),
            compute: &compute,
            settles: &is_bad_node,
            combine: &|partials| add_up::<T>(partials).as_ref().map(encode).unwrap_or_default(),
        };
        let result = parallel::run(&job, self.control)?;

        if is_bad_node(&result) {
            let is_walked = |point: usize| result[1..].contains(&(point as u64));
            let node =
                (0..self.rule.size()).filter(|&point| is_walked(point) != layout.is_complement);
            return Ok(Outcome::BadNode(node.collect()));
        }

        let tally = decode::<T>(&result)
            .ok_or_else(|| Code::Io.fault("a saved part of this sum cannot be read"))?;
        let moduli = match (layout.scale.re.modulus_bound(), layout.scale.im.modulus_bound()) {
            (Some(re), Some(im)) => tally.moduli * (re + im),
            _ => tally.moduli,
        };
        Ok(Outcome::Done(Total {
            value: tally.value * &layout.scale,
            moduli,
            is_folded: layout.is_folded,
        }))
    }

    /// The key of this sum in a checkpoint: a digest of all that its chunks depend on.
    fn fingerprint(&self, layout: &Layout<T>, tiling: &Tiling, tier: u64) -> u128 {
        let digest = self.function.value_digest();
        let mut words = vec![
            SCHEME,
            tier,
            T::context(),
            self.count as u64,
            tiling.chunks() as u64,
            u64::from(layout.program.assumes_real) | u64::from(layout.is_corrected) << 1,
            digest as u64,
            (digest >> 64) as u64,
        ];
        // Sums that were saved before there was any other β have no word for it.
        let beta = self.rule.repulsion.beta();
        words.extend((beta != Beta::Complex).then_some(beta.power() as u64));
        for (point, weight) in self.rule.points.iter().zip(&self.rule.weights) {
            if weight.is_defined() {
                point.x.encode(&mut words);
                weight.encode(&mut words);
            }
        }

        let bytes: Vec<u8> = words.into_iter().flat_map(u64::to_le_bytes).collect();
        xxhash_rust::xxh3::xxh3_128(&bytes)
    }
}

fn is_bad_node(partial: &Partial) -> bool {
    partial.first() == Some(&BAD_NODE)
}

fn encode<T: Scalar>(tally: &Tally<T>) -> Partial {
    let (mantissa, exponent) = tally.moduli.parts();
    let mut words = vec![TALLY, mantissa.to_bits(), exponent as u64];
    tally.value.re.encode(&mut words);
    tally.value.im.encode(&mut words);
    words
}

fn decode<T: Scalar>(partial: &Partial) -> Option<Tally<T>> {
    let mut words = partial.iter().copied().skip(1);
    let moduli = Magnitude::new(f64::from_bits(words.next()?), words.next()? as i64);
    let value = Complex::new(T::decode(&mut words)?, T::decode(&mut words)?);
    Some(Tally { value, moduli })
}

/// In order. There is no sum if one of them cannot be read.
fn add_up<T: Scalar>(partials: &[Partial]) -> Option<Tally<T>> {
    let (first, others) = partials.split_first()?;
    let mut sum = decode::<T>(first)?;
    for partial in others {
        let next = decode::<T>(partial)?;
        sum = Tally { value: sum.value + next.value, moduli: sum.moduli + next.moduli };
    }
    Some(sum)
}

impl NodeSum<'_, Residue> {
    /// Modulo the present prime.
    pub fn exactly(&self) -> Fallible<Complex<Residue>> {
        match self.plain(&self.layout(Branches::Real)?)? {
            Outcome::Done(total) => Ok(total.value),
            Outcome::BadNode(_) | Outcome::OutOfRange => Err(unlucky_prime()),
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
            let tiling = Tiling::new(self.rule.size(), layout.subset, LANES, VECTOR_CHUNK);
            let walk = |chunk, bounding| {
                Walk::new(&floats.columns, &tiling, Vector::new(&floats, bounding), self.control)
                    .chunk(chunk)
            };

            let tier = PLAIN_TIER + 1 + bounding as u64;
            let outcome = self.run(layout, &tiling, tier, &|chunk| {
                // An interval may hold a pole that no node is near, so each finer way gets a turn.
                let mut bounding = bounding;
                loop {
                    match (walk(chunk, bounding), bounding.finer()) {
                        (Err(Stop::BadNode(_)), Some(finer)) => bounding = finer,
                        (settled, _) => return settled,
                    }
                }
            });

            Ok(match outcome? {
                Outcome::Done(Total { value, moduli, is_folded }) => Outcome::Done(Total {
                    is_folded,
                    value: value.scale(floats.scale.clone()),
                    moduli: moduli * floats.scale.max_modulus(),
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
                Outcome::BadNode(node) => node,
            };
            let is_real = self.is_real_at(&node)?;
            if is_real || !layout.program.assumes_real {
                break;
            }
        }
        Ok(None)
    }

    /// Whether every part of the integrand is real at a node. It blames the first that is not finite.
    fn is_real_at(&self, node: &[usize]) -> Fallible<bool> {
        let points: Vec<_> = node.iter().map(|&point| self.rule.points[point].clone()).collect();
        let tape = Tape::new(std::slice::from_ref(self.function));
        let values = tape.trace(None, &points);

        for (part, value) in tape.nodes().zip(&values) {
            if !(value.re.is_finite() && value.im.is_finite()) {
                return Err(not_finite(&points.iter().collect::<Vec<_>>()).blame(part.digest()));
            }
        }
        Ok(values.iter().all(|value| value.im.is_zero()))
    }
}
