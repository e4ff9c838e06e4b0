//! The sum over the nodes of a product rule. They are counted like the digits of a number, in
//! which the factor that is cheapest to move is the last.

use std::collections::HashMap;
use std::sync::Arc;

use num_complex::Complex;
use num_traits::Zero;
use xxhash_rust::xxh3::Xxh3;

use super::Joint;
use super::columns::Column;
use super::grid::{Cursor, Grid};
use super::inputs::Inputs;
use super::rules::{FactorRule, Weights};
use crate::closures::{Branches, Input, Lowering, Program, Reality};
use crate::cubature::scalar::{Scalar, reality};
use crate::cubature::subsets::{Bounding, Filler, GivenSum, NodeBlock, Running, Tally};
use crate::fault::{Code, Fallible};
use crate::graph::Kind;
use crate::number::{Ball, RealField, Residue, Tracked, parallel};
use crate::quadrature::Domain;
use crate::work::Control;

/// Changes whenever the same sum would be cut or rounded differently, so that a checkpoint never
/// mixes the two.
const SCHEME: &[u8] = b"product 1";
/// The most chunks of a sum, which is what a job takes.
const MAX_CHUNKS: u64 = 100_000;

/// What evaluates the nodes in floats. Its place goes into a checkpoint's key.
#[derive(Clone, Copy)]
pub enum Evaluation {
    Plain,
    DoubleDoubles,
    Doubles,
    DoublesByNode,
}

/// Tells what an input is like.
pub type Realities<'a> = &'a mut dyn FnMut(&Input) -> Fallible<Reality>;

/// One factor while its nodes are visited.
pub(super) struct Stage<I> {
    grid: Arc<Grid>,
    nodes: u64,
    weights: Weights<I>,
    /// Each with its first register, and with whether it fills a second one.
    columns: Vec<(Column<I>, usize, bool)>,
}

/// The sum of one rule in one kind of scalar.
pub struct ProductSum<'a, T> {
    pub joint: &'a Joint,
    pub control: Control,
    pub inputs: &'a Inputs,
    pub rules: Vec<FactorRule<T>>,
    /// Of each rule.
    pub nodes: Vec<u64>,
    pub nodes_per_chunk: u64,
}

impl<T: Scalar> ProductSum<'_, T> {
    /// The program, and the factors from the dearest.
    pub(super) fn compile(&self, branches: Branches) -> Fallible<(Program, Vec<Stage<T>>)> {
        self.compile_with(&|reality| {
            Lowering::compile(&self.inputs.function, None, branches, reality)
        })
    }

    /// The same for any program in these inputs.
    pub(super) fn compile_with(
        &self,
        lower: &dyn Fn(Realities) -> Fallible<Program>,
    ) -> Fallible<(Program, Vec<Stage<T>>)> {
        let mut columns = HashMap::new();
        for (part, source, inner) in self.inputs.parts.iter().cloned() {
            let sources = &self.inputs.sources[source.factor];
            let place = sources.iter().position(|own| own.key() == source.key());
            let rule = &self.rules[source.factor];
            let variables = &rule.variables[place.expect("every source is listed")];
            let paired =
                self.joint.space.ambient_of(&source).measure.domain() == Domain::HalfCircle;
            columns.insert(part, Column::new(&inner, rule, variables, paired, &self.control)?);
        }

        let whole = |input: &Input| match input {
            Input::Sum(part) => part.clone(),
            _ => unreachable!("every variable has a source"),
        };
        let program = lower(&mut |input| {
            let part = whole(input);
            Ok(columns
                .get(&part)
                .map_or_else(|| reality(&[part.evaluate::<T>()]), |own| own.reality))
        })?;

        let stage = |(rule, &nodes): (&FactorRule<T>, &u64)| Stage {
            grid: rule.grid.clone(),
            nodes,
            weights: rule.weights.clone(),
            columns: Vec::new(),
        };
        let mut stages: Vec<_> = self.rules.iter().zip(&self.nodes).map(stage).collect();
        for placed in &program.inputs {
            let (part, column) =
                columns.remove_entry(&whole(&placed.input)).expect("an input has a column");
            if let Kind::Over { source, .. } = part.kind() {
                stages[source.factor].columns.push((column, placed.first, placed.is_complex));
            }
        }

        let mut ordered: Vec<_> = self.inputs.operations.iter().zip(stages).collect();
        ordered.sort_by(|a, b| b.0.total_cmp(a.0));
        Ok((program, ordered.into_iter().map(|(_, stage)| stage).collect()))
    }

    fn total_nodes(&self) -> u64 {
        self.nodes.iter().product()
    }

    fn chunk_length(&self) -> u64 {
        self.nodes_per_chunk.max(self.total_nodes().div_ceil(MAX_CHUNKS))
    }

    pub(super) fn given<'b>(
        &'b self,
        program: &'b Program,
        evaluation: Evaluation,
    ) -> GivenSum<'b, T> {
        let digest = self.inputs.function.value_digest();
        let mut words =
            vec![evaluation as u64, T::context(), self.chunk_length(), program.assumes_real.into()];
        words.extend([digest as u64, (digest >> 64) as u64]);
        for ((rule, &nodes), factor) in
            self.rules.iter().zip(&self.nodes).zip(&self.joint.space.factors)
        {
            let diagram =
                factor.diagram().map_or([0; 2], |own| [own.letter as u64, own.rank as u64]);
            words.extend([nodes, factor.ambient.variables as u64].into_iter().chain(diagram));
            rule.weights.encode(&mut words);
        }
        let mut fingerprint = Xxh3::new();
        fingerprint.update(SCHEME);
        words.iter().for_each(|word| fingerprint.update(&word.to_le_bytes()));

        let constants = program.constants.iter().map(|part| {
            let value = part.constant.evaluate::<T>();
            if part.is_imaginary { value.im } else { value.re }
        });
        GivenSum {
            program,
            constants: constants.collect(),
            chunks: self.total_nodes().div_ceil(self.chunk_length()) as usize,
            fingerprint: fingerprint.digest128(),
            control: &self.control,
        }
    }

    /// What hands over the nodes of one chunk.
    pub(super) fn filler<'b, I: Running + RealField>(
        &self,
        stages: &'b [Stage<I>],
        chunk: usize,
    ) -> Filler<'b, I> {
        let first = chunk as u64 * self.chunk_length();
        let mut walk =
            Walk::new(stages, first, self.chunk_length().min(self.total_nodes() - first));
        Box::new(move |block, lanes| walk.fill(block, lanes))
    }

    pub(super) fn scale(&self) -> T {
        T::product(self.rules.iter().map(|rule| rule.scale.clone()))
    }
}

impl ProductSum<'_, Residue> {
    /// Modulo the present prime.
    pub fn exactly(&self) -> Fallible<Complex<Residue>> {
        let (program, stages) = self.compile(Branches::Real)?;
        let tally = self
            .given(&program, Evaluation::Plain)
            .exactly(&|chunk| self.filler(&stages, chunk))?;
        Ok(tally.ok_or_else(parallel::unlucky_prime)?.value.scale(self.scale()))
    }
}

impl ProductSum<'_, Ball> {
    /// There is none if lanes cannot hold the numbers. Roots and logarithms are taken to be real
    /// until a node shows that they are not.
    pub fn in_floats(&self, evaluation: Evaluation) -> Fallible<Option<Tally<Ball>>> {
        for branches in [Branches::Real, Branches::Complex] {
            let (program, stages) = self.compile(branches)?;
            let given = self.given(&program, evaluation);
            let in_doubles = |bounding| {
                let stages: Vec<_> = stages.iter().map(Stage::in_doubles).collect();
                given.in_doubles(&|chunk| self.filler(&stages, chunk), bounding)
            };
            let tally = match evaluation {
                Evaluation::Plain => given.plain(&|chunk| self.filler(&stages, chunk)),
                Evaluation::DoubleDoubles => {
                    given.in_double_doubles(&|chunk| self.filler(&stages, chunk))
                }
                Evaluation::Doubles => in_doubles(Bounding::Blocks),
                Evaluation::DoublesByNode => in_doubles(Bounding::Nodes),
            }?;

            if let Some(Tally { value, moduli }) = tally {
                let scale = self.scale();
                return Ok(Some(Tally {
                    moduli: moduli * scale.max_modulus(),
                    value: value.scale(scale),
                }));
            } else if !program.assumes_real {
                break;
            }
        }
        match evaluation {
            Evaluation::Plain => {
                Err(Code::NotFinite.fault("the integrand is not finite at a node of the rule"))
            }
            _ => Ok(None),
        }
    }
}

impl Stage<Ball> {
    pub(super) fn in_doubles(&self) -> Stage<Tracked> {
        let column = |(column, first, is_complex): &(Column<Ball>, usize, bool)| {
            (column.map(|ball| ball.into()), *first, *is_complex)
        };
        let columns = self.columns.iter().map(column).collect();
        Stage {
            grid: self.grid.clone(),
            nodes: self.nodes,
            weights: self.weights.in_doubles(),
            columns,
        }
    }
}

/// The way through the nodes of one chunk.
struct Walk<'a, I> {
    stages: &'a [Stage<I>],
    cursors: Vec<Cursor>,
    /// The product of the weights up to each stage, and the inputs of each.
    weights: Vec<I>,
    values: Vec<Vec<Complex<I>>>,
    /// The stages from this one on have moved since those were taken.
    moved: usize,
    nodes_left: u64,
}

impl<'a, I: Running + RealField> Walk<'a, I> {
    fn new(stages: &'a [Stage<I>], mut first: u64, nodes: u64) -> Self {
        let mut cursors = Vec::new();
        for stage in stages.iter().rev() {
            cursors.insert(0, Cursor::new(stage.grid.clone(), first % stage.nodes));
            first /= stage.nodes;
        }
        Walk {
            stages,
            cursors,
            weights: vec![I::zero(); stages.len()],
            values: stages.iter().map(|stage| vec![Complex::zero(); stage.columns.len()]).collect(),
            moved: 0,
            nodes_left: nodes,
        }
    }

    fn fill(&mut self, block: &mut NodeBlock<I>, lanes: usize) {
        for _ in 0..self.nodes_left.min(lanes as u64) {
            self.catch_up();
            block.weights.push(self.weights[self.stages.len() - 1].clone());
            for (stage, values) in self.stages.iter().zip(&self.values) {
                for (&(_, first, is_complex), value) in stage.columns.iter().zip(values) {
                    block.inputs[first].push(value.re.clone());
                    if is_complex {
                        block.inputs[first + 1].push(value.im.clone());
                    }
                }
            }

            self.nodes_left -= 1;
            self.moved = self.cursors.iter_mut().rposition(Cursor::advance).unwrap_or(0);
        }
    }

    fn catch_up(&mut self) {
        for (index, stage) in self.stages.iter().enumerate().skip(self.moved) {
            let places = self.cursors[index].places();
            let own = stage.weights.at(places);
            self.weights[index] = if index == 0 { own } else { own * &self.weights[index - 1] };
            for (value, (column, ..)) in self.values[index].iter_mut().zip(&stage.columns) {
                *value = column.at(places);
            }
        }
    }
}
