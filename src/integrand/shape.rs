//! An integrand as a rational function of one of its variables: its growth and its poles.
//!
//! The variable is z = e^{iθ} where there are angles, and else x. Everything here is a bound that
//! follows from how the expression is built. No value is ever sampled.

use std::collections::{BTreeMap, HashMap};

use super::divisor::Divisor;
use crate::algebra::Basis;
use crate::graph::{
    Alphabet, Expr, Indices, Kind, Meaning, Polynomial, RationalFunction, Reduction, Slot,
    Treatment, expand_within,
};
use crate::number::ComplexBall;

// Multiplying out costs the square of the degree, in symbolic products. Beyond these limits a bound
// only gets looser or a part counts as not rational, so they trade time against the size of a rule.

/// A sum up to this degree, and of up to this many terms, is multiplied out to see what cancels.
const MAX_EXPANDED_DEGREE: usize = 24;
const MAX_EXPANDED_TERMS: usize = 4 * MAX_EXPANDED_DEGREE;
/// A denominator up to this degree is multiplied out, to find its roots.
const MAX_DENOMINATOR: usize = 200;
/// This many polynomials in sums are multiplied out, each within this many products.
const MAX_REGROUPINGS: usize = 20;
const MAX_REGROUPING_PRODUCTS: usize = 2000;

/// That of x = (z² + 1)/2z, the highest among the coordinates.
const DEGREE_OF_COORDINATE: usize = 2;

/// Upper bounds on the orders of a function's poles in one variable. A negative order is a zero.
/// The default is that of a constant.
#[derive(Clone, Debug, Default)]
pub struct Shape {
    /// The order of the pole at infinity.
    pub at_infinity: i64,
    /// The order of the pole at the origin.
    pub at_origin: i64,
    /// The zeros and poles elsewhere.
    pub divisor: Divisor,
    /// A part that is not rational. The other fields describe the rest.
    pub obstacle: Option<Expr>,
    /// The highest degree inside such parts, which says how fast they may oscillate.
    pub hidden_degree: i64,
}

impl Shape {
    /// That of a product.
    pub fn times(mut self, other: &Self) -> Self {
        self.at_infinity = self.at_infinity.saturating_add(other.at_infinity);
        self.at_origin = self.at_origin.saturating_add(other.at_origin);
        self.divisor.times(&other.divisor);
        self.with_obstacle_of(other)
    }

    /// That of a sum.
    fn join(mut self, other: &Self) -> Self {
        self.at_infinity = self.at_infinity.max(other.at_infinity);
        self.at_origin = self.at_origin.max(other.at_origin);
        self.divisor.join(&other.divisor);
        self.with_obstacle_of(other)
    }

    /// Removes the pole at an end of the interval, and returns its order in x.
    pub fn take_end_pole(&mut self, end: &Expr, in_z: bool) -> u64 {
        let order = self.divisor.take_pole(&Polynomial::new(vec![-end, Expr::integer(1)]));
        // An even function has 1 ∓ x to half the order that it has z ∓ 1.
        if in_z { order / 2 } else { order }
    }

    /// The number of its poles, apart from the origin and infinity.
    fn pole_count(&self) -> u64 {
        let counts = self
            .divisor
            .poles()
            .map(|(factor, order)| order.saturating_mul(factor.degree() as u64));
        counts.fold(0, u64::saturating_add)
    }

    /// Whether it has no pole that `other` lacks, or has to a lower order.
    fn is_within(&self, other: &Self) -> bool {
        self.obstacle.is_none()
            && self.at_infinity <= other.at_infinity
            && self.at_origin <= other.at_origin
            && other.clone().join(self).pole_count() == other.pole_count()
    }

    fn with_obstacle_of(mut self, other: &Self) -> Self {
        self.obstacle = self.obstacle.or_else(|| other.obstacle.clone());
        self.hidden_degree = self.hidden_degree.max(other.hidden_degree);
        self
    }

    /// That of a power that is not negative.
    fn power(mut self, exponent: i64) -> Self {
        if exponent == 0 {
            return Self::default();
        }
        self.at_infinity = self.at_infinity.saturating_mul(exponent);
        self.at_origin = self.at_origin.saturating_mul(exponent);
        self.divisor.power(exponent);
        self
    }

    /// The numerator's leading terms may vanish unseen, since that only lowers the degree. The
    /// denominator's are checked.
    fn of_fraction(RationalFunction { numerator, denominator }: &RationalFunction) -> Option<Self> {
        let (top_order, top) = numerator.without_origin();
        let (bottom_order, bottom) = denominator.without_origin();
        let lowest = bottom.coefficients().first()?;
        if lowest.as_exact().is_none() && lowest.enclose().may_be_zero() {
            return None;
        }
        let bottom = bottom.monic()?;

        let mut shape = Shape::default();
        if !numerator.is_zero() {
            shape.at_infinity = numerator.degree() as i64 - denominator.degree() as i64;
            shape.at_origin = bottom_order as i64 - top_order as i64;
            if let Some(top) = top.monic() {
                shape.divisor.include(top, 1);
            }
            shape.divisor.include(bottom, -1);
        }
        Some(shape)
    }
}

/// Finds the shapes of the parts of an integrand, each once.
pub struct Shapes {
    /// Whether the variable is z, and not x.
    in_z: bool,
    known: HashMap<(u128, Slot), Shape>,
    regroupings_left: usize,
}

impl Shapes {
    pub fn new(in_z: bool) -> Self {
        Shapes { in_z, known: HashMap::new(), regroupings_left: MAX_REGROUPINGS }
    }

    pub fn of(&mut self, node: &Expr, slot: Slot) -> Shape {
        if !depends_on(node, slot) {
            return Shape::default();
        } else if let Some(known) = self.known.get(&(node.digest(), slot)) {
            return known.clone();
        }

        let shape = self
            .by_expansion(node)
            .or_else(|| self.by_structure(node, slot))
            .unwrap_or_else(|| self.of_obstacle(node, slot));
        self.known.insert((node.digest(), slot), shape.clone());
        shape
    }

    /// For a part that is not rational, of which only the degrees inside are noted.
    fn of_obstacle(&mut self, node: &Expr, slot: Slot) -> Shape {
        let inner_slot = if matches!(node.kind(), Kind::Reduce { .. }) { Slot::Each } else { slot };
        let mut hidden_degree = 1;
        for child in node.kind().children() {
            let inner = self.of(child, inner_slot);
            let degree = inner.at_infinity.max(inner.at_origin).max(1);
            hidden_degree = hidden_degree.max(degree.saturating_add(inner.hidden_degree));
        }
        Shape { hidden_degree, obstacle: Some(node.clone()), ..Shape::default() }
    }

    /// The same, but in x the origin is a place like any other, so a pole there is in the divisor.
    pub fn with_all_poles(&mut self, node: &Expr, slot: Slot) -> Shape {
        let mut shape = self.of(node, slot);
        if !self.in_z && shape.at_origin > 0 {
            shape.divisor.include(Polynomial::of_integers(&[0, 1]), -shape.at_origin);
        }
        shape
    }

    /// For a function of one variable that is short enough to be multiplied out.
    fn by_expansion(&self, node: &Expr) -> Option<Shape> {
        node.sole_variable()?;
        match node.kind() {
            Kind::Variable(..) => {
                Shape::of_fraction(&RationalFunction::of(node, self.in_z, DEGREE_OF_COORDINATE)?)
            }
            Kind::Sum(terms) if terms.len() <= MAX_EXPANDED_TERMS => {
                let sum = RationalFunction::of(node, self.in_z, MAX_EXPANDED_DEGREE)?;
                // Symbolic denominators are better kept as the factors that they were written in.
                let is_plain =
                    sum.denominator.is_exact() || sum.denominator.without_origin().1.degree() == 0;
                if is_plain { Shape::of_fraction(&sum) } else { None }
            }
            Kind::Power(base, exponent @ ..0) => {
                let base = RationalFunction::of(base, self.in_z, MAX_DENOMINATOR)?;
                let inverse =
                    RationalFunction { numerator: base.denominator, denominator: base.numerator };
                Some(Shape::of_fraction(&inverse)?.power(-exponent))
            }
            _ => None,
        }
    }

    /// From the shapes of its children, if the operation keeps a function rational.
    fn by_structure(&mut self, node: &Expr, slot: Slot) -> Option<Shape> {
        if let Some(same) = node.unfolded() {
            return Some(self.of(&same, slot));
        }
        Some(match node.kind() {
            Kind::Sum(_) => self.of_sum(node, slot),
            Kind::Product(factors) => factors
                .iter()
                .fold(Shape::default(), |shape, factor| shape.times(&self.of(factor, slot))),
            Kind::Power(base, exponent @ 1..) => self.of(base, slot).power(*exponent),
            Kind::Reduce { reduction: Reduction::Product, body, .. } => self.of(body, Slot::Each),
            Kind::Reduce { reduction: Reduction::Sum, body, .. } => {
                self.of(body, Slot::Each).join(&Shape::default())
            }
            Kind::Series { basis: Basis::Elementary, order, alphabet } => {
                self.dominated(alphabet, &[1, 1][..*order.min(&2)])
            }
            Kind::Series { basis: Basis::Complete, order, alphabet } => {
                self.dominated(alphabet, &[*order])
            }
            Kind::Named { meaning: Meaning::Polynomial { partition, alphabet, .. }, .. } => {
                self.dominated(alphabet, partition)
            }
            Kind::Named { meaning: Meaning::Symmetrized { body, count }, .. } => {
                self.of_symmetrized(body, *count)?
            }
            _ => return None,
        })
    }

    fn of_sum(&mut self, sum: &Expr, slot: Slot) -> Shape {
        let shapes: Vec<Shape> = sum.terms().iter().map(|term| self.of(term, slot)).collect();
        let joined = shapes[1..].iter().fold(shapes[0].clone(), Shape::join);

        let is_polynomial_in_sums = sum.is_collective()
            && !sum.has_each()
            && sum.indices() == Indices::None
            && joined.obstacle.is_none();
        if is_polynomial_in_sums
            && could_cancel(&shapes, &joined)
            && let Some(regrouped) = self.regrouped(sum)
            && regrouped.is_within(&joined)
        {
            return regrouped;
        }
        joined
    }

    /// A variable takes the part of each index of the body in turn, or of one that it does not name.
    fn of_symmetrized(&mut self, body: &Expr, count: usize) -> Option<Shape> {
        let mut indices = body.free_indices();
        let unused = (0..count).find(|index| !indices.contains(index));
        indices.extend(unused);

        let shapes = indices.into_iter().map(|index| self.of(body, Slot::Index(index)));
        shapes.reduce(|shape, other| shape.join(&other))
    }

    /// Sees what cancels in a polynomial in sums, such as (Σ f)² − Σ f². Each Σ f becomes f at one
    /// variable plus the sum over the others, and the terms are collected by their powers of those.
    fn regrouped(&mut self, node: &Expr) -> Option<Shape> {
        self.regroupings_left = self.regroupings_left.checked_sub(1)?;
        let classify = |part: &Expr| match part.kind() {
            _ if part.is_constant() => Treatment::Atom,
            _ if let Some(same) = part.unfolded() => Treatment::Same(same),
            Kind::Sum(_) | Kind::Product(_) | Kind::Power(_, 1..) => Treatment::Open,
            Kind::Reduce { reduction: Reduction::Sum, .. } => Treatment::Atom,
            _ if part.sole_variable().is_some() => Treatment::Atom,
            _ => Treatment::Open,
        };
        let expanded = |whole: &Expr| expand_within(MAX_REGROUPING_PRODUCTS, whole, &classify).ok();
        let separated = Expr::sum(expanded(node)?).rewrite(&mut |part| match part.kind() {
            Kind::Reduce { body, .. } => Some(part + body.at(0)),
            _ => part.is_constant().then(|| part.clone()),
        });

        let mut groups: BTreeMap<u128, Vec<Expr>> = BTreeMap::new();
        for term in expanded(&separated)? {
            let (others, own) = term.split(Expr::is_collective);
            groups.entry(others.digest()).or_default().push(own);
        }

        let mut shape = Shape::default();
        for own in groups.into_values() {
            shape = shape.join(&self.of(&Expr::sum(own).checked().ok()?, Slot::Index(0)));
        }
        Some(shape)
    }

    /// A variable's one or two letters u and v get at most the first two parts of the partition,
    /// symmetrically: (uv)^b (u + v)^(a − b) bounds every such monomial.
    fn dominated(&mut self, alphabet: &Alphabet, partition: &[usize]) -> Shape {
        let [first, second] = [0, 1].map(|row| partition.get(row).map_or(0, |&part| part as i64));
        let sum = self.of(&Expr::sum(alphabet.letters.clone()), Slot::Each).join(&Shape::default());
        if alphabet.letters.len() == 1 {
            return sum.power(first);
        }

        let product =
            self.of(&Expr::product(alphabet.letters.clone()), Slot::Each).join(&Shape::default());
        let mixed = |shared: i64, total: i64| {
            product.clone().power(shared).times(&sum.clone().power(total - 2 * shared))
        };
        let both = first + second;
        mixed(0, first)
            .join(&mixed(first / 2, first))
            .join(&mixed(second, both))
            .join(&mixed(both / 2, both))
    }
}

/// Whether two terms of a sum reach its highest degree, or both have poles.
fn could_cancel(terms: &[Shape], sum: &Shape) -> bool {
    let twice = |test: &dyn Fn(&Shape) -> bool| terms.iter().filter(|term| test(term)).count() > 1;
    twice(&|term| term.at_infinity > 0 && term.at_infinity == sum.at_infinity)
        || twice(&|term| term.at_origin > 0 && term.at_origin == sum.at_origin)
        || twice(&|term| term.pole_count() > 0)
}

/// May say yes without need, when three or more indices are free.
pub fn depends_on(node: &Expr, slot: Slot) -> bool {
    node.is_collective()
        || match (slot, node.indices()) {
            (Slot::Each, _) => node.has_each(),
            (Slot::Index(index), Indices::One(only)) => index == only,
            (Slot::Index(index), Indices::Two(first, second)) => index == first || index == second,
            (_, indices) => indices == Indices::Many,
        }
}
