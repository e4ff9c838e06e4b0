//! The drivers on a route that is none of cub's, and the bounds that exact results rest on.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

use dashu_base::BitTest;
use dashu_ratio::RBig;
use fastrand::Rng;
use num_complex::Complex;

use super::plan::Plan;
use super::precision::evaluate;
use super::reconstruction::reconstruct;
use super::tolerance::Tolerance;
use super::{Digits, Goal, Options, Status, convergence};
use crate::algebra::Basis;
use crate::cubature::{Height, Lift, Method, Price, Residues, Route, Sizes, Sum, Tier};
use crate::fault::Fallible;
use crate::graph::{Alphabet, Coordinate, Expr, Function, Reduction};
use crate::number::{Ball, ComplexBall, Field, Magnitude, RealField, Residue, with_precision};
use crate::quadrature::{Quantity, Weight, catalogue};
use crate::work::Control;

fn weight(name: &str, parameters: &[Expr]) -> Weight {
    let entry = catalogue().find(|entry| entry.signature.starts_with(&format!("{name}("))).unwrap();
    (entry.build)(parameters).unwrap()
}

fn plan<'a>(function: &Expr, weight: &Weight, options: &'a Options) -> Plan<'a> {
    Plan::new(
        function,
        &weight.components[0].factors[0].ambient,
        Quantity::Average,
        options,
        &Control::default(),
    )
    .unwrap()
}

/// Its rule m gives 22/7 + 9⁻ᵐ, as a difference that loses 150 bits.
struct Stranger {
    lift: Arc<Lift>,
    asked: Rc<RefCell<Vec<Tier>>>,
}

fn truth() -> RBig {
    RBig::from(22) / RBig::from(7)
}

impl Route for Stranger {
    fn method(&self) -> Method {
        Method::Determinant
    }

    fn sizes(&self) -> &dyn Sizes {
        &*self.lift
    }

    fn obstacle(&self) -> Option<&Expr> {
        None
    }

    fn tier_for(&self, tier: Tier) -> Tier {
        Tier::Bits(tier.bits())
    }

    fn price(&self, m: usize, _: Tier) -> Price {
        Price { work: m as f64, preparation: 0.0, nodes: None }
    }

    fn value(&self, m: usize, tier: Tier, _: f64) -> Fallible<Option<Sum>> {
        self.asked.borrow_mut().push(tier);
        let value = with_precision(tier.bits(), || {
            let large = Ball::integer(1).shifted(150);
            Ball::rational(&truth()) + Ball::integer(9).power(-(m as i64)) + &large - large
        });
        Ok(Some(Sum {
            value: value.into(),
            scale: Magnitude::ONE,
            is_enclosed: true,
            is_bound: true,
        }))
    }

    fn residues(&self) -> Fallible<Residues<'_>> {
        let height = Height { multiplier: RBig::from(7).power(80), bits: 230 };
        Ok(Residues {
            prime_bits: crate::number::MAX_PRIME_BITS,
            height,
            order: 1,
            roots: crate::number::Roots::Complex,
            mean: Box::new(|_| Ok(vec![Residue::rational(&truth()).into()])),
            key: None,
        })
    }
}

#[test]
fn every_driver_works_on_a_route_that_it_has_never_seen() {
    let options = Options::default();
    let smooth = Expr::each(Coordinate::X).apply(Function::Exp);
    let plan = plan(&smooth, &weight("legendre", &[Expr::integer(1)]), &options);
    let asked = Rc::default();
    let stranger = Stranger { lift: plan.lift.clone(), asked: Rc::clone(&asked) };
    let plan = plan.by(vec![Rc::new(stranger)], &options);
    let covers = |sum: &Sum, value: RBig| {
        with_precision(900, || (&sum.value.re - Ball::rational(&value)).may_be_zero())
    };

    let sum = evaluate(&plan, 1, Goal::of(Digits::Double)).unwrap().sum;
    assert!(
        covers(&sum, truth() + RBig::from(9).inverse())
            && sum.value.error() < Magnitude::from(1e-17)
    );
    assert_eq!(asked.borrow()[..2], [Tier::Bits(100), Tier::Bits(200)]);

    let outcome = convergence::search(
        &plan,
        Tolerance::of(&options),
        convergence::Assurance::Smooth { degree: 0 },
    )
    .unwrap();
    assert_eq!(outcome.status, Status::Converged);
    assert!(
        covers(&outcome.value, truth()) && outcome.value.value.error() < Magnitude::from(1e-12)
    );

    assert_eq!(reconstruct(&plan).unwrap().0, Complex::from(truth()));
}

/// A polynomial in sums, products and series of `letter`, with small fractions as coefficients.
fn random_polynomial(random: &mut Rng, variables: usize, letter: &Expr, depth: usize) -> Expr {
    let constant = Expr::ratio(random.i64(1..9) * [1, -1][random.usize(..2)], random.i64(1..7));
    let body = letter.power(random.i64(1..3)) * &constant + Expr::ratio(1, random.i64(1..5));
    if depth == 0 {
        return match random.u8(..4) {
            0 => Expr::reduce(Reduction::Product, variables, &body),
            1 => Alphabet::new(variables, vec![body], Vec::new()).series(Basis::Complete, 2),
            _ => Expr::reduce(Reduction::Sum, variables, &body),
        };
    }

    let [a, b] = [(); 2].map(|()| random_polynomial(random, variables, letter, depth - 1));
    match random.u8(..3) {
        0 => a * constant + b,
        1 => a * b.conjugate(),
        _ => a.power(2) + constant,
    }
}

/// The truth comes from a node sum in 200 digits, which shares nothing with the bound or the residues.
#[test]
fn heights_are_true_bounds_and_fractions_agree_with_floats() {
    let (integer, ratio) = (Expr::integer, Expr::ratio);
    let weights = [
        weight("Sp", &[integer(4)]),
        weight("SO", &[integer(5)]),
        weight("U", &[integer(2)]),
        weight("GUE", &[integer(3)]),
        weight("LUE", &[integer(2), ratio(1, 3)]),
        weight("JUE", &[integer(2), ratio(2, 5), integer(1)]),
    ];
    let in_floats = Options { method: Some(Method::Sum), ..Options::default() };
    for seed in 0..48 {
        let mut random = Rng::with_seed(seed);
        let weight = &weights[seed as usize % weights.len()];
        let ensemble = &weight.components[0].factors[0].ambient;
        let letter =
            Expr::each(if ensemble.measure.is_on_circle() { Coordinate::Z } else { Coordinate::X });
        let depth = random.usize(..3);
        let mut function = random_polynomial(&mut random, ensemble.variables, &letter, depth);
        if ensemble.measure.has_angles() && random.bool() {
            let pole = crate::quadrature::pole_factor(&ratio(random.i64(1..5), 5), false);
            function = function / Expr::reduce(Reduction::Product, ensemble.variables, &pole);
        }

        let plan = plan(&function, weight, &in_floats);
        let m = plan.sizes().smallest_exact().unwrap().unwrap();
        let truth = plan.routes[0].value(m, Tier::Bits(700), f64::INFINITY).unwrap().unwrap().value;
        let Height { multiplier, bits } = plan.routes[0].residues().unwrap().height;
        with_precision(700, || {
            let scaled = &truth.re * Ball::rational(&multiplier);
            let whole = scaled.middle.round();
            assert!(scaled.radius < Magnitude::from(1e-30), "seed {seed} is too coarse to tell");
            assert!(
                (scaled - Ball::rational(&whole.clone().into())).may_be_zero(),
                "seed {seed} is not whole"
            );
            assert!(whole.bit_len() <= bits, "seed {seed} exceeds its bound");

            let fraction = reconstruct(&plan).unwrap().0;
            assert_eq!(fraction.re * &multiplier, RBig::from(whole), "seed {seed}");
        });
    }
}
