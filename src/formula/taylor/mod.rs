//! The power series of an expression in its symbols, through a total degree.
//!
//! Quotients, exponentials and powers follow from recurrences in the total degree.

mod functions;

use std::collections::{BTreeMap, HashMap};
use std::rc::Rc;
use std::sync::Arc;

use super::Powers;
use super::series::{Arithmetic, Coefficients, InExpressions, Series};
use crate::fault::{Code, Fallible, Fault};
use crate::graph::{Expr, Formal, Function, Kind, Reduction, Source};
use crate::work::Control;

/// The highest total degree of a series.
pub const MAX_ORDER: usize = 10_000;
/// Up to this exponent, a power is applied one factor at a time, which keeps a short factor cheap.
const MAX_REPEATS: u64 = 64;
/// The highest power of its symbol that a divisor may start with.
const MAX_ZEROS: usize = 40;
/// The highest order of a pole that may cancel in a sum. Its terms are expanded that much further.
const MAX_CANCELLED_POLE: usize = 8;

/// How a product over the variables is expanded.
#[derive(Clone, Copy, PartialEq)]
pub enum Products {
    /// One variable after another, which takes the fewest operations.
    WrittenOut,
    /// As the exponential of a sum, whose coefficients are polynomials in sums at any size.
    ByLogarithm,
}

/// An expression, an order, and the key of the source of its variables.
type Request = (Expr, usize, Option<[u64; 2]>);

/// One expansion.
pub struct Taylor<'a, C: Coefficients> {
    arithmetic: Arithmetic<'a, C>,
    symbols: &'a [Arc<str>],
    products: Products,
    /// For each factor of the weight, whether its x is a cosine.
    has_angles: &'a [bool],
    /// That of the variables which are being expanded in.
    source: Option<Source>,
    known: HashMap<Request, Fallible<Rc<Series<C::Value>>>>,
}

fn no_series(part: &Expr, reason: &str) -> Fault {
    Code::NotRational
        .fault(format!("cub finds no power series here: {reason}"))
        .blame(part.digest())
}

fn pole_in(part: &Expr) -> Fault {
    no_series(part, "a part of it has a pole where the symbols are zero")
}

/// Over the monomial with these powers, if that leaves a series.
fn lowered<V: Clone>(series: &Series<V>, shift: &[usize]) -> Option<Series<V>> {
    let degrees = series.degrees().checked_sub(shift.iter().sum()).filter(|&own| own > 0)?;
    let mut lowered = vec![BTreeMap::new(); degrees];
    for (powers, value) in series.terms() {
        let powers = powers.iter().zip(shift).map(|(own, less)| own.checked_sub(*less));
        let powers: Powers = powers.collect::<Option<_>>()?;
        lowered[powers.iter().sum::<usize>()].insert(powers, value.clone());
    }
    Some(Series(lowered))
}

/// Whether the symbols stand in nothing but sums, products and whole powers.
pub fn is_rational(expression: &Expr) -> bool {
    let is_field = |node: &Expr| match node.kind() {
        _ if !node.is_formal() => true,
        Kind::Sum(_)
        | Kind::Product(_)
        | Kind::Power(..)
        | Kind::Series { .. }
        | Kind::Named { .. }
        | Kind::Over { .. } => true,
        Kind::Reduce { reduction, .. } => matches!(reduction, Reduction::Sum | Reduction::Product),
        _ => node.as_symbol().is_some(),
    };
    expression.nodes(|node| !node.is_formal()).iter().all(is_field)
}

/// Whether it is a polynomial in the symbols that starts with zero, or with a function of the variables.
pub fn may_vanish_at_start(factor: &Expr) -> bool {
    let is_divisor = |node: &Expr| node.is_formal() && node.as_power().1 < 0;
    let start = || factor.with_symbols(&|_| Some(Expr::integer(0)));
    factor.is_formal()
        && is_rational(factor)
        && !factor.nodes(|node| !node.is_formal()).iter().any(is_divisor)
        && (start().is_zero() || !start().is_constant())
}

impl<'a, C: Coefficients> Taylor<'a, C> {
    /// The `symbols` must hold all those of what is expanded.
    pub fn new(
        ring: C,
        symbols: &'a [Arc<str>],
        products: Products,
        has_angles: &'a [bool],
        control: &'a Control,
    ) -> Self {
        Taylor {
            arithmetic: Arithmetic::new(ring, symbols.len(), control),
            symbols,
            products,
            has_angles,
            source: None,
            known: HashMap::new(),
        }
    }

    /// Those of two coefficients so far.
    pub(super) fn products_spent(&self) -> usize {
        self.arithmetic.products()
    }

    /// The ring, with all the coefficients that were made in it.
    pub fn into_ring(self) -> C {
        self.arithmetic.ring
    }

    /// Through the total degree `order`, or as far as a series in it is known.
    pub fn expand(&mut self, node: &Expr, order: usize) -> Fallible<Rc<Series<C::Value>>> {
        if order > MAX_ORDER {
            return Err(Code::Limit
                .fault(format!("this needs the order {order}, and the most is {MAX_ORDER}")));
        }
        let key = (node.clone(), order, self.source.as_ref().map(Source::key));
        if let Some(known) = self.known.get(&key) {
            return known.clone();
        }
        let series = self.by_structure(node, order).map(Rc::new);
        self.known.insert(key, series.clone());
        series
    }

    fn owned(&mut self, node: &Expr, order: usize) -> Fallible<Series<C::Value>> {
        self.expand(node, order).map(Rc::unwrap_or_clone)
    }

    fn by_structure(&mut self, node: &Expr, order: usize) -> Fallible<Series<C::Value>> {
        self.arithmetic.spend(order / 8)?;
        if !node.is_formal() {
            return self.monomial(node, vec![0; self.symbols.len()], order);
        } else if let Some(same) = node.unfolded() {
            return self.owned(&same, order);
        } else if let Some(powers) = self.powers_of(node) {
            return self.monomial(&Expr::integer(1), powers, order);
        }

        match node.kind() {
            Kind::Formal(Formal::Remainder { order: known, .. }) => {
                Ok(Series(vec![BTreeMap::new(); order.min(*known) + 1]))
            }
            Kind::Formal(Formal::Plethystic(parts)) => self.plethystic(node, parts, order),
            Kind::Sum(terms) => match self.sum(terms, order) {
                Err(fault) if fault.code == Code::NotRational => {
                    self.sum_with_poles(node, order).map_err(|_| fault)
                }
                sum => sum,
            },
            Kind::Product(_) | Kind::Power(..) => self.product(node, order),
            Kind::Over { source, inner } => {
                let outer = self.source.replace(source.clone());
                let series = self.owned(inner, order);
                self.source = outer;
                series
            }
            Kind::Reduce { reduction: Reduction::Sum, count, body } => {
                self.sum_over_variables(*count, body, order)
            }
            Kind::Reduce { reduction: Reduction::Product, count, body } => {
                if self.is_written_out(body) {
                    return self.product(node, order);
                }
                let start = self.start_of(body)?;
                let logarithms =
                    Expr::reduce(Reduction::Sum, *count, &(body / &start).apply(Function::Log));
                let exponent = self.owned(&logarithms.checked()?, order)?;
                self.exponential(&exponent, &Expr::reduce(Reduction::Product, *count, &start))
            }
            Kind::Series { basis, order: own, alphabet } => {
                self.owned(&alphabet.series_in_power_sums(*basis, *own).checked()?, order)
            }
            Kind::Named { expansion, .. } => self.owned(expansion, order),
            Kind::Raise(base, exponent) => self.raised(base, exponent, order),
            Kind::Apply(function, inner) => self.function(node, *function, inner, order),
            _ => Err(no_series(node, "a maximum has a kink")),
        }
    }

    /// Of a product over the variables. A logarithm would divide by the start of its `body`.
    fn is_written_out(&self, body: &Expr) -> bool {
        self.products == Products::WrittenOut
            && (is_rational(body) || body.factors().iter().any(may_vanish_at_start))
    }

    fn sum(&mut self, terms: &[Expr], order: usize) -> Fallible<Series<C::Value>> {
        let terms = terms.iter().map(|term| self.expand(term, order));
        let terms = terms.collect::<Fallible<Vec<_>>>()?;
        self.arithmetic.sum(&terms.iter().map(|term| &**term).collect::<Vec<_>>())
    }

    /// In one symbol, terms may have poles that cancel, as those of 1/t − 1/sin(t) do.
    fn sum_with_poles(&mut self, node: &Expr, order: usize) -> Fallible<Series<C::Value>> {
        let [symbol] = self.symbols else { return Err(pole_in(node)) };
        let factor = Expr::symbol(symbol).power(MAX_CANCELLED_POLE as i64);
        let raised: Vec<Expr> = node.terms().iter().map(|term| term * &factor).collect();
        let series = self.sum(&raised, order + MAX_CANCELLED_POLE)?;
        lowered(&series, &[MAX_CANCELLED_POLE]).ok_or_else(|| pole_in(node))
    }

    /// If it is a positive power of one symbol.
    fn powers_of(&self, node: &Expr) -> Option<Powers> {
        let (base, exponent) = node.as_power();
        let name = base.as_symbol().filter(|_| exponent > 0)?;
        let exponent = exponent.min(MAX_ORDER as i64 + 1) as usize;
        Some(self.symbols.iter().map(|own| if own == name { exponent } else { 0 }).collect())
    }

    /// With its variables taken from the present source.
    fn sourced(&self, expression: &Expr) -> Expr {
        self.source.as_ref().map_or(expression.clone(), |source| expression.over(source))
    }

    fn value(&mut self, expression: &Expr) -> Fallible<C::Value> {
        let sourced = self.sourced(expression).checked()?;
        self.arithmetic.ring.of(&sourced)
    }

    fn monomial(
        &mut self,
        coefficient: &Expr,
        powers: Powers,
        order: usize,
    ) -> Fallible<Series<C::Value>> {
        let mut series = Series(vec![BTreeMap::new(); order + 1]);
        if let Some(own) =
            series.0.get_mut(powers.iter().sum::<usize>()).filter(|_| !coefficient.is_zero())
        {
            own.insert(powers, self.value(coefficient)?);
        }
        Ok(series)
    }

    /// The value where every symbol is zero.
    fn start_of(&self, node: &Expr) -> Fallible<Expr> {
        let start = node.rewrite(&mut |part| match part.kind() {
            Kind::Formal(Formal::Plethystic(_)) => Some(Expr::integer(1)),
            Kind::Formal(_) => Some(Expr::integer(0)),
            _ => (!part.is_formal()).then(|| part.clone()),
        });
        start.checked().map_err(|_| no_series(node, "it has a pole where the symbols are zero"))
    }

    /// The same, for what is divided by.
    fn inverse_start_of(&self, node: &Expr) -> Fallible<Expr> {
        self.start_of(node)?
            .power(-1)
            .checked()
            .map_err(|_| no_series(node, "it is singular where the symbols are zero"))
    }

    /// `dividend` over the expression `divisor`, so many `times`.
    fn over(
        &mut self,
        mut dividend: Series<C::Value>,
        divisor: &Expr,
        times: u64,
        order: usize,
    ) -> Fallible<Series<C::Value>> {
        let inverse = self.sourced(&self.inverse_start_of(divisor)?);
        // Distributing the sign spares a product for each term.
        let negated = Expr::sum(divisor.terms().iter().map(|term| -term));
        let steps = self.expand(&negated, order)?;
        for _ in 0..times {
            dividend = self
                .arithmetic
                .recurrence(&dividend, &steps, &mut |own, _, sum| own.scaled(&sum, &inverse))?;
        }
        Ok(dividend)
    }

    /// In one symbol t, a divisor that starts with t^k is written as that times its other terms.
    fn with_plain_zeros(&mut self, node: &Expr, order: usize) -> Fallible<Expr> {
        let [symbol] = self.symbols else { return Ok(node.clone()) };
        let (divisors, rest) = node.split(|factor| {
            let (base, exponent) = factor.as_power();
            exponent < 0
                && base.is_formal()
                && base.is_constant()
                && base.as_symbol().is_none()
                && self.start_of(base).is_ok_and(|start| start.is_zero())
        });
        if divisors.is_one() {
            return Ok(node.clone());
        }

        let mut plain = Taylor::new(
            InExpressions,
            self.symbols,
            self.products,
            self.has_angles,
            self.arithmetic.control,
        );
        let mut lost: usize = 0;
        for (base, exponent) in
            node.factors().iter().map(Expr::as_power).filter(|own| own.1 < 0 && own.0.is_constant())
        {
            let zeros = plain.expand(base, MAX_ZEROS)?.valuation();
            lost = lost.saturating_add(zeros.saturating_mul(exponent.unsigned_abs() as usize));
        }

        let symbol = Expr::symbol(symbol);
        let mut factors = vec![rest];
        for (base, exponent) in divisors.factors().iter().map(Expr::as_power) {
            let series = plain.expand(base, order.saturating_add(lost.saturating_mul(2)))?;
            let zeros = series.valuation();
            if zeros > MAX_ZEROS || zeros == series.degrees() {
                return Err(no_series(
                    node,
                    "it divides by a series whose first term is not known",
                ));
            }
            let terms =
                series.terms().map(|(powers, own)| symbol.power((powers[0] - zeros) as i64) * own);
            let unit = Expr::sum(terms)
                + Expr::remainder(series.degrees() - 1 - zeros, self.symbols.to_vec(), base);
            factors.extend([symbol.power(zeros as i64 * exponent), unit.power(exponent)]);
        }
        Expr::product(factors).checked()
    }

    /// A symbol may be divided by, if all the rest is a multiple of it.
    fn product(&mut self, node: &Expr, order: usize) -> Fallible<Series<C::Value>> {
        let (lowering, rest) = self
            .with_plain_zeros(node, order)?
            .split(|factor| factor.as_power().1 < 0 && factor.as_power().0.as_symbol().is_some());
        let mut shift = vec![0; self.symbols.len()];
        for powers in
            lowering.factors().iter().filter_map(|factor| self.powers_of(&factor.power(-1)))
        {
            shift.iter_mut().zip(powers).for_each(|(sum, own)| *sum += own);
        }
        let lost: usize = shift.iter().sum();

        let (formal, plain) = rest.split(Expr::is_formal);
        let mut series = self.owned(&plain, order + lost)?;
        for factor in formal.factors().iter().filter(|factor| factor.is_formal()) {
            series = self.multiplied(series, factor, order + lost)?;
        }
        if lost == 0 {
            return Ok(series);
        }
        lowered(&series, &shift).ok_or_else(|| pole_in(node))
    }

    /// `series` times one factor. A product over the variables comes in one variable at a time.
    fn multiplied(
        &mut self,
        mut series: Series<C::Value>,
        factor: &Expr,
        order: usize,
    ) -> Fallible<Series<C::Value>> {
        let (base, exponent) = factor.as_power();
        match factor.kind() {
            Kind::Over { source, inner } => {
                let outer = self.source.replace(source.clone());
                let product = inner
                    .factors()
                    .iter()
                    .try_fold(series, |series, own| self.multiplied(series, own, order));
                self.source = outer;
                product
            }
            Kind::Reduce { reduction: Reduction::Product, count, body }
                if self.is_written_out(body) =>
            {
                for index in 0..*count {
                    for own in body.at(index).factors() {
                        series = self.multiplied(series, own, order)?;
                    }
                }
                Ok(series)
            }
            _ if exponent == 1
                || !factor.is_formal()
                || self.powers_of(factor).is_some()
                || factor.unfolded().is_some() =>
            {
                let own = self.expand(factor, order)?;
                self.arithmetic.times(&series, &own, order)
            }
            _ if exponent.unsigned_abs() > MAX_REPEATS => {
                let half = self.expand(&base.power(exponent / 2), order)?;
                let square = self.arithmetic.times(&half, &half, order)?;
                let product = self.arithmetic.times(&series, &square, order)?;
                if exponent % 2 == 0 {
                    Ok(product)
                } else {
                    self.multiplied(product, &base.power(exponent % 2), order)
                }
            }
            _ if exponent < 0 => self.over(series, base, exponent.unsigned_abs(), order),
            _ => (0..exponent).try_fold(series, |series, _| self.multiplied(series, base, order)),
        }
    }

    /// Each coefficient of the body is a function of one variable, and its sum is one table.
    fn sum_over_variables(
        &mut self,
        count: usize,
        body: &Expr,
        order: usize,
    ) -> Fallible<Series<C::Value>> {
        let mut inner = Taylor::new(
            InExpressions,
            self.symbols,
            self.products,
            self.has_angles,
            self.arithmetic.control,
        );
        let own = inner.expand(body, order)?;
        let mut series = Series(vec![BTreeMap::new(); own.degrees()]);
        for (powers, coefficient) in own.terms() {
            let sum = self.value(&Expr::reduce(Reduction::Sum, count, coefficient))?;
            series.0[powers.iter().sum::<usize>()].insert(powers.clone(), sum);
        }
        Ok(series)
    }
}
