//! Proofs that a value is real, where its enclosure can only say that it may be.
//!
//! By Schwarz's reflection principle, conjugation passes through every function away from its
//! branch cut. So an expression that its formal conjugate equals is real wherever no argument lies
//! on a cut. The caller checks that, at a point or on a whole domain.

use std::collections::HashMap;

use dashu_base::Sign;

use super::{Coordinate, Expr, Function, Kind};
use crate::number::{Ball, ComplexBall, Enclosure, Field};

/// Where a principal branch jumps.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cut {
    NegativeAxis,
    /// The real axis outside [−1, 1].
    RealBeyondOne,
    /// The imaginary axis outside [−i, i].
    ImaginaryBeyondOne,
}

impl Cut {
    /// Whether no point of the ball is on the cut.
    pub fn is_avoided_by(self, value: &Enclosure) -> bool {
        let is_within_one = |part: &Ball| (Ball::integer(1) - part.abs()).is_positive();
        match self {
            Cut::NegativeAxis => {
                // The branch point itself is its own conjugate, so an exact zero does no harm.
                let is_exactly_on_the_right = !value.re.is_negative() && value.re.radius.is_zero();
                !value.may_be_real() || is_exactly_on_the_right || value.re.is_positive()
            }
            Cut::RealBeyondOne => !value.may_be_real() || is_within_one(&value.re),
            Cut::ImaginaryBeyondOne => !value.re.may_be_zero() || is_within_one(&value.im),
        }
    }
}

impl Function {
    pub fn cut(self) -> Option<Cut> {
        match self {
            Function::Sqrt | Function::Log | Function::Arg => Some(Cut::NegativeAxis),
            Function::Acos => Some(Cut::RealBeyondOne),
            Function::Atan => Some(Cut::ImaginaryBeyondOne),
            Function::Exp
            | Function::Sin
            | Function::Cos
            | Function::Tanh
            | Function::Abs
            | Function::Re
            | Function::Im
            | Function::Conj
            | Function::Gamma
            | Function::Sign
            | Function::Erf
            | Function::Erfc => None,
        }
    }
}

impl Expr {
    /// The cut of its outermost function, and the argument that may meet it.
    pub fn cut(&self) -> Option<(Cut, &Expr)> {
        match self.kind() {
            Kind::Apply(function, argument) => Some((function.cut()?, argument)),
            Kind::Raise(base, _) => Some((Cut::NegativeAxis, base)),
            _ => None,
        }
    }

    pub fn has_cuts(&self) -> bool {
        self.nodes(|_| false).iter().any(|node| node.cut().is_some())
    }

    /// Whether some function of the variables in it has a cut, or is a sign.
    pub fn has_jumps(&self) -> bool {
        let jumps = |node: &Expr| {
            node.cut().is_some() || matches!(node.kind(), Kind::Apply(Function::Sign, _))
        };
        self.nodes(Expr::is_constant).iter().any(|node| !node.is_constant() && jumps(node))
    }

    /// The root of a negative fraction is on the cut, and yet its conjugate is known.
    fn is_imaginary_root(&self) -> bool {
        let Kind::Apply(Function::Sqrt, square) = self.kind() else { return false };
        square.as_rational().is_some_and(|square| square.sign() == Sign::Negative)
    }
}

/// A change of every variable that goes with the conjugation. Where the weight has this symmetry,
/// an integrand that the two together leave alone has a real integral.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reflection {
    None,
    /// z becomes 1/z, and θ becomes 2π − θ.
    InAngle,
    /// x becomes −x, and θ becomes π − θ.
    InOrigin,
}

/// Takes formal conjugates, each part once.
pub struct Conjugator {
    reflection: Reflection,
    known: HashMap<Expr, Expr>,
}

impl Conjugator {
    pub fn new(reflection: Reflection) -> Self {
        Conjugator { reflection, known: HashMap::new() }
    }

    /// Whether `node` is its own conjugate, wherever the [`Conjugator::premises`] hold.
    pub fn fixes(&mut self, node: &Expr) -> bool {
        let plain = spelled_out(node);
        !plain.is_flawed() && self.conjugate(&plain) == plain
    }

    /// The parts of `node` whose arguments must avoid their cuts.
    pub fn premises(&self, node: &Expr) -> Vec<Expr> {
        let is_fixed = |part: &Expr| {
            part.is_imaginary_root()
                || self.reflection == Reflection::None && part.takes_real_values()
        };
        let mut parts = node.nodes(is_fixed);
        parts.retain(|part| part.cut().is_some() && !is_fixed(part));
        parts
    }

    fn conjugate(&mut self, node: &Expr) -> Expr {
        if let Some(known) = self.known.get(node) {
            return known.clone();
        }
        let conjugate = match node.kind() {
            Kind::Exact(_) | Kind::Pi | Kind::Measured(_) | Kind::Flawed(_) => node.conjugate(),
            Kind::Variable(coordinate, _) => self.reflected(*coordinate, node),
            _ if node.is_imaginary_root() => -node,
            _ if self.reflection == Reflection::None && node.takes_real_values() => node.clone(),
            _ => self.through_children(node),
        };
        self.known.insert(node.clone(), conjugate.clone());
        conjugate
    }

    fn through_children(&mut self, node: &Expr) -> Expr {
        let children = node.kind().children().into_iter().map(|child| self.conjugate(child));
        let conjugate = node.with_children(children.collect());
        match node.kind() {
            Kind::Apply(Function::Im | Function::Arg, _) => -conjugate,
            // A product must see that 1/z − z is a multiple of z − 1/z.
            Kind::Sum(_) if (&conjugate + node).is_zero() => -node,
            _ => conjugate,
        }
    }

    /// The conjugate of a variable at the reflected place.
    fn reflected(&self, coordinate: Coordinate, variable: &Expr) -> Expr {
        match (self.reflection, coordinate) {
            (_, Coordinate::Eigenvalue) => variable.conjugate(),
            (Reflection::None, Coordinate::Z) => variable.power(-1),
            (Reflection::None, Coordinate::X | Coordinate::Theta)
            | (Reflection::InAngle, Coordinate::X | Coordinate::Z) => variable.clone(),
            (Reflection::InAngle, Coordinate::Theta) => Expr::pi() * Expr::integer(2) - variable,
            (Reflection::InOrigin, Coordinate::X | Coordinate::Z) => -variable,
            (Reflection::InOrigin, Coordinate::Theta) => Expr::pi() - variable,
        }
    }
}

/// Without named polynomials and `conj`, so that equal parts look alike.
fn spelled_out(node: &Expr) -> Expr {
    node.rewrite(&mut |part| match part.kind() {
        _ if part.takes_real_values() => Some(part.clone()),
        Kind::Named { expansion, .. } => Some(spelled_out(expansion)),
        Kind::Apply(Function::Conj, inner) => {
            Some(Conjugator::new(Reflection::None).conjugate(&spelled_out(inner)))
        }
        _ => None,
    })
}
