//! Whether a function of one variable keeps its sign on the support, and what follows if it does.

use super::shape::Shapes;
use crate::graph::{Expr, Function, Kind, Polynomial, Reduction, Slot, Tape, roots};
use crate::number::{Ball, Enclosure, Field, with_precision};
use crate::quadrature::{Ends, Measure, Poles};

/// A root that this precision, some 300 digits, cannot tell from the support is in it.
const DECIDING_BITS: usize = 1000;

/// A root that cannot be told from a point of the support.
pub fn root_within(monic: &Polynomial, measure: &Measure) -> Option<Ball> {
    let Ends { low, high } = measure.support();
    let (at_origin, rest) = monic.without_origin();
    let is_beyond = |end: &Option<Expr>, root: &Ball, side: i64| {
        end.as_ref()
            .is_some_and(|end| ((root - end.enclose().re) * Ball::integer(side)).is_positive())
    };

    let suspect = || {
        let all = roots(&rest).into_iter().chain((at_origin > 0).then(|| Enclosure::integer(0)));
        let mut real = all.filter(|root| root.im.may_be_zero()).map(|root| root.re);
        real.find(|root| !is_beyond(&low, root, -1) && !is_beyond(&high, root, 1))
    };
    suspect().and_then(|_| with_precision(DECIDING_BITS, suspect))
}

/// Takes logarithms and powers of a product factor by factor where the factors are positive, so
/// that `log(det(1 + M))` is a linear statistic and `det(1 - M)^(1/2)` a product.
pub fn factored(function: &Expr, measure: &Measure) -> Expr {
    function.rewrite(&mut |node| {
        let inner = match node.kind() {
            _ if !node.is_collective() => return Some(node.clone()),
            Kind::Apply(Function::Log | Function::Sqrt, inner) => inner,
            Kind::Raise(base, exponent) if exponent.is_constant() => base,
            _ => return None,
        };
        let (constant, product) = inner.split(Expr::is_constant);
        let Kind::Reduce { reduction: Reduction::Product, count, body } = product.kind() else {
            return None;
        };

        let outer = |part: &Expr| node.rewrite(&mut |own| (own == inner).then(|| part.clone()));
        is_positive(body, measure).then(|| match node.kind() {
            Kind::Apply(Function::Log, _) => {
                outer(&constant) + Expr::reduce(Reduction::Sum, *count, &outer(body))
            }
            _ => outer(&constant) * Expr::reduce(Reduction::Product, *count, &outer(body)),
        })
    })
}

/// Whether a function of one variable is positive almost everywhere: a modulus, or real, rational,
/// positive at one place and without zeros or poles inside.
pub fn is_positive(body: &Expr, measure: &Measure) -> bool {
    let is_modulus =
        |factor: &Expr| matches!(factor.as_power().0.kind(), Kind::Apply(Function::Abs, _));
    if body.factors().iter().all(is_modulus) {
        return true;
    }

    let place = if measure.has_angles() { 1.0 } else { measure.support().rough().inside() };
    let inside = measure.domain().point(place.into());
    body.conjugate() == *body
        && has_no_pole_inside(body, measure)
        && has_no_pole_inside(&body.power(-1), measure)
        && Tape::new(std::slice::from_ref(body)).at_point(&inside)[0].re.is_positive()
}

/// Whether it is rational, with its poles outside the support or at its ends.
fn has_no_pole_inside(function: &Expr, measure: &Measure) -> bool {
    let mut shape = Shapes::new(measure.has_angles()).with_all_poles(function, Slot::Each);
    if !measure.is_on_circle() {
        let Ends { low, high } = measure.support();
        for end in low.iter().chain(&high) {
            shape.take_end_pole(end, measure.has_angles());
        }
    }

    let is_outside = |(factor, _)| {
        if measure.has_angles() {
            Poles::default().add(factor, 1).is_ok()
        } else {
            root_within(factor, measure).is_none()
        }
    };
    shape.obstacle.is_none() && shape.divisor.poles().all(is_outside)
}
