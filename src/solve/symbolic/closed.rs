//! Which kind of formula an integral has, and its polynomial if it has one.

use std::collections::{BTreeMap, HashMap};

use dashu_ratio::RBig;

use super::fitted::fitted;
use super::means::Means;
use super::proved::proved;
use super::series::{Formal, Start, unless_interrupted};
use crate::fault::{Code, Fallible};
use crate::formula::{Formula, MAX_ORDER, degree_in, is_rational, lacks_order};
use crate::graph::{Coordinate, Expr, Function, Kind, Reduction};
use crate::integrand::{RationalForm, separated};
use crate::quadrature::{Space, Weight};
use crate::solve::Options;
use crate::solve::outcome::{Integral, digest_of};
use crate::solve::reconstruction::most_work;
use crate::work::Control;

/// Each term of a separated integrand may bring a rational function of its own.
const MAX_SEPARATED_TERMS: usize = 100;

/// `functions` holds the integrand on each component of the weight.
pub fn integrate_formally(
    functions: &[Expr],
    weight: &Weight,
    options: &Options,
    average: bool,
    control: &Control,
) -> Fallible<Integral> {
    let mut means = Means::new(options, average, control)?;
    let mut parts = Vec::new();
    for (function, space) in functions.iter().zip(&weight.components) {
        space.check_mass()?;
        let function = &function.rewrite(&mut power_of_count);
        parts.push(match options.order.or(function.highest_order()) {
            Some(order) => cut_off(function, space, order, &mut means)?,
            None => in_closed_form(function, space, &mut means)?,
        });
    }
    let mean = (Expr::sum(parts) / Expr::integer(functions.len() as i64)).checked()?;
    Ok(means.finish(Formula::of(&mean, control)?.expression()))
}

/// For a condition C, t^C is 1 + (t − 1) C. So the generating function t^count(C) is a polynomial.
fn power_of_count(node: &Expr) -> Option<Expr> {
    let Kind::Apply(Function::Exp, exponent) = node.kind() else {
        return (!node.is_formal()).then(|| node.clone());
    };
    let (logarithm, counted) = exponent.split(Expr::is_constant);
    let Kind::Apply(Function::Log, base) = logarithm.kind() else { return None };
    let one = Expr::integer(1);
    let power =
        |condition: &Expr| condition.is_condition().then(|| (base - &one) * condition + &one);
    match counted.kind() {
        Kind::Reduce { reduction: Reduction::Sum, count, body } => {
            Some(Expr::reduce(Reduction::Product, *count, &power(body)?))
        }
        _ => power(&counted),
    }
}

fn cut_off(function: &Expr, space: &Space, order: usize, means: &mut Means) -> Fallible<Expr> {
    let symbols = function.symbols();
    if symbols.is_empty() {
        return means.exactly(function, space).map(Expr::exact);
    }
    let Start { terms, order } =
        Formal { function, space, symbols: &symbols }.prepare(order, means)?.by_any_route(means)?;
    // Two series share their remainder only if they are those of the same integral.
    let whole = function * Expr::exact(RBig::from(digest_of(&(space, means.quantity))));
    Ok(Formula::of_series(symbols, terms, order, &whole).expression())
}

/// The bases of its negative powers that hold a symbol.
fn divisors(function: &Expr) -> Vec<Expr> {
    let nodes = function.nodes(|node| !node.is_formal()).into_iter();
    nodes
        .filter(|node| node.is_formal() && node.as_power().1 < 0)
        .map(|node| node.as_power().0.clone())
        .collect()
}

pub fn in_closed_form(function: &Expr, space: &Space, means: &mut Means) -> Fallible<Expr> {
    let (outside, function) =
        function.in_conjugates().split(|factor| factor.is_constant() && factor.is_formal());
    if !is_rational(&function) {
        return Err(lacks_order("the integrand is no rational function of its symbols"));
    }
    let divisors = divisors(&function);
    if divisors.iter().all(Expr::is_constant) {
        return Ok(outside * with_constant_divisors(&function, space, means)?);
    }

    let symbols = function.symbols();
    if symbols.len() > 1 {
        return Err(lacks_order("a rational function may have one symbol, and this has more"));
    } else if let Some(mean) = factor_by_factor(&function, space, means)? {
        return Ok(outside * mean);
    } else if space.has_angles() == [false] {
        let plain = without_cancelled_poles(&function, means.control);
        if self::divisors(&plain).iter().all(Expr::is_constant) {
            return Ok(outside * with_constant_divisors(&plain, space, means)?);
        }
        return Err(lacks_order(
            "on the line, a pole that moves with the symbol must cancel within its own term",
        ));
    }
    let formal = Formal { function: &function, space, symbols: &symbols };
    let form = space
        .as_ensemble(&function, false)
        .and_then(|(ensemble, plain)| RationalForm::of(&plain, &ensemble));
    let mean = match form {
        Some(form) => proved(formal, form, means)?,
        None => fitted(formal, &divisors, means)?,
    };
    Ok(outside * mean)
}

/// On a product whose factors the poles do not couple, where each has its own proof. There is no
/// result if a part has no formula, since the parts may cancel.
fn factor_by_factor(function: &Expr, space: &Space, means: &mut Means) -> Fallible<Option<Expr>> {
    let terms = (space.factors.len() > 1).then(|| separated(function, space)).flatten();
    let Some(terms) = terms.filter(|terms| terms.len() <= MAX_SEPARATED_TERMS) else {
        return Ok(None);
    };
    let mut known: HashMap<(usize, Expr), Expr> = HashMap::new();
    let mut products = Vec::new();
    for (mut product, functions) in terms {
        // A factor without poles is quick, and its mean may be zero.
        let mut functions: Vec<_> = functions.into_iter().enumerate().collect();
        functions.sort_by_key(|(_, own)| divisors(own).len());
        for key in functions {
            let own = key.1.without_sources().unwrap_or(key.1.clone());
            let factor = Space::from(space.factors[key.0].clone());
            if product.is_zero() && is_regular_at_zero(&own, &factor, means)? {
                continue;
            } else if !known.contains_key(&key) {
                match in_closed_form(&own, &factor, means) {
                    Err(fault) if fault.code == Code::NotRational => return Ok(None),
                    mean => known.insert(key.clone(), mean?),
                };
            }
            product = product * &known[&key];
        }
        products.push(product);
    }
    Ok(Some(Expr::sum(products)))
}

/// Whether a rational function is seen to have no pole on a compact weight while its symbol is small.
fn is_regular_at_zero(function: &Expr, space: &Space, means: &Means) -> Fallible<bool> {
    let formal = Formal { function, space, symbols: &function.symbols() };
    Ok(function.is_formal() && space.has_angles() == [true] && formal.prepare(0, means)?.has_rule())
}

/// With each function of one x as a polynomial in it, if its poles cancel.
fn without_cancelled_poles(function: &Expr, control: &Control) -> Expr {
    let place = Expr::symbol("#x");
    function.rewrite(&mut |node| {
        if !node.is_formal() || divisors(node).iter().all(Expr::is_constant) {
            return Some(node.clone());
        }
        let variable = Expr::variable(Coordinate::X, node.sole_variable()?);
        let reduced = Formula::of(&node.substitute(|_, _| Some(place.clone())), control);
        let at_variable = |own: Formula| {
            own.known_part().with_symbols(&|name| (name == "#x").then(|| variable.clone()))
        };
        Some(reduced.map_or(node.clone(), at_variable))
    })
}

/// Each reciprocal is taken for a symbol of its own, which leaves a polynomial.
fn with_constant_divisors(function: &Expr, space: &Space, means: &mut Means) -> Fallible<Expr> {
    let mut reciprocals = BTreeMap::new();
    let plain = function.rewrite(&mut |node| match node.as_power() {
        _ if !node.is_formal() => Some(node.clone()),
        (base, exponent @ ..0) => {
            let name = format!("#{}", base.digest());
            reciprocals.insert(name.clone(), base.power(-1));
            Some(Expr::symbol(&name).power(-exponent))
        }
        _ => None,
    });
    polynomial(&plain, space, means)?.with_symbols(&|name| reciprocals.get(name).cloned()).checked()
}

/// By one rule if that is cheap, and else by its values, for which any route may serve.
fn polynomial(function: &Expr, space: &Space, means: &mut Means) -> Fallible<Expr> {
    let symbols = function.symbols();
    if symbols.is_empty() {
        return means.exactly(function, space).map(Expr::exact);
    }
    let degree = degree_in(function, &|_| 1);
    if degree > MAX_ORDER {
        return Err(Code::Limit.fault(format!("the degree of a formula is at most {MAX_ORDER}")));
    }

    let degrees =
        symbols.iter().map(|symbol| degree_in(function, &|name| usize::from(name == &**symbol)));
    let count = degrees.fold(1, |count: usize, own| count.saturating_mul(own + 1));
    let formal = Formal { function, space, symbols: &symbols };
    let series = formal.prepare(degree, means)?;
    if let Some(start) = series.by_one_rule(formal.worth_of(count), means)? {
        return Ok(start.terms.expression(&symbols));
    }
    let mean_of = &mut |means: &mut Means, own: &Expr| means.exactly(own, space).map(Expr::exact);
    let by_values =
        means.check_count(count).and_then(|()| means.by_values(function, &|_| true, mean_of));
    match unless_interrupted(by_values)? {
        Err(fault)
            if matches!(fault.code, Code::Limit | Code::TooManyNodes) && series.has_rule() =>
        {
            let start = series.by_one_rule(most_work(&means.options), means)?;
            Ok(start.ok_or_else(|| formal.too_dear(degree, means))?.terms.expression(&symbols))
        }
        settled => settled,
    }
}
