//! An integrand on a group or on a product, at places that no rule comes near: at the elements of
//! small order, where characters are extreme, and far out on an unbounded factor.

use fastrand::Rng;

use crate::cubature::{Joint, Problem};
use crate::fault::{Code, Fallible};
use crate::graph::{Coordinate, Expr, Source};
use crate::integrand::{Coordinates, written_at};
use crate::local::diverges_at_origin;
use crate::number::ComplexBall;
use crate::quadrature::{Domain, Ends};

/// The orders of the elements that are tried, each with their number. A group of rank 8 has three
/// classes of involutions, and a few more of the next orders.
const ORDERS: [(i64, usize); 4] = [(1, 1), (2, 12), (3, 16), (4, 8)];
/// The rays that are tried, in random directions.
const RAYS: usize = 12;
/// The speeds along a ray lie within this many doublings.
const SPEED_DOUBLINGS: i64 = 4;
/// No power of the distance is as strong as this, so only an exponential decides a ray.
const DAMPING_POWER: i64 = 1_000_000;
const SEED: u64 = 1;

/// With each source at places of its own.
fn written_on(
    function: &Expr,
    places: &dyn Fn(&Source) -> Option<Vec<Coordinates>>,
) -> Option<Expr> {
    let parts = function.sourced_parts();
    let values = parts.iter().map(|(_, source, inner)| Some(written_at(inner, &places(source)?)));
    let values = values.collect::<Option<Vec<_>>>()?;
    let value_of = |node: &Expr| {
        parts.iter().position(|own| own.0 == *node).map(|place| values[place].clone())
    };
    function.rewrite(&mut |node| value_of(node)).checked().ok()
}

/// The angles of `source` at the element exp(2πi Σ turns_j α_j^∨ / order), or at 1 without a diagram.
fn angles_at(
    joint: &Joint,
    source: &Source,
    turns: &[i64],
    order: i64,
) -> Option<Vec<Coordinates>> {
    let factor = &joint.space.factors[source.factor];
    let ambient = joint.space.ambient_of(source);
    let domain = ambient.measure.domain();
    let at = |turn: i64| {
        let turn = turn.rem_euclid(order);
        let folded = if domain == Domain::HalfCircle { turn.min(order - turn) } else { turn };
        Coordinates::at(Expr::pi() * Expr::ratio(2 * folded, order), domain)
    };
    if domain == Domain::Line {
        return None;
    } else if turns.is_empty() {
        return Some(vec![at(0); ambient.variables]);
    }
    let of_weight = |(weight, times): (Vec<i32>, usize)| {
        vec![
            at(weight.iter().zip(turns).map(|(&label, turn)| i64::from(label) * turn).sum());
            times
        ]
    };
    Some(factor.weights_of(source).ok()?.into_iter().flat_map(of_weight).collect())
}

/// Some values of a real statistic on compact groups.
pub fn values_at_small_orders(joint: &Joint) -> Fallible<Vec<f64>> {
    let mut random = Rng::with_seed(SEED);
    let mut values = Vec::new();
    for order in ORDERS.iter().flat_map(|&(order, elements)| vec![order; elements]) {
        joint.control.poll()?;
        let ranks =
            joint.space.factors.iter().map(|factor| factor.diagram().map_or(0, |own| own.rank));
        let turns: Vec<Vec<i64>> =
            ranks.map(|rank| (0..rank).map(|_| random.i64(0..order)).collect()).collect();
        let value = written_on(joint.function(), &|source| {
            angles_at(joint, source, &turns[source.factor], order)
        });
        values.extend(
            value
                .map(|own| own.enclose())
                .filter(ComplexBall::is_defined)
                .map(|own| own.re.to_f64()),
        );
    }
    Ok(values)
}

/// Fails if the integrand outgrows the weight by an exponential, as variables go far out together.
/// It then does so on all the rays nearby.
pub fn check_far_out(joint: &Joint) -> Fallible<()> {
    let is_bounded = |ends: Ends<Option<Expr>>| ends.low.is_some() && ends.high.is_some();
    if joint.space.factors.iter().all(|factor| is_bounded(factor.ambient.measure.support())) {
        return Ok(());
    }

    let mut random = Rng::with_seed(SEED);
    let distance = Expr::each(Coordinate::X);
    for _ in 0..RAYS {
        joint.control.poll()?;
        let mut densities = Vec::new();
        let mut places = Vec::new();
        for ensemble in joint.space.factors.iter().map(|factor| &factor.ambient) {
            let Some((density, _)) = ensemble.measure.density() else { return Ok(()) };
            let Ends { low, high } = ensemble.measure.support();
            let mut own = Vec::new();
            for _ in 0..if ensemble.measure.has_angles() { 0 } else { ensemble.variables } {
                let speed = Expr::of_double(1.0 + f64::from(random.f32()))
                    * Expr::integer(1 << random.i64(0..SPEED_DOUBLINGS));
                let position = match (&low, &high) {
                    (Some(low), Some(high)) => low + (high - low) / (speed + Expr::integer(1)),
                    _ if high.is_some() || low.is_none() && random.bool() => -(speed / &distance),
                    _ => speed / &distance,
                };
                own.push(Coordinates::at(position, Domain::Line));
            }
            densities.extend(own.iter().map(|variable| variable.put_in(&density)));
            places.push(own);
        }

        let of_source = |source: &Source| {
            angles_at(joint, source, &[], 1).or(Some(places[source.factor].clone()))
        };
        let along =
            written_on(joint.function(), &of_source).map(|own| own * Expr::product(densities));
        let Some(Ok(along)) = along.map(Expr::checked) else { continue };
        if diverges_at_origin(along, DAMPING_POWER) {
            return Err(Code::Divergent
                .fault("the integral diverges where the eigenvalues of several matrices are large together")
                .help("the integrand grows there faster than the weight falls"));
        }
    }
    Ok(())
}
