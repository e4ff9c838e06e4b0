//! The Gaussian and Laguerre ensembles with a symbol in the size or in α.
//!
//! By Wick's theorem the mean of a product of traces is a polynomial in both. In the size, a trace of
//! the power k adds at most k + 1 to its degree, or k/2 + 1 for Gaussian entries. In α it adds k.

use super::closed::in_closed_form;
use super::means::Means;
use crate::fault::{Code, Fallible, Fault};
use crate::formula::{
    Formula, InExpressions, Products, Taylor, degree_in, is_rational, lacks_order,
};
use crate::graph::{Coordinate, Expr, Kind, Reduction, Treatment, expand};
use crate::integrand::Reach;
use crate::quadrature::{Space, Weight};
use crate::solve::Options;
use crate::solve::outcome::Integral;
use crate::work::Control;

/// An integrand is built at both of these sizes, and must be the same in traces. They are above the
/// order of any `e(k)` that can be written in traces.
const STAND_IN_SIZES: [i64; 2] = [1009, 1013];
/// What the symbol for a trace starts with. No name of the user's does.
const TRACE: &str = "#p";

/// A weight whose parameters hold symbols.
pub struct Family {
    pub build: fn(&[Expr]) -> Fallible<Weight>,
    /// The size, and α if it has one.
    pub parameters: Vec<Expr>,
}

fn not_in_traces() -> Fault {
    lacks_order("with a symbol in the weight, the integrand must be a polynomial in traces")
        .help("write it with `tr(M^k)`, `p(k)`, `e(k)` or `schur`, and with `n` for the size; or give the weight numbers")
}

fn power_of_trace(name: &str) -> Option<usize> {
    name.strip_prefix(TRACE)?.parse().ok()
}

impl Family {
    pub fn size(&self) -> &Expr {
        &self.parameters[0]
    }

    fn member(&self, size: &Expr, alpha: Option<&Expr>) -> Fallible<Space> {
        let parameters: Vec<Expr> = [size].into_iter().chain(alpha).cloned().collect();
        Ok((self.build)(&parameters)?.components.remove(0))
    }

    /// The weights that an integrand is to be built for.
    pub fn stand_ins(&self) -> Fallible<Vec<Space>> {
        let alpha = self
            .parameters
            .get(1)
            .map(|own| if own.is_formal() { Expr::integer(1) } else { own.clone() });
        let sizes = if self.size().is_formal() {
            STAND_IN_SIZES.map(Expr::integer).to_vec()
        } else {
            vec![self.size().clone()]
        };
        sizes.iter().map(|size| self.member(size, alpha.as_ref())).collect()
    }

    /// `functions` holds the integrand for each of the stand-ins.
    pub fn integrate(
        &self,
        functions: &[Expr],
        options: &Options,
        control: &Control,
    ) -> Fallible<Integral> {
        let mut means = Means::new(options, true, control)?;
        if self.parameters.iter().flat_map(Expr::symbols).any(|own| functions[0].raises(&own)) {
            return Err(Code::Type
                .fault("a plethystic exponential would raise the weight's own symbol to powers")
                .help("keep the size and α outside it, or give them values"));
        }
        let cut_off = |function: &Expr| match options.order {
            Some(order) => first_terms(function, order, control),
            None => Ok(function.clone()),
        };
        let function = cut_off(&functions[0])?;

        let mean = if self.size().is_formal() {
            let template = self.in_traces(&function)?;
            if self.in_traces(&cut_off(&functions[1])?)? != template {
                return Err(not_in_traces());
            }
            self.at_any_size(&template, &mut means)?
        } else {
            let variables = self.stand_ins()?[0].variables();
            let reach = Reach::in_first_variable(
                &if variables == 1 { function.at(0) } else { function.clone() },
                variables,
                false,
            );
            if reach.obstacle.is_some() || function.has_each() && variables > 1 {
                return Err(not_in_traces());
            }
            self.at_size(
                &function,
                self.size(),
                (reach.span.degree() as usize).saturating_mul(variables),
                &mut means,
            )?
        };

        let formula = match options.order {
            Some(order) => Formula::series_of(
                &(mean + Expr::remainder(order, functions[0].symbols(), &functions[0])),
                order,
                control,
            ),
            None => Formula::of(&mean, control),
        };
        Ok(means.finish(formula?.expression()))
    }

    /// With a symbol for the trace of each power.
    fn in_traces(&self, function: &Expr) -> Fallible<Expr> {
        let x = Expr::each(Coordinate::X);
        let classify = |node: &Expr| {
            if *node == x || !node.has_each() { Treatment::Atom } else { Treatment::Open }
        };
        let of_term = |term: &Expr| {
            let (power, coefficient) = term.split(Expr::has_each);
            let trace = match power.as_power() {
                _ if power.is_one() => self.size().clone(),
                (base, exponent @ 1..) if *base == x => Expr::symbol(&format!("{TRACE}{exponent}")),
                _ => return None,
            };
            Some(self.in_traces(&coefficient).ok()? * trace)
        };
        let template = function.rewrite(&mut |node| match node.kind() {
            _ if node.is_constant() => Some(node.clone()),
            Kind::Reduce { reduction: Reduction::Sum, body, .. } => expand(body, &classify)
                .ok()?
                .iter()
                .map(of_term)
                .collect::<Option<Vec<_>>>()
                .map(Expr::sum),
            Kind::Series { basis, order, alphabet } => {
                self.in_traces(&alphabet.series_in_power_sums(*basis, *order).checked().ok()?).ok()
            }
            Kind::Named { expansion, .. } => self.in_traces(expansion).ok(),
            _ => None,
        });

        let has_trace =
            |node: &Expr| node.symbols().iter().any(|name| power_of_trace(name).is_some());
        let is_fit = |node: &Expr| match node.kind() {
            Kind::Sum(_) | Kind::Product(_) | Kind::Power(_, 1..) => true,
            _ => node.as_symbol().is_some() || !has_trace(node),
        };
        let is_polynomial =
            template.is_constant() && template.nodes(|node| !node.is_formal()).iter().all(is_fit);
        if is_polynomial && is_rational(&template) {
            template.checked()
        } else {
            Err(not_in_traces())
        }
    }

    fn at_any_size(&self, template: &Expr, means: &mut Means) -> Fallible<Expr> {
        let is_gaussian = self.parameters.len() == 1;
        let of_trace = |power: usize| if is_gaussian { power.div_ceil(2) + 1 } else { power + 1 };
        let in_size = degree_in(template, &|name| power_of_trace(name).map_or(0, of_trace));
        let in_alpha = degree_in(template, &|name| power_of_trace(name).unwrap_or(0));
        if self.parameters.get(1).is_some_and(Expr::is_formal) {
            means.check_count(in_size.saturating_mul(in_alpha))?;
        }

        means.interpolate(self.size(), (1, in_size), &mut |means, size| {
            let count = size.as_integer().expect("it is one of a few") as usize;
            let trace = |power: usize| {
                Expr::reduce(Reduction::Sum, count, &Expr::each(Coordinate::X).power(power as i64))
            };
            self.at_size(
                &template.with_symbols(&|name| power_of_trace(name).map(trace)),
                size,
                in_alpha,
                means,
            )
        })
    }

    /// The mean has at most this `degree` in α.
    fn at_size(
        &self,
        function: &Expr,
        size: &Expr,
        degree: usize,
        means: &mut Means,
    ) -> Fallible<Expr> {
        let mean = |means: &mut Means, alpha: Option<&Expr>| {
            in_closed_form(function, &self.member(size, alpha)?, means)
        };
        match self.parameters.get(1) {
            Some(alpha) if alpha.is_formal() => {
                means.interpolate(alpha, (1, degree), &mut |means, own| mean(means, Some(own)))
            }
            alpha => mean(means, alpha),
        }
    }
}

/// The terms of its series through an `order`, as a polynomial.
fn first_terms(function: &Expr, order: usize, control: &Control) -> Fallible<Expr> {
    let symbols = function.symbols();
    let series = Taylor::new(InExpressions, &symbols, Products::ByLogarithm, &[false], control)
        .expand(function, order)?;
    if series.degrees() <= order {
        return Err(lacks_order("the integrand holds a shorter series").help("lower `order`"));
    }
    let term = |(powers, coefficient): (&Vec<usize>, &Expr)| {
        let each =
            symbols.iter().zip(powers).map(|(name, &power)| Expr::symbol(name).power(power as i64));
        Expr::product(each) * coefficient
    };
    Ok(Expr::sum(series.terms().map(term)))
}
