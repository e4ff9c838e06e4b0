use super::*;
use crate::graph::{Expr, Function};
use crate::work::Control;

fn shown(expression: &Expr) -> String {
    Formula::of(expression, &Control::default()).unwrap().to_string()
}

fn binomial(power: i64) -> Expr {
    Expr::integer(1) - Expr::symbol("t").power(power)
}

#[test]
fn a_hilbert_series_in_lowest_terms_gets_its_positive_numerator_back() {
    let t = Expr::symbol("t");
    let lowest = (binomial(6) + t.power(12)) / (binomial(4) * binomial(6) * binomial(8));
    assert_eq!(shown(&lowest), "(1 + t^18)/((1 - t^4)*(1 - t^8)*(1 - t^12))");
    assert_eq!(shown(&(binomial(6) / binomial(2))), "t^4 + t^2 + 1");
    assert_eq!(shown(&(binomial(1).power(-1) + (Expr::integer(1) + &t).power(-1))), "2/(1 - t^2)");
    assert_eq!(
        shown(&(binomial(2) / (Expr::integer(3) - &t) / binomial(1))),
        "(1/3 + 1/3*t)/(1 - 1/3*t)"
    );
    assert_eq!(shown(&((t.power(2) + &t) / t.power(3))), "(t + 1)/t^2");
}

#[test]
fn a_series_is_known_only_as_far_as_its_parts_are() {
    let t = Expr::symbol("t");
    let sine =
        Formula::series_of(&t.apply(Function::Sin), 4, &Control::default()).unwrap().expression();
    assert_eq!(shown(&sine), "t - 1/6*t^3 + O(t^5)");
    assert_eq!(shown(&(&sine / &t)), "1 - 1/6*t^2 + O(t^4)");
    assert_eq!(shown(&sine.power(2)), "t^2 - 1/3*t^4 + O(t^6)");
    assert_eq!(shown(&(&sine * t.power(20))), "t^21 - 1/6*t^23 + O(t^25)");
    assert_eq!(shown(&sine.apply(Function::Exp)), "1 + t + 1/2*t^2 - 1/8*t^4 + O(t^5)");
}

#[test]
fn the_plethystic_exponential_of_all_powers_counts_partitions() {
    let powers = Expr::symbol("t") / binomial(1);
    let series =
        Formula::series_of(&Expr::plethystic([powers.clone(), powers]), 100, &Control::default());
    assert_eq!(series.unwrap().numerator.0[&vec![100]], 190_569_292.into());
}
