//! All that a node sum needs before its first node: the program, and the tables of its inputs.
//!
//! When m < n the walk goes over the m points that a node leaves out. Each input then starts from
//! its value on all points, and every step takes one point away.

use num_complex::Complex;
use num_traits::{One, Zero};

use super::columns::{Column, Join, Running};
use crate::algebra::{pair_index, point_series};
use crate::closures::{Branches, Input, Lowering, PlacedInput, Program, RealFunction, Reality};
use crate::cubature::complement::ComplementWeights;
use crate::cubature::scalar::{Scalar, Tables, is_real, reality};
use crate::fault::{Code, Fallible};
use crate::graph::{Expr, Kind, Reduction};
use crate::number::Field;
use crate::number::parallel::unlucky_prime;
use crate::quadrature::Rule;
use crate::work::Control;

/// Functions of pairs are tabulated up to this many points.
const MAX_POINTS_FOR_PAIRS: usize = 700;
const MAX_TABLE_ENTRIES: usize = 20_000_000;

impl<T: Scalar> Running for T {
    fn larger(&self, other: &Self) -> Self {
        let apply = T::FUNCTIONS.expect("a layout has a maximum only in scalars with an order");
        apply(RealFunction::Max, self.clone(), other.clone())
    }
}

pub struct Layout<T> {
    pub program: Program,
    pub constants: Vec<T>,
    pub columns: Vec<Column<T>>,
    /// The number of points that the walk chooses.
    pub subset: usize,
    pub is_complement: bool,
    pub weights: Vec<T>,
    /// What the walk's total is multiplied by.
    pub scale: Complex<T>,
    /// Whether the error of the total's real part must be read as a disc.
    pub is_folded: bool,
    /// Whether a sum saved in checkpoint format 1 may be wrong for it, or scaled otherwise.
    pub is_corrected: bool,
}

impl<T: Scalar> Layout<T> {
    pub fn new(
        function: &Expr,
        rule: &Rule<T>,
        count: usize,
        branches: Branches,
        control: &Control,
    ) -> Fallible<Self> {
        let mut tables = Tables::new(rule, control);
        let (constant, mut rest) = function.split(Expr::is_constant);
        let (mut weights, mut scale) = (rule.weights.clone(), constant.evaluate::<T>());
        // A real factor ∏ g(x_j) goes into the weights, where it costs nothing.
        let (product, others) = rest.split(|factor| {
            matches!(factor.kind(), Kind::Reduce { reduction: Reduction::Product, .. })
        });
        if let Kind::Reduce { body, .. } = product.kind() {
            let table = tables.folded(body)?;
            if is_real(&table)
                && table.iter().all(|value| value.is_zero() || T::is_clear_of_zero(value))
            {
                weights
                    .iter_mut()
                    .zip(table.iter())
                    .for_each(|(weight, value)| *weight = weight.clone() * &value.re);
                rest = others;
            }
        }
        let pairs_of = (rule.size() <= MAX_POINTS_FOR_PAIRS && count > 2).then_some(count);
        let mut is_doubtful = false;
        let program = Lowering::compile(&rest, pairs_of, branches, &mut |input| {
            let reality = reality_of(input, &mut tables)?;
            is_doubtful |= reality == Reality::Doubtful;
            Ok(reality)
        })?;
        if T::FUNCTIONS.is_none() && !program.is_rational() {
            return Err(unlucky_prime());
        }
        if program.input_width.saturating_mul(rule.size()) > MAX_TABLE_ENTRIES {
            return Err(
                Code::Limit.fault("this integrand needs too many tables for a rule of this size")
            );
        }
        let mut is_complement = (1..count).contains(&(rule.size() - count))
            && weights.iter().all(|weight| !weight.is_zero());
        for PlacedInput { input, .. } in &program.inputs {
            is_complement &= match input {
                Input::Max(_) | Input::At(..) => false,
                Input::Product(body) => tables.of(body)?.iter().all(T::is_clear_of_zero),
                Input::PairProduct(body) => tables.of_pairs(body)?.iter().all(T::is_clear_of_zero),
                Input::Sum(_) | Input::PairSum(_) | Input::Series(..) => true,
            };
        }
        if is_complement {
            let complement = ComplementWeights::new(rule, &weights, control)?;
            scale = scale.scale(complement.discriminant * complement.product);
            weights = complement.weights;
        }
        let columns = program.inputs.iter().map(|PlacedInput { input, first, is_complex }| {
            column(input, *first, *is_complex, is_complement, &mut tables)
        });
        let mut constants = Vec::new();
        for part in &program.constants {
            let value = part.constant.evaluate::<T>();
            constants.push(if part.is_imaginary { value.im } else { value.re });
        }
        Ok(Layout {
            constants,
            columns: columns.collect::<Fallible<_>>()?,
            subset: if is_complement { rule.size() - count } else { count },
            is_folded: is_doubtful || tables.has_folded || program.assumes_real,
            is_corrected: program.keeps_more_parts || tables.has_met_cut,
            program,
            is_complement,
            weights,
            scale,
        })
    }
}

fn reality_of<T: Scalar>(input: &Input, tables: &mut Tables<T>) -> Fallible<Reality> {
    Ok(match input {
        Input::Sum(constant) if constant.is_constant() => reality(&[constant.evaluate::<T>()]),
        Input::Sum(body) | Input::Product(body) | Input::At(_, body) => reality(&tables.of(body)?),
        Input::Max(body) => match reality(&tables.of(body)?) {
            Reality::Real | Reality::Doubtful => Reality::Real,
            Reality::Complex => Reality::Complex,
        },
        Input::PairSum(body) | Input::PairProduct(body) => reality(&tables.of_pairs(body)?),
        Input::Series(.., alphabet) => {
            let sum = tables.of(&Expr::sum(alphabet.letters.clone()))?;
            let product = tables.of(&Expr::product(alphabet.letters.clone()))?;
            let fixed: Vec<_> = alphabet.fixed.iter().map(Expr::evaluate::<T>).collect();
            reality(&sum).max(reality(&product)).max(reality(&fixed))
        }
    })
}

fn column<T: Scalar>(
    input: &Input,
    first: usize,
    complex: bool,
    is_complement: bool,
    tables: &mut Tables<T>,
) -> Fallible<Column<T>> {
    let size = tables.rule.size();
    let (join, neutral) = match input {
        Input::Sum(_) | Input::PairSum(_) => (Join::Add, Complex::zero()),
        Input::At(index, _) => (Join::AddAt(*index), Complex::zero()),
        Input::Max(_) => (Join::Max, Complex::zero()),
        Input::Product(_) | Input::PairProduct(_) | Input::Series(..) => {
            (Join::Multiply { complex }, Complex::one())
        }
    };
    let total = |values: Vec<Complex<T>>| {
        if join == Join::Add { Field::sum(values) } else { Field::product(values) }
    };
    let undo =
        |value: &Complex<T>| if join == Join::Add { -value.clone() } else { value.inverse() };
    let (mut identity, mut initial, mut pairs) =
        (vec![neutral.clone()], vec![neutral.clone()], Vec::new());
    let entries: Vec<Complex<T>> = match input {
        Input::Series(basis, order, alphabet) => {
            let letters = alphabet
                .letters
                .iter()
                .map(|letter| tables.of(letter))
                .collect::<Fallible<Vec<_>>>()?;
            let at =
                |point: usize| letters.iter().map(|table| table[point].clone()).collect::<Vec<_>>();
            let present = alphabet
                .fixed
                .iter()
                .map(Expr::evaluate)
                .chain((0..size).filter(|_| is_complement).flat_map(at));
            identity.resize(order + 1, Complex::zero());
            initial = point_series(*basis, *order, &present.collect::<Vec<_>>(), false);
            (0..size)
                .flat_map(|point| point_series(*basis, *order, &at(point), is_complement))
                .collect()
        }
        Input::PairSum(body) | Input::PairProduct(body) => {
            pairs = tables.of_pairs(body)?.to_vec();
            let pair = |j: usize, k: usize| pairs[pair_index(j, k)].clone();
            let row = |j: usize| {
                undo(&total((0..size).filter(|&k| k != j).map(|k| pair(j, k)).collect()))
            };
            if is_complement {
                initial = vec![total(pairs.clone())];
            }
            (0..size)
                .map(|point| if is_complement { row(point) } else { neutral.clone() })
                .collect()
        }
        Input::Sum(body) | Input::Product(body) if is_complement => {
            let table = tables.of(body)?;
            initial = vec![total(table.to_vec())];
            table.iter().map(undo).collect()
        }
        Input::Max(body) => {
            let table = tables.of(body)?;
            let least = table
                .iter()
                .map(|value| -value.re.clone())
                .reduce(|a, b| a.larger(&b))
                .map(|most| (-most).into());
            (identity, initial) = (least.iter().cloned().collect(), least.into_iter().collect());
            table.to_vec()
        }
        Input::Sum(body) | Input::Product(body) | Input::At(_, body) => tables.of(body)?.to_vec(),
    };
    let flatten = |values: Vec<Complex<T>>| -> Vec<T> {
        values
            .into_iter()
            .flat_map(|value| [value.re, value.im].into_iter().take(1 + usize::from(complex)))
            .collect()
    };
    let [identity, initial, entries, pairs] = [identity, initial, entries, pairs].map(flatten);
    Ok(Column { join, first, identity, initial, entries, pairs })
}
