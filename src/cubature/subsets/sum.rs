//! The sum over all nodes, as a job of numbered chunks, in each kind of scalar.

use fearless_simd::Level;
use num_complex::Complex;
use num_traits::Zero;

use super::evaluator::Tally;
use super::gaps::Gaps;
use super::lanes::Lanes;
use super::layout::Layout;
use super::plain::Plain;
use super::prepared::{Prepared, fits_doubles};
use super::tiling::{MIN_POINTS_IN_BANDS, Tiling};
use super::vector::{Bounding, Vector};
use super::walk::{Stop, Walk};
use crate::closures::{Branches, LANES, Rounding};
use crate::cubature::scalar::{Scalar, not_finite};
use crate::fault::{Code, Fallible};
use crate::graph::{Expr, Tape};
use crate::number::parallel::{self, unlucky_prime};
use crate::number::{BASE_PRECISION, Ball, Magnitude, Residue, precision, with_precision};
use crate::quadrature::{Beta, Rule};
use crate::work::{Control, Job, Partial};

/// The first word of a chunk's result: a tally follows, or a node where the integrand is not finite.
const TALLY: u64 = 0;
const BAD_NODE: u64 = 1;
/// Changes whenever the chunks of the same sum would hold other nodes or count in other units, so
/// that a checkpoint never mixes the two. Each carries its own error, so its rounding may change.
const SCHEME: u64 = 1;
/// The numbers by which a checkpoint's key knows the evaluators. Doubles have one for each [`Bounding`].
const PLAIN_TIER: u64 = 0;
const FIRST_TIER_OF_DOUBLES: u64 = 1;
const TIER_OF_LONG_LANES: u64 = 4;
/// The plain evaluator gains nothing from vectors, so its blocks need only share the walk's steps.
pub(super) const PLAIN_LANES: usize = 32;
/// The nodes in a chunk, which is the unit that is shared out and saved. Longer chunks cost less to
/// hand over, and shorter ones balance better. Lanes are far faster, so theirs are longer.
const PLAIN_CHUNK: f64 = 10_000.0;
const VECTOR_CHUNK: f64 = 2e6;
const LONG_LANES_CHUNK: f64 = 3e5;

/// Which sums a node sum is made of.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Scheme {
    Present,
    /// Those of cub 0.1.0, which split none into strata or bands.
    Released,
}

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
    pub scheme: Scheme,
    pub control: &'a Control,
}

impl<T: Scalar> NodeSum<'_, T> {
    fn layouts(&self, branches: Branches) -> Fallible<Vec<Layout<T>>> {
        let may_split = self.scheme == Scheme::Present && !fits_doubles(self.count);
        Layout::all(self.function, self.rule, self.count, (branches, may_split), self.control)
    }

    /// The total of all the strata, unless one of them has none.
    fn over_strata(
        layouts: &[Layout<T>],
        sum: &dyn Fn(&Layout<T>) -> Fallible<Outcome<T>>,
    ) -> Fallible<Outcome<T>> {
        let mut whole: Option<Total<T>> = None;
        for layout in layouts {
            let own = match sum(layout)? {
                Outcome::Done(own) => own,
                other => return Ok(other),
            };
            whole = Some(match whole {
                None => own,
                Some(Total { value, moduli, is_folded }) => Total {
                    value: value + own.value,
                    moduli: moduli + own.moduli,
                    is_folded: is_folded || own.is_folded,
                },
            });
        }
        Ok(Outcome::Done(whole.expect("there is a stratum")))
    }

    /// In the scalars of the rule.
    fn plain(&self, layout: &Layout<T>) -> Fallible<Outcome<T>> {
        let tiling = match layout.subset {
            0 => Tiling::new(1, 1, PLAIN_LANES, PLAIN_CHUNK),
            subset => Tiling::new(layout.rule.size(), subset, PLAIN_LANES, PLAIN_CHUNK),
        };
        let gaps = Gaps::new(&layout.rule);
        self.run(layout, &tiling, PLAIN_TIER, &|chunk| {
            let evaluator = Plain::new(&layout.program, &layout.constants, &layout.weights, &gaps);
            let walk = Walk::new(&layout.columns, &tiling, evaluator, self.control);
            if layout.subset > 0 { walk.chunk(chunk) } else { walk.empty_subset() }
        })
    }

    fn in_lanes<L: Lanes<Result = T>>(
        &self,
        layout: &Layout<T>,
        prepared: &Prepared<L>,
        bounding: Bounding,
    ) -> Fallible<Outcome<T>> {
        let (tier, nodes_per_chunk) = match L::IS_CHEAP {
            true => (FIRST_TIER_OF_DOUBLES + bounding as u64, VECTOR_CHUNK),
            false => (TIER_OF_LONG_LANES, LONG_LANES_CHUNK),
        };
        let tiling = match (layout.rule.size(), layout.subset, self.scheme) {
            (points @ MIN_POINTS_IN_BANDS.., 2, Scheme::Present) => {
                Tiling::in_bands(points, LANES, nodes_per_chunk)
            }
            (points, subset, _) => Tiling::new(points, subset, LANES, nodes_per_chunk),
        };
        let bits = if L::Rounding::IS_LONG { BASE_PRECISION } else { precision() };
        let walk = |chunk, bounding| {
            let walk = || {
                Walk::new(&prepared.columns, &tiling, Vector::new(prepared, bounding), self.control)
                    .chunk(chunk)
            };
            with_precision(bits, walk)
        };

        let outcome = self.run(layout, &tiling, tier, &|chunk| {
            // An interval may hold a pole that no node is near, so each finer way gets a turn.
            let mut bounding = bounding;
            loop {
                match (walk(chunk, bounding), bounding.finer()) {
                    (Err(Stop::BadNode(_)), Some(finer)) if !L::IS_EXACT => bounding = finer,
                    (settled, _) => return settled,
                }
            }
        });
        Ok(match outcome? {
            Outcome::Done(Total { value, moduli, is_folded }) => Outcome::Done(Total {
                is_folded,
                value: value.scale(prepared.scale.clone()),
                moduli: moduli * prepared.scale.modulus_bound().unwrap_or(Magnitude::ONE),
            }),
            other => other,
        })
    }

    fn run(
        &self,
        layout: &Layout<T>,
        tiling: &Tiling,
        tier: u64,
        chunk: &(dyn Fn(usize) -> Result<Tally<T>, Stop> + Sync),
    ) -> Fallible<Outcome<T>> {
        let fingerprint = self.fingerprint(layout, tiling, tier);
        let tally = match tally_of_chunks(fingerprint, tiling.chunks(), chunk, self.control)? {
            Ok(tally) => tally,
            Err(points) => {
                return Ok(Outcome::BadNode(layout.node(|point| points.contains(&(point as u64)))));
            }
        };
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
            u64::from(layout.program.assumes_real)
                | u64::from(layout.is_corrected) << 1
                | u64::from(tiling.is_in_bands) << 2,
            digest as u64,
            (digest >> 64) as u64,
        ];
        // Sums that were saved before there was any other β have no word for it.
        let beta = self.rule.repulsion.beta();
        words.extend((beta != Beta::Complex).then_some(beta.power() as u64));
        if layout.rule.size() < self.rule.size() {
            let points = layout.stratum.held.iter().chain(&layout.stratum.free);
            words.extend([layout.stratum.held.len()].iter().chain(points).map(|&own| own as u64));
        }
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

/// Has the executor compute every `chunk` and add them up. If one has a node where the integrand is
/// not finite, the points of that node come instead.
pub(super) fn tally_of_chunks<T: Scalar>(
    fingerprint: u128,
    chunks: usize,
    chunk: &(dyn Fn(usize) -> Result<Tally<T>, Stop> + Sync),
    control: &Control,
) -> Fallible<Result<Tally<T>, Vec<u64>>> {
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
        fingerprint,
        chunks,
        compute: &compute,
        settles: &is_bad_node,
        combine: &|partials| add_up::<T>(partials).as_ref().map(encode).unwrap_or_default(),
    };
    let result = parallel::run(&job, control)?;

    if is_bad_node(&result) {
        return Ok(Err(result[1..].to_vec()));
    }
    decode(&result).map(Ok).ok_or_else(|| Code::Io.fault("a saved part of this sum cannot be read"))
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
    /// Modulo the present prime: in lanes, unless that is too large for them.
    pub fn exactly(&self, level: Level) -> Fallible<Complex<Residue>> {
        let sum = |layout: &Layout<Residue>| match (layout.subset > 0)
            .then(|| Prepared::in_residues(layout, level))
            .flatten()
        {
            Some(prepared) => self.in_lanes(layout, &prepared, Bounding::Blocks),
            None => self.plain(layout),
        };
        match Self::over_strata(&self.layouts(Branches::Real)?, &sum)? {
            Outcome::Done(total) => Ok(total.value),
            Outcome::BadNode(_) | Outcome::OutOfRange => Err(unlucky_prime()),
        }
    }
}

impl NodeSum<'_, Ball> {
    /// At the present precision.
    pub fn in_balls(&self) -> Fallible<Total<Ball>> {
        self.on_either_branch(&|layout| self.plain(layout))?
            .ok_or_else(|| Code::NotFinite.fault("the sum is not finite"))
    }

    /// There is no result if something leaves their range.
    pub fn in_doubles(&self, bounding: Bounding, level: Level) -> Fallible<Option<Total<Ball>>> {
        self.on_either_branch(&|layout| match Prepared::in_doubles(layout, level) {
            Some(prepared) => self.in_lanes(layout, &prepared, bounding),
            None => Ok(Outcome::OutOfRange),
        })
    }

    /// Likewise.
    pub fn in_double_doubles(
        &self,
        bounding: Bounding,
        level: Level,
    ) -> Fallible<Option<Total<Ball>>> {
        self.on_either_branch(&|layout| match Prepared::in_double_doubles(layout, level) {
            Some(prepared) => self.in_lanes(layout, &prepared, bounding),
            None => Ok(Outcome::OutOfRange),
        })
    }

    /// Roots and logarithms are taken to be real until a node shows that they are not.
    fn on_either_branch(
        &self,
        sum: &dyn Fn(&Layout<Ball>) -> Fallible<Outcome<Ball>>,
    ) -> Fallible<Option<Total<Ball>>> {
        // A stratum of one node has nothing to put in lanes.
        let sum = |layout: &Layout<Ball>| {
            if layout.subset > 0 { sum(layout) } else { self.plain(layout) }
        };
        for branches in [Branches::Real, Branches::Complex] {
            let layouts = self.layouts(branches)?;
            let node = match Self::over_strata(&layouts, &sum)? {
                Outcome::Done(total) => return Ok(Some(total)),
                Outcome::OutOfRange => break,
                Outcome::BadNode(node) => node,
            };
            let is_real = self.is_real_at(&node)?;
            if is_real || !layouts[0].program.assumes_real {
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
