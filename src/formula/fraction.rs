//! The normal form of an expression in symbols: a polynomial, a series that is cut off, or a
//! polynomial over a product of others.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use dashu_ratio::RBig;

use super::Sparse;
use super::cyclotomic::{Factors, as_in_papers, moebius};
use super::series::{InExpressions, Series};
use super::taylor::{MAX_ORDER, Products, Taylor, is_rational};
use crate::fault::{Code, Fallible, Fault};
use crate::graph::{Expr, Function, Kind, Reduction};
use crate::number::Field;
use crate::work::Control;

/// A value in symbols, whose coefficients are fractions.
#[derive(Clone, Debug)]
pub struct Formula {
    /// In alphabetical order.
    pub symbols: Vec<Arc<str>>,
    pub numerator: Sparse,
    /// With one symbol, the fraction is in lowest terms or over factors 1 − t^d.
    pub denominator: Factors,
    /// The total degree through which a series is known.
    pub order: Option<usize>,
    /// Of what it was made from, which tells the remainder of this series from others.
    whole: Expr,
}

/// For what has a power series, but no closed form that cub finds.
pub fn lacks_order(reason: &str) -> Fault {
    Code::NotRational
        .fault(format!("cub derives no formula here: {reason}"))
        .help("ask for a power series: write `with order = 10` on an integral, or `series(…, 10)`")
}

/// A polynomial over a product of powers of others, which are held by their digests.
#[derive(Clone)]
struct Fraction {
    above: Expr,
    below: BTreeMap<u128, (Expr, i64)>,
}

impl Formula {
    /// `expression` must be free of the variables.
    pub fn of(expression: &Expr, control: &Control) -> Fallible<Self> {
        let expression = &expression.in_conjugates();
        if let Some(order) = expression.highest_order() {
            // A factor of high degree in front of a remainder moves it up.
            let reach = 2 * order + degree_bound(expression).min(MAX_ORDER);
            return Self::series_of(expression, reach.min(MAX_ORDER), control);
        } else if !is_rational(expression) {
            return Err(lacks_order("this is no rational function of its symbols"));
        }

        let symbols = expression.symbols();
        let Fraction { above, below } = Fraction::of(expression, &mut HashMap::new());
        let mut numerator = polynomial(&above.checked()?, &symbols, control)?;
        let mut factors: BTreeMap<Sparse, usize> = BTreeMap::new();
        for (base, exponent) in below.into_values() {
            let base = polynomial(&base, &symbols, control)?;
            if base.degree().saturating_mul(exponent as usize) > MAX_ORDER {
                return Err(
                    Code::Limit.fault(format!("the degree of a formula is at most {MAX_ORDER}"))
                );
            }
            let (_, lowest) = base
                .0
                .first_key_value()
                .ok_or_else(|| Code::NotFinite.fault("division by zero"))?;
            let inverse = RBig::ONE / lowest;
            numerator = numerator.scaled(&Field::power(&inverse, exponent));
            *factors.entry(base.scaled(&inverse)).or_default() += exponent as usize;
        }

        let mut denominator: Factors =
            factors.into_iter().filter(|(base, _)| base.degree() > 0).collect();
        if numerator.0.is_empty() {
            denominator.clear();
        } else if symbols.len() == 1 && !denominator.is_empty() {
            (numerator, denominator) = as_in_papers(numerator, denominator, control)?;
        } else {
            for (base, exponent) in &mut denominator {
                while *exponent > 0
                    && let Some(quotient) = numerator.over(base)
                {
                    numerator = quotient;
                    *exponent -= 1;
                }
            }
            denominator.retain(|(_, exponent)| *exponent > 0);
        }
        Ok(Formula { symbols, numerator, denominator, order: None, whole: expression.clone() })
    }

    /// Through the total degree `order`, or as far as it is known.
    pub fn series_of(expression: &Expr, order: usize, control: &Control) -> Fallible<Self> {
        let symbols = expression.symbols();
        let series = expanded(expression, &symbols, order, control)?;
        Ok(Self::of_series(symbols, fractions(&series)?, series.degrees() - 1, expression))
    }

    /// The beginning of the series of `whole`.
    pub fn of_series(symbols: Vec<Arc<str>>, terms: Sparse, order: usize, whole: &Expr) -> Self {
        Formula {
            symbols,
            numerator: terms,
            denominator: Vec::new(),
            order: Some(order),
            whole: whole.clone(),
        }
    }

    /// All but the remainder of a series.
    pub fn known_part(&self) -> Expr {
        let below = self
            .denominator
            .iter()
            .map(|(base, exponent)| base.expression(&self.symbols).power(-(*exponent as i64)));
        self.numerator.expression(&self.symbols) * Expr::product(below)
    }

    /// The same value in the graph.
    pub fn expression(&self) -> Expr {
        let known = self.known_part();
        match self.order.filter(|_| !self.symbols.is_empty()) {
            Some(order) => known + Expr::remainder(order, self.symbols.clone(), &self.whole),
            None => known,
        }
    }

    /// Σ μ(k)/k · log of this series at the k-th powers of its symbols. It must start with 1.
    pub fn plethystic_logarithm(&self, control: &Control) -> Fallible<Self> {
        let order = self.order.ok_or_else(|| lacks_order("a plethystic logarithm has no end"))?;
        if self.numerator.0.get(&vec![0; self.symbols.len()]) != Some(&RBig::ONE) {
            return Err(
                Code::Type.fault("a plethystic logarithm needs a series that starts with 1")
            );
        }
        let whole = self.expression().apply(Function::Log);
        let logarithm = fractions(&expanded(&whole, &self.symbols, order, control)?)?;

        let mut terms = Vec::new();
        for (powers, coefficient) in &logarithm.0 {
            for times in 1..=order / powers.iter().sum::<usize>() {
                let raised = powers.iter().map(|own| own * times).collect();
                terms.push((raised, coefficient * RBig::from(moebius(times)) / RBig::from(times)));
            }
        }
        // The square tells its remainder from that of the plain logarithm.
        Ok(Self::of_series(
            self.symbols.clone(),
            terms.into_iter().collect(),
            order,
            &whole.power(2),
        ))
    }

    /// The denominator, multiplied out.
    pub fn whole_denominator(&self) -> Sparse {
        let each = self
            .denominator
            .iter()
            .flat_map(|(base, exponent)| std::iter::repeat_n(base, *exponent));
        each.fold(Sparse::one(self.symbols.len()), |product, base| product.times(base))
    }
}

/// The series of what is free of the variables.
pub fn expanded(
    expression: &Expr,
    symbols: &[Arc<str>],
    order: usize,
    control: &Control,
) -> Fallible<Series<Expr>> {
    let mut taylor = Taylor::new(InExpressions, symbols, Products::ByLogarithm, &[], control);
    Ok(Series::clone(&*taylor.expand(expression, order)?))
}

fn fractions(series: &Series<Expr>) -> Fallible<Sparse> {
    let fraction = |coefficient: &Expr| {
        let plain = coefficient.as_rational().cloned();
        plain.or_else(|| coefficient.multiplied_out()?.as_rational().cloned()).ok_or_else(|| {
            Code::NotRational
                .fault("a coefficient of this formula is no real fraction")
                .help("take it by itself with `coefficient`, or give the symbols values with `substitute`")
        })
    };
    series
        .terms()
        .map(|(powers, coefficient)| Ok((powers.clone(), fraction(coefficient)?)))
        .collect()
}

fn polynomial(expression: &Expr, symbols: &[Arc<str>], control: &Control) -> Fallible<Sparse> {
    fractions(&expanded(expression, symbols, degree_bound(expression), control)?)
}

/// At least the total degree of a polynomial. What is no polynomial counts as a constant.
fn degree_bound(expression: &Expr) -> usize {
    degree_in(expression, &|_| 1)
}

/// The same, where each symbol has a degree of its own. It may hold the variables.
pub fn degree_in(expression: &Expr, of_symbol: &dyn Fn(&str) -> usize) -> usize {
    let mut degrees: HashMap<Expr, usize> = HashMap::new();
    for node in expression.nodes(|node| !node.is_formal()) {
        let children = || node.kind().children().into_iter().map(|child| degrees[child]);
        let highest = || children().max().unwrap_or(0);
        let degree = match node.kind() {
            _ if !node.is_formal() => 0,
            Kind::Product(_) => children().fold(0, usize::saturating_add),
            Kind::Power(_, exponent @ 1..) => highest().saturating_mul(*exponent as usize),
            Kind::Reduce { reduction: Reduction::Product, count, .. } => {
                highest().saturating_mul(*count)
            }
            Kind::Series { order, .. } => highest().saturating_mul(*order),
            Kind::Sum(_) | Kind::Reduce { .. } | Kind::Named { .. } | Kind::Over { .. } => {
                highest()
            }
            _ => node.as_symbol().map_or(0, |name| of_symbol(name)),
        };
        degrees.insert(node, degree);
    }
    degrees[expression]
}

/// A numerator and a denominator, in neither of which a symbol is divided by.
pub fn over_one_denominator(expression: &Expr) -> [Expr; 2] {
    let Fraction { above, below } = Fraction::of(expression, &mut HashMap::new());
    [above, Expr::product(below.into_values().map(|(base, exponent)| base.power(exponent)))]
}

impl Fraction {
    fn of(node: &Expr, known: &mut HashMap<Expr, Fraction>) -> Self {
        if let Some(fraction) = known.get(node) {
            return fraction.clone();
        }
        let fraction = match node.kind() {
            _ if !node.is_formal() => Fraction::whole(node.clone()),
            Kind::Sum(terms) => {
                Fraction::sum(terms.iter().map(|term| Fraction::of(term, known)).collect())
            }
            Kind::Product(factors) => factors
                .iter()
                .map(|own| Fraction::of(own, known))
                .fold(Fraction::whole(Expr::integer(1)), Fraction::times),
            Kind::Power(base, exponent) => Fraction::of(base, known).power(*exponent),
            _ => Fraction::whole(node.clone()),
        };
        known.insert(node.clone(), fraction.clone());
        fraction
    }

    fn whole(above: Expr) -> Self {
        Fraction { above, below: BTreeMap::new() }
    }

    fn times(mut self, other: Self) -> Self {
        for (digest, (base, exponent)) in other.below {
            let own = self.below.entry(digest).or_insert((base, 0));
            own.1 = own.1.saturating_add(exponent);
        }
        Fraction { above: self.above * other.above, ..self }
    }

    fn power(self, exponent: i64) -> Self {
        let raised = |(base, own): (Expr, i64)| (base, own.saturating_mul(exponent.abs()));
        let below = self.below.into_iter().map(|(digest, factor)| (digest, raised(factor)));
        if exponent > 0 {
            return Fraction { above: self.above.power(exponent), below: below.collect() };
        }

        let above = Expr::product(below.map(|(_, (base, own))| base.power(own)));
        let each = self
            .above
            .factors()
            .iter()
            .map(|factor| raised((factor.as_power().0.clone(), factor.as_power().1)));
        let (formal, plain): (Vec<_>, Vec<_>) = each.partition(|(base, _)| base.is_formal());
        Fraction {
            above: above / Expr::product(plain.into_iter().map(|(base, own)| base.power(own))),
            below: formal.into_iter().map(|factor| (factor.0.digest(), factor)).collect(),
        }
    }

    fn sum(terms: Vec<Self>) -> Self {
        let mut below: BTreeMap<u128, (Expr, i64)> = BTreeMap::new();
        for (digest, (base, exponent)) in terms.iter().flat_map(|term| &term.below) {
            let own = below.entry(*digest).or_insert((base.clone(), 0));
            own.1 = own.1.max(*exponent);
        }
        let widened = |term: &Self| {
            let missing = |(digest, (base, exponent)): (&u128, &(Expr, i64))| {
                base.power(exponent - term.below.get(digest).map_or(0, |own| own.1))
            };
            &term.above * Expr::product(below.iter().map(missing))
        };
        Fraction { above: Expr::sum(terms.iter().map(widened)), below }
    }
}
