//! All that a node sum needs before its first node: the program, and the tables of its inputs.
//!
//! When m < n the walk goes over the m points that a node leaves out. Each input then starts from
//! its value on all points, and every step takes one point away.

use num_complex::Complex;
use num_traits::Zero;

use super::columns::Column;
use super::inputs::{can_be_undone, column, reality_of};
use super::strata::{Stratum, strata};
use crate::closures::{Branches, Lowering, Program, Reality};
use crate::cubature::complement::ComplementWeights;
use crate::cubature::scalar::{Scalar, Tables, is_real};
use crate::fault::{Code, Fallible};
use crate::graph::{Expr, Kind, Reduction};
use crate::number::parallel::unlucky_prime;
use crate::quadrature::Rule;
use crate::work::Control;

/// Functions of pairs are tabulated up to this many points, which have a quarter of a million pairs.
const MAX_POINTS_FOR_PAIRS: usize = 700;
/// Bounds the memory of the inputs' tables.
const MAX_TABLE_ENTRIES: usize = 20_000_000;

/// A sum over nodes as `scale` times the sum, over subsets of `subset` points, of their lifted
/// weights times the program's value.
pub struct Layout<T> {
    pub program: Program,
    /// The nodes that it adds up, and the rule on their free points.
    pub stratum: Stratum,
    pub rule: Rule<T>,
    /// The values of the program's constants.
    pub constants: Vec<T>,
    /// One for each input.
    pub columns: Vec<Column<T>>,
    /// The number of points that the walk chooses.
    pub subset: usize,
    /// Whether those are the points that a node leaves out.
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
    /// The layouts whose sums add up to the whole. There are several only if it `may_split`.
    pub fn all(
        function: &Expr,
        rule: &Rule<T>,
        count: usize,
        (branches, may_split): (Branches, bool),
        control: &Control,
    ) -> Fallible<Vec<Self>> {
        let mut tables = Tables::new(rule, control);
        let (constant, rest) = function.split(Expr::is_constant);
        let scale = constant.evaluate::<T>();
        let mut weights = rule.weights.clone();
        let rest = absorb_product(rest, &mut weights, &mut tables)?;

        // Two variables meet each pair once, so a table would save nothing.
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

        let mut can_undo = !weights.iter().any(T::is_zero);
        for placed in &program.inputs {
            can_undo &= can_be_undone(&placed.input, &mut tables)?;
        }
        let is_split = may_split && !can_undo && (1..count).contains(&(rule.size() - count));
        let strata = if is_split { strata(&program, &weights, count, &mut tables)? } else { None };
        can_undo |= strata.is_some();

        let mut constants = Vec::new();
        for part in &program.constants {
            let value = part.constant.evaluate::<T>();
            constants.push(if part.is_imaginary { value.im } else { value.re });
        }

        let of_stratum = |stratum: Stratum| {
            let (own, mut weights, of_held) = restricted(rule, &weights, &stratum);
            let mut scale = of_held.map_or(scale.clone(), |of_held| scale.scale(of_held));
            let count = count - stratum.held.len();
            let left_out = own.size() - count;
            let is_complement =
                can_undo && ((1..count).contains(&left_out) || own.size() < rule.size());
            if is_complement {
                let complement = ComplementWeights::new(&own, &weights, control)?;
                scale = scale.scale(complement.discriminant * complement.product);
                weights = complement.weights;
            }
            let column = |placed| column(placed, &stratum, is_complement, &mut tables);
            let columns = program.inputs.iter().map(column).collect::<Fallible<_>>()?;

            Ok(Layout {
                constants: constants.clone(),
                columns,
                subset: if is_complement { left_out } else { count },
                is_folded: is_doubtful || tables.has_folded || program.assumes_real,
                is_corrected: program.keeps_more_parts || tables.has_met_cut,
                program: program.clone(),
                stratum,
                rule: own,
                is_complement,
                weights,
                scale,
            })
        };
        strata
            .unwrap_or_else(|| vec![Stratum::whole(rule.size())])
            .into_iter()
            .map(of_stratum)
            .collect()
    }

    /// The points of the whole rule in the node whose walk chose these.
    pub fn node(&self, is_walked: impl Fn(usize) -> bool) -> Vec<usize> {
        let Stratum { held, free } = &self.stratum;
        let own = (0..free.len()).filter(|&index| is_walked(index) != self.is_complement);
        own.map(|index| free[index]).chain(held.iter().copied()).collect()
    }
}

/// The rule on the free points, their `weights` times their gaps to the held ones, and the lifted
/// weight of those if there are any.
fn restricted<T: Scalar>(
    rule: &Rule<T>,
    weights: &[T],
    Stratum { held, free }: &Stratum,
) -> (Rule<T>, Vec<T>, Option<T>) {
    if free.len() == rule.size() {
        return (rule.clone(), weights.to_vec(), None);
    }
    let repelled = |point: usize, others: &[usize]| {
        others.iter().fold(weights[point].clone(), |weight, &other| weight * rule.gap(point, other))
    };
    let of_held = T::product((0..held.len()).map(|index| repelled(held[index], &held[..index])));
    let weights: Vec<T> = free.iter().map(|&point| repelled(point, held)).collect();
    let points = free.iter().map(|&point| rule.points[point].clone()).collect();
    let plain = Rule::new(points, weights.clone(), rule.on_circle);
    (Rule { repulsion: rule.repulsion.clone(), ..plain }, weights, Some(of_held))
}

/// Moves a real factor ∏ g(x_j) into the weights, where it costs nothing, and returns what is left.
fn absorb_product<T: Scalar>(
    function: Expr,
    weights: &mut [T],
    tables: &mut Tables<T>,
) -> Fallible<Expr> {
    let (product, others) = function.split(|factor| {
        matches!(factor.kind(), Kind::Reduce { reduction: Reduction::Product, .. })
    });
    let Kind::Reduce { body, .. } = product.kind() else { return Ok(function) };

    // The error of a weight is accounted for as a relative one.
    let table = tables.folded(body)?;
    let is_sharp = |value: &Complex<T>| value.is_zero() || T::is_clear_of_zero(value);
    if !is_real(&table) || !table.iter().all(is_sharp) {
        return Ok(function);
    }

    for (weight, value) in weights.iter_mut().zip(&table) {
        *weight = weight.clone() * &value.re;
    }
    Ok(others)
}
