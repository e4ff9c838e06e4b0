//! Nested rules for some variables in one *arm*, which runs from a place where the weight may have a power.
//!
//! The j variables are at the distances d, d v₁, d v₁ v₂, …. Every power of a distance is then a power
//! of d and of each v, and goes into that variable's Gauss–Jacobi rule.

use num_complex::Complex;
use num_traits::{One, Zero};

use crate::fault::Fallible;
use crate::graph::{Analytic, Coordinate, Expr, Point, Tape};
use crate::integrand::Coordinates;
use crate::number::{Ball, Double, Field, Real, precision, with_precision};
use crate::quadrature::{
    Beta, Crowd, Density, Domain, Ends, Ensemble, Repulsion, gauss_rule, rule_of_power,
};
use crate::work::Control;

/// The order of a pole of the integrand that the powers in the rules leave room for.
const POLE_ROOM: f64 = 4.0;
/// From this power on, an end is too smooth to need a rule of its own, and too far from the bulk for one.
const FAINT_POWER: f64 = 30.0;

/// What the nodes are made of and summed in.
pub trait Float: Analytic {
    fn of(value: &Real) -> Self;
    fn ball(&self) -> Ball;
    fn root(&self) -> Self;
    fn at_angle(self) -> Point<Self>;
}

impl Float for Ball {
    fn of(value: &Real) -> Self {
        value.clone().into()
    }

    fn ball(&self) -> Ball {
        self.clone()
    }

    fn root(&self) -> Self {
        self.sqrt()
    }

    fn at_angle(self) -> Point<Self> {
        Point::at_angle(self)
    }
}

impl Float for Double {
    fn of(value: &Real) -> Self {
        Double(value.to_f64())
    }

    fn ball(&self) -> Ball {
        self.0.into()
    }

    fn root(&self) -> Self {
        Double(self.0.sqrt())
    }

    fn at_angle(self) -> Point<Self> {
        let (sine, cosine) = libm::sincos(self.0);
        Point::on_circle(self, Complex::new(Double(cosine), Double(sine)))
    }
}

/// A part of the domain, by the distance from its origin.
pub struct Arm {
    origin: Expr,
    /// The direction in which it runs.
    sign: i64,
    length: Option<Expr>,
    /// Whether the weight dies out along it, so that the outermost distance takes the weight's own rule.
    is_fading: bool,
    /// The weight is the distance to this power, times something smooth.
    power: Real,
}

impl Arm {
    /// The power is the slope of the weight's logarithm in that of the distance, far below the rounding.
    pub fn new(
        weight: &Expr,
        domain: Domain,
        origin: &Expr,
        sign: i64,
        length: Option<Expr>,
    ) -> Self {
        let depth = precision() as i64;
        let at = |depth: i64| {
            let position = origin + Expr::integer(sign) * Expr::integer(2).power(-depth);
            Coordinates::at(position, domain).put_in(weight).enclose().re.middle
        };
        let slope = with_precision(4 * depth as usize, || {
            (at(depth) / at(depth + 1)).ln() / Real::from(2.0).ln()
        });
        let nearest = Real::from(slope.to_f64().round());
        let is_whole = (&slope - &nearest).magnitude() < Ball::rounding().sqrt();
        Arm {
            origin: origin.clone(),
            sign,
            is_fading: length.is_none(),
            length,
            power: if is_whole { nearest } else { slope },
        }
    }

    pub fn fading(self) -> Self {
        Arm { is_fading: true, ..self }
    }

    /// Whether the weight falls so fast towards the origin that it is like an infinity.
    pub fn is_faint(&self) -> bool {
        self.power.is_finite() && self.power.to_f64() >= FAINT_POWER
    }

    pub fn is_regular(&self) -> bool {
        self.power.to_f64() >= 0.0 && self.power == Real::from(self.power.to_f64().round())
    }

    /// Whether the weight is zero all along it.
    pub fn is_empty(&self) -> bool {
        !self.power.is_finite()
    }

    /// That of a variable which scales `count` distances, less the room for poles.
    fn power_of_scale(&self, count: usize, beta: Beta) -> Expr {
        let repulsion = Real::integer(beta.power() * (count * (count - 1) / 2) as i64);
        let whole = (&self.power + Real::one()) * Real::count(count) + repulsion - Real::one();
        let room = whole.to_f64().floor().clamp(0.0, POLE_ROOM);
        Expr::exact((whole - Real::from(room)).to_rational())
    }

    /// For the outermost distance of `count` variables, with weights for the plain length.
    fn outer_rule(
        &self,
        (ensemble, weight): (&Ensemble, &Expr),
        count: usize,
        points: usize,
        control: &Control,
    ) -> Fallible<Vec<(Real, Real)>> {
        if let Some(length) = self.length.as_ref().filter(|_| !self.is_fading) {
            let length = length.enclose().re.middle;
            let rule = rule_of_power(&self.power_of_scale(count, ensemble.beta), points, control)?;
            return Ok(rule
                .into_iter()
                .map(|(point, own)| (point * &length, own * &length))
                .collect());
        }

        let distance = Expr::each(Coordinate::X);
        let position = &self.origin + Expr::integer(self.sign) * &distance;
        let excess =
            self.power_of_scale(count, ensemble.beta) - Expr::exact(self.power.to_rational());
        let weight = weight.substitute(|_, _| Some(position.clone())) * distance.raise(&excess);
        let tape = Tape::<Ball>::new(std::slice::from_ref(&weight));
        let density = Density::new(
            weight,
            Ends { low: Some(Expr::integer(0)), high: self.length.clone() },
            control,
        )?;
        let rule = gauss_rule(&density.recurrence(points, &Expr::integer(1), control)?, control)?;
        let plain = |(point, mass): (Ball, Ball)| {
            let own =
                tape.at_point(&Point::on_line(point.middle.clone().into())).remove(0).re.middle;
            (point.middle, if own.is_zero() { own } else { mass.middle / own })
        };
        Ok(rule.into_iter().map(plain).collect())
    }
}

/// Some variables, with their weight and their repulsion of each other.
pub struct Cluster<T> {
    pub points: Vec<Point<T>>,
    pub weight: T,
}

impl<T: Float> Cluster<T> {
    pub fn empty() -> Self {
        Cluster { points: Vec::new(), weight: T::one() }
    }

    /// The repulsion of a further point.
    fn repulsion(&self, point: &Point<T>, crowd: Crowd) -> T {
        let squares = self.points.iter().map(|other| match crowd.on_circle {
            true => (point.z.clone() - other.z.clone()).norm_sqr(),
            false => (point.x.clone() - &other.x).square(),
        });
        Repulsion::new(crowd.beta, T::root).of_square(T::product(squares))
    }

    pub fn joined(&self, other: &Self, crowd: Crowd) -> Self {
        let across = T::product(other.points.iter().map(|point| self.repulsion(point, crowd)));
        let points = [&self.points[..], &other.points].concat();
        Cluster { points, weight: across * &self.weight * &other.weight }
    }
}

/// The rule for some variables in one arm.
pub struct Nest<T> {
    domain: Domain,
    crowd: Crowd,
    origin: T,
    sign: T,
    /// Points with their weights for the plain length: for d, and for v₁, v₂, ….
    outer: Vec<(T, T)>,
    ratios: Vec<Vec<(T, T)>>,
    /// If the weight is a function of the sum of this power of the distances, d is scaled to that sum.
    radial_power: Option<i64>,
    weight: Tape<T>,
}

impl<T: Float> Nest<T> {
    /// With `outer` points for d and `inner` for each ratio.
    pub fn new(
        arm: &Arm,
        count: usize,
        [outer, inner]: [usize; 2],
        (ensemble, weight): (&Ensemble, &Expr),
        control: &Control,
    ) -> Fallible<Self> {
        let converted = |rule: Vec<(Real, Real)>| {
            rule.iter().map(|(point, own)| (T::of(point), T::of(own))).collect()
        };
        let ratio = |scaled: usize| {
            rule_of_power(&arm.power_of_scale(scaled, ensemble.beta), inner, control).map(converted)
        };
        let is_radial = arm.length.is_none() && arm.origin.is_zero();
        Ok(Nest {
            domain: ensemble.measure.domain(),
            crowd: ensemble.crowd(),
            origin: T::of(&arm.origin.enclose().re.middle),
            sign: T::integer(arm.sign),
            outer: converted(arm.outer_rule((ensemble, weight), count, outer, control)?),
            ratios: (1..count).rev().map(ratio).collect::<Fallible<_>>()?,
            radial_power: ensemble.radial_law().filter(|_| is_radial).map(|law| law.power),
            weight: Tape::new(std::slice::from_ref(weight)),
        })
    }

    /// The number of choices of all the ratios.
    pub fn shapes(&self) -> usize {
        self.ratios.iter().map(Vec::len).product()
    }

    /// One for each d.
    pub fn clusters(&self, mut shape: usize) -> Vec<Cluster<T>> {
        let mut shares = vec![T::one()];
        let mut volume = T::one();
        for rule in &self.ratios {
            let (ratio, weight) = &rule[shape % rule.len()];
            shape /= rule.len();
            let last = shares[shares.len() - 1].clone();
            volume = volume * weight * &last;
            shares.push(last * ratio);
        }
        let stretch = match self.radial_power {
            Some(1) => T::sum(shares.iter().cloned()).inverse(),
            Some(_) => T::sum(shares.iter().map(Field::square)).root().inverse(),
            None => T::one(),
        };

        let cluster = |(distance, weight): &(T, T)| {
            let distance = distance.clone() * &stretch;
            let weight = distance.power(self.ratios.len() as i64) * weight * &stretch * &volume;
            let mut cluster = Cluster { points: Vec::with_capacity(shares.len()), weight };
            for share in &shares {
                let position = self.sign.clone() * &distance * share + &self.origin;
                let point = if self.domain == Domain::Line {
                    Point::on_line(position)
                } else {
                    position.at_angle()
                };
                cluster.weight = self.weight.at_point(&point).remove(0).re
                    * cluster.repulsion(&point, self.crowd)
                    * &cluster.weight;
                cluster.points.push(point);
            }
            cluster
        };
        self.outer.iter().map(cluster).collect()
    }
}
