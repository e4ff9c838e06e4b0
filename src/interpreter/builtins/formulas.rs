//! Functions of formulas in symbols.

use std::sync::Arc;

use super::Action::{General, OfPowers};
use super::{Call, Row};
use crate::fault::{Code, Fallible};
use crate::formula::{Formula, MAX_ORDER, Powers, expanded, is_rational};
use crate::graph::Expr;
use crate::interpreter::arithmetic::combine;
use crate::interpreter::value::Value;

#[rustfmt::skip]
pub const FORMULAS: &[Row] = &[
    ("coefficient(S, term)", "The coefficient of a product of powers of symbols, such as `a^2*b`, or of 1. Symbols that are left out have the power 0.", "symbol t; coefficient(1/(1 - t)^3, t^4)  # => 15", General(coefficient)),
    ("coefficients(S)", "The coefficients of a polynomial or a series in one symbol, from the power 0 up.", "symbol t; coefficients((1 + t)^3)  # => [1, 3, 3, 1]", General(coefficients)),
    ("series(S, order)", "The power series of a formula through this total degree.", "symbol t; series(1/(1 - t - t^2), 3)  # => 1 + t + 2*t^2 + 3*t^3 + O(t^4)", General(series)),
    ("substitute(S, symbol, value)", "S with a number or a formula in place of a symbol. A series takes only a value without a constant term.", "symbol t; substitute((1 - t^2)/(1 - t), t, 1)  # => 2", General(substitute)),
    ("plethystic_exp(F)", "exp Σ F_k/k, where F_k is F with every symbol and every matrix raised to the power k. Each term of F needs a symbol.", "symbol t; average plethystic_exp(t*tr(M)) over SO(3) with order = 4  # => 1 + t^2 + t^4 + O(t^5)", OfPowers(plethystic_exp)),
    ("plethystic_log(S)", "The inverse of `plethystic_exp`, for a series that starts with 1. It counts generators, and relations with a minus sign.", "symbol t; plethystic_log(series((1 - t^4)/(1 - t^2)^3, 6))  # => 3*t^2 - t^4 + O(t^7)", General(plethystic_log)),
];

/// A formula or a constant.
fn free_of_variables(value: &Value) -> Fallible<Expr> {
    let number = value.number()?;
    if number.is_constant() { Ok(number) } else { Err(value.mismatch("a formula in symbols")) }
}

/// The exponents of these `symbols` in a term, if it has no others.
fn powers_in(term: &Expr, symbols: &[Arc<str>]) -> Fallible<(Option<Powers>, usize)> {
    let mut powers = Some(vec![0; symbols.len()]);
    let mut degree: usize = 0;
    for factor in term.factors().iter().filter(|factor| !factor.is_one()) {
        let (base, exponent) = factor.as_power();
        let name = base.as_symbol().filter(|_| exponent > 0).ok_or_else(|| {
            Code::Type
                .fault("expected a product of powers of symbols")
                .help("write `t^3` or `a^2*b`, or 1 for the constant term")
        })?;
        degree = degree.saturating_add(exponent as usize);
        powers = powers.zip(symbols.iter().position(|own| own == name)).map(|(mut all, place)| {
            all[place] = exponent as usize;
            all
        });
    }
    Ok((powers, degree))
}

fn coefficient(call: &Call) -> Fallible<Value> {
    let whole = free_of_variables(&call.arguments[0])?;
    let symbols = whole.symbols();
    let (powers, degree) = powers_in(&free_of_variables(&call.arguments[1])?, &symbols)?;
    let Some(powers) = powers else { return Ok(Expr::integer(0).into()) };

    let series = expanded(&whole, &symbols, degree, call.control)?;
    if series.degrees() <= degree {
        return Err(Code::Type
            .fault(format!(
                "this series is known through the order {}, and the term has the degree {degree}",
                series.degrees() - 1
            ))
            .help(format!("ask for more of it, as in `with order = {degree}`")));
    }
    let found = series.terms().find(|(own, _)| **own == powers);
    Ok(found.map_or(Expr::integer(0), |(_, own)| own.clone()).into())
}

fn coefficients(call: &Call) -> Fallible<Value> {
    let formula = Formula::of(&free_of_variables(&call.arguments[0])?, call.control)?;
    if formula.symbols.len() > 1 {
        return Err(Code::Type
            .fault("this formula has several symbols, so its coefficients make no list")
            .help("take each with `coefficient`, or `substitute` one symbol for another"));
    } else if !formula.denominator.is_empty() {
        return Err(Code::Type
            .fault("the coefficients of this formula have no end")
            .help("write `coefficients(series(…, 10))`"));
    }
    let of_power = |power| {
        formula.numerator.0.get(&vec![power; formula.symbols.len()]).cloned().unwrap_or_default()
    };
    let last = formula.order.unwrap_or(formula.numerator.degree());
    Ok((0..=last).map(|power| Expr::exact(of_power(power))).collect::<Vec<_>>().into())
}

fn series(call: &Call) -> Fallible<Value> {
    let order = call.arguments[1].natural("the order", MAX_ORDER)?;
    let formula = Formula::series_of(&free_of_variables(&call.arguments[0])?, order, call.control)?;
    Ok(formula.expression().into())
}

fn substitute(call: &Call) -> Fallible<Value> {
    let symbol = call.arguments[1].number()?.as_symbol().cloned();
    let symbol = symbol.ok_or_else(|| {
        call.arguments[1].mismatch("a symbol").help("write `substitute(S, t, 1/2)`")
    })?;
    if let Value::List(values) = &call.arguments[2] {
        let each = values.iter().map(|value| substituted(call, &symbol, value));
        return each.collect::<Fallible<Vec<_>>>().map(Value::from);
    }
    substituted(call, &symbol, &call.arguments[2])
}

fn substituted(call: &Call, symbol: &Arc<str>, value: &Value) -> Fallible<Value> {
    let whole = call.arguments[0].number()?;
    let value = value.number()?;
    let put_in =
        |own: &Expr| own.with_symbols(&|name| (name == &**symbol).then(|| value.clone())).checked();
    if !whole.symbols().contains(symbol) {
        return Ok(call.arguments[0].clone());
    } else if whole.raises(symbol) {
        return Err(Code::Type
            .fault("a plethystic exponential raises its symbols to powers, so none can be replaced inside it")
            .help("take its `series` first"));
    } else if whole.highest_order().is_none() {
        // In lowest terms, a factor that cancels is no pole.
        let in_lowest_terms = || put_in(&Formula::of(&whole, call.control)?.expression());
        let result = put_in(&whole).or_else(|fault| {
            if whole.is_constant() && is_rational(&whole) { in_lowest_terms() } else { Err(fault) }
        })?;
        return Ok(result.into());
    }

    let formula = Formula::of(&free_of_variables(&call.arguments[0])?, call.control)?;
    let order = formula.order.expect("it holds a series");
    let of_value =
        Formula::series_of(&free_of_variables(&value.clone().into())?, order + 1, call.control)?;
    let lowest = of_value.numerator.0.keys().map(|powers| powers.iter().sum::<usize>()).min();
    if lowest == Some(0) {
        return Err(Code::Type
            .fault("a series that is cut off has no value there, since its other terms are unknown")
            .help("leave out `order` for the whole function, or put a number for the symbol in the integrand"));
    }

    let known = put_in(&formula.numerator.expression(&formula.symbols))?;
    let mut symbols: Vec<_> =
        formula.symbols.iter().filter(|own| *own != symbol).cloned().collect();
    let reach = if symbols.is_empty() { (order + 1) * lowest.unwrap_or(1) - 1 } else { order };
    symbols.extend(value.symbols());
    let rest = if symbols.is_empty() {
        Expr::integer(0)
    } else {
        Expr::remainder(reach.min(MAX_ORDER), symbols, &(&whole * Expr::symbol(symbol) + &value))
    };
    Ok((known + rest).into())
}

fn plethystic_exp(call: &Call) -> Fallible<Value> {
    if let Some(matrix) = call.arguments.iter().find(|own| matches!(own, Value::Matrix(_))) {
        return Err(matrix.mismatch("a number"));
    }
    combine(call.arguments, &|both| Expr::plethystic([both[0].clone(), both[1].clone()]))
}

fn plethystic_log(call: &Call) -> Fallible<Value> {
    let formula = Formula::of(&free_of_variables(&call.arguments[0])?, call.control)?;
    Ok(formula.plethystic_logarithm(call.control)?.expression().into())
}
