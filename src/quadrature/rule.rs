//! A one-dimensional rule, and its lift to n variables (Proposition 1).
//!
//! The lifted rule has a node for each subset S of n points, with the weight
//! ∏_{l ∈ S} w_l · ∏_{j<k ∈ S} gap(j, k). Every route sums exactly this.

use num_complex::Complex;
use num_traits::One;

use super::{Beta, Domain};
use crate::fault::Fallible;
use crate::graph::Point;
use crate::number::{Ball, ComplexBall, Enclosure, Field, RealField};
use crate::work::Control;

/// Points and weights in one variable, in balls or residues.
#[derive(Clone, Debug)]
pub struct Rule<T> {
    /// By ascending θ where there are angles, else by ascending x.
    pub points: Vec<Point<T>>,
    /// They apply to the integrand itself, with its poles.
    pub weights: Vec<T>,
    /// Whether the variables repel each other in z rather than in x.
    pub on_circle: bool,
    pub repulsion: Repulsion<T>,
    /// ω′ at each point, for the monic ω that vanishes at all of them, where a closed form gives it.
    pub derivatives: Option<Vec<Complex<T>>>,
}

/// What a gap is, as a function of the distance.
#[derive(Clone, Debug)]
pub enum Repulsion<T> {
    /// With the square root that it takes, which exact fields lack.
    Distance(fn(&T) -> T),
    Square,
    FourthPower,
}

impl<T: Field> Repulsion<T> {
    pub fn new(beta: Beta, root: fn(&T) -> T) -> Self {
        match beta {
            Beta::Real => Repulsion::Distance(root),
            Beta::Complex => Repulsion::Square,
            Beta::Quaternion => Repulsion::FourthPower,
        }
    }

    pub fn beta(&self) -> Beta {
        match self {
            Repulsion::Distance(_) => Beta::Real,
            Repulsion::Square => Beta::Complex,
            Repulsion::FourthPower => Beta::Quaternion,
        }
    }

    /// From a squared distance, or a product of such.
    pub fn of_square(&self, square: T) -> T {
        match self {
            Repulsion::Distance(root) => root(&square),
            Repulsion::Square => square,
            Repulsion::FourthPower => square.square(),
        }
    }
}

impl<T: RealField> Rule<T> {
    /// For β = 2.
    pub fn new(points: Vec<Point<T>>, weights: Vec<T>, on_circle: bool) -> Self {
        Rule { points, weights, on_circle, repulsion: Repulsion::Square, derivatives: None }
    }

    pub fn on_line(pairs: impl IntoIterator<Item = (T, T)>) -> Self {
        let (points, weights) =
            pairs.into_iter().map(|(x, weight)| (Point::on_line(x), weight)).unzip();
        Rule::new(points, weights, false)
    }

    /// The number of points, N.
    pub fn size(&self) -> usize {
        self.points.len()
    }

    /// The coordinate in which the variables repel each other.
    pub fn place(&self, point: usize) -> Complex<T> {
        if self.on_circle {
            self.points[point].z.clone()
        } else {
            self.points[point].x.clone().into()
        }
    }

    /// The distance of two points to the power β.
    pub fn gap(&self, j: usize, k: usize) -> T {
        let [a, b] = [j, k].map(|point| &self.points[point]);
        let square =
            if self.on_circle { (&a.z - &b.z).norm_sqr() } else { (a.x.clone() - &b.x).square() };
        self.repulsion.of_square(square)
    }

    /// The weight of the node `subset` in the lifted rule.
    pub fn lifted_weight(&self, subset: &[usize]) -> T {
        let with_earlier = |(taken, &l): (usize, &usize)| {
            subset[..taken]
                .iter()
                .fold(self.weights[l].clone(), |weight, &k| weight * self.gap(k, l))
        };
        T::product(subset.iter().enumerate().map(with_earlier))
    }

    /// ω′ at one point, as the product of its distances to the others.
    pub fn derivative(&self, point: usize) -> Complex<T> {
        let others = (0..self.size()).filter(|&other| other != point);
        if self.on_circle {
            return Field::product(others.map(|other| self.place(point) - self.place(other)));
        }
        T::product(others.map(|other| self.points[point].x.clone() - &self.points[other].x)).into()
    }

    /// The same lifted rule, told by the m points that each node leaves out.
    pub fn complement(&self, control: &Control) -> Fallible<Complement<T>> {
        let derivatives = match &self.derivatives {
            Some(known) => known.clone(),
            None => (0..self.size())
                .map(|point| control.poll().map(|()| self.derivative(point)))
                .collect::<Fallible<_>>()?,
        };

        let discriminant = self.repulsion.of_square(self.discriminant(&derivatives));
        let repulsions =
            derivatives.iter().map(|own| self.repulsion.of_square(own.norm_sqr())).collect();
        Ok(Complement { discriminant, repulsions, derivatives })
    }

    /// ∏ω′ is the discriminant up to a phase: that of the points on the circle, and on the line a
    /// sign for each pair.
    fn discriminant(&self, derivatives: &[Complex<T>]) -> T {
        let size = self.size();
        if self.on_circle {
            let turned_back =
                |l: usize| &derivatives[l] * self.points[l].z.conj().power(size as i64 - 1);
            return pairwise((0..size).map(turned_back).collect()).re;
        }

        let product = T::product(derivatives.iter().map(|derivative| derivative.re.clone()));
        let pairs = size * size.saturating_sub(1) / 2;
        if pairs % 2 == 1 { -product } else { product }
    }
}

impl Rule<Ball> {
    /// From points in x, ascending, and their weights. They get their angles where there are any.
    pub(super) fn in_domain(pairs: impl IntoIterator<Item = (Ball, Ball)>, domain: Domain) -> Self {
        let mut rule = Rule::on_line(pairs);
        if domain != Domain::Line {
            rule.weights.reverse();
            rule.points = rule.points.into_iter().rev().map(|point| with_angle(point.x)).collect();
        }
        rule
    }
}

/// A quasi-Gauss rule may have one point outside [−1, 1]. Its z is real, and it has no angle.
fn with_angle(x: Ball) -> Point<Ball> {
    let square = (Ball::one() - &x) * (Ball::one() + &x);
    let (sine, theta) = if square.is_negative() {
        (Enclosure::from(square).root(), Ball::UNDEFINED)
    } else {
        (square.sqrt().into(), Enclosure::from(x.clone()).arccosine().re)
    };
    Point { z: Complex::<Ball>::i() * sine + &x, x, theta }
}

/// A product by halves. One factor after another would swell complex balls exponentially.
fn pairwise<T: Field>(mut factors: Vec<T>) -> T {
    while factors.len() > 1 {
        factors = factors.chunks(2).map(|pair| T::product(pair.iter().cloned())).collect();
    }
    factors.pop().unwrap_or_else(T::one)
}

/// With T the complement of S, the weight of S is
/// discriminant · ∏_all w_l · ∏_{l ∈ T} 1/(w_l repulsion_l) · ∏_{j<k ∈ T} gap(j, k).
pub struct Complement<T> {
    /// The product of the gaps of all pairs.
    pub discriminant: T,
    /// For each point, the product of its gaps to the others.
    pub repulsions: Vec<T>,
    pub derivatives: Vec<Complex<T>>,
}
