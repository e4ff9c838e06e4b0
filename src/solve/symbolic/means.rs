//! The exact integrals that a formula is made from, and polynomials through them.

use std::collections::BTreeMap;

use dashu_int::UBig;
use dashu_ratio::RBig;

use crate::algebra::interpolated;
use crate::cubature::Method;
use crate::fault::{Code, Fallible};
use crate::formula::{degree_in, lacks_order};
use crate::graph::Expr;
use crate::quadrature::{Quantity, Space};
use crate::solve::integral::integrate;
use crate::solve::outcome::{Integral, Status};
use crate::solve::{Digits, Options};
use crate::work::Control;

/// The integrals that one formula may take, each of which takes a millisecond or more.
const MAX_INTEGRALS: usize = 20_000;

/// One question in symbols, with a record of how it is being answered.
pub struct Means<'a> {
    pub quantity: Quantity,
    /// Those of each exact integral.
    pub options: Options,
    pub control: &'a Control,
    /// The largest rule so far, and the worst status.
    record: Integral,
    integrals: usize,
}

impl<'a> Means<'a> {
    pub fn new(asked: &Options, average: bool, control: &'a Control) -> Fallible<Self> {
        if asked.m.is_some() || !asked.has_usual_rule() {
            return Err(Code::InvalidOption
                .fault("a result in symbols is exact, so cub chooses its rule")
                .help("leave out `m`, `rule` and `poles`"));
        }
        let Options { method, max_nodes, .. } = *asked;
        Ok(Means {
            quantity: if average { Quantity::Average } else { Quantity::Integral },
            options: Options { method, max_nodes, digits: Digits::Exact, ..Options::default() },
            control,
            record: Integral {
                is_fitted: false,
                value: Expr::integer(0),
                status: Status::Exact,
                method: Method::Sum,
                m: 0,
                nodes: UBig::ZERO,
                warning: None,
            },
            integrals: 0,
        })
    }

    pub fn note_rule(&mut self, method: Method, m: usize, nodes: UBig) {
        if nodes >= self.record.nodes {
            self.record = Integral { method, m, nodes, ..self.record.clone() };
        }
    }

    pub fn note_fit(&mut self, warning: String) {
        self.record.status = Status::Unproven;
        self.record.is_fitted = true;
        self.record.warning = Some(warning);
    }

    pub fn finish(self, value: Expr) -> Integral {
        Integral { value, ..self.record }
    }

    /// Fails if so many more integrals are too many.
    pub fn check_count(&self, more: usize) -> Fallible<()> {
        if self.integrals.saturating_add(more) <= MAX_INTEGRALS {
            return Ok(());
        }
        Err(Code::Limit
            .fault(format!("this formula takes more than {MAX_INTEGRALS} exact integrals"))
            .help("lower the powers or `order`, or take fewer symbols"))
    }

    /// Of a function without symbols.
    pub fn exactly(&mut self, function: &Expr, space: &Space) -> Fallible<RBig> {
        self.check_count(1)?;
        self.integrals += 1;
        let functions = [function.clone().checked()?];
        let average = self.quantity == Quantity::Average;
        let integral =
            integrate(&functions, &space.clone().into(), &self.options, average, self.control);
        let integral = integral.map_err(|fault| match fault.code {
            Code::NotRational => fault.help(
                "a formula has fractions as its coefficients; give the symbols values for a number",
            ),
            _ => fault,
        })?;
        self.note_rule(integral.method, integral.m, integral.nodes);
        real_fraction(&integral.value)
    }

    /// For a `function` that is a polynomial in the symbols that are `chosen`, from what `mean_of` gives
    /// once they have values.
    pub fn by_values(
        &mut self,
        function: &Expr,
        is_chosen: &dyn Fn(&str) -> bool,
        mean_of: &mut dyn FnMut(&mut Self, &Expr) -> Fallible<Expr>,
    ) -> Fallible<Expr> {
        let Some(symbol) = function.symbols().into_iter().rfind(|name| is_chosen(name)) else {
            return mean_of(self, function);
        };
        let degree = degree_in(function, &|name| usize::from(name == &*symbol));
        self.interpolate(&Expr::symbol(&symbol), (1, degree), &mut |means, value| {
            let at_value = function.with_symbols(&|name| (name == &*symbol).then(|| value.clone()));
            means.by_values(&at_value, is_chosen, mean_of)
        })
    }

    /// The polynomial in `place` that has at most this `degree`, from its values at the whole numbers
    /// from `first`. They may hold other symbols.
    pub fn interpolate(
        &mut self,
        place: &Expr,
        (first, degree): (usize, usize),
        value_at: &mut dyn FnMut(&mut Self, &Expr) -> Fallible<Expr>,
    ) -> Fallible<Expr> {
        self.check_count(degree)?;
        // Interpolation is linear, so each kind of term goes by itself.
        let mut kinds: BTreeMap<u128, (Expr, Vec<RBig>)> = BTreeMap::new();
        for step in 0..=degree {
            for term in value_at(self, &Expr::integer((first + step) as i64))?.terms() {
                let (number, kind) = term.split(|factor| factor.as_rational().is_some());
                let (_, values) =
                    kinds.entry(kind.digest()).or_insert((kind, vec![RBig::ZERO; degree + 1]));
                values[step] += real_fraction(&number)?;
            }
        }

        let mut terms = Vec::new();
        for (kind, values) in kinds.into_values() {
            self.control.poll()?;
            let coefficients = interpolated(first, values).into_iter().zip(0..);
            terms.extend(coefficients.map(|(own, power)| {
                Expr::product([Expr::exact(own), place.power(power), kind.clone()])
            }));
        }
        Expr::sum(terms).checked()
    }
}

pub fn real_fraction(value: &Expr) -> Fallible<RBig> {
    value.as_rational().cloned().ok_or_else(|| {
        lacks_order("a coefficient is no real fraction")
            .help("take `re(…)` or `im(…)` of the integrand")
    })
}
