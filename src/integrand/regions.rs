//! Where the values of an integrand lie, over the whole domain or over a box in it. This shows that
//! no argument of a root or a logarithm reaches its cut, which the nodes of a rule cannot.

use std::collections::HashMap;
use std::f64::consts::LN_2;

use super::positivity::is_positive;
use super::region::Region;
use crate::graph::{
    Conjugator, Coordinate, Cut, Expr, Function, Kind, Reduction, Reflection, Slot,
};
use crate::number::ComplexBall;
use crate::quadrature::{Ends, Ensemble, Measure, Space};

/// Above 2π: the range of an angle.
const WHOLE_TURN: f64 = 6.3;
/// A double is neither near overflow nor near underflow if its logarithm is within this.
const WITHIN_DOUBLES: f64 = 600.0;

/// The regions of the parts of an integrand.
pub struct Regions<'a> {
    /// That of x.
    support: Region,
    measure: &'a Measure,
    /// What tells the sources of the parts that have one.
    space: Option<&'a Space>,
    conjugator: Conjugator,
    /// For each index, the interval of θ where there are angles and else of x. Empty for the whole domain.
    sides: Vec<Ends<f64>>,
    known: HashMap<Expr, Region>,
    /// Those of the constants, which hold in every box.
    constants: HashMap<Expr, Region>,
    /// What has been found of the reality of parts. A box goes by that of the whole domain.
    realities: HashMap<Expr, bool>,
}

impl<'a> Regions<'a> {
    pub fn new(measure: &'a Measure) -> Self {
        let Ends { low, high } = measure.support();
        let support = Region::real(
            low.map_or(f64::NEG_INFINITY, |low| Region::of_constant(&low).low),
            high.map_or(f64::INFINITY, |high| Region::of_constant(&high).high),
        );
        let conjugator = Conjugator::new(Reflection::None);
        Regions {
            support,
            measure,
            space: None,
            conjugator,
            sides: Vec::new(),
            known: HashMap::new(),
            constants: HashMap::new(),
            realities: HashMap::new(),
        }
    }

    /// Plain variables are those of its first factor.
    pub fn on(space: &'a Space) -> Self {
        Regions { space: Some(space), ..Self::new(&space.factors[0].ambient.measure) }
    }

    /// The same, where plain variables are those of `ensemble`.
    pub fn with_variables_of(self, ensemble: &'a Ensemble) -> Self {
        Regions { space: self.space, ..Self::new(&ensemble.measure) }
    }

    /// From now on the indexed variables lie in this box.
    pub fn confine(&mut self, sides: &[Ends<f64>]) {
        self.sides = sides.to_vec();
        self.known.clear();
    }

    /// Whether the argument of the outermost function of `node` is proved to avoid its cut.
    pub fn avoids_cut(&mut self, node: &Expr) -> bool {
        let Some((cut, argument)) = node.cut() else { return true };
        if argument.is_constant() {
            return cut.is_avoided_by(&argument.enclose());
        }
        self.of(argument).avoids(cut)
            || cut == Cut::NegativeAxis && self.is_positive_anyway(argument)
    }

    /// Whether it is proved positive as a whole, where its region reaches below zero.
    fn is_positive_anyway(&self, node: &Expr) -> bool {
        self.sides.is_empty()
            && node.sole_variable().is_some()
            && is_positive(&node.rename(|_| Slot::Each), self.measure)
    }

    /// Whether `node` is proved real and not negative.
    pub fn is_positive(&mut self, node: &Expr) -> bool {
        let region = self.of(node);
        region.is_real() && region.low >= 0.0 || self.is_positive_anyway(node)
    }

    /// A region that holds every value of `node` on the domain.
    pub fn of(&mut self, node: &Expr) -> Region {
        if let Some(known) = self.known.get(node) {
            return *known;
        }
        let mut region = self.by_structure(node);
        if !region.is_real() && self.is_real(node) {
            region.height = 0.0;
        }
        self.known.insert(node.clone(), region);
        region
    }

    fn is_real(&mut self, node: &Expr) -> bool {
        if let Some(&known) = self.realities.get(node) {
            return known;
        }
        let is_real = self.conjugator.fixes(node)
            && self.conjugator.premises(node).iter().all(|part| self.avoids_cut(part));
        self.realities.insert(node.clone(), is_real && (self.sides.is_empty() || !node.has_cuts()));
        is_real
    }

    /// The natural logarithm of a bound on the modulus, which may be far beyond the range of doubles.
    pub fn log_of_bound(&mut self, node: &Expr) -> f64 {
        let plain = libm::log(self.of(node).width() + self.of(node).height);
        if plain.abs() < WITHIN_DOUBLES {
            return plain;
        }
        let by_parts = match node.kind() {
            _ if node.is_constant() => node.enclose().max_modulus().log2() * LN_2,
            Kind::Apply(Function::Exp, exponent) => self.of(exponent).high,
            Kind::Product(factors) => factors.iter().map(|factor| self.log_of_bound(factor)).sum(),
            Kind::Over { source, inner } if let Some(space) = self.space => {
                let ambient = space.ambient_of(source);
                let mut own = Regions::new(&ambient.measure);
                match inner.kind() {
                    Kind::Reduce { reduction: Reduction::Product, count, body } => {
                        own.log_of_bound(body) * *count as f64
                    }
                    _ => own.log_of_bound(inner),
                }
            }
            Kind::Power(base, whole @ 1..) => self.log_of_bound(base) * *whole as f64,
            Kind::Raise(base, exponent)
                if self.of(exponent).is_real() && self.of(exponent).low > 0.0 =>
            {
                self.log_of_bound(base) * self.of(exponent).high
            }
            Kind::Sum(terms) => {
                let largest = terms
                    .iter()
                    .map(|term| self.log_of_bound(term))
                    .fold(f64::NEG_INFINITY, f64::max);
                largest + libm::log(terms.len() as f64)
            }
            _ => plain,
        };
        plain.min(by_parts)
    }

    /// That of `power` times the angle of a variable, or else of x.
    fn position(&self, slot: Slot, power: i64) -> Option<Region> {
        let Slot::Index(index) = slot else { return None };
        let Ends { low, high } = *self.sides.get(index)?;
        Some(Region::real(low, high).times(Region::real(power as f64, power as f64)))
    }

    fn by_structure(&mut self, node: &Expr) -> Region {
        if node.is_constant() {
            return *self
                .constants
                .entry(node.clone())
                .or_insert_with(|| Region::of_constant(node));
        } else if let (Kind::Over { source, inner }, Some(space)) = (node.kind(), self.space) {
            return Regions::new(&space.ambient_of(source).measure).of(inner);
        } else if let (Kind::Variable(coordinate, slot), power) =
            (node.as_power().0.kind(), node.as_power().1)
            && (power == 1 || *coordinate == Coordinate::Z)
            && let Some(position) = self.position(*slot, power)
        {
            return match coordinate {
                Coordinate::Z => position.phase(),
                Coordinate::X if self.measure.has_angles() => position.apply(Function::Cos),
                Coordinate::X | Coordinate::Theta => position,
                Coordinate::Eigenvalue => Region::ANYWHERE,
            };
        } else if !node.takes_real_values() && !self.avoids_cut(node) {
            return Region::ANYWHERE;
        }

        let parts: Vec<Region> =
            node.kind().children().into_iter().map(|child| self.of(child)).collect();
        let joined = |join: fn(Region, Region) -> Region| {
            parts.iter().copied().reduce(join).unwrap_or(Region::ANYWHERE)
        };
        let are_positive = parts.iter().all(|part| part.is_real() && part.low >= 0.0);

        match node.kind() {
            Kind::Variable(Coordinate::X, _) => self.support,
            Kind::Variable(Coordinate::Theta, _) => Region::real(0.0, WHOLE_TURN),
            Kind::Variable(Coordinate::Z, _) => Region::disc(1.0),
            Kind::Power(base, _) if matches!(base.kind(), Kind::Variable(Coordinate::Z, _)) => {
                Region::disc(1.0)
            }
            Kind::Power(_, exponent) => parts[0].power(*exponent),
            Kind::Sum(_) | Kind::Named { .. } => joined(Region::plus),
            Kind::Product(_) => joined(Region::times),
            Kind::Max(_)
            | Kind::Reduce { reduction: Reduction::Max | Reduction::Sorted(_), .. } => {
                let largest = joined(|a, b| Region::real(a.low.max(b.low), a.high.max(b.high)));
                Region::real(largest.low, largest.high)
            }
            Kind::Reduce { reduction: Reduction::Sum, count, .. } => {
                parts[0].times(Region::real(*count as f64, *count as f64))
            }
            Kind::Reduce { reduction: Reduction::Product, count, body } => {
                let product = parts[0].product_of(*count as u64);
                if product.low < 0.0 && self.is_positive_anyway(body) {
                    Region::real(0.0, product.high)
                } else {
                    product
                }
            }
            Kind::Apply(function, _) if function.cut() == Some(Cut::NegativeAxis) => {
                Region { low: parts[0].low.max(0.0), ..parts[0] }.apply(*function)
            }
            Kind::Apply(function, _) => parts[0].apply(*function),
            Kind::Raise(..) if parts.iter().all(|part| part.is_real()) => parts[0].raised(parts[1]),
            Kind::Series { .. } if are_positive => Region::real(0.0, f64::INFINITY),
            Kind::Raise(..)
            | Kind::Series { .. }
            | Kind::Variable(Coordinate::Eigenvalue, _)
            | Kind::Over { .. }
            | Kind::Formal(_)
            | Kind::Exact(_)
            | Kind::Pi
            | Kind::Measured(_)
            | Kind::Flawed(_) => Region::ANYWHERE,
        }
    }
}
