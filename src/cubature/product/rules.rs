//! The family of rules of one factor, and one of them in some scalar.

use std::sync::Arc;

use dashu_int::UBig;
use num_complex::Complex;
use num_traits::One;

use super::grid::{AlcoveGrid, Cursor, Grid, Place, Variables};
use crate::cubature::scalar::Scalar;
use crate::cubature::{Lift, Question, Sizes};
use crate::fault::{Code, Fallible};
use crate::graph::{Coordinate, Expr, Point, Reduction, Source};
use crate::integrand::Dependence;
use crate::lie::{Alcove, Diagram, Letter, MAX_RANK};
use crate::number::{Ball, Field, Magnitude, RealField, Residue, Tracked};
use crate::quadrature::{Factor, Quantity, Repulsion, Rule, RuleKind, SkewRule, roots_of_unity};
use crate::work::Control;

/// The most roots of unity in a table, which take some seconds and some hundred megabytes.
const MAX_PERIOD: usize = 2_000_000;
/// The highest level. Counting its nodes takes an operation for each level below.
const MAX_LEVEL: usize = 500_000;
/// Unasked, a search stays below this level, where its tables take a tenth of a second.
const MAX_LEVEL_IN_SEQUENCE: usize = 20_000;
/// Outside the family A, the inner products of weights have at most this denominator.
const LARGEST_DENOMINATOR: usize = 4;
/// In a small Pfaffian: for each row, its lists and its share of an inverse; and for each cube of the side.
const OPERATIONS_OF_SKEW_ROW: f64 = 150.0;
const OPERATIONS_OF_SKEW_ENTRY: f64 = 4.0;

/// The rules of one factor.
pub enum FactorRules {
    /// For a stand-in of the integrand's degree.
    Lifted(Box<Lift>),
    /// The rule m is exact up to the level 2m + 1.
    ByLevel { factor: Box<Factor>, diagram: Diagram },
}

/// One rule of one factor.
pub struct FactorRule<T> {
    pub grid: Arc<Grid>,
    pub points: Vec<Point<T>>,
    /// For each source that was asked for.
    pub variables: Vec<Variables>,
    pub weights: Weights<T>,
    /// What every weight is multiplied by.
    pub scale: T,
}

/// What gives the weight of a node.
#[derive(Clone)]
pub enum Weights<T> {
    Lifted(Rule<T>),
    /// On `COE`, in residues.
    Skew(SkewRule<T>),
    /// 4 sin²(θ/2) at each point, for this many roots.
    Sines {
        squares: Vec<T>,
        roots: usize,
    },
}

impl<T: RealField> Weights<T> {
    pub fn at(&self, places: &[Place]) -> T {
        let subset = || places.iter().map(|&place| place as usize).collect::<Vec<_>>();
        match self {
            Weights::Lifted(rule) => rule.lifted_weight(&subset()),
            Weights::Skew(rule) => rule.weight(&subset()),
            Weights::Sines { squares, roots } => product_at(squares, &places[..*roots]),
        }
    }
}

impl<T: Scalar> Weights<T> {
    /// Appends all that tells them from others to the words of a checkpoint's key.
    pub fn encode(&self, words: &mut Vec<u64>) {
        match self {
            Weights::Lifted(rule) | Weights::Skew(SkewRule { rule, .. }) => {
                words.push(rule.repulsion.beta().power() as u64);
                for (point, weight) in rule.points.iter().zip(&rule.weights) {
                    point.x.encode(words);
                    weight.encode(words);
                }
            }
            Weights::Sines { squares, .. } => words.extend([0, squares.len() as u64]),
        }
    }
}

impl Weights<Ball> {
    pub fn in_doubles(&self) -> Weights<Tracked> {
        let all = |balls: &[Ball]| balls.iter().map(Tracked::from).collect();
        let point = |Point { x, theta, z }: &Point<Ball>| Point {
            x: x.into(),
            theta: theta.into(),
            z: Complex::new((&z.re).into(), (&z.im).into()),
        };
        match self {
            Weights::Sines { squares, roots } => {
                Weights::Sines { squares: all(squares), roots: *roots }
            }
            Weights::Lifted(rule) | Weights::Skew(SkewRule { rule, .. }) => Weights::Lifted(Rule {
                repulsion: Repulsion::new(rule.repulsion.beta(), Tracked::sqrt),
                ..Rule::new(
                    rule.points.iter().map(point).collect(),
                    all(&rule.weights),
                    rule.on_circle,
                )
            }),
        }
    }
}

/// The product of some entries, by halves: no factor waits for the one before, and complex balls
/// do not swell.
pub fn product_at<T: Field>(table: &[T], places: &[Place]) -> T {
    let at = |place: &Place| &table[*place as usize];
    match places {
        [] => T::one(),
        [only] => at(only).clone(),
        [a, b] => at(a).clone() * at(b),
        [a, b, c] => at(a).clone() * at(b) * at(c),
        [a, b, c, d] => (at(a).clone() * at(b)) * (at(c).clone() * at(d)),
        [a, b, c, d, e, f, g, h] => {
            ((at(a).clone() * at(b)) * (at(c).clone() * at(d)))
                * ((at(e).clone() * at(f)) * (at(g).clone() * at(h)))
        }
        _ => {
            let (first, second) = places.split_at(places.len().next_power_of_two() / 2);
            product_at(table, first) * product_at(table, second)
        }
    }
}

impl FactorRules {
    pub fn new(
        factor: &Factor,
        dependence: &Dependence,
        quantity: Quantity,
        m: Option<usize>,
        control: &Control,
    ) -> Fallible<Self> {
        if let Some(diagram) = factor.diagram().filter(|_| dependence.is_by_level) {
            return Ok(FactorRules::ByLevel { factor: Box::new(factor.clone()), diagram });
        }
        let ensemble = &factor.ambient;
        let coordinate =
            if ensemble.measure.is_on_circle() { Coordinate::Z } else { Coordinate::X };
        let power = Expr::each(coordinate).power(dependence.degree);
        let function = &Expr::reduce(Reduction::Sum, ensemble.variables, &power).checked()?;
        let question =
            Question { function, ensemble, quantity, m, poles: None, kind: &RuleKind::Gauss };
        Ok(FactorRules::Lifted(Box::new(Lift::new(question, control)?)))
    }

    pub fn is_by_level(&self) -> bool {
        matches!(self, FactorRules::ByLevel { .. })
    }

    /// The level, or the degree in each variable, to which the rule is exact.
    pub fn degree(&self, m: usize) -> i64 {
        match self {
            FactorRules::Lifted(lift) => lift.degree(m),
            FactorRules::ByLevel { .. } => 2 * m as i64 + 1,
        }
    }

    pub fn smallest_for(&self, degree: i64) -> usize {
        match self {
            FactorRules::Lifted(lift) => lift.smallest_for(degree),
            FactorRules::ByLevel { .. } => degree as usize / 2,
        }
    }

    /// Whether some rule is exact for each polynomial.
    pub fn can_be_exact(&self) -> bool {
        match self {
            FactorRules::Lifted(lift) => lift.required_degree.is_some(),
            FactorRules::ByLevel { .. } => true,
        }
    }

    /// The same in residues, where `COE` has such rules too.
    pub fn can_be_exact_in_residues(&self) -> bool {
        self.can_be_exact()
            || matches!(self, FactorRules::Lifted(lift) if lift.circular().is_some())
    }

    /// On `COE`, the operations by which the weight of a node is dearer in residues.
    pub(super) fn operations_of_skew_weight(&self) -> f64 {
        match self {
            FactorRules::Lifted(lift) if lift.ensemble.has_kinked_repulsion() => {
                let side = lift.ensemble.variables as f64;
                side * (OPERATIONS_OF_SKEW_ROW + side * side * OPERATIONS_OF_SKEW_ENTRY)
            }
            _ => 0.0,
        }
    }

    pub(super) fn check(&self, m: usize) -> Fallible<()> {
        match self {
            FactorRules::Lifted(lift) => lift.check(m),
            FactorRules::ByLevel { .. } if m <= MAX_LEVEL => Ok(()),
            FactorRules::ByLevel { .. } => Err(Code::Limit
                .fault(format!("the rule would have the level {m}, and the most is {MAX_LEVEL}"))
                .help("lower `m`, or the degree of the integrand")),
        }
    }

    /// The points in one variable, or along an edge of the alcove.
    pub(super) fn points(&self, m: usize) -> usize {
        match self {
            FactorRules::Lifted(lift) => lift.points(m),
            FactorRules::ByLevel { diagram, .. } => m + diagram.dual_coxeter_number(),
        }
    }

    pub(super) fn max_m(&self, generous: bool) -> usize {
        match self {
            FactorRules::Lifted(lift) => lift.max_points(generous).saturating_sub(lift.points(0)),
            FactorRules::ByLevel { .. } if generous => MAX_LEVEL,
            FactorRules::ByLevel { .. } => MAX_LEVEL_IN_SEQUENCE,
        }
    }

    pub(super) fn nodes(&self, m: usize) -> UBig {
        match self {
            FactorRules::Lifted(lift) => lift.nodes(m),
            FactorRules::ByLevel { diagram, .. } => Alcove::new(*diagram, m).count(),
        }
    }

    /// At most the entries of a table, unless the nodes cannot be visited at all.
    pub(super) fn table_length(&self, m: usize) -> Option<usize> {
        let FactorRules::ByLevel { diagram, .. } = self else { return Some(self.points(m)) };
        let denominator =
            if diagram.letter == Letter::A { diagram.rank + 1 } else { LARGEST_DENOMINATOR };
        Some(self.points(m) * denominator)
            .filter(|&period| period <= MAX_PERIOD && diagram.rank <= MAX_RANK)
    }

    /// The factors in the weight of a node.
    pub(super) fn factors_of_weight(&self) -> usize {
        match self {
            FactorRules::Lifted(lift) => lift.ensemble.variables.pow(2),
            FactorRules::ByLevel { diagram, .. } => diagram.positive_roots(),
        }
    }

    /// At the present precision, for the quantity that was asked.
    pub(super) fn in_balls(&self, m: usize, sources: &[Source]) -> Fallible<FactorRule<Ball>> {
        match self {
            FactorRules::Lifted(lift) if lift.ensemble.variables == 0 => {
                Ok(FactorRule::lifted(Rule::on_line([]), 0, sources, Ball::one()))
            }
            FactorRules::Lifted(lift) => Ok(FactorRule::lifted(
                lift.rule(m)?,
                lift.ensemble.variables,
                sources,
                lift.factor()?,
            )),
            FactorRules::ByLevel { .. } => self.by_level(m, sources, &circle_in_balls),
        }
    }

    /// On a root system, that of the node which is nearest to the identity. It is zero if there are no tables.
    pub fn first_weight(&self, m: usize) -> Fallible<Magnitude> {
        if self.table_length(m).is_none() {
            return Ok(Magnitude::ZERO);
        }
        let rule = self.in_balls(m, &[])?;
        let weight = rule.weights.at(Cursor::new(rule.grid.clone(), 0).places());
        Ok((weight * rule.scale).max_modulus())
    }

    /// Modulo the present prime, for a rule of a root system.
    pub(super) fn in_residues(
        &self,
        m: usize,
        sources: &[Source],
    ) -> Fallible<FactorRule<Residue>> {
        self.by_level(m, sources, &roots_of_unity)
    }

    /// `circle` gives the roots of unity of an order.
    fn by_level<T: RealField>(
        &self,
        m: usize,
        sources: &[Source],
        circle: &dyn Fn(usize) -> Vec<Point<T>>,
    ) -> Fallible<FactorRule<T>> {
        let FactorRules::ByLevel { factor, diagram } = self else {
            unreachable!("a lifted rule is built by its lift")
        };
        let roots = factor.roots()?;
        if self.table_length(m).is_none() {
            return Err(Code::Limit
                .fault("the eigenvalues of this rule are too many to tabulate")
                .help("lower `m`"));
        }
        let alcove = Alcove::new(*diagram, m);
        let points = circle(alcove.period(&roots));
        let scale = T::rational(&alcove.scale(&roots));

        let square = |point: &Point<T>| (T::one() - &point.x) * T::integer(2);
        let squares = points.iter().map(square).collect();
        let weights = sources.iter().map(|source| factor.weights_of(source));
        let (grid, variables) = AlcoveGrid::new(alcove, &roots, weights.collect::<Fallible<_>>()?);
        let weights = Weights::Sines { squares, roots: roots.positive.len() };
        Ok(FactorRule { grid: Arc::new(Grid::Alcove(grid)), points, variables, weights, scale })
    }
}

impl<T: RealField> FactorRule<T> {
    pub fn lifted(rule: Rule<T>, variables: usize, sources: &[Source], scale: T) -> Self {
        FactorRule {
            grid: Arc::new(Grid::Subsets { points: rule.size(), variables }),
            points: rule.points.clone(),
            variables: vec![Variables { runs: vec![(0..variables, 1)] }; sources.len()],
            weights: Weights::Lifted(rule),
            scale,
        }
    }

    /// The point that stands for `point` where a variable has its angle in [0, π].
    pub fn folded(&self, point: usize) -> usize {
        match *self.grid {
            Grid::Subsets { .. } => point,
            Grid::Alcove(_) => point.min(self.points.len() - point),
        }
    }
}

/// Those on an axis are exact, so that a real eigenvalue is known to be real.
fn circle_in_balls(period: usize) -> Vec<Point<Ball>> {
    let mut points: Vec<Point<Ball>> = Vec::with_capacity(period);
    for step in 0..period {
        let theta = Ball::pi() * Ball::count(2 * step) / Ball::count(period);
        let z = if (4 * step).is_multiple_of(period) {
            Complex::<Ball>::i().power((4 * step / period) as i64)
        } else if 2 * step > period {
            points[period - step].z.conj()
        } else {
            Point::at_angle(theta.clone()).z
        };
        points.push(Point::on_circle(theta, z));
    }
    points
}
