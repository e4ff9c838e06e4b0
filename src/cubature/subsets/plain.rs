//! The evaluator for scalars of any kind.

use std::ops::Range;

use num_complex::Complex;
use num_traits::Zero;

use super::evaluator::{Evaluator, Leaves, Tally};
use super::gaps::Gaps;
use super::tiling::Run;
use crate::closures::{Operand, Operation, Program};
use crate::cubature::scalar::Scalar;
use crate::number::Magnitude;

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
        Plain {
            program,
            weights,
            gaps,
            lanes: 0,
            registers: vec![Vec::new(); program.registers],
            scalars,
            levels: Vec::new(),
            cross: Vec::new(),
            tally: Tally { value: Complex::zero(), moduli: Magnitude::ZERO },
        }
    }

    fn run_program(&mut self) {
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
        for (weight, other) in weights.iter_mut().zip(others) {
            *weight = self.gap(point, other) * &*weight;
        }
    }

    fn gaps_to_lanes(&self, point: usize, runs: &[Run], mut row: &mut [T]) {
        for Run { upper, lowest } in runs {
            let gaps = upper.iter().map(|&other| self.gap(point, other));
            let weights = row.split_off_mut(..lowest.len()).expect("the runs fill the row");
            weights.fill(gaps.reduce(|product, gap| product * gap).unwrap_or_else(T::one));
            self.repel(point, lowest.clone(), weights);
        }
    }

    fn begin(&mut self, lanes: usize, depths: usize, rows: usize) {
        self.lanes = lanes;
        self.levels = vec![vec![T::zero(); lanes]; depths.max(1)];
        self.cross = vec![vec![T::zero(); lanes]; rows];
    }

    fn fill(&mut self, row: Option<usize>, fill: impl FnOnce(&Self, &mut [T])) {
        let mut lent = std::mem::take(row.map_or(&mut self.levels[0], |row| &mut self.cross[row]));
        fill(self, &mut lent);
        *row.map_or(&mut self.levels[0], |row| &mut self.cross[row]) = lent;
    }

    fn load(&mut self, register: usize, lanes: &[T]) {
        self.registers[register] = lanes.to_vec();
    }

    fn descend(&mut self, depth: usize, row: usize) {
        self.levels[depth + 1] =
            self.levels[depth].iter().zip(&self.cross[row]).map(|(a, b)| a.clone() * b).collect();
    }

    fn add(&mut self, leaves: &Leaves<T, T>) -> Result<(), usize> {
        let Leaves { depth, rows, factor, weights, shared } = *leaves;
        let row = self.row_of(rows, 0);
        let weight = &if depth == 0 { weights[0].clone() } else { factor.clone() * &weights[0] };
        self.scalars[..shared.len()].clone_from_slice(shared);
        self.run_program();

        let mut sum = [T::zero(), T::zero()];
        let mut moduli = Magnitude::ZERO;
        for (lane, own) in self.levels[depth].iter().enumerate() {
            let own = row.map_or(own.clone(), |row| own.clone() * &self.cross[row][lane]);
            for (part, &output) in sum.iter_mut().zip(&self.program.outputs) {
                let term = self.read(output, lane) * &own;
                if !term.is_defined() {
                    return Err(lane);
                }
                if let Some(modulus) = term.modulus_bound() {
                    moduli = moduli + modulus;
                }
                *part = term + &*part;
            }
        }

        let [re, im] = sum;
        self.tally.value = Complex::new(re * weight, im * weight) + &self.tally.value;
        if let Some(modulus) = weight.modulus_bound() {
            self.tally.moduli = self.tally.moduli + moduli * modulus;
        }
        Ok(())
    }

    fn finish(&mut self) -> Option<Tally<T>> {
        Some(Tally { value: self.tally.value.clone(), moduli: self.tally.moduli })
    }
}
