//! Finds an integrand's terms of the form Φ(S) · R, where S = Σ f(x_j) and R has the determinant's form.

use super::form::{Form, without_indices};
use super::regions::Regions;
use crate::graph::{
    Coordinate, Expr, Function, Kind, LinearStatistic, Reduction, Treatment, expand,
};
use crate::quadrature::Ensemble;

/// Each function of a sum costs tens of determinants, so more than this are left to the nodes.
const MAX_FUNCTIONS: usize = 50;

/// What Φ takes, by the function f of each variable.
#[derive(Clone, PartialEq)]
pub enum Argument {
    /// S itself, which is real.
    Real(Expr),
    /// |S|, for a power of z on the circle.
    Modulus(Expr),
}

/// One term.
pub struct OfOneSum {
    pub argument: Argument,
    /// Φ, as a function of `x`.
    pub outer: Expr,
    pub rest: Expr,
}

/// The terms that have the determinant's form as they are, and the others. They have the same
/// integral as `function`.
pub fn split_by_sums(function: &Expr, ensemble: &Ensemble) -> Option<(Expr, Vec<OfOneSum>)> {
    let is_plain = |node: &Expr| Form::of(node, ensemble).is_ok();
    let classify = |node: &Expr| match (node.kind(), node.unfolded()) {
        _ if node.is_constant()
            || is_plain(node)
            || as_function_of_sum(node, ensemble).is_some() =>
        {
            Treatment::Atom
        }
        (_, Some(same)) => Treatment::Same(same),
        (Kind::Named { expansion, .. }, _) => Treatment::Same(expansion.clone()),
        _ => Treatment::Open,
    };

    let mut plain = Vec::new();
    let mut parts: Vec<OfOneSum> = Vec::new();
    for term in expand(&without_indices(function, ensemble.variables).ok()?, &classify).ok()? {
        let Some(coupling) = term.factors().iter().find(|factor| !is_plain(factor)) else {
            plain.push(term);
            continue;
        };
        let (argument, _) = as_function_of_sum(coupling, ensemble)?;
        let outer_of = |factor: &Expr| {
            as_function_of_sum(factor, ensemble).filter(|(own, _)| *own == argument)
        };
        let outer =
            Expr::product(term.factors().iter().filter_map(outer_of).map(|(_, outer)| outer));
        let (rest, _) = term.split(|factor| outer_of(factor).is_none());
        is_plain(&rest).then_some(())?;

        let (constant, variable) = rest.split(Expr::is_constant);
        let mut same_sum = parts.iter_mut().filter(|part| part.argument == argument);
        match same_sum.find(|part| part.outer == outer || part.rest == variable) {
            Some(part) if part.outer == outer => part.rest = &part.rest + rest,
            Some(part) => part.outer = &part.outer + outer * constant,
            None if variable.is_one() => {
                parts.push(OfOneSum { argument, outer: outer * constant, rest: variable })
            }
            None => parts.push(OfOneSum { argument, outer, rest }),
        }
    }
    (parts.len() <= MAX_FUNCTIONS).then(|| (Expr::sum(plain), parts))
}

/// For a function of one real product that changes sign: its values at plus and at minus the modulus,
/// each where the product has that sign. The modulus is the exponential of a sum.
pub fn by_sign_of_product(function: &Expr, ensemble: &Ensemble) -> Option<Expr> {
    let is_reduction = |node: &Expr| matches!(node.kind(), Kind::Reduce { .. });
    let mut reductions = function.nodes(is_reduction);
    reductions.retain(is_reduction);
    let [product] = &reductions[..] else { return None };
    let Kind::Reduce { reduction: Reduction::Product, count, body } = product.kind() else {
        return None;
    };
    Regions::new(&ensemble.measure).of(body).is_real().then_some(())?;

    let sign = Expr::reduce(Reduction::Product, *count, &body.apply(Function::Sign));
    let with_sign = |own: i64| {
        let value = Expr::integer(own) * product.apply(Function::Abs);
        let chance = (Expr::integer(1) + Expr::integer(own) * &sign) / Expr::integer(2);
        chance * function.rewrite(&mut |node| (node == product).then(|| value.clone()))
    };
    Some(with_sign(1) + with_sign(-1))
}

/// `function` where Σ `body` has this value, if it then has the determinant's form.
pub fn given_sum(function: &Expr, body: &Expr, value: &Expr, ensemble: &Ensemble) -> Option<Expr> {
    let given = function.rewrite(&mut |part| {
        let is_whole = !part.is_constant() && !part.has_each();
        let (argument, outer) = is_whole.then(|| as_simple_function(part, ensemble))??;
        (argument == Argument::Real(body.clone()))
            .then(|| outer.substitute(|_, _| Some(value.clone())))
    });
    Form::of(&given, ensemble).is_ok().then_some(given)
}

/// The sum and the function of it, if `node` depends on the variables through one sum alone.
pub fn as_function_of_sum(node: &Expr, ensemble: &Ensemble) -> Option<(Argument, Expr)> {
    let mut found = Vec::new();
    let mut is_possible = true;
    let outer = node.rewrite(&mut |part| {
        if part.is_constant() {
            return Some(part.clone());
        } else if let Some((argument, outer)) = as_simple_function(part, ensemble) {
            found.push(argument);
            return Some(outer);
        }
        is_possible &=
            !matches!(part.kind(), Kind::Reduce { .. } | Kind::Series { .. } | Kind::Variable(..));
        (!is_possible).then(|| part.clone())
    });
    found.dedup();
    (is_possible && found.len() == 1).then(|| (found.remove(0), outer))
}

/// A linear function of a sum, the modulus of one, or a positive product as an exponential.
fn as_simple_function(node: &Expr, ensemble: &Ensemble) -> Option<(Argument, Expr)> {
    let sum = Expr::each(Coordinate::X);
    match node.kind() {
        Kind::Apply(Function::Abs, inner) if ensemble.measure.is_on_circle() => {
            let LinearStatistic { constant, body, .. } = inner.as_statistic()?;
            let (scale, power) = body.split(Expr::is_constant);
            let is_rotating = constant.is_zero()
                && matches!(power.as_power().0.kind(), Kind::Variable(Coordinate::Z, _));
            is_rotating.then(|| (Argument::Modulus(power), scale.apply(Function::Abs) * sum))
        }
        Kind::Reduce { reduction: Reduction::Product, count, body } => {
            let logarithm = match (body.kind(), body.as_power()) {
                (Kind::Apply(Function::Exp, exponent), _) => exponent.clone(),
                (Kind::Raise(base, exponent), _) if exponent.is_constant() => {
                    base.apply(Function::Log) * exponent
                }
                (_, (base, whole)) => base.apply(Function::Log) * Expr::integer(whole),
            };
            let (argument, exponent) =
                as_simple_function(&Expr::reduce(Reduction::Sum, *count, &logarithm), ensemble)?;
            Some((argument, exponent.apply(Function::Exp)))
        }
        _ => {
            let LinearStatistic { constant, count, body } = node.as_statistic()?;
            let (offsets, terms): (Vec<Expr>, Vec<Expr>) =
                body.terms().iter().cloned().partition(Expr::is_constant);
            // Multiples of one body must come out the same, so its first term gets the factor 1 or i.
            let (outside, inside) = Expr::sum(terms).split(Expr::is_constant);
            let (lead, _) = inside.terms().first()?.split(Expr::is_constant);
            let mut regions = Regions::new(&ensemble.measure);
            let (scale, body) = [lead.clone(), lead * Expr::i()]
                .into_iter()
                .map(|scale| {
                    (&outside * &scale, Expr::sum(inside.terms().iter().map(|term| term / &scale)))
                })
                .find(|(_, body)| regions.of(body).is_real())?;
            Some((
                Argument::Real(body),
                constant + Expr::sum(offsets) * Expr::integer(count as i64) + scale * sum,
            ))
        }
    }
}
