//! Fractions for probabilities and order statistics, where the weight is a polynomial.
//!
//! The moments on an interval with rational ends are then fractions. Their Hankel determinant, or
//! Pfaffian, is a polynomial in the factor on each set, and in the end of a set, so enough of its values fix it. A
//! polynomial times an exponential gives the means of order statistics too.

use dashu_ratio::RBig;
use num_traits::One;

use super::plan::Plan;
use crate::algebra::interpolated;
use crate::cubature::bands::{Above, Bands, Coefficients, Ending, dot};
use crate::fault::{Code, Fallible};
use crate::graph::{Coordinate, Expr, Function, Kind, RationalFunction, Slot};
use crate::integrand::{Counting, OfOrders, Order};
use crate::quadrature::{Ends, Ensemble};
use crate::work::Control;

/// The degree of a weight or of a function of a level, at most.
const MAX_DEGREE: usize = 400;
/// The determinants that may be taken, times the fifth power of their side: some tens of seconds.
const WORK_BUDGET: f64 = 3e9;
const MAX_OCCUPATIONS: usize = 20_000;

fn polynomial(function: &Expr) -> Option<Coefficients> {
    let RationalFunction { numerator, denominator } =
        RationalFunction::of(function, false, MAX_DEGREE)?;
    let [divisor] = denominator.coefficients() else { return None };
    numerator.coefficients().iter().map(|own| (own / divisor).as_rational().cloned()).collect()
}

fn value_at(coefficients: &[RBig], place: &RBig) -> RBig {
    coefficients.iter().rev().fold(RBig::ZERO, |sum, own| sum * place + own)
}

/// A polynomial, on a finite interval or else times an exponential on the positive axis.
pub struct PolynomialWeight<'a> {
    bands: Bands,
    low: RBig,
    generosity: f64,
    control: &'a Control,
}

/// The weight above each place at which a cell starts, ascending, with the number of that cell.
type Partition = Vec<(Above, usize)>;

impl<'a> PolynomialWeight<'a> {
    pub fn of(plan: &'a Plan) -> Option<Self> {
        let &Ensemble { ref measure, variables, beta, .. } = &plan.lift.ensemble;
        let (weight, _) = measure.density().filter(|_| !measure.has_angles())?;
        let (exponential, rest) =
            weight.split(|factor| matches!(factor.kind(), Kind::Apply(Function::Exp, _)));
        let Ends { low, high } = measure.support();
        let low = low?.as_rational()?.clone();
        let ending = match (high, exponential.kind()) {
            (Some(high), _) if exponential.is_one() => Ending::At(high.as_rational()?.clone()),
            (None, Kind::Apply(_, exponent)) if low.is_zero() => {
                let rate = (-exponent / Expr::each(Coordinate::X)).as_rational()?.clone();
                (rate > RBig::ZERO).then_some(Ending::Exponential(rate))?
            }
            _ => return None,
        };
        let bands = Bands { coefficients: polynomial(&rest)?, ending, variables, beta };
        let (generosity, control) = (plan.options.generosity(), &plan.lift.control);
        Some(PolynomialWeight { bands, low, generosity, control })
    }

    fn afford(&self, determinants: f64) -> Fallible<()> {
        if determinants * (self.bands.side() as f64).powi(5) <= WORK_BUDGET * self.generosity {
            return Ok(());
        }
        Err(Code::TooManyNodes
            .fault("this fraction is too costly to derive")
            .help("ask for digits instead, lower the size, or raise `max_nodes`"))
    }

    /// With these factors on the cells.
    fn determinant(&self, cells: &Partition, factors: &[usize]) -> Fallible<RBig> {
        self.control.poll()?;
        let bands: Vec<_> = cells.iter().map(|(above, cell)| (above, factors[*cell])).collect();
        Ok(self.bands.integral(&bands))
    }

    /// The average of a function of counts, or of a polynomial in one order statistic.
    pub fn average(&self, function: &Expr, ensemble: &Ensemble) -> Fallible<Option<Expr>> {
        if let Some(counting) = Counting::of(function, &ensemble.measure) {
            return self.of_counts(counting);
        }
        let Some(own) = OfOrders::of(function, ensemble) else { return Ok(None) };
        match (&own.orders[..], polynomial(&own.function.rename(|_| Slot::Each))) {
            ([Order { centre: None, below }], Some(outer)) => {
                Ok(Some(Expr::exact(self.of_level(&outer, *below)?)))
            }
            _ => Ok(None),
        }
    }

    fn of_counts(&self, mut counting: Counting) -> Fallible<Option<Expr>> {
        let Ending::At(high) = &self.bands.ending else { return Ok(None) };
        let mut starts: Vec<(RBig, usize)> = Vec::new();
        for class in std::mem::take(&mut counting.classes) {
            let Some(intervals) =
                where_it_holds(&class.condition, [self.low.clone(), high.clone()])
            else {
                return Ok(None);
            };
            if !intervals.is_empty() {
                starts
                    .extend(intervals.into_iter().map(|[from, _]| (from, counting.classes.len())));
                counting.classes.push(class);
            }
        }
        starts.sort();
        let count = counting.classes.len();
        let cells: Partition =
            starts.iter().map(|(from, cell)| (self.bands.above(from, &RBig::ONE), *cell)).collect();
        let Some(occupations) = counting.occupations(self.bands.variables, MAX_OCCUPATIONS) else {
            return Ok(None);
        };
        let values: Vec<Expr> =
            occupations.iter().map(|own| counting.value(own).checked()).collect::<Fallible<_>>()?;

        // Only the occupations count whose value is not the usual one. For a gap, one cell holds all.
        let is_mixed = |own: &[usize]| !own.contains(&self.bands.variables);
        let usual = occupations
            .iter()
            .position(|own| is_mixed(own))
            .map_or(Expr::integer(0), |index| values[index].clone());
        let counted: Vec<_> =
            occupations.iter().zip(&values).filter(|(_, value)| **value != usual).collect();
        let side = self.bands.variables + 1;
        let is_gap = !counted.iter().any(|(own, _)| is_mixed(own));
        self.afford(if is_gap { count as f64 } else { (side as f64).powi(count as i32 - 1) })?;
        let weights = if is_gap { Vec::new() } else { self.weights(&cells, count)? };

        let mut terms = vec![usual.clone()];
        let norm = self.determinant(&cells, &vec![1; count])?;
        for (occupation, value) in counted {
            let weight = match is_gap {
                true => self.determinant(
                    &cells,
                    &occupation
                        .iter()
                        .map(|count| count / self.bands.variables)
                        .collect::<Vec<_>>(),
                )?,
                false => weights
                    [occupation[1..].iter().rev().fold(0, |index, count| index * side + count)]
                .clone(),
            };
            terms.push((value - &usual) * Expr::exact(weight / &norm));
        }
        Ok(Some(Expr::sum(terms)))
    }

    /// The coefficients of the determinant in the factors of all cells but the first. The second runs fastest.
    fn weights(&self, cells: &Partition, count: usize) -> Fallible<Vec<RBig>> {
        let side = self.bands.variables + 1;
        let strides: Vec<usize> = (0..count as u32 - 1).map(|axis| side.pow(axis)).collect();
        let at = |index: usize| {
            let factors: Vec<usize> = std::iter::once(1)
                .chain(strides.iter().map(|stride| index / stride % side))
                .collect();
            self.determinant(cells, &factors)
        };
        let mut values =
            (0..side.pow(strides.len() as u32)).map(at).collect::<Fallible<Vec<_>>>()?;
        for stride in strides {
            for start in (0..values.len()).filter(|index| index / stride % side == 0) {
                let line = (0..side).map(|step| values[start + step * stride].clone()).collect();
                for (step, coefficient) in interpolated(0, line).into_iter().enumerate() {
                    values[start + step * stride] = coefficient;
                }
            }
        }
        Ok(values)
    }

    /// E F(X) = F(low) + ∫ F′(s) P(X > s) ds. With q_j(s) the mean number of sets of j variables above s,
    /// at least m are there with the chance Σ (−1)^(j−m) C(j − 1, m − 1) q_j(s).
    fn of_level(&self, outer: &[RBig], below: usize) -> Fallible<RBig> {
        let count = self.bands.variables;
        let degree = self.bands.degree();
        let is_mixed = self.bands.mixes_exponentials();
        let decays = if is_mixed { 0..=count } else { 1..=1 };
        let determinants = (degree + 1) * (count + 1) * decays.clone().count();
        self.afford(determinants as f64 * (degree as f64 / count.pow(2) as f64).powi(2))?;

        let whole = self.bands.above(&self.low, &RBig::ONE);
        // Every q_j, times the norm, at one place and for each value of the exponential there.
        let at = |place: usize| {
            let of_decay = |decay: usize| {
                let cells =
                    vec![(whole.clone(), 0), (self.bands.above(&place.into(), &decay.into()), 1)];
                let values = (0..=count).map(|more| self.determinant(&cells, &[1, 1 + more]));
                Ok(interpolated(0, values.collect::<Fallible<_>>()?))
            };
            decays.clone().map(of_decay).collect::<Fallible<Vec<Coefficients>>>()
        };
        let by_place = (0..=degree).map(at).collect::<Fallible<Vec<_>>>()?;

        let least = count - below;
        let mut total = RBig::ZERO;
        let mut factor = RBig::one();
        for size in least..=count {
            let by_decay = |own: &Vec<Coefficients>| {
                interpolated(0, own.iter().map(|sets| sets[size].clone()).collect())
            };
            let by_decay: Vec<Coefficients> = by_place.iter().map(by_decay).collect();
            let exponentials = if is_mixed { size..=count } else { size..=size };
            for times in exponentials {
                self.control.poll()?;
                let index = if is_mixed { times } else { 0 };
                let sets = interpolated(0, by_decay.iter().map(|own| own[index].clone()).collect());
                let integrals = self.bands.integrals(outer.len() + sets.len(), &self.low, times);
                for (power, own) in outer.iter().enumerate().skip(1) {
                    total +=
                        dot(&sets, &integrals[power - 1..]) * own * RBig::from(power) * &factor;
                }
            }
            factor = -factor * RBig::from(size) / RBig::from(size + 1 - least);
        }
        Ok(value_at(outer, &self.low) + total / &by_place[0][0][0])
    }
}

/// The parts of an interval on which a condition holds, if they are proved to have rational ends.
fn where_it_holds(condition: &Expr, [from, to]: [RBig; 2]) -> Option<Vec<[RBig; 2]>> {
    let nodes = condition.nodes(Expr::is_constant);
    let Some(innermost) = nodes.iter().find(|node| !node.is_constant() && node.is_kinked()) else {
        return condition
            .as_rational()
            .map(|truth| if truth.is_zero() { Vec::new() } else { vec![[from, to]] });
    };
    let critical = match innermost.kind() {
        Kind::Apply(Function::Abs | Function::Sign, inner) => inner.clone(),
        Kind::Max(parts) if parts.len() == 2 => &parts[0] - &parts[1],
        _ => return None,
    };

    let mut ends = vec![from.clone(), to.clone()];
    for factor in critical.factors().iter().filter(|factor| !factor.is_constant()) {
        ends.extend(
            rational_zeros(&polynomial(factor.as_power().0)?)?
                .into_iter()
                .filter(|zero| from < *zero && *zero < to),
        );
    }
    ends.sort();
    ends.dedup();

    let mut parts = Vec::new();
    for pair in ends.windows(2) {
        let middle = Expr::exact((&pair[0] + &pair[1]) / RBig::from(2));
        let sign = critical.substitute(|_, _| Some(middle.clone())).apply(Function::Sign);
        let branch = match innermost.kind() {
            Kind::Max(parts) => parts[usize::from(sign.as_integer()? < 0)].clone(),
            Kind::Apply(Function::Abs, _) => sign * &critical,
            _ => sign,
        };
        let simpler = condition.rewrite(&mut |node| (node == innermost).then(|| branch.clone()));
        parts.extend(where_it_holds(&simpler, [pair[0].clone(), pair[1].clone()])?);
    }
    Some(parts)
}

/// All the real zeros, if the degree is at most 2 and they are rational.
fn rational_zeros(coefficients: &[RBig]) -> Option<Vec<RBig>> {
    match coefficients {
        [] | [_] => Some(Vec::new()),
        [constant, slope] => Some(vec![-constant / slope]),
        [constant, slope, bend] => {
            let centre = -slope / bend / RBig::from(2);
            let square = &centre * &centre - constant / bend;
            if square < RBig::ZERO {
                return Some(Vec::new());
            }
            let reach = Expr::exact(square).apply(Function::Sqrt).as_rational()?.clone();
            Some(vec![&centre - &reach, centre + reach])
        }
        _ => None,
    }
}
