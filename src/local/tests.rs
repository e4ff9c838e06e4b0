//! The proofs about one variable, held against values and against what calculus says.

use num_traits::Zero;

use super::{Approach, Convergence, Origin, Place, Program, Side, Stretch, Tail};
use crate::graph::formula::{Formula, Formulas};
use crate::graph::{Coordinate, Expr, Function, Kind, Point, Slot};
use crate::number::{Ball, ComplexBall, Field, Magnitude, Real};

/// The terms that an expansion keeps.
const LENGTH: usize = 4;

fn at(position: Expr) -> Origin {
    Origin::Place(Place::new(position, false))
}

/// A random function of `x` alone, both as it was written and as a graph.
fn function_of_x(formulas: &mut Formulas) -> (Formula, Expr) {
    loop {
        let formula = formulas.grow(3, &[Slot::Index(0)]);
        let function = formula.build();
        let is_plain = |node: &Expr| match node.kind() {
            Kind::Reduce { .. } | Kind::Series { .. } | Kind::Flawed(_) => false,
            Kind::Variable(_, slot) => *slot == Slot::Index(0),
            _ => true,
        };
        if !function.is_constant() && function.nodes(|_| false).iter().all(is_plain) {
            return (formula, function.rename(|_| Slot::Each));
        }
    }
}

#[test]
fn an_envelope_bounds_every_value_on_its_segment() {
    let mut formulas = Formulas { coordinates: &[Coordinate::X], ..Formulas::new(1) };
    let stretch = Stretch::new(at(Expr::integer(-2)), Side::Above, Ball::integer(4), None);
    let mut bounded = 0;
    for _ in 0..1500 {
        let (formula, function) = function_of_x(&mut formulas);
        let centre = formulas.random.f64();
        let radius = libm::exp2(-2.0 - 8.0 * formulas.random.f64());
        let segment = Ball::from(centre).widened(Magnitude::from(radius));
        let Ok(envelopes) =
            stretch.envelopes(&Program::new(&[function]), &segment, &Real::from(radius))
        else {
            continue;
        };

        for offset in [-0.999, -0.4, 0.0, 0.7, 0.999] {
            let x = Ball::from(centre + offset * radius) * Ball::integer(4) - Ball::integer(2);
            let value = formula.value(&[(); 3].map(|()| Point::on_line(x.clone())));
            let bound = envelopes[0].size + envelopes[0].rate.re * offset;
            let found = (value.min_modulus() * 4.0).log2();
            assert!(found <= bound + 1e-9, "{formula:?} is 2^{found} at {x:?}, above 2^{bound}");
        }
        bounded += 1;
    }
    assert!(bounded >= 900, "{bounded}");
}

#[test]
fn no_disc_around_a_singularity_has_an_envelope() {
    let shifted = Expr::each(Coordinate::X) - Expr::ratio(1, 3);
    let near_axis = shifted.power(2) + Expr::ratio(1, 10_000);
    let stretch = Stretch::new(at(Expr::integer(0)), Side::Above, Ball::integer(1), None);
    let has_envelope = |function: &Expr, radius: f64, centre: f64| {
        let segment = Ball::from(centre).widened(Magnitude::from(radius));
        let program = Program::new(std::slice::from_ref(function));
        stretch.envelopes(&program, &segment, &Real::from(radius)).is_ok()
    };

    let mut singular = vec![shifted.power(-1), near_axis.power(-1), near_axis.apply(Function::Log)];
    singular.extend([Function::Abs, Function::Sign, Function::Sqrt].map(|f| shifted.apply(f)));
    for function in &singular {
        assert!(!has_envelope(function, 0.05, 0.35), "{function:?}");
        assert!(has_envelope(function, 0.05, 0.8), "{function:?}");
    }
}

fn verdict(function: &Expr, origin: &Origin) -> Convergence {
    let program = Program::new(std::slice::from_ref(function));
    let approach = Approach::new(&program, origin, Side::Above, LENGTH);
    Tail { approach: &approach, amplifiers: &[], power: 0 }.convergence()
}

#[test]
fn powers_and_logarithms_converge_where_calculus_says() {
    let x = Expr::each(Coordinate::X);
    let logarithm = x.apply(Function::Log).apply(Function::Abs);
    for (power, logs) in (-12..=-8).flat_map(|power| (-4..=2).map(move |logs| (power, logs))) {
        let function = x.raise(&Expr::ratio(power, 10)) * logarithm.raise(&Expr::ratio(logs, 2));
        let is_critical_and_small = power == -10 && logs < -2;
        for (origin, converges) in
            [(at(Expr::integer(0)), power > -10), (Origin::Infinity, power < -10)]
        {
            let expected = match converges || is_critical_and_small {
                true => Convergence::Converges,
                false => Convergence::Diverges,
            };
            assert_eq!(verdict(&function, &origin), expected, "x^({power}/10) log^({logs}/2)");
        }
    }
}

#[test]
fn terms_that_cancel_are_seen_to() {
    let x = Expr::each(Coordinate::X);
    let cubic = x.apply(Function::Sin) - &x;
    let zero = at(Expr::integer(0));
    assert_eq!(verdict(&(&cubic / x.power(3)), &zero), Convergence::Converges);
    assert_eq!(verdict(&(&cubic / x.power(4)), &zero), Convergence::Diverges);

    let excess = (x.power(2) + Expr::integer(1)).apply(Function::Sqrt) - &x;
    assert_eq!(verdict(&excess, &Origin::Infinity), Convergence::Diverges);
    assert_eq!(verdict(&excess.power(2), &Origin::Infinity), Convergence::Converges);
}

#[test]
fn the_bound_of_a_tail_holds_within_a_digit() {
    // The integral of x^(−1/2) from 0 to e^(−10) is 2e^(−5).
    let function = Expr::each(Coordinate::X).raise(&Expr::ratio(-1, 2));
    let origin = at(Expr::integer(0));
    let approach = Approach::new(&Program::new(&[function]), &origin, Side::Above, LENGTH);
    let tail = Tail { approach: &approach, amplifiers: &[], power: 0 };
    let truth = Ball::integer(-5).exp().shifted(1);

    let ratio = (tail.bound(10.0).unwrap() / truth.min_modulus()).to_f64();
    assert!((1.0..10.0).contains(&ratio), "{ratio}");
    let value = tail.closed_form(&Ball::integer(10)).unwrap();
    assert!((value.re - truth).may_be_zero() && value.im.is_zero());
}
