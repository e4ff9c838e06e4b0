//! A denominator and a degree for the mean of a rational function of one symbol t, where each pole
//! lies in one angle. See docs/mathematics.md.
//!
//! The mean is a sum of products of constant terms in one z each. Over factors 1 − c tᵃ zʷ, such a
//! term counts the solutions of one linear equation, so its poles come from the extreme rays of their
//! cone (Stanley, Combinatorics and Commutative Algebra, chapter I).

use std::collections::{BTreeMap, BTreeSet, HashMap};

use dashu_base::{Abs, Gcd};
use dashu_ratio::RBig;

use super::span::{Reach, Span};
use crate::formula::{MAX_ORDER, Sparse, cyclotomic};
use crate::graph::{Coordinate, Expr, Kind, Reduction, Slot};
use crate::number::Field;
use crate::quadrature::Ensemble;

/// The distinct poles in one angle. Their pairs are the rays.
const MAX_POLES: usize = 500;

/// What is proved of a mean.
pub struct RationalForm {
    /// The mean times these factors is a polynomial.
    pub denominator: Vec<(Sparse, usize)>,
    /// At least the degree of that.
    pub degree_above: usize,
    /// From t = 1 over this down to 0, no pole meets the circle.
    pub least_reciprocal: usize,
}

/// c tᵃ zʷ.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Monomial {
    in_symbol: i64,
    in_angle: i64,
    coefficient: RBig,
}

impl Monomial {
    fn over(&self, other: &Self) -> Self {
        Monomial {
            in_symbol: self.in_symbol - other.in_symbol,
            in_angle: self.in_angle - other.in_angle,
            coefficient: &self.coefficient / &other.coefficient,
        }
    }

    fn negated(self) -> Self {
        Monomial { coefficient: -self.coefficient, ..self }
    }

    /// 1 minus this, if it has no z.
    fn complement(&self) -> Sparse {
        [(vec![0], RBig::ONE), (vec![self.in_symbol as usize], -&self.coefficient)]
            .into_iter()
            .collect()
    }
}

/// A factor of a denominator.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Pole {
    /// 1 minus this, in the first angle.
    Moving(Monomial),
    /// A polynomial in t alone.
    Still(Sparse),
}

/// Bounds on a rational function of t and of the first angle.
#[derive(Clone, Default)]
struct Shape {
    poles: BTreeMap<Pole, usize>,
    /// At t = ∞.
    degree: i64,
    /// The powers of z that it has at 0 and at ∞. It may vanish at both.
    growth: Span,
}

impl Shape {
    fn times(mut self, other: Shape) -> Self {
        for (pole, times) in other.poles {
            let own = self.poles.entry(pole).or_default();
            *own = own.saturating_add(times);
        }
        Shape {
            degree: self.degree.saturating_add(other.degree),
            growth: self.growth.plus(other.growth),
            ..self
        }
    }

    fn plus(mut self, other: Shape) -> Self {
        for (pole, times) in other.poles {
            let own = self.poles.entry(pole).or_default();
            *own = times.max(*own);
        }
        Shape {
            degree: self.degree.max(other.degree),
            growth: self.growth.hull(other.growth),
            ..self
        }
    }

    /// For an exponent from 0.
    fn power(mut self, exponent: i64) -> Self {
        self.poles.values_mut().for_each(|times| *times = times.saturating_mul(exponent as usize));
        let [low, high] =
            [self.growth.low, self.growth.high].map(|end| end.saturating_mul(exponent));
        Shape { degree: self.degree.saturating_mul(exponent), growth: Span { low, high }, ..self }
    }
}

/// A walk over a symmetric function, so that the first variable speaks for all.
struct Shapes {
    variables: usize,
    known: HashMap<Expr, Option<Shape>>,
}

impl Shapes {
    fn of(&mut self, node: &Expr) -> Option<Shape> {
        if !self.known.contains_key(node) {
            let shape = self.by_structure(node);
            self.known.insert(node.clone(), shape);
        }
        self.known[node].clone()
    }

    fn joined(&mut self, parts: &[Expr], join: fn(Shape, Shape) -> Shape) -> Option<Shape> {
        parts.iter().map(|part| self.of(part)).collect::<Option<Vec<_>>>()?.into_iter().reduce(join)
    }

    fn by_structure(&mut self, node: &Expr) -> Option<Shape> {
        if !node.is_formal() {
            let reach = Reach::in_first_variable(node, self.variables, true);
            if reach.obstacle.is_none() {
                return Some(Shape { growth: reach.span, ..Shape::default() });
            }
        }
        match node.kind() {
            _ if node.as_symbol().is_some() => Some(Shape { degree: 1, ..Shape::default() }),
            _ if let Some(same) = node.unfolded() => self.of(&same),
            Kind::Sum(terms) => self.joined(terms, Shape::plus),
            Kind::Product(factors) => self.joined(factors, Shape::times),
            Kind::Power(base, exponent @ 1..) => Some(self.of(base)?.power(*exponent)),
            Kind::Power(base, exponent) => {
                Some(self.of_reciprocal(base)?.power(exponent.checked_neg()?))
            }
            Kind::Reduce { reduction: Reduction::Sum, body, .. } => {
                self.joined(&[body.at(0), body.at(1)], Shape::plus)
            }
            Kind::Reduce { reduction: Reduction::Product, count, body } => {
                Some(self.of(&body.at(0))?.times(self.of(&body.at(1))?.power(*count as i64 - 1)))
            }
            Kind::Named { expansion, .. } => self.of(expansion),
            _ => None,
        }
    }

    fn of_reciprocal(&mut self, base: &Expr) -> Option<Shape> {
        if let Kind::Reduce { reduction: Reduction::Product, count, body } = base.kind() {
            return self.of(&Expr::reduce(Reduction::Product, *count, &body.power(-1)));
        }
        let terms = monomials(base)?;
        let lowest = terms.first().filter(|own| own.in_symbol == 0)?;
        let degree = -terms.last()?.in_symbol;
        if base.is_constant() {
            let term =
                |own: &Monomial| (vec![own.in_symbol as usize], own.over(lowest).coefficient);
            let pole = Pole::Still(terms.iter().map(term).collect());
            return Some(Shape { poles: [(pole, 1)].into(), degree, ..Shape::default() });
        }

        let ratios = binomials(&terms)?;
        if base.sole_variable()? != Slot::Index(0) {
            return Some(Shape { degree, ..Shape::default() });
        }
        let powers = || terms.iter().map(|own| own.in_angle);
        let growth = Span { low: -powers().min()?, high: -powers().max()? };
        let of_ratio =
            |ratio| Shape { poles: [(Pole::Moving(ratio), 1)].into(), ..Shape::default() };
        Some(
            ratios
                .into_iter()
                .map(of_ratio)
                .fold(Shape { degree, growth, ..Shape::default() }, Shape::times),
        )
    }
}

/// Of a polynomial in the symbol and in one angle, by ascending powers.
fn monomials(base: &Expr) -> Option<Vec<Monomial>> {
    let in_z = base.substitute(|coordinate, slot| {
        let z = Expr::variable(Coordinate::Z, slot);
        (coordinate == Coordinate::X).then(|| (z.power(-1) + &z) / Expr::integer(2))
    });
    let monomial = |term: &Expr| {
        let mut own = Monomial { in_symbol: 0, in_angle: 0, coefficient: RBig::ONE };
        for factor in term.factors() {
            let (base, exponent) = factor.as_power();
            match base.kind() {
                _ if exponent.unsigned_abs() > MAX_ORDER as u64 => return None,
                Kind::Variable(Coordinate::Z, _) => own.in_angle += exponent,
                _ if base.as_symbol().is_some() => own.in_symbol += exponent,
                _ => own.coefficient *= factor.as_rational()?,
            }
        }
        Some(own)
    };
    let mut terms =
        in_z.multiplied_out()?.terms().iter().map(monomial).collect::<Option<Vec<_>>>()?;
    terms.sort();
    Some(terms)
}

/// The u of the factors 1 − u that make up these terms, each below 1 on the circle for small t.
fn binomials(terms: &[Monomial]) -> Option<Vec<Monomial>> {
    let ratios = match terms {
        [a, b] if b.in_symbol == 0 && b.coefficient.clone().abs() > a.coefficient.clone().abs() => {
            vec![a.over(b)]
        }
        [a, b] => vec![b.over(a)],
        [a, b, c, d] if d.over(c) == b.over(a) => vec![b.over(a), c.over(a)],
        _ => return None,
    };
    let is_small = |own: &Monomial| own.in_symbol > 0 || own.coefficient.clone().abs() < RBig::ONE;
    let is_fit = ratios.iter().all(|own| is_small(own) && own.in_angle != 0);
    is_fit.then(|| ratios.into_iter().map(Monomial::negated).collect())
}

/// The least product of powers of two poles that has no z.
struct Ray {
    /// Their places in the list.
    ends: [usize; 2],
    product: Monomial,
}

fn rays(poles: &[(Monomial, usize)]) -> Vec<Ray> {
    let mut rays = Vec::new();
    for (first, (up, _)) in poles.iter().enumerate().filter(|(_, own)| own.0.in_angle > 0) {
        for (second, (down, _)) in poles.iter().enumerate().filter(|(_, own)| own.0.in_angle < 0) {
            let common = up.in_angle.unsigned_abs().gcd(down.in_angle.unsigned_abs()) as i64;
            let [ups, downs] = [-down.in_angle / common, up.in_angle / common];
            let product = Monomial {
                in_symbol: ups * up.in_symbol + downs * down.in_symbol,
                in_angle: 0,
                coefficient: Field::power(&up.coefficient, ups)
                    * Field::power(&down.coefficient, downs),
            };
            rays.extend((product.in_symbol > 0).then_some(Ray { ends: [first, second], product }));
        }
    }
    rays
}

/// Of some rays: the poles that they join, less one for each connected group of them.
fn rank<'a>(rays: impl Iterator<Item = &'a Ray>, poles: &[(Monomial, usize)]) -> usize {
    let mut groups: Vec<usize> = (0..poles.len()).collect();
    let mut joined = BTreeSet::new();
    for ray in rays {
        joined.extend(ray.ends);
        let [from, to] = ray.ends.map(|end| groups[end]);
        if from != to {
            groups.iter_mut().filter(|own| **own == from).for_each(|own| *own = to);
        }
    }
    let distinct: BTreeSet<_> = joined.iter().map(|&end| groups[end]).collect();
    joined.iter().map(|&end| poles[end].1).sum::<usize>() - distinct.len()
}

/// That of a constant term in one angle. The order of a pole is at most the rank of the rays that have it.
fn denominator_in_one_angle(poles: &[(Monomial, usize)]) -> Option<Vec<(Sparse, usize)>> {
    let (plain, scaled): (Vec<_>, Vec<_>) =
        rays(poles).into_iter().partition(|ray| ray.product.coefficient.is_one());
    let highest = plain.iter().chain(&scaled).map(|ray| ray.product.in_symbol).max().unwrap_or(0);
    if highest > MAX_ORDER as i64 {
        return None;
    }

    let mut factors = Vec::new();
    for order in 1..=highest {
        let times = rank(plain.iter().filter(|ray| ray.product.in_symbol % order == 0), poles);
        factors.extend((times > 0).then(|| (cyclotomic(order as usize), times)));
    }
    for product in scaled.iter().map(|ray| &ray.product).collect::<BTreeSet<_>>() {
        factors.push((
            product.complement(),
            rank(scaled.iter().filter(|ray| ray.product == *product), poles),
        ));
    }
    Some(factors)
}

impl RationalForm {
    /// `function` is symmetric, and has one symbol. There is no form unless each pole lies in one angle.
    pub fn of(function: &Expr, ensemble: &Ensemble) -> Option<Self> {
        let variables = ensemble.variables;
        if !ensemble.measure.has_angles() || !ensemble.is_determinantal() {
            return None;
        }
        let function = if variables == 1 { function.at(0) } else { function.clone() };
        if function.has_each() {
            return None;
        }
        let Shape { poles, degree, growth } =
            Shapes { variables, known: HashMap::new() }.of(&function)?;
        if poles.len() > MAX_POLES || poles.values().any(|&times| times > MAX_ORDER) {
            return None;
        }

        let mut denominator = Vec::new();
        let mut moving = Vec::new();
        for (pole, times) in poles {
            match pole {
                Pole::Still(factor) => denominator.push((factor, times)),
                Pole::Moving(ratio) => moving.push((ratio, times)),
            }
        }
        let of_angles = denominator_in_one_angle(&moving)?.into_iter();
        denominator.extend(of_angles.map(|(factor, times)| (factor, times * variables)));

        // For large t the mean goes on as one over the circle, apart from residues at z = 0 and ∞.
        // The density has a degree of at most 2n in each z.
        let excess = growth.degree().saturating_add(2 * variables as i64);
        let of_pole = |(ratio, _): &(Monomial, usize)| {
            excess.saturating_mul(ratio.in_symbol) / ratio.in_angle.abs()
        };
        let of_residues = match excess {
            ..0 => 0,
            _ => moving
                .iter()
                .map(|(ratio, times)| ratio.in_symbol * *times as i64)
                .fold(moving.iter().map(of_pole).max().unwrap_or(0), i64::saturating_add),
        };
        let below: usize = denominator.iter().map(|(factor, times)| factor.degree() * times).sum();
        let above = degree
            .saturating_add(of_residues.saturating_mul(variables as i64))
            .saturating_add(below as i64);
        let sizes = moving.iter().map(|(ratio, _)| ratio.coefficient.clone().abs().ceil());
        let largest = u32::try_from(sizes.max().unwrap_or_default()).ok()?;
        Some(RationalForm {
            denominator,
            degree_above: above.max(0) as usize,
            least_reciprocal: largest as usize + 2,
        })
    }
}
