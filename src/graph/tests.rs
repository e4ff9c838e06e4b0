//! Simplifying keeps the value, and what is proved real is real: seeded formulas against their
//! direct values.

use std::slice::from_ref;

use super::formula::{COUNT, FUNCTIONS, Formula, Formulas, is_sharp};
use super::*;
use crate::number::{Ball, ComplexBall, Enclosure, Field, Gaussian, with_precision};

fn value_of(expression: &Expr, node: &[Point<Ball>]) -> Enclosure {
    Tape::new(from_ref(expression)).at_node(node).remove(0)
}

/// Compares expressions with direct values, and counts the comparisons that could have failed.
#[derive(Debug, Default)]
struct Tally {
    /// Both sides were sharp.
    sharp: usize,
    /// The direct value was sharp, and that of the expression was not.
    blurred: usize,
}

impl Tally {
    fn compare(&mut self, found: &Expr, direct: &Enclosure, node: &[Point<Ball>], from: &Formula) {
        let value = value_of(found, node);
        assert!((&value - direct).may_be_zero(), "{from:?}\ngives {value:?}\nfor {direct:?}");

        if is_sharp(direct) && is_sharp(&value) {
            self.sharp += 1;
        } else if is_sharp(direct) {
            self.blurred += 1;
        }
    }

    /// Rewriting may move a value onto a cut or into a cancellation, but only rarely.
    fn assert_sharp(&self, least: usize) {
        assert!(self.sharp >= least && 100 * self.blurred <= self.sharp, "{self:?}");
    }
}

#[test]
fn simplifying_keeps_the_value() {
    let mut formulas = Formulas::new(1);
    let mut tally = Tally::default();
    for _ in 0..4000 {
        let formula = formulas.formula();
        let node = formulas.node();
        tally.compare(&formula.build(), &formula.value(&node), &node, &formula);
    }
    tally.assert_sharp(3400);
}

/// The rules for a function look at the one inside it, so every pair is tried, and then squared.
#[test]
fn every_pair_of_functions_keeps_its_value_on_and_beside_the_cuts() {
    let i = || Formula::Exact(Gaussian::i());
    let x = Formula::Variable(Coordinate::X, Slot::Index(0));
    let theta = |index| Formula::Variable(Coordinate::Theta, Slot::Index(index));
    let hair = Formula::ratio(10, 1).power(-25);
    let on_axis = x.clone().minus(Formula::ratio(3, 1));
    let arguments = [
        Formula::ratio(-2, 1),
        Formula::ratio(-1, 1),
        Formula::ratio(0, 1),
        Formula::ratio(9, 4),
        Formula::ratio(-2, 1).times(i()),
        Formula::Pi.times(Formula::ratio(-3, 2)),
        on_axis.clone(),
        on_axis.clone().times(i()),
        on_axis.clone().minus(hair.clone().times(i())),
        on_axis.times(i()).plus(hair),
        theta(0).minus(theta(1)),
        theta(1).minus(theta(0)).times(i()),
        Formula::Reduce(Reduction::Sum, Box::new(Formula::Variable(Coordinate::Z, Slot::Each))),
    ];

    let mut formulas = Formulas::new(2);
    let mut tally = Tally::default();
    for argument in &arguments {
        let node = formulas.node();
        for inner in FUNCTIONS {
            for outer in FUNCTIONS {
                let exponent = formulas.pick(&[1, 2, -1]);
                let formula = argument.clone().apply(inner).apply(outer).power(exponent);
                tally.compare(&formula.build(), &formula.value(&node), &node, &formula);
            }
        }
    }
    tally.assert_sharp(3000);
}

#[test]
fn conjugating_conjugates_the_value() {
    let mut formulas = Formulas::new(3);
    let mut tally = Tally::default();
    for _ in 0..1500 {
        let formula = formulas.formula();
        let node = formulas.node();
        tally.compare(&formula.build().conjugate(), &formula.value(&node).conj(), &node, &formula);
    }
    tally.assert_sharp(1250);
}

#[test]
fn unfolding_keeps_the_value() {
    let mut formulas = Formulas::new(4);
    let mut tally = Tally::default();
    for _ in 0..1000 {
        let part = formulas.pick(&[Function::Re, Function::Im, Function::Abs]);
        let formula = formulas.formula().apply(part).power(formulas.pick(&[-2, 1, 2, 3, 4]));
        let node = formulas.node();
        if let Some(unfolded) = formula.build().unfolded() {
            tally.compare(&unfolded, &formula.value(&node), &node, &formula);
        }
    }
    tally.assert_sharp(250);
}

#[test]
fn multiplying_out_keeps_the_value() {
    let classify = |part: &Expr| match part.kind() {
        _ if let Some(same) = part.unfolded() => Treatment::Same(same),
        Kind::Sum(_) | Kind::Product(_) | Kind::Power(_, 1..) => Treatment::Open,
        _ => Treatment::Atom,
    };
    let mut formulas = Formulas::new(5);
    let mut tally = Tally::default();
    for _ in 0..500 {
        let sum = formulas.formula().plus(formulas.formula());
        let formula = sum.power(formulas.pick(&[1, 2])).times(formulas.formula());
        let node = formulas.node();
        if let Ok(terms) = expand_within(300, &formula.build(), &classify) {
            tally.compare(&Expr::sum(terms), &formula.value(&node), &node, &formula);
        }
    }
    tally.assert_sharp(300);
}

#[test]
fn symmetrizing_gives_the_mean_over_all_orders() {
    const ORDERS: [[usize; COUNT]; 6] =
        [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]];

    let mut formulas = Formulas::new(6);
    let mut tally = Tally::default();
    for _ in 0..500 {
        let formula = formulas.formula();
        let node = formulas.node();
        let values = ORDERS.map(|order| formula.value(&order.map(|index| node[index].clone())));
        let mean = Enclosure::sum(values).unscale(Ball::count(ORDERS.len()));

        let symmetrized = formula.build().symmetrized(COUNT);
        tally.compare(&symmetrized, &mean, &node, &formula);
        tally.compare(&symmetrized.conjugate(), &mean.conj(), &node, &formula);
    }
    tally.assert_sharp(800);
}

/// The formula that is the conjugate at the reflected place if no cut is in the way.
fn twin(formula: &Formula, reflection: Reflection) -> Formula {
    formula.with_leaves(&|leaf| match (&leaf, reflection) {
        (Formula::Exact(value), _) => Formula::Exact(value.conj()),
        (Formula::Variable(Coordinate::Z, _), Reflection::None) => leaf.power(-1),
        (Formula::Variable(Coordinate::Theta, _), Reflection::InAngle) => {
            Formula::Pi.times(Formula::ratio(2, 1)).minus(leaf)
        }
        (Formula::Variable(Coordinate::Theta, _), Reflection::InOrigin) => Formula::Pi.minus(leaf),
        (Formula::Variable(..), Reflection::InOrigin) => leaf.negated(),
        _ => leaf,
    })
}

/// The direct values decide, since the tape itself drops what the conjugator proves to be zero.
#[test]
fn what_the_conjugator_fixes_is_its_own_conjugate_at_400_bits() {
    let mut formulas = Formulas::new(7);
    let mut proved = 0;
    let mut saved_by_premises = 0;
    for _ in 0..450 {
        let reflection = formulas.pick(&[
            Reflection::None,
            Reflection::None,
            Reflection::InAngle,
            Reflection::InOrigin,
        ]);
        let half = formulas.grow(2, &[Slot::Index(0), Slot::Index(1)]);
        let half = half.apply(formulas.pick(&FUNCTIONS));
        let formula = match formulas.random.u8(..3) {
            0 => twin(&half, reflection).plus(half),
            1 => twin(&half, reflection).times(half),
            _ => half,
        };
        let angles = formulas.angles();

        let expression = formula.build();
        let mut conjugator = Conjugator::new(reflection);
        if !conjugator.fixes(&expression) {
            continue;
        }
        with_precision(400, || {
            let node = angles.clone().map(Point::at_angle);
            let value = formula.value(&node);
            let gap = match reflection {
                Reflection::None => value.im.into(),
                Reflection::InAngle | Reflection::InOrigin => {
                    let axis = Ball::pi().shifted(i64::from(reflection == Reflection::InAngle));
                    formula.value(&angles.map(|angle| Point::at_angle(&axis - angle))).conj()
                        - value
                }
            };

            let avoids_cut = |part: &Expr| {
                let (cut, argument) = part.cut().unwrap();
                cut.is_avoided_by(&value_of(argument, &node))
            };
            if conjugator.premises(&expression).iter().all(avoids_cut) {
                assert!(gap.may_be_zero(), "{formula:?}\nunder {reflection:?} leaves {gap:?}");
                proved += usize::from(gap.is_defined() && gap.error().log2() < -300.0);
            } else {
                saved_by_premises += usize::from(!gap.may_be_zero());
            }
        });
    }
    assert!(proved >= 200 && saved_by_premises >= 5, "{proved}, {saved_by_premises}");
}
