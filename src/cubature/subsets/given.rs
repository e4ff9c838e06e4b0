//! The same evaluators, for a route that makes its nodes by itself and hands them over in blocks.

use fearless_simd::Level;
use num_traits::Zero;

use super::evaluator::{Evaluator, Tally};
use super::gaps::Gaps;
use super::lanes::Lanes;
use super::plain::Plain;
use super::prepared::Prepared;
use super::sum::{PLAIN_LANES, tally_of_chunks};
use super::vector::{Bounding, Vector};
use super::walk::Stop;
use crate::closures::{
    Arithmetic, InDoubleDoubles, InDoubles, InResidues, LANES, Program, Registers,
};
use crate::cubature::scalar::Scalar;
use crate::fault::Fallible;
use crate::number::{Ball, ComplexBall, Magnitude, Residue, Tracked};
use crate::quadrature::Rule;
use crate::work::Control;

/// A weight with a larger relative error has left the range of doubles.
const MAX_WEIGHT_ERROR: f64 = 1e-6;

/// Some nodes, lane by lane.
pub struct NodeBlock<I> {
    pub weights: Vec<I>,
    /// For each register of the program's inputs.
    pub inputs: Vec<Vec<I>>,
}

impl<I: Clone> NodeBlock<I> {
    fn new(program: &Program) -> Self {
        NodeBlock { weights: Vec::new(), inputs: vec![Vec::new(); program.input_width] }
    }

    /// Takes the next nodes, up to so many `lanes`, and says whether there were any.
    fn refill(&mut self, fill: &mut Filler<I>, lanes: usize) -> bool {
        self.weights.clear();
        self.inputs.iter_mut().for_each(Vec::clear);
        fill(self, lanes);
        !self.weights.is_empty()
    }
}

/// Appends the next nodes of a chunk to a block, up to some number of them.
pub type Filler<'a, I> = Box<dyn FnMut(&mut NodeBlock<I>, usize) + 'a>;

/// Starts the chunk with a number.
pub type Feed<'a, I> = &'a (dyn Fn(usize) -> Filler<'a, I> + Sync);

/// The sum of a program over given nodes. None of its ways has a result if a value is not finite.
pub struct GivenSum<'a, T> {
    pub program: &'a Program,
    /// The values of its constants.
    pub constants: Vec<T>,
    pub chunks: usize,
    /// Its key in a checkpoint.
    pub fingerprint: u128,
    pub control: &'a Control,
}

impl<T: Scalar> GivenSum<'_, T> {
    /// In its own scalars.
    pub fn plain(&self, feed: Feed<T>) -> Fallible<Option<Tally<T>>> {
        let no_rule = Rule::on_line([]);
        let gaps = Gaps::new(&no_rule);
        self.run(&|chunk| {
            let evaluator = Plain::new(self.program, &self.constants, &[], &gaps);
            self.chunk(evaluator, feed(chunk), PLAIN_LANES, &mut T::clone)
        })
    }

    /// The scalar registers of its program, in other numbers.
    pub fn scalars<N: Copy + Default>(&self, number_of: impl Fn(&T) -> N) -> Vec<N> {
        let inputs = std::iter::repeat_n(N::default(), self.program.input_width);
        inputs.chain(self.constants.iter().map(number_of)).collect()
    }

    /// For a route that runs the closures itself. It hands over the registers of each block of so
    /// many `lanes`, with their inputs loaded, and the weights of its nodes.
    pub fn by_blocks<A: Arithmetic, I: Clone>(
        &self,
        (mut fill, lanes): (Filler<I>, usize),
        scalars: &[A::Number],
        number_of: impl Fn(&I) -> A::Number,
        mut visit: impl FnMut(&mut Registers<A>, &[I]),
    ) -> Fallible<()> {
        let mut block = NodeBlock::new(self.program);
        let mut registers = Registers::new(self.program, scalars.to_vec());
        while block.refill(&mut fill, lanes) {
            self.control.poll()?;
            registers.resize(block.weights.len());
            for (register, values) in registers.blocks.iter_mut().zip(&block.inputs) {
                for (lane, own) in values.iter().enumerate() {
                    register.set_lane(lane, number_of(own));
                }
            }
            visit(&mut registers, &block.weights);
        }
        Ok(())
    }

    fn run(
        &self,
        chunk: &(dyn Fn(usize) -> Result<Tally<T>, Stop> + Sync),
    ) -> Fallible<Option<Tally<T>>> {
        Ok(tally_of_chunks(self.fingerprint, self.chunks, chunk, self.control)?.ok())
    }

    fn chunk<E: Evaluator<Result = T>>(
        &self,
        mut evaluator: E,
        mut fill: Filler<E::Scalar>,
        lanes: usize,
        weight: &mut dyn FnMut(&E::Scalar) -> E::Weight,
    ) -> Result<Tally<T>, Stop> {
        let shared = vec![E::Scalar::zero(); self.program.input_width];
        let mut block = NodeBlock::new(self.program);
        let bad_node = || Stop::BadNode(Vec::new());
        while block.refill(&mut fill, lanes) {
            self.control.poll().map_err(Stop::Fault)?;
            evaluator.begin(block.weights.len(), 1, 0);
            evaluator.fill(None, |_, lanes| {
                lanes.iter_mut().zip(&block.weights).for_each(|(lane, own)| *lane = weight(own));
            });
            for (register, values) in block.inputs.iter().enumerate().skip(1) {
                evaluator.load(register, values);
            }
            evaluator.add_lanes(&shared).map_err(|_| bad_node())?;
        }
        evaluator.finish().ok_or_else(bad_node)
    }
}

impl GivenSum<'_, Residue> {
    /// In lanes, unless the prime is too large for them.
    pub fn exactly(&self, feed: Feed<Residue>) -> Fallible<Option<Tally<Residue>>> {
        let prepare = |lanes| {
            Prepared::without_rule(lanes, self.program, self.constants.clone(), Level::new())
        };
        let Some(prepared) = InResidues::new().and_then(prepare) else { return self.plain(feed) };
        self.run(&|chunk| {
            self.chunk(Vector::new(&prepared, Bounding::Blocks), feed(chunk), LANES, &mut |own| {
                *own
            })
        })
    }
}

impl GivenSum<'_, Ball> {
    pub fn in_doubles(
        &self,
        feed: Feed<Tracked>,
        bounding: Bounding,
    ) -> Fallible<Option<Tally<Ball>>> {
        let constants = self.constants.iter().map(Tracked::from).collect();
        self.in_lanes(InDoubles, constants, feed, bounding, |weight| weight)
    }

    /// At the base precision.
    pub fn in_double_doubles(&self, feed: Feed<Ball>) -> Fallible<Option<Tally<Ball>>> {
        self.in_lanes(InDoubleDoubles, self.constants.clone(), feed, Bounding::Blocks, |weight| {
            weight
        })
    }

    fn in_lanes<L: Lanes<Result = Ball>>(
        &self,
        lanes: L,
        constants: Vec<L::Input>,
        feed: Feed<L::Input>,
        first: Bounding,
        as_weight: fn(L::Number) -> L::Weight,
    ) -> Fallible<Option<Tally<Ball>>> {
        let Some(prepared) = Prepared::without_rule(lanes, self.program, constants, Level::new())
        else {
            return Ok(None);
        };
        let with_bounding = |chunk: usize, bounding: Bounding| {
            let mut worst = 0.0_f64;
            let mut weight = |own: &L::Input| {
                let (number, Tracked { value, error }) = lanes.of_input(own);
                let relative = error / value.abs();
                worst =
                    if relative < MAX_WEIGHT_ERROR { worst.max(relative) } else { f64::INFINITY };
                as_weight(number)
            };
            let tally =
                self.chunk(Vector::new(&prepared, bounding), feed(chunk), LANES, &mut weight)?;
            if !worst.is_finite() {
                return Err(Stop::BadNode(Vec::new()));
            }
            // The true terms are within their error of those that were added up.
            let error = (tally.moduli + tally.value.error())
                * Magnitude::from(worst * (1.0 + MAX_WEIGHT_ERROR));
            Ok(Tally { value: tally.value.widened(error), ..tally })
        };

        self.run(&|chunk| {
            let mut bounding = first;
            loop {
                match (with_bounding(chunk, bounding), bounding.finer()) {
                    (Err(Stop::BadNode(_)), Some(finer)) => bounding = finer,
                    (settled, _) => return settled,
                }
            }
        })
    }
}
