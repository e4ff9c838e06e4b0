//! The power series of an expression in its symbols, through a total degree.
//!
//! Quotients, exponentials and powers follow from recurrences in the total degree. The coefficients
//! may be anything that has sums of products: expressions, or the instructions that compute them.

use std::collections::{BTreeMap, HashMap};
use std::rc::Rc;
use std::sync::Arc;

use super::Powers;
use crate::fault::{Code, Fallible, Fault};
use crate::graph::{Expr, Formal, Function, Kind, Reduction, Source};
use crate::work::Control;

/// The highest total degree of a series.
pub const MAX_ORDER: usize = 10_000;
/// The products of two coefficients in one expansion, which take a few seconds.
const MAX_PRODUCTS: usize = 3_000_000;
/// Up to this exponent, a power is applied one factor at a time, which keeps a short factor cheap.
const MAX_REPEATS: u64 = 64;
/// The highest power of its symbol that a divisor may start with.
const MAX_ZEROS: usize = 40;

/// What the coefficients of a series are.
pub trait Coefficients {
    type Value: Clone;

    /// Of an expression that holds no symbol, and is not zero.
    fn of(&mut self, expression: &Expr) -> Fallible<Self::Value>;
    /// The sum of the products, which is none if it is seen to be zero.
    fn dot(&mut self, pairs: Vec<[Self::Value; 2]>) -> Fallible<Option<Self::Value>>;
    /// Whether it is known to be a polynomial with whole coefficients.
    fn is_whole(&self, _: &Self::Value) -> bool {
        false
    }
    /// Takes note of a proof that it is one.
    fn note_whole(&mut self, _: &Self::Value) {}
}

/// The coefficients are expressions themselves.
pub struct InExpressions;

impl Coefficients for InExpressions {
    type Value = Expr;

    fn of(&mut self, expression: &Expr) -> Fallible<Expr> {
        Ok(expression.clone())
    }

    fn dot(&mut self, pairs: Vec<[Expr; 2]>) -> Fallible<Option<Expr>> {
        let sum = Expr::sum(pairs.into_iter().map(|[a, b]| a * b)).checked()?;
        Ok((!sum.is_zero()).then_some(sum))
    }
}

/// How a product over the variables is expanded.
#[derive(Clone, Copy, PartialEq)]
pub enum Products {
    /// One variable after another, which takes the fewest operations.
    WrittenOut,
    /// As the exponential of a sum, whose coefficients are polynomials in sums at any size.
    ByLogarithm,
}

/// The terms of one total degree that are not seen to be zero.
type Homogeneous<V> = BTreeMap<Powers, V>;

/// The terms that are known, by their total degree.
#[derive(Clone)]
pub struct Series<V>(Vec<Homogeneous<V>>);

impl<V> Series<V> {
    /// How many degrees are known, from 0.
    pub fn degrees(&self) -> usize {
        self.0.len()
    }

    pub fn terms(&self) -> impl Iterator<Item = (&Powers, &V)> {
        self.0.iter().flatten()
    }

    /// The degrees that have a term.
    fn support(&self) -> Vec<usize> {
        (0..self.0.len()).filter(|&degree| !self.0[degree].is_empty()).collect()
    }

    /// The least degree that may have a term.
    fn valuation(&self) -> usize {
        self.0.iter().take_while(|own| own.is_empty()).count()
    }
}

/// An expression, an order, and the key of the source of its variables.
type Request = (Expr, usize, Option<[u64; 2]>);

/// What an expansion makes of the sum that a recurrence has at one degree.
type Finish<'a, T, V> = &'a mut dyn FnMut(&mut T, i64, Homogeneous<V>) -> Fallible<Homogeneous<V>>;

/// One expansion.
pub struct Taylor<'a, C: Coefficients> {
    pub ring: C,
    symbols: &'a [Arc<str>],
    products: Products,
    /// For each factor of the weight, whether its x is a cosine.
    has_angles: &'a [bool],
    control: &'a Control,
    /// That of the variables which are being expanded in.
    source: Option<Source>,
    known: HashMap<Request, Rc<Series<C::Value>>>,
    products_left: usize,
}

fn no_series(part: &Expr, reason: &str) -> Fault {
    Code::NotRational
        .fault(format!("cub finds no power series here: {reason}"))
        .blame(part.digest())
}

/// Whether the symbols stand in nothing but sums, products and whole powers.
pub fn is_rational(expression: &Expr) -> bool {
    let is_field = |node: &Expr| match node.kind() {
        Kind::Sum(_)
        | Kind::Product(_)
        | Kind::Power(..)
        | Kind::Series { .. }
        | Kind::Named { .. }
        | Kind::Over { .. } => true,
        Kind::Reduce { reduction, .. } => matches!(reduction, Reduction::Sum | Reduction::Product),
        _ => !node.is_formal() || node.as_symbol().is_some(),
    };
    expression.nodes(|node| !node.is_formal()).iter().all(is_field)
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
            ring,
            symbols,
            products,
            has_angles,
            control,
            source: None,
            known: HashMap::new(),
            products_left: MAX_PRODUCTS,
        }
    }

    /// Through the total degree `order`, or as far as a series in it is known.
    pub fn expand(&mut self, node: &Expr, order: usize) -> Fallible<Rc<Series<C::Value>>> {
        if order > MAX_ORDER {
            return Err(Code::Limit
                .fault(format!("this needs the order {order}, and the most is {MAX_ORDER}")));
        }
        let key = (node.clone(), order, self.source.as_ref().map(Source::key));
        if let Some(known) = self.known.get(&key) {
            return Ok(known.clone());
        }
        let series = Rc::new(self.by_structure(node, order)?);
        self.known.insert(key, series.clone());
        Ok(series)
    }

    fn owned(&mut self, node: &Expr, order: usize) -> Fallible<Series<C::Value>> {
        self.expand(node, order).map(Rc::unwrap_or_clone)
    }

    fn by_structure(&mut self, node: &Expr, order: usize) -> Fallible<Series<C::Value>> {
        self.spend(order / 8)?;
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
            Kind::Sum(terms) => {
                let terms = terms
                    .iter()
                    .map(|term| self.expand(term, order))
                    .collect::<Fallible<Vec<_>>>()?;
                self.sum(&terms.iter().map(|term| &**term).collect::<Vec<_>>())
            }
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
                if self.products == Products::WrittenOut && is_rational(body) {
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

    fn spend(&mut self, products: usize) -> Fallible<()> {
        self.products_left = self.products_left.checked_sub(products).ok_or_else(|| {
            Code::Limit
                .fault(format!("this series takes more than {MAX_PRODUCTS} products of terms"))
                .help("lower the order or the powers, or take fewer symbols")
        })?;
        self.control.poll()
    }

    /// If it is a positive power of one symbol.
    fn powers_of(&self, node: &Expr) -> Option<Powers> {
        let (base, exponent) = node.as_power();
        let name = base.as_symbol().filter(|_| exponent > 0)?;
        let exponent = exponent.min(MAX_ORDER as i64 + 1) as usize;
        Some(self.symbols.iter().map(|own| if own == name { exponent } else { 0 }).collect())
    }

    fn value(&mut self, expression: &Expr) -> Fallible<C::Value> {
        let sourced =
            self.source.as_ref().map_or(expression.clone(), |source| expression.over(source));
        self.ring.of(&sourced.checked()?)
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

    /// A coefficient of degree 0.
    fn scalar(&mut self, coefficient: &Expr) -> Fallible<Homogeneous<C::Value>> {
        Ok(self.monomial(coefficient, vec![0; self.symbols.len()], 0)?.0.remove(0))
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

    /// Σ a · b over some pairs, whose degrees have the same sum.
    fn convolved(
        &mut self,
        pairs: &[[&Homogeneous<C::Value>; 2]],
    ) -> Fallible<Homogeneous<C::Value>> {
        self.spend(pairs.iter().map(|[first, second]| first.len() * second.len()).sum())?;
        let mut products: BTreeMap<Powers, Vec<[C::Value; 2]>> = BTreeMap::new();
        for [first, second] in pairs {
            for (own, a) in *first {
                for (other, b) in *second {
                    let powers = own.iter().zip(other).map(|(x, y)| x + y).collect();
                    products.entry(powers).or_default().push([a.clone(), b.clone()]);
                }
            }
        }

        let mut sum = BTreeMap::new();
        for (powers, pairs) in products {
            sum.extend(self.ring.dot(pairs)?.map(|value| (powers, value)));
        }
        Ok(sum)
    }

    fn scaled(
        &mut self,
        terms: &Homogeneous<C::Value>,
        factor: &Expr,
    ) -> Fallible<Homogeneous<C::Value>> {
        if factor.is_one() || terms.is_empty() {
            return Ok(terms.clone());
        }
        let factor = self.scalar(factor)?;
        self.convolved(&[[terms, &factor]])
    }

    /// With each degree times a factor of its own.
    fn weighted(
        &mut self,
        series: &Series<C::Value>,
        factor: &dyn Fn(i64) -> Expr,
    ) -> Fallible<Series<C::Value>> {
        let mut weighted = Vec::new();
        for (terms, degree) in series.0.iter().zip(0..) {
            weighted.push(if terms.is_empty() {
                BTreeMap::new()
            } else {
                self.scaled(terms, &factor(degree))?
            });
        }
        Ok(Series(weighted))
    }

    fn sum(&mut self, terms: &[&Series<C::Value>]) -> Fallible<Series<C::Value>> {
        let one = self.scalar(&Expr::integer(1))?;
        let degrees = terms.iter().map(|term| term.degrees()).min().unwrap_or(0);
        let of_degree = |degree: usize| {
            let present = terms.iter().map(|term| &term.0[degree]).filter(|own| !own.is_empty());
            self.convolved(&present.map(|own| [own, &one]).collect::<Vec<_>>())
        };
        (0..degrees).map(of_degree).collect::<Fallible<_>>().map(Series)
    }

    fn times(
        &mut self,
        first: &Series<C::Value>,
        second: &Series<C::Value>,
        order: usize,
    ) -> Fallible<Series<C::Value>> {
        let degrees =
            (first.degrees() + second.valuation()).min(second.degrees() + first.valuation());
        let (short, long) = if first.support().len() < second.support().len() {
            (first, second)
        } else {
            (second, first)
        };
        let support = short.support();
        let of_degree = |degree: usize| {
            let pair = |&own: &usize| Some([&short.0[own], long.0.get(degree.checked_sub(own)?)?]);
            self.convolved(&support.iter().filter_map(pair).collect::<Vec<_>>())
        };
        (0..degrees.min(order + 1)).map(of_degree).collect::<Fallible<_>>().map(Series)
    }

    /// The series q with q_n = finish(n, start_n + Σ_{j≥1} steps_j q_{n−j}).
    fn recurrence(
        &mut self,
        start: &Series<C::Value>,
        steps: &Series<C::Value>,
        finish: Finish<Self, C::Value>,
    ) -> Fallible<Series<C::Value>> {
        let one = self.scalar(&Expr::integer(1))?;
        let support: Vec<usize> =
            steps.support().into_iter().filter(|&degree| degree > 0).collect();
        let mut series: Vec<Homogeneous<C::Value>> = Vec::new();
        for degree in 0..start.degrees().min(steps.degrees() + start.valuation()) {
            let earlier = support.iter().take_while(|&&own| own <= degree);
            let pairs = earlier.map(|&own| [&steps.0[own], &series[degree - own]]);
            let sum = self.convolved(
                &[[&start.0[degree], &one]].into_iter().chain(pairs).collect::<Vec<_>>(),
            )?;
            series.push(finish(self, degree as i64, sum)?);
        }
        Ok(Series(series))
    }

    /// `dividend` over the expression `divisor`, so many `times`.
    fn over(
        &mut self,
        mut dividend: Series<C::Value>,
        divisor: &Expr,
        times: u64,
        order: usize,
    ) -> Fallible<Series<C::Value>> {
        let inverse = self.inverse_start_of(divisor)?;
        // Distributing the sign spares a product for each term.
        let negated = Expr::sum(divisor.terms().iter().map(|term| -term));
        let steps = self.expand(&negated, order)?;
        for _ in 0..times {
            dividend =
                self.recurrence(&dividend, &steps, &mut |own, _, sum| own.scaled(&sum, &inverse))?;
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

        let mut plain =
            Taylor::new(InExpressions, self.symbols, self.products, self.has_angles, self.control);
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

        let mut lowered = vec![BTreeMap::new(); series.degrees().saturating_sub(lost)];
        let pole = || no_series(node, "a part of it has a pole where the symbols are zero");
        for (powers, value) in series.terms() {
            let powers = powers.iter().zip(&shift).map(|(own, less)| own.checked_sub(*less));
            let powers: Powers = powers.collect::<Option<_>>().ok_or_else(pole)?;
            lowered[powers.iter().sum::<usize>()].insert(powers, value.clone());
        }
        if lowered.is_empty() { Err(pole()) } else { Ok(Series(lowered)) }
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
                if self.products == Products::WrittenOut && is_rational(body) =>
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
                self.times(&series, &own, order)
            }
            _ if exponent.unsigned_abs() > MAX_REPEATS => {
                let half = self.expand(&base.power(exponent / 2), order)?;
                let square = self.times(&half, &half, order)?;
                let product = self.times(&series, &square, order)?;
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
        let mut inner =
            Taylor::new(InExpressions, self.symbols, self.products, self.has_angles, self.control);
        let own = inner.expand(body, order)?;
        let mut series = Series(vec![BTreeMap::new(); own.degrees()]);
        for (powers, coefficient) in own.terms() {
            let sum = self.value(&Expr::reduce(Reduction::Sum, count, coefficient))?;
            series.0[powers.iter().sum::<usize>()].insert(powers.clone(), sum);
        }
        Ok(series)
    }

    /// `start` times the exponential of the terms of positive degree: n q_n = Σ j a_j q_{n−j}.
    fn exponential(
        &mut self,
        exponent: &Series<C::Value>,
        start: &Expr,
    ) -> Fallible<Series<C::Value>> {
        let steps = self.weighted(exponent, &Expr::integer)?;
        self.of_logarithmic_derivative(&steps, start, false)
    }

    fn of_logarithmic_derivative(
        &mut self,
        steps: &Series<C::Value>,
        start: &Expr,
        is_whole: bool,
    ) -> Fallible<Series<C::Value>> {
        let start = self.owned(start, steps.degrees() - 1)?;
        self.recurrence(&start, steps, &mut |own, degree, sum| {
            let terms = own.scaled(&sum, &Expr::ratio(1, degree.max(1)))?;
            terms.values().filter(|_| is_whole).for_each(|value| own.ring.note_whole(value));
            Ok(terms)
        })
    }

    /// That of `inner` over its value at zero.
    fn logarithm(&mut self, inner: &Expr, order: usize) -> Fallible<Series<C::Value>> {
        let series = self.expand(inner, order)?;
        let derivative = self.weighted(&series, &Expr::integer)?;
        let quotient = self.over(derivative, inner, 1, order)?;
        self.weighted(&quotient, &|degree| Expr::ratio(1, degree.max(1)))
    }

    fn raised(&mut self, base: &Expr, exponent: &Expr, order: usize) -> Fallible<Series<C::Value>> {
        if exponent.is_formal() {
            return self.owned(&(base.apply(Function::Log) * exponent).apply(Function::Exp), order);
        }
        let logarithm = self.logarithm(base, order)?;
        let scaled = self.weighted(&logarithm, &|_| exponent.clone())?;
        self.exponential(&scaled, &self.start_of(base)?.raise(exponent))
    }

    fn function(
        &mut self,
        node: &Expr,
        function: Function,
        inner: &Expr,
        order: usize,
    ) -> Fallible<Series<C::Value>> {
        let [one, two] = [1, 2].map(Expr::integer);
        let turned = || Expr::i() * inner;
        let wave = |sign: i64| (turned() * Expr::integer(sign)).apply(Function::Exp);
        let same = match function {
            Function::Exp => {
                let exponent = self.expand(inner, order)?;
                return self.exponential(&exponent, &self.start_of(node)?);
            }
            Function::Log => {
                let parts =
                    [self.logarithm(inner, order)?, self.owned(&self.start_of(node)?, order)?];
                return self.sum(&parts.each_ref());
            }
            Function::Sqrt => return self.raised(inner, &Expr::ratio(1, 2), order),
            Function::Sin => (wave(1) - wave(-1)) / (two * Expr::i()),
            Function::Cos => (wave(1) + wave(-1)) / two,
            Function::Tanh => &one - &two / ((&two * inner).apply(Function::Exp) + &one),
            Function::Atan => {
                ((&one + turned()) / (&one - turned())).apply(Function::Log) / (two * Expr::i())
            }
            Function::Abs => {
                return self.raised(&(inner * inner.conjugate()), &Expr::ratio(1, 2), order);
            }
            Function::Conj => inner.conjugate(),
            Function::Re
            | Function::Im
            | Function::Acos
            | Function::Gamma
            | Function::Arg
            | Function::Sign
            | Function::Erf
            | Function::Erfc => {
                return Err(no_series(node, "this function takes no symbol"));
            }
        };
        self.owned(&same.checked()?, order)
    }

    /// If F has whole coefficients, so has its plethystic exponential: each monomial m of F brings a
    /// whole power of 1 − m. That holds for F that are polynomials in the eigenvalues themselves.
    fn plethystic(
        &mut self,
        node: &Expr,
        parts: &[Expr; 2],
        order: usize,
    ) -> Fallible<Series<C::Value>> {
        let first = self.expand(&parts[0], order)?;
        let lowest = first.valuation().min(self.expand(&parts[1], order)?.valuation());
        if lowest == 0 {
            return Err(no_series(node, "each term in a plethystic exponential needs a symbol"));
        }
        let is_whole =
            parts[0] == parts[1] && first.terms().all(|(_, value)| self.ring.is_whole(value));

        let mut derivatives = Vec::new();
        for power in 1..=(order / lowest).max(1) {
            let raised = parts[1 - power % 2].of_powers(power, self.has_angles).checked()?;
            let series = self.expand(&raised, order)?;
            derivatives.push(self.weighted(&series, &|degree| Expr::ratio(degree, power as i64))?);
        }
        let steps = self.sum(&derivatives.iter().collect::<Vec<_>>())?;
        self.of_logarithmic_derivative(&steps, &Expr::integer(1), is_whole)
    }
}
