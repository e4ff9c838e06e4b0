//! The weights that the user supplies, and the kinds of rule.

use std::path::{Path, PathBuf};

use super::Action::{self, General};
use super::{Call, Row};
use crate::fault::{Code, Fallible};
use crate::files::read_rule;
use crate::graph::Expr;
use crate::interpreter::value::Value;
use crate::quadrature::{Density, Ends, Flags, Listed, Poles, RuleKind, Weight, rank};

#[rustfmt::skip]
pub const WEIGHTS: &[Row] = &[
    ("density(n, w, a, b)", "As `legendre`, for your own weight w, an expression in `x`, on [a, b]. An end may be `inf`, `-inf` or an integrable singularity.", "integrate x over density(1, -log(x), 0, 1)  # => 1/4", Action::Density(density)),
    ("quadrature(n, points, weights?, degree)", "The lift of your own one-dimensional rule of this degree. In place of the two lists, give the name of a CSV file with two columns.", "integrate x^2 over quadrature(1, [-1, 0, 1], [1/3, 4/3, 1/3], 3)  # => 2/3", General(quadrature)),
];

#[rustfmt::skip]
pub const RULES: &[Row] = &[
    ("gauss", "The Gauss rule, exact to the degree D = 2m + 1. It is the default.", "check_exact p(7) over legendre(2) with m = 3, rule = gauss  # => exact", General(|_| Ok(Value::Rule(RuleKind::Gauss)))),
    ("radau(t)", "The rule with a point at x = t: Radau's at an end, quasi-Gauss inside. D = 2m.", "average x^2 over LUE(1, 0) with rule = radau(0)  # => 2", General(|call| Ok(Value::Rule(RuleKind::Radau(call.arguments[0].constant()?))))),
    ("lobatto", "The rule with a point at both ends of a finite interval. D = 2m − 1.", "check_exact p(6) over legendre(2) with m = 3, rule = lobatto  # => inexact", General(|_| Ok(Value::Rule(RuleKind::Lobatto)))),
    ("szego(plus, minus, aux_poles?)", "The rule of Theorem 2 with the auxiliary flags ε̃₊, ε̃₋ and d̃ auxiliary poles. D = 2m + ε̃₊ + ε̃₋ − d̃ − 1.", "average tr(M)^4 over Sp(4) with rule = szego(0, 1, [1/2])  # => 3", General(szego)),
];

fn density(call: &Call) -> Fallible<Value> {
    let end = |place: usize| match &call.arguments[place] {
        Value::Infinity { negative } if *negative == (place == 2) => Ok(None),
        Value::Infinity { .. } => {
            Err(Code::InvalidWeight.fault("the lower end of a density comes first"))
        }
        finite => finite.constant().map(Some),
    };

    let count = rank(&call.arguments[0].constant()?)?;
    let density = Density::new(
        call.arguments[1].number()?,
        Ends { low: end(2)?, high: end(3)? },
        call.control,
    )?;
    Ok(Value::Weight(Weight::of_density(count, density).into()))
}

/// A file is looked for from the working directory, and then beside the script.
fn find_file(name: &str, script: &str) -> PathBuf {
    let beside = Path::new(script).parent().map(|folder| folder.join(name));
    beside
        .filter(|beside| !Path::new(name).exists() && beside.exists())
        .unwrap_or_else(|| name.into())
}

fn quadrature(call: &Call) -> Fallible<Value> {
    let count = rank(&call.arguments[0].constant()?)?;
    let pairs = match call.arguments {
        [_, file, _] => {
            let name = file.text().map_err(|fault| fault.help("write `quadrature(n, points, weights, degree)` or `quadrature(n, \"FILE.csv\", degree)`"))?;
            read_rule(&find_file(name, call.source_name))?
                .into_iter()
                .map(|(point, weight)| (Expr::exact(point), Expr::exact(weight)))
                .collect()
        }
        _ => {
            let points = call.arguments[1].constants()?;
            let weights = call.arguments[2].constants()?;
            if points.len() != weights.len() {
                return Err(Code::InvalidWeight.fault(format!(
                    "there are {} points and {} weights",
                    points.len(),
                    weights.len()
                )));
            }
            points.into_iter().zip(weights).collect()
        }
    };

    let degree = call.arguments[call.arguments.len() - 1].integer()?;
    Ok(Value::Weight(Weight::of_rule(count, Listed::new(count, pairs, degree)?).into()))
}

fn szego(call: &Call) -> Fallible<Value> {
    let flags = Flags::read(&call.arguments[0].constant()?, &call.arguments[1].constant()?);
    let flags = flags.ok_or_else(|| Code::InvalidOption.fault("each flag of `szego` is 0 or 1"))?;
    let auxiliary = call.arguments.get(2).map(Value::parameters).transpose()?.unwrap_or_default();
    Ok(Value::Rule(RuleKind::Szego(flags, Poles::given(&auxiliary, true)?)))
}
