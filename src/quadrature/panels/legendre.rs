//! Gauss–Legendre rules on [−1, 1], with proved errors.
//!
//! Each step of the recurrence adds a few roundings, and on [−1, 1] their effect on P_q is at most
//! (q + 1)(q + 2)/4 times one of them (Johansson and Mezzarobba, 2018).

use std::collections::HashMap;
use std::f64::consts::PI;
use std::sync::{Arc, LazyLock, Mutex, PoisonError};

use num_traits::{One, Zero};

use crate::fault::Fallible;
use crate::number::{Ball, Field, Real, precision};
use crate::work::Control;

/// The roundings of one step of the recurrence.
const STEP_ROUNDINGS: f64 = 12.0;
/// The rules that are kept for later use. They take a few megabytes at ordinary precisions.
const MAX_KEPT: usize = 300;

/// Each point with its weight, ascending.
pub type Legendre = Arc<Vec<(Ball, Ball)>>;

/// The next order among those with three leading bits. So few orders are used that each rule serves often.
pub fn round_order(order: usize) -> usize {
    order.next_multiple_of(1 << order.max(8).ilog2().saturating_sub(2))
}

/// At the present precision.
pub fn legendre(order: usize, control: &Control) -> Fallible<Legendre> {
    static KEPT: LazyLock<Mutex<HashMap<(usize, usize), Legendre>>> = LazyLock::new(Mutex::default);
    let kept = || KEPT.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(rule) = kept().get(&(order, precision())) {
        return Ok(rule.clone());
    }

    let ratios: Vec<Real> = (1..order).map(|k| Real::count(k) / Real::count(k + 1)).collect();
    let lower = (0..order.div_ceil(2)).map(|index| control.poll().map(|()| root(&ratios, index)));
    let mut rule: Vec<(Ball, Ball)> = lower.collect::<Fallible<_>>()?;
    let upper: Vec<_> =
        rule[..order / 2].iter().rev().map(|(x, weight)| (-x.clone(), weight.clone())).collect();
    rule.extend(upper);

    let mut kept = kept();
    if kept.len() >= MAX_KEPT {
        kept.clear();
    }
    Ok(kept.entry((order, precision())).or_insert(Arc::new(rule)).clone())
}

/// P_{q−1} and P_q, by P_{k+1} = x P_k + k/(k + 1) · (x P_k − P_{k−1}).
fn last_two<T: Field>(ratios: impl Iterator<Item = T>, x: &T) -> [T; 2] {
    ratios.fold([T::one(), x.clone()], |[before, last], ratio| {
        let product = last.clone() * x;
        [last, (product.clone() - before) * ratio + product]
    })
}

/// The point with this index and its weight 2(1 − x²)/(q P_{q−1})².
fn root(ratios: &[Real], index: usize) -> (Ball, Ball) {
    let order = ratios.len() + 1;
    let q = order as f64;
    // Tricomi's estimate has three digits, and each of Newton's steps doubles them.
    let guess = -(1.0 - (q - 1.0) / (8.0 * q * q * q))
        * libm::cos(PI * (4 * index + 3) as f64 / (4.0 * q + 2.0));
    let mut x = if 2 * index + 1 == order { Real::zero() } else { Real::from(guess) };
    let noise = Ball::rounding() * (STEP_ROUNDINGS * (q + 1.0) * (q + 2.0) / 4.0);

    loop {
        let [before, last] = last_two(ratios.iter().cloned(), &x);
        if last.magnitude() <= noise {
            // The slope hardly changes so near the root, and that of P_{q−1} is no steeper.
            let slope = (&before - &x * &last) * Real::count(order) / (Real::one() - x.square());
            let residual = (last.magnitude() + noise) * 1.01;
            let point = Ball::from(x).widened(residual / slope.magnitude());
            let before = Ball::from(before).widened(noise + residual * 1.01);
            let square = (Ball::one() - &point) * (Ball::one() + &point);
            return (point, square.shifted(1) / (before * Ball::count(order)).square());
        }
        x = &x - &last * (Real::one() - x.square()) / ((before - &x * &last) * Real::count(order));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::number::{Magnitude, with_precision};

    #[test]
    fn a_rule_encloses_its_moments_tightly() {
        for (order, bits) in [(1, 100), (2, 100), (7, 100), (96, 100), (40, 400)] {
            with_precision(bits, || {
                let rule = legendre(order, &Control::default()).unwrap();
                for power in [0, order - 1, 2 * order - 2].map(|power| power / 2 * 2) {
                    let sum =
                        Ball::sum(rule.iter().map(|(x, weight)| x.power(power as i64) * weight));
                    let gap = sum - Ball::from(2.0) / Ball::count(power + 1);
                    assert!(gap.may_be_zero(), "order {order}, power {power}");
                    assert!(gap.radius < Magnitude::two_to(24 - bits as i64), "order {order}");
                }
            });
        }
    }
}
