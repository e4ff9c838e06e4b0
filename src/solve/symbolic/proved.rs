//! A rational function of one symbol whose denominator and degree are known.

use dashu_ratio::RBig;

use super::means::Means;
use super::series::{Formal, Start, unless_interrupted};
use crate::algebra::interpolated;
use crate::fault::Fallible;
use crate::formula::{MAX_ORDER, Sparse, lacks_order};
use crate::graph::Expr;
use crate::integrand::RationalForm;
use crate::number::Field;
use crate::solve::reconstruction::most_work;

/// As many terms as the numerator can have settle it, and so do as many values.
pub fn proved(formal: Formal, form: RationalForm, means: &mut Means) -> Fallible<Expr> {
    let RationalForm { denominator, degree_above, least_reciprocal } = form;
    if degree_above > MAX_ORDER {
        return Err(lacks_order(&format!(
            "its degree may be {degree_above}, and the most is {MAX_ORDER}"
        )));
    }
    let factors = denominator
        .iter()
        .map(|(base, times)| base.expression(formal.symbols).power(*times as i64));
    let below = Expr::product(factors);
    let numerator = |start: Start| {
        let each = denominator.iter().flat_map(|(base, times)| std::iter::repeat_n(base, *times));
        each.fold(start.terms, |product, base| product.times_through(base, degree_above))
    };

    let by_values = |means: &mut Means| {
        unless_interrupted(numerator_by_values(
            formal,
            &below,
            (least_reciprocal, degree_above),
            means,
        ))
    };
    let series = formal.prepare(degree_above, means)?;
    // A determinant of series does the work of all the values at once.
    let worth = match series.is_determinant() {
        true => most_work(&means.options),
        false => formal.worth_of(degree_above + 1),
    };
    let above = match series.by_one_rule(worth, means)? {
        Some(start) => numerator(start),
        None if (formal.has_other_routes() || !series.has_rule())
            && let Ok(above) = by_values(means)? =>
        {
            above
        }
        None => numerator(series.by_any_route(means)?),
    };
    Ok(above.expression(formal.symbols) / below)
}

/// From its values at t = 1/k, where the rule takes the poles into its weight.
fn numerator_by_values(
    formal: Formal,
    below: &Expr,
    (first, degree): (usize, usize),
    means: &mut Means,
) -> Fallible<Sparse> {
    let mut values = Vec::new();
    for reciprocal in first..=first + degree {
        let at_place = |own: &Expr| own.with_symbols(&|_| Some(Expr::ratio(1, reciprocal as i64)));
        let mean = means.exactly(&(at_place(formal.function) * at_place(below)), formal.space)?;
        values.push(mean * Field::power(&RBig::from(reciprocal), degree as i64));
    }
    let reversed = interpolated(first, values).into_iter().enumerate();
    Ok(reversed.map(|(power, own)| (vec![degree - power], own)).collect())
}
