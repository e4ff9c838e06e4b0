//! Takes logarithms, powers and signs of a product factor by factor, wherever that keeps the value.
//!
//! This shows the determinant's form in `log(det(M))` over `GUE(3)`, whose factors change sign, and a
//! function of one sum in `log(x/p(1))`.

use super::regions::Regions;
use crate::graph::{Expr, Function, Kind, Reduction};
use crate::quadrature::Measure;

/// Equal to `function` almost everywhere.
pub fn opened(function: &Expr, measure: &Measure) -> Expr {
    Opener { regions: Regions::new(measure) }.open(function)
}

/// A function that turns a product of positive numbers into a sum or a product.
enum Outer {
    Log,
    Raise(Expr),
}

impl Outer {
    fn of(&self, inner: &Expr) -> Expr {
        match self {
            Outer::Log => inner.apply(Function::Log),
            Outer::Raise(exponent) => inner.raise(exponent),
        }
    }

    fn reduction(&self) -> Reduction {
        match self {
            Outer::Log => Reduction::Sum,
            Outer::Raise(_) => Reduction::Product,
        }
    }
}

struct Opener<'a> {
    regions: Regions<'a>,
}

impl Opener<'_> {
    fn open(&mut self, function: &Expr) -> Expr {
        function.rewrite(&mut |node| match node.kind() {
            _ if node.is_constant() || node.sole_variable().is_some() => Some(node.clone()),
            Kind::Apply(Function::Log, inner) => Some(self.distributed(&Outer::Log, inner)),
            Kind::Apply(Function::Sqrt, inner) => {
                Some(self.distributed(&Outer::Raise(Expr::ratio(1, 2)), inner))
            }
            Kind::Raise(base, exponent) if exponent.is_constant() => {
                Some(self.distributed(&Outer::Raise(exponent.clone()), base))
            }
            Kind::Apply(Function::Sign, inner) => Some(sign(&self.open(inner))),
            Kind::Apply(Function::Arg, inner) if self.regions.of(inner).is_real() => {
                Some(where_negative(&self.open(inner)) * Expr::pi())
            }
            Kind::Max(parts)
                if let [a, b] = &parts[..]
                    && is_product(&(a - b)) =>
            {
                Some(self.open(&((a + b + (a - b).apply(Function::Abs)) / Expr::integer(2))))
            }
            _ => None,
        })
    }

    fn distributed(&mut self, outer: &Outer, inner: &Expr) -> Expr {
        let inner = self.open(inner);
        let (positive, others): (Vec<Expr>, Vec<Expr>) =
            inner.factors().iter().cloned().partition(|factor| self.regions.is_positive(factor));
        let mut parts: Vec<Expr> =
            positive.iter().map(|factor| self.of_positive(outer, factor)).collect();

        let rest = Expr::product(others);
        if is_product(&rest) && self.regions.of(&rest).is_real() {
            // A real number is its modulus times 1 or −1.
            let [plus, minus] = [1, -1].map(|sign| outer.of(&Expr::integer(sign)));
            parts.push(&plus + (minus - &plus) * where_negative(&rest));
            parts.push(self.distributed(outer, &rest.apply(Function::Abs)));
        } else {
            parts.push(outer.of(&rest));
        }
        Expr::joined(outer.reduction(), parts)
    }

    fn of_positive(&mut self, outer: &Outer, factor: &Expr) -> Expr {
        match (factor.kind(), outer) {
            (Kind::Reduce { reduction: Reduction::Product, count, body }, _) => {
                let modulus = if self.regions.is_positive(body) {
                    body.clone()
                } else {
                    body.apply(Function::Abs)
                };
                Expr::reduce(outer.reduction(), *count, &outer.of(&modulus))
            }
            (Kind::Power(base, whole), Outer::Log) if self.regions.is_positive(base) => {
                self.of_positive(outer, base) * Expr::integer(*whole)
            }
            (Kind::Power(base, whole), Outer::Raise(exponent))
                if self.regions.is_positive(base) =>
            {
                self.of_positive(&Outer::Raise(exponent * Expr::integer(*whole)), base)
            }
            _ => outer.of(factor),
        }
    }
}

/// Whether it is a constant times a product over the variables.
fn is_product(node: &Expr) -> bool {
    matches!(
        node.split(Expr::is_constant).1.kind(),
        Kind::Reduce { reduction: Reduction::Product, .. }
    )
}

fn sign(node: &Expr) -> Expr {
    Expr::product(node.factors().iter().map(|factor| match factor.kind() {
        Kind::Reduce { reduction: Reduction::Product, count, body } => {
            Expr::reduce(Reduction::Product, *count, &body.apply(Function::Sign))
        }
        _ => factor.apply(Function::Sign),
    }))
}

/// 1 where a real function is negative, and 0 where it is positive.
fn where_negative(node: &Expr) -> Expr {
    (Expr::integer(1) - sign(node)) / Expr::integer(2)
}
