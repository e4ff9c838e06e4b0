//! Places on the line or the circle, and the search for one at which a function vanishes.

use dashu_ratio::RBig;
use num_complex::Complex;
use num_traits::{One, Zero};

use crate::graph::{Coordinate, Expr, Function, Measurement, Point, Tape};
use crate::number::{
    Ball, ComplexBall, Enclosure, Field, Magnitude, Real, Shown, precision, with_precision,
};

/// The most bits that the constants of a function add to the precision of a decision.
const MAX_SPANNED_BITS: usize = 1000;
/// Muller's steps. They have the order 1.2 at a double zero, which reaches 1,000 digits in these.
const MAX_STEPS: usize = 45;
/// A step that is this many times the interval has left it for good.
const MAX_STRAY: f64 = 4.0;
/// A zero that is known to this share of the interval is worth a closer look.
const LOCATED: f64 = 1e-7;
/// The digits of a place in a message.
const SHOWN_DIGITS: usize = 10;

/// The precision at which a sum of the function's parts that may be zero is taken as zero.
pub(super) fn deciding_bits(function: &Expr) -> usize {
    2 * precision() + function.bits_spanned(MAX_SPANNED_BITS)
}

/// One way to leave a place.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    Below,
    Above,
}

impl Side {
    pub fn sign(self) -> i64 {
        if self == Side::Above { 1 } else { -1 }
    }
}

/// A value of θ where there are angles, and else of x.
#[derive(Clone)]
pub struct Place {
    pub position: Expr,
    /// cos θ and sin θ, which may be exact where θ is not.
    phase: Option<[Expr; 2]>,
    /// The function whose sign is proved to change here, if the position is only an enclosure of that.
    root_of: Option<Expr>,
}

/// What a stretch of the domain is measured from.
#[derive(Clone)]
pub enum Origin {
    Place(Place),
    Infinity,
}

impl Place {
    pub fn new(position: Expr, is_angle: bool) -> Self {
        let phase =
            is_angle.then(|| [Function::Cos, Function::Sin].map(|wave| position.apply(wave)));
        Place { position, phase, root_of: None }
    }

    /// The angle with this cosine, in the upper half of the circle or else in the lower.
    fn of_cosine(cosine: Expr, is_upper: bool) -> Self {
        let angle = cosine.apply(Function::Acos);
        let sine = (Expr::integer(1) - cosine.power(2)).apply(Function::Sqrt);
        let (position, sine) =
            if is_upper { (angle, sine) } else { (Expr::pi() * Expr::integer(2) - angle, -sine) };
        Place { position, phase: Some([cosine, sine]), root_of: None }
    }

    pub fn is_angle(&self) -> bool {
        self.phase.is_some()
    }

    /// Its position, and then its cosine and sine if it is an angle.
    pub(super) fn numbers(&self) -> impl Iterator<Item = &Expr> {
        std::iter::once(&self.position).chain(self.phase.iter().flatten())
    }

    /// At the present precision.
    pub fn point(&self) -> Point<Ball> {
        let value = |number: &Expr| number.enclose().re.shortened();
        match &self.phase {
            Some([cosine, sine]) => {
                Point::on_circle(value(&self.position), Complex::new(value(cosine), value(sine)))
            }
            None => Point::on_line(value(&self.position)),
        }
    }

    /// As `x = 0.3` or `theta = 0`.
    pub fn describe(&self) -> String {
        let name = if self.is_angle() { "theta" } else { "x" };
        let shown = Shown::new(&self.position.enclose(), Some(SHOWN_DIGITS)).to_string();
        let is_plain = shown.contains('.') && !shown.contains('e');
        let shown =
            if is_plain { shown.trim_end_matches('0').trim_end_matches('.') } else { &shown };
        format!("{name} = {shown}")
    }

    /// Whether `function` is zero here by the definition of the place, or by simplification.
    pub(super) fn is_proved_zero_of(&self, function: &Expr) -> bool {
        let here = |coordinate, _| {
            Some(match (coordinate, &self.phase) {
                (Coordinate::X, Some([cosine, _])) => cosine.clone(),
                (Coordinate::Z, Some([cosine, sine])) => cosine + Expr::i() * sine,
                _ => self.position.clone(),
            })
        };
        self.root_of.as_ref() == Some(function) || function.substitute(here).is_zero()
    }

    /// Whether `function` cannot be told from zero here.
    pub fn is_zero_of(&self, function: &Expr) -> bool {
        let tape = || Tape::<Ball>::new(std::slice::from_ref(function));
        let vanishes = || {
            let value = tape().at_point(&self.point()).remove(0);
            value.may_be_zero()
        };
        vanishes() && with_precision(deciding_bits(function), vanishes)
    }

    /// A zero of `function` in or near the interval, if Muller's method finds one whose rough
    /// position `is_wanted`.
    pub fn of_zero(
        function: &Expr,
        [low, high]: [&Real; 2],
        is_angle: bool,
        is_wanted: &dyn Fn(&Ball) -> bool,
    ) -> Option<Self> {
        let finder = Finder { function, is_angle, width: (high - low).magnitude() };
        let starts = [0.1, 0.9, 0.5].map(|share| low + (high - low) * Real::from(share));
        let (rough, error) = finder.converge(starts)?;
        if error > finder.width * LOCATED || !is_wanted(&Ball::from(rough.clone()).widened(error)) {
            return None;
        }
        finder.simple_place(&rough, error).or_else(|| finder.enclosed_place(rough, error))
    }
}

/// The search for one zero.
struct Finder<'a> {
    function: &'a Expr,
    is_angle: bool,
    /// That of the interval.
    width: Magnitude,
}

impl Finder<'_> {
    /// At the present precision.
    fn evaluator(&self) -> impl Fn(Ball) -> Enclosure + use<> {
        let tape = Tape::new(std::slice::from_ref(self.function));
        let point = if self.is_angle { Point::at_angle } else { Point::on_line };
        move |position| tape.at_point(&point(position)).remove(0)
    }

    /// A position at which the function may be zero, and how far that may be from the true zero.
    fn converge(&self, starts: [Real; 3]) -> Option<(Real, Magnitude)> {
        let evaluate = self.evaluator();
        let mut values = starts.each_ref().map(|start| evaluate(start.clone().into()));
        let mut positions = starts;
        for _ in 0..MAX_STEPS {
            if values[2].may_be_zero() {
                break;
            }
            let step = muller_step(&positions, &values.each_ref().map(ComplexBall::middle));
            if !step.is_finite() || step.magnitude() > self.width * MAX_STRAY {
                return None;
            } else if step.magnitude()
                <= positions[2].magnitude().max(self.width) * Ball::rounding()
            {
                break;
            }
            positions = [positions[1].clone(), positions[2].clone(), &positions[2] + step];
            values = [values[1].clone(), values[2].clone(), evaluate(positions[2].clone().into())];
        }

        let [.., position] = positions;
        let mut error = position.magnitude().max(self.width) * Ball::rounding() * 4.0;
        let around = evaluate(Ball::from(position.clone()).widened(error));
        if !around.is_defined() || !around.may_be_zero() {
            return None;
        }
        // The zero lies between the nearest places where the function is clear of zero.
        let is_clear = |offset: Real| !evaluate((&position + offset).into()).may_be_zero();
        while !is_clear(error.into()) || !is_clear(-Real::from(error)) {
            error = error * 256.0;
            if error > self.width {
                return None;
            }
        }
        Some((position, error))
    }

    /// A zero at a simple fraction: of x, or of a half turn, or of cos θ.
    fn simple_place(&self, position: &Real, error: Magnitude) -> Option<Place> {
        let simplest = |value: Ball| {
            let radius = Real::from(value.radius).to_rational();
            let middle = value.middle.to_rational();
            let simplest = RBig::simplest_in(&middle - &radius, &middle + &radius);
            Expr::exact(if value.may_be_zero() { RBig::ZERO } else { simplest })
        };
        let around = Ball::from(position.clone()).widened(error * 2.0);
        let mut candidates = vec![Place::new(simplest(around.clone()), self.is_angle)];
        if self.is_angle {
            let (sine, cosine) = around.sin_cos();
            candidates.insert(0, Place::new(simplest(around / Ball::pi()) * Expr::pi(), true));
            candidates.push(Place::of_cosine(simplest(cosine), !sine.middle.is_negative()));
        }
        candidates.into_iter().find(|candidate| candidate.is_zero_of(self.function))
    }

    /// The zero near `position`, to the precision that decides.
    fn enclosed_place(&self, position: Real, error: Magnitude) -> Option<Place> {
        with_precision(deciding_bits(self.function), || {
            let starts =
                [-1.0, 1.0, 0.0].map(|side| &position + Real::from(error) * Real::from(side));
            let (position, error) = self.converge(starts)?;

            let evaluate = self.evaluator();
            let [below, above] = [-1.0, 1.0]
                .map(|side| evaluate((&position + Real::from(error) * Real::from(side)).into()));
            let changes_sign =
                below.is_real() && above.is_real() && (below.re * above.re).is_negative();

            let value = Ball::from(position).widened(error).into();
            let origin = self.function.digest() as u64;
            let measured =
                Measurement { value, digits: None, origin, is_bound: true, is_sharp: true };
            let root_of = changes_sign.then(|| self.function.clone());
            Some(Place { root_of, ..Place::new(Expr::measured(measured), self.is_angle) })
        })
    }
}

/// The real part of the step from the last position to the nearer root of the parabola through all three.
fn muller_step(positions: &[Real; 3], values: &[Complex<Real>; 3]) -> Real {
    let slope =
        |j: usize, k: usize| (&values[k] - &values[j]).unscale(&positions[k] - &positions[j]);
    let curvature = (slope(1, 2) - slope(0, 1)).unscale(&positions[2] - &positions[0]);
    let tangent = slope(1, 2) + curvature.scale(&positions[2] - &positions[1]);

    let Complex { re, im } = tangent.square() - (&values[2] * curvature).scale(Real::integer(4));
    // Either root will do, and this one is clear of the cut.
    let turn = if re.is_negative() { Complex::i() } else { Complex::one() };
    let square = Complex::new(re, im) * turn.square();
    let root = Enclosure::new(square.re.into(), square.im.into()).root().middle() * turn;

    let [first, second] = [&tangent + &root, &tangent - &root];
    let divisor = if first.norm_sqr() >= second.norm_sqr() { first } else { second };
    if divisor.is_zero() {
        Real::UNDEFINED
    } else {
        -(&values[2] * divisor.inverse()).re.shifted(1)
    }
}
