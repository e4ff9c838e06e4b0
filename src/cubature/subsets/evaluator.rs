//! What the walk needs from an evaluator, and the evaluator for scalars of any kind.

use std::ops::{Mul, Range};

use num_complex::Complex;
use num_traits::{One, Zero};

use super::columns::Running;
use crate::algebra::pair_index;
use crate::closures::{Operand, Operation, Program};
use crate::cubature::scalar::Scalar;
use crate::number::Magnitude;
use crate::quadrature::Rule;

/// Gaps are tabulated up to this many points. Beyond, n is small and few of them are used twice.
pub const MAX_TABULATED_POINTS: usize = 256;

pub struct Tally<T> {
    pub value: Complex<T>,
    /// The sum of the moduli of the terms.
    pub size: Magnitude,
}

/// A block of weights is a row of lanes: one for each depth, and one for each point above the top.
pub trait Evaluator {
    type Scalar: Running;
    type Weight: Clone + One + for<'a> Mul<&'a Self::Weight, Output = Self::Weight>;
    type Result;

    fn point_weights(&self) -> &[Self::Weight];
    fn gap(&self, j: usize, k: usize) -> Self::Weight;
    /// Multiplies each of `weights` by the gap of `point` to its own among `others`.
    fn repel(&self, point: usize, others: Range<usize>, weights: &mut [Self::Weight]);

    fn begin(&mut self, lanes: usize, depths: usize, rows: usize);
    /// Lends out the lanes' own weights, or a cross row.
    fn edit(&mut self, row: Option<usize>, edit: impl FnOnce(&Self, &mut [Self::Weight]));
    fn load(&mut self, register: usize, lanes: &[Self::Scalar]);
    /// The weights of the next depth are those of `depth` times a cross row.
    fn descend(&mut self, depth: usize, row: usize);
    /// Adds up one block of nodes. It may fail with the lane that is not finite.
    fn leaf(
        &mut self,
        depth: usize,
        row: Option<usize>,
        weight: &Self::Weight,
        shared: &[Self::Scalar],
    ) -> Result<(), usize>;
    /// Called before the lanes change, and after the last of some similar leaves.
    fn settle(&mut self) -> Result<(), usize> {
        Ok(())
    }
    fn finish(&mut self) -> Option<Tally<Self::Result>>;

    /// For each of `points`: `factor`, times its weight, times its gaps to `chosen`.
    #[inline]
    fn weigh(
        &self,
        factor: &Self::Weight,
        chosen: &[usize],
        points: Range<usize>,
        weights: &mut [Self::Weight],
    ) {
        weights
            .iter_mut()
            .zip(&self.point_weights()[points.clone()])
            .for_each(|(weight, own)| *weight = own.clone() * factor);
        chosen.iter().for_each(|&other| self.repel(other, points.clone(), weights));
    }

    fn weigh_run(&mut self, lane: usize, upper: &[usize], lowest: Range<usize>) {
        self.edit(None, |evaluator, row| {
            let join = |weight: Self::Weight, (taken, &point): (usize, &usize)| {
                upper[..taken]
                    .iter()
                    .fold(weight * &evaluator.point_weights()[point], |weight, &other| {
                        weight * evaluator.gap(point, other)
                    })
            };
            let factor = upper.iter().enumerate().fold(Self::Weight::one(), join);
            evaluator.weigh(&factor, upper, lowest.clone(), &mut row[lane..][..lowest.len()]);
        });
    }

    #[inline]
    fn cross_run(
        &mut self,
        row: usize,
        lane: usize,
        point: usize,
        upper: &[usize],
        lowest: Range<usize>,
    ) {
        self.edit(Some(row), |evaluator, row| {
            let weights = &mut row[lane..][..lowest.len()];
            weights.fill(upper.iter().fold(Self::Weight::one(), |product, &other| {
                product * evaluator.gap(point, other)
            }));
            evaluator.repel(point, lowest, weights);
        });
    }
}

pub struct Gaps<'a, T> {
    rule: &'a Rule<T>,
    table: Vec<T>,
}

impl<'a, T: Scalar> Gaps<'a, T> {
    pub fn new(rule: &'a Rule<T>) -> Self {
        let size = if rule.size() <= MAX_TABULATED_POINTS { rule.size() } else { 0 };
        Gaps { rule, table: (0..size).flat_map(|j| (0..j).map(move |k| rule.gap(j, k))).collect() }
    }

    pub fn get(&self, j: usize, k: usize) -> T {
        self.table.get(pair_index(j, k)).cloned().unwrap_or_else(|| self.rule.gap(j, k))
    }
}

/// Runs a program lane by lane. Balls carry their own errors, and residues have none.
pub struct Plain<'a, T> {
    program: &'a Program,
    weights: &'a [T],
    gaps: &'a Gaps<'a, T>,
    lanes: usize,
    registers: Vec<Vec<T>>,
    scalars: Vec<T>,
    levels: Vec<Vec<T>>,
    cross: Vec<Vec<T>>,
    tally: Tally<T>,
}

impl<'a, T: Scalar> Plain<'a, T> {
    pub fn new(
        program: &'a Program,
        constants: &[T],
        weights: &'a [T],
        gaps: &'a Gaps<'a, T>,
    ) -> Self {
        let scalars = [&vec![T::zero(); program.input_width][..], constants].concat();
        let (registers, tally) = (
            vec![Vec::new(); program.registers],
            Tally { value: Complex::zero(), size: Magnitude::ZERO },
        );
        Plain {
            program,
            weights,
            gaps,
            lanes: 0,
            registers,
            scalars,
            levels: Vec::new(),
            cross: Vec::new(),
            tally,
        }
    }

    fn read(&self, operand: Operand, lane: usize) -> T {
        match operand {
            Operand { register: 0, scalar } => self.scalars[scalar].clone(),
            Operand { register, scalar: 0 } => self.registers[register][lane].clone(),
            Operand { register, scalar } => {
                self.registers[register][lane].clone() + &self.scalars[scalar]
            }
        }
    }
}

impl<T: Scalar> Evaluator for Plain<'_, T> {
    type Scalar = T;
    type Weight = T;
    type Result = T;

    fn point_weights(&self) -> &[T] {
        self.weights
    }

    fn gap(&self, j: usize, k: usize) -> T {
        self.gaps.get(j, k)
    }

    fn repel(&self, point: usize, others: Range<usize>, weights: &mut [T]) {
        weights
            .iter_mut()
            .zip(others)
            .for_each(|(weight, other)| *weight = self.gap(point, other) * &*weight);
    }

    fn begin(&mut self, lanes: usize, depths: usize, rows: usize) {
        self.lanes = lanes;
        self.levels = vec![vec![T::zero(); lanes]; depths.max(1)];
        self.cross = vec![vec![T::zero(); lanes]; rows];
    }

    fn edit(&mut self, row: Option<usize>, edit: impl FnOnce(&Self, &mut [T])) {
        let mut lent = std::mem::take(row.map_or(&mut self.levels[0], |row| &mut self.cross[row]));
        edit(self, &mut lent);
        *row.map_or(&mut self.levels[0], |row| &mut self.cross[row]) = lent;
    }

    fn load(&mut self, register: usize, lanes: &[T]) {
        self.registers[register] = lanes.to_vec();
    }

    fn descend(&mut self, depth: usize, row: usize) {
        self.levels[depth + 1] =
            self.levels[depth].iter().zip(&self.cross[row]).map(|(a, b)| a.clone() * b).collect();
    }

    fn leaf(
        &mut self,
        depth: usize,
        row: Option<usize>,
        weight: &T,
        shared: &[T],
    ) -> Result<(), usize> {
        self.scalars[..shared.len()].clone_from_slice(shared);
        for step in &self.program.instructions {
            let value = |lane: usize| {
                let operand = |place: usize| self.read(step.operands[place], lane);
                match step.operation {
                    Operation::Add => operand(0) + operand(1),
                    Operation::Subtract => operand(0) - operand(1),
                    Operation::Multiply => operand(0) * operand(1),
                    Operation::MultiplyAdd => operand(0) * operand(1) + operand(2),
                    Operation::Divide => operand(0) / operand(1),
                    Operation::Power(exponent) => operand(0).power(exponent as i64),
                    Operation::Apply(function) => {
                        let apply =
                            T::FUNCTIONS.expect("a layout has only what its scalars can do");
                        apply(function, operand(0), operand(1))
                    }
                }
            };
            self.registers[step.target] = (0..self.lanes).map(value).collect();
        }
        let (mut sum, mut size) = ([T::zero(), T::zero()], Magnitude::ZERO);
        for (lane, own) in self.levels[depth].iter().enumerate() {
            let own = row.map_or(own.clone(), |row| own.clone() * &self.cross[row][lane]);
            for (part, &output) in sum.iter_mut().zip(&self.program.outputs) {
                let term =
                    Some(self.read(output, lane) * &own).filter(T::is_defined).ok_or(lane)?;
                if let Some(modulus) = term.modulus_bound() {
                    size = size + modulus;
                }
                *part = term + &*part;
            }
        }
        let [re, im] = sum;
        self.tally.value = Complex::new(re * weight, im * weight) + &self.tally.value;
        if let Some(modulus) = weight.modulus_bound() {
            self.tally.size = self.tally.size + size * modulus;
        }
        Ok(())
    }

    fn finish(&mut self) -> Option<Tally<T>> {
        Some(Tally { value: self.tally.value.clone(), size: self.tally.size })
    }
}
