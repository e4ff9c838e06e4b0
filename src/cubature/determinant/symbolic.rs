//! The series of an integral in its symbols, as a determinant or a Pfaffian whose entries are series
//! in them too. It is taken modulo a prime.
//!
//! The symbols are the last variables of a bundle's series. Each is cut off at the total order.

use std::rc::Rc;
use std::sync::Arc;

use num_complex::Complex;
use num_traits::{One, Zero};

use super::algorithm::{Arithmetic, Extent};
use super::problem::{Problem, prefers_complement};
use super::sum::in_residues;
use crate::algebra::{Basis, Truncation};
use crate::cubature::scalar::Tables;
use crate::cubature::{Lift, Price, Sizes, Tier};
use crate::fault::Fallible;
use crate::formula::{Coefficients, InExpressions, Powers, Products, Taylor};
use crate::graph::Expr;
use crate::integrand::{Bundle, Form, Statistic};
use crate::number::{Field, Residue};
use crate::quadrature::{Circular, Rule};
use crate::work::Control;

/// The most coefficients in the series of all points, which take about a gigabyte.
const MAX_ENTRIES: f64 = 2e7;
/// The operations for each point and each product of two terms, in making its series.
const OPERATIONS_PER_PRODUCT: f64 = 16.0;

type Series = Vec<Complex<Residue>>;

/// An integrand in symbols that has the form of a determinant.
pub struct SeriesDeterminant {
    form: Form,
    symbols: Vec<Arc<str>>,
    order: usize,
    variables: usize,
    circular: Option<Circular>,
    has_angles: bool,
    /// For each prime.
    pub price: Price,
}

/// The coefficients of a series, as their values at the points of a rule.
struct AtPoints<'a>(Tables<'a, Residue>);

impl Coefficients for AtPoints<'_> {
    type Value = Rc<[Complex<Residue>]>;

    fn of(&mut self, expression: &Expr) -> Fallible<Self::Value> {
        Ok(self.0.of(expression)?[..].into())
    }

    fn dot(&mut self, pairs: Vec<[Self::Value; 2]>) -> Fallible<Option<Self::Value>> {
        self.0.control.poll()?;
        let at = |point: usize| Field::sum(pairs.iter().map(|[a, b]| a[point] * b[point]));
        let values: Self::Value = (0..self.0.rule.size()).map(at).collect();
        Ok(values.iter().any(|own| !own.is_zero()).then_some(values))
    }
}

/// All that a bundle has of functions of one variable, and of constants.
fn parts_of(bundle: &Bundle) -> impl Iterator<Item = &Expr> {
    let letters = bundle.statistics.iter().flat_map(|own| letters_of(own).into_iter().flatten());
    letters.chain(bundle.terms.iter().map(|(constant, _)| constant)).chain([&bundle.factor])
}

/// Those that each variable brings, and those that are fixed.
fn letters_of(statistic: &Statistic) -> [&[Expr]; 2] {
    match statistic {
        Statistic::Linear(body) => [std::slice::from_ref(body), &[]],
        Statistic::Series(_, alphabet) => [&alphabet.letters, &alphabet.fixed],
    }
}

impl SeriesDeterminant {
    /// The rules of `lift` must be for the degree of the coefficients through `order`. There is none
    /// unless each part of the form has a series of its own.
    pub fn new(function: &Expr, lift: &Lift, symbols: &[Arc<str>], order: usize) -> Option<Self> {
        let Lift { ensemble, control, .. } = lift;
        let m = lift.for_residues();
        let points = lift.points(m);
        let length = (order as f64 + 1.0).powi(symbols.len() as i32);
        if ensemble.variables < 2
            || !ensemble.has_residues()
            || length * points as f64 > MAX_ENTRIES
        {
            return None;
        }

        let form = Form::of(&function.in_conjugates(), ensemble).ok()?;
        let has_angles = [ensemble.measure.has_angles()];
        let mut taylor =
            Taylor::new(InExpressions, symbols, Products::WrittenOut, &has_angles, control);
        if form.bundles.iter().flat_map(parts_of).any(|part| taylor.expand(part, 0).is_err()) {
            return None;
        }

        let in_symbols = Truncation::new(&vec![order; symbols.len()]);
        let work_of = |bundle: &Bundle| {
            if bundle.length() * length * points as f64 > MAX_ENTRIES {
                return f64::INFINITY;
            }
            let on_circle = ensemble.measure.is_on_circle();
            let extent = Extent::new(bundle, ensemble.variables, points, on_circle);
            let products = bundle.product_cost() * in_symbols.product_cost();
            extent.with_symbols(&in_symbols).cost_in_residues(lift.circular())
                + points as f64
                    * products
                    * OPERATIONS_PER_PRODUCT
                    * Arithmetic::Residues.operation()
        };
        let work = form.bundles.iter().map(work_of).sum();
        Some(SeriesDeterminant {
            form,
            symbols: symbols.to_vec(),
            order,
            variables: ensemble.variables,
            circular: lift.circular(),
            has_angles: has_angles[0],
            price: Price { work, preparation: lift.preparation(m, Tier::Residues), nodes: None },
        })
    }

    /// The sums of the lifted rule for the terms with these `powers`, modulo the present prime.
    pub fn sums(
        &self,
        rule: &Rule<Residue>,
        powers: &[Powers],
        control: &Control,
    ) -> Fallible<Series> {
        let in_symbols = Truncation::new(&vec![self.order; self.symbols.len()]);
        let has_angles = [self.has_angles];
        let mut total = in_symbols.constant(Complex::zero());
        for bundle in &self.form.bundles {
            let ring = AtPoints(Tables::new(rule, control));
            let taylor =
                Taylor::new(ring, &self.symbols, Products::WrittenOut, &has_angles, control);
            let mut parts = Parts { taylor, order: self.order, in_symbols: &in_symbols };
            let sum = self.of_bundle(bundle, rule, &mut parts, control)?;

            let in_statistics = Truncation::new(&bundle.orders);
            for (constant, orders) in &bundle.terms {
                let first = in_statistics.place(orders) * in_symbols.length();
                let own = &sum[first..][..in_symbols.length()];
                in_symbols.accumulate(&mut total, &parts.at(constant, 0)?, own);
            }
        }
        Ok(powers.iter().map(|own| total[in_symbols.place(own)]).collect())
    }

    /// As a series in its statistics and in the symbols.
    fn of_bundle(
        &self,
        bundle: &Bundle,
        rule: &Rule<Residue>,
        parts: &mut Parts,
        control: &Control,
    ) -> Fallible<Series> {
        let orders = [&bundle.orders[..], &vec![self.order; self.symbols.len()]].concat();
        let truncation = Truncation::new(&orders);
        let mut outside = parts.generating(bundle, None)?;
        let mut masses = Vec::new();
        for point in 0..rule.size() {
            control.poll()?;
            masses.push(parts.generating(bundle, Some(point))?);
        }

        let is_complement = prefers_complement(rule, self.variables)
            && masses.iter().all(|mass| !mass[0].is_zero())
            && rule.weights.iter().all(|weight| !weight.is_zero());
        for mass in masses.iter_mut().filter(|_| is_complement) {
            control.poll()?;
            outside = truncation.multiply(&outside, mass);
            *mass = truncation.inverse(mass);
        }

        let weights = rule.weights.iter().map(|&weight| weight.into()).collect();
        let (problem, scale) = Problem::new(
            bundle,
            (rule, self.variables),
            weights,
            is_complement,
            &truncation,
            control,
        )?;
        let sum =
            in_residues(&Problem { series: vec![masses], ..problem }, self.circular, control)?;
        Ok(truncation.multiply(&outside, &sum).into_iter().map(|own| own * scale).collect())
    }
}

/// Expands the parts of one bundle in the symbols.
struct Parts<'a> {
    taylor: Taylor<'a, AtPoints<'a>>,
    order: usize,
    in_symbols: &'a Truncation,
}

impl Parts<'_> {
    fn at(&mut self, part: &Expr, point: usize) -> Fallible<Series> {
        let mut series = self.in_symbols.constant(Complex::zero());
        for (powers, values) in self.taylor.expand(part, self.order)?.terms() {
            series[self.in_symbols.place(powers)] = values[point];
        }
        Ok(series)
    }

    /// What a point brings to a node, or else what the fixed letters bring to every node.
    fn generating(&mut self, bundle: &Bundle, point: Option<usize>) -> Fallible<Series> {
        let in_symbols = self.in_symbols;
        let mut blocks = vec![match point {
            Some(point) => self.at(&bundle.factor, point)?,
            None => in_symbols.constant(Complex::one()),
        }];
        for (statistic, &order) in bundle.statistics.iter().zip(&bundle.orders) {
            let [moving, fixed] = letters_of(statistic);
            let letters = if point.is_some() { moving } else { fixed };
            let letters = letters.iter().map(|letter| self.at(letter, point.unwrap_or(0)));
            let letters = letters.collect::<Fallible<Vec<_>>>()?;
            let extended = |start| times_statistic(start, (statistic, order), &letters, in_symbols);
            blocks = blocks.into_iter().flat_map(extended).collect();
        }
        Ok(blocks.concat())
    }
}

/// The coefficients of `start` times the series of one statistic.
fn times_statistic(
    start: Series,
    (statistic, order): (&Statistic, usize),
    letters: &[Series],
    in_symbols: &Truncation,
) -> Vec<Series> {
    let mut blocks = vec![in_symbols.constant(Complex::zero()); order + 1];
    blocks[0] = start;
    for letter in letters {
        // A factor 1 + s u reads the old coefficients, and the others read the new.
        let is_downwards = matches!(statistic, Statistic::Series(Basis::Elementary, _));
        for step in 1..=order {
            let power = if is_downwards { order + 1 - step } else { step };
            let (lower, higher) = blocks.split_at_mut(power);
            in_symbols.accumulate(&mut higher[0], letter, &lower[power - 1]);
            if matches!(statistic, Statistic::Linear(_)) {
                let share = Residue::count(power).inverse();
                higher[0].iter_mut().for_each(|own| *own = own.scale(share));
            }
        }
    }
    blocks
}
