//! The power series of an integral, one coefficient after another.

use dashu_ratio::RBig;

use super::means::{Means, real_fraction};
use super::series::{Formal, Start};
use crate::fault::{Code, Fallible};
use crate::formula::{InExpressions, Products, Taylor, expanded, may_vanish_at_start};
use crate::graph::{Expr, Kind, Reduction};

/// What the name of a symbol starts with while it is kept out of an expansion. No user can write it.
const APART: &str = "@";

impl Formal<'_> {
    /// Each coefficient is an integrand of its own, which any route may take.
    pub fn by_coefficients(&self, order: usize, means: &mut Means) -> Fallible<Start> {
        let fault = match self.by_logarithms(order, means) {
            Err(fault)
                if matches!(
                    fault.code,
                    Code::PoleInDomain | Code::NotFinite | Code::NotRational
                ) =>
            {
                fault
            }
            start => return start,
        };
        // A factor such as det(t − M) has no logarithm, so its symbols are given values.
        let apart = |factor: &Expr| match may_vanish_at_start(factor) {
            true => factor.with_symbols(&|name| Some(Expr::symbol(&format!("{APART}{name}")))),
            false => factor.clone(),
        };
        let function = self.function.rewrite(&mut |node| match node.kind() {
            _ if !node.is_formal() => Some(node.clone()),
            Kind::Reduce { reduction: Reduction::Product, count, body } => {
                let body = Expr::product(body.factors().iter().map(apart));
                Some(Expr::reduce(Reduction::Product, *count, &body))
            }
            // The whole must be a polynomial in them.
            Kind::Power(_, ..0) | Kind::Apply(..) | Kind::Raise(..) | Kind::Formal(_) => {
                Some(node.clone())
            }
            _ => None,
        });
        if function == *self.function {
            return Err(fault);
        }

        let mut known = order;
        let is_apart = |name: &str| name.starts_with(APART);
        let whole = means.by_values(&function, &is_apart, &mut |means, function| {
            let start = Formal { function, ..*self }.by_logarithms(order, means)?;
            known = known.min(start.order);
            Ok(start.terms.expression(self.symbols))
        })?;
        let whole = whole.with_symbols(&|name| name.strip_prefix(APART).map(Expr::symbol));
        let series = expanded(&whole, self.symbols, known, means.control)?;
        let terms = series.terms().map(|(powers, own)| Ok((powers.clone(), real_fraction(own)?)));
        Ok(Start { terms: terms.collect::<Fallible<_>>()?, order: known })
    }

    /// The coefficients of a product over the variables are then polynomials in sums, at any size.
    fn by_logarithms(&self, order: usize, means: &mut Means) -> Fallible<Start> {
        let has_angles = self.space.has_angles();
        let mut taylor = Taylor::new(
            InExpressions,
            self.symbols,
            Products::ByLogarithm,
            &has_angles,
            means.control,
        );
        let series = taylor.expand(self.function, order)?;
        means.check_count(series.terms().count())?;

        // The dearest comes first, so that a refusal comes at once.
        let mut terms: Vec<(_, RBig)> = Vec::new();
        for (powers, coefficient) in series.terms().collect::<Vec<_>>().into_iter().rev() {
            terms.push((powers.clone(), means.exactly(coefficient, self.space)?));
        }
        Ok(Start { terms: terms.into_iter().collect(), order: series.degrees() - 1 })
    }
}
