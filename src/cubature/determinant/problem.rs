//! One determinant, stated as a sum over the subsets of some weighted points.

use num_complex::Complex;
use num_traits::Zero;

use super::inputs::{Inputs, Letters};
use crate::algebra::{Truncation, exponential_series, outer_product, point_series};
use crate::cubature::complement::ComplementWeights;
use crate::cubature::scalar::is_real;
use crate::fault::Fallible;
use crate::integrand::{Alternant, Bundle, Statistic};
use crate::number::{Field, RealField};
use crate::quadrature::{Beta, Rule};
use crate::work::Control;

/// The sum, over the subsets of [`Problem::subset`] points, of the product of their masses and of
/// their gaps. It is a power series with one variable for each statistic.
pub struct Problem<'a, T> {
    /// The coordinate in which the points repel each other.
    pub places: Vec<T>,
    pub weights: Vec<T>,
    /// For each statistic and each point, a series in that statistic's variable. Where there are
    /// symbols, each point has one series in all the variables.
    pub series: Vec<Vec<Vec<T>>>,
    /// ω′ at each point, when the subsets are the complements of the nodes.
    pub derivatives: Option<Vec<T>>,
    /// The number of variables.
    pub count: usize,
    pub alternants: &'a [Option<Alternant>; 2],
    pub on_circle: bool,
    pub truncation: &'a Truncation,
}

impl<T: Field> Problem<'_, T> {
    /// The number of points in a subset.
    pub fn subset(&self) -> usize {
        if self.derivatives.is_some() { self.places.len() - self.count } else { self.count }
    }

    /// The weight of a point times its series in every statistic.
    pub fn mass(&self, point: usize) -> Vec<T> {
        let mut mass = vec![self.weights[point].clone()];
        for statistic in &self.series {
            mass = outer_product(&mass, &statistic[point]);
        }
        mass
    }

    pub fn has_alternants(&self) -> bool {
        self.alternants.iter().any(Option::is_some)
    }
}

/// Whether a node leaves out fewer points than it has, and a determinant can sum over those.
pub fn prefers_complement<T: RealField>(rule: &Rule<T>, count: usize) -> bool {
    rule.repulsion.beta() == Beta::Complex && rule.size() - count < count
}

impl<'a, T: RealField> Problem<'a, Complex<T>> {
    /// For `count` variables on the points of the rule, which have these `weights` and no series yet.
    /// The number is what its sum must be multiplied by.
    pub fn new(
        bundle: &'a Bundle,
        (rule, count): (&Rule<T>, usize),
        weights: Vec<Complex<T>>,
        is_complement: bool,
        truncation: &'a Truncation,
        control: &Control,
    ) -> Fallible<(Self, Complex<T>)> {
        let (weights, derivatives, scale) = if is_complement {
            let ComplementWeights { weights, product, discriminant, derivatives } =
                ComplementWeights::new(rule, &weights, control)?;
            (weights, Some(derivatives), product.scale(discriminant))
        } else {
            (weights, None, T::one().into())
        };
        let problem = Problem {
            places: (0..rule.size()).map(|point| rule.place(point)).collect(),
            weights,
            series: Vec::new(),
            derivatives,
            count,
            alternants: &bundle.alternants,
            on_circle: rule.on_circle,
            truncation,
        };
        Ok((problem, scale))
    }

    /// The coefficient that each term of the bundle asks for, with `determinant` to do the sum.
    pub fn coefficients(
        bundle: &Bundle,
        inputs: &Inputs<T>,
        count: usize,
        control: &Control,
        determinant: impl FnOnce(&Problem<Complex<T>>) -> Fallible<Vec<Complex<T>>>,
    ) -> Fallible<Vec<Complex<T>>> {
        let Inputs { rule, factor, letters, .. } = inputs;
        let weights: Vec<Complex<T>> =
            factor.iter().zip(&rule.weights).map(|(g, weight)| g.scale(weight.clone())).collect();
        let is_complement =
            prefers_complement(rule, count) && weights.iter().all(|weight| !weight.is_zero());

        let truncation = Truncation::new(&bundle.orders);
        let (problem, scale) =
            Problem::new(bundle, (rule, count), weights, is_complement, &truncation, control)?;
        let factors = Factors::new(bundle, letters, is_complement, control)?;
        let mut series = determinant(&Problem { series: factors.at_points, ..problem })?;

        for (variable, factor) in factors.outside.iter().enumerate() {
            series = truncation.multiply_along(variable, &series, factor);
        }
        Ok(bundle
            .terms
            .iter()
            .map(|(_, orders)| &series[truncation.place(orders)] * &scale)
            .collect())
    }

    pub fn has_real_masses(&self) -> bool {
        is_real(&self.weights) && self.series.iter().flatten().all(|series| is_real(series))
    }

    /// The same problem in real numbers, which cost a quarter, if it has no others.
    pub fn as_real(&self) -> Option<Problem<'a, T>> {
        let list = |values: &Vec<Complex<T>>| values.iter().map(|value| value.re.clone()).collect();
        (!self.on_circle && self.has_real_masses()).then(|| Problem {
            places: list(&self.places),
            weights: list(&self.weights),
            series: self
                .series
                .iter()
                .map(|statistic| statistic.iter().map(list).collect())
                .collect(),
            derivatives: self.derivatives.as_ref().map(list),
            count: self.count,
            alternants: self.alternants,
            on_circle: false,
            truncation: self.truncation,
        })
    }
}

/// The generating series of a node, as a product over the statistics.
struct Factors<T> {
    /// For each statistic, the series that each point of a subset brings.
    at_points: Vec<Vec<Vec<Complex<T>>>>,
    /// For each statistic, the series that is the same for all subsets. On the complement it has
    /// the letters of all the points, and each point of a subset takes its own away.
    outside: Vec<Vec<Complex<T>>>,
}

impl<T: RealField> Factors<T> {
    fn new(
        bundle: &Bundle,
        letters: &[Letters<T>],
        is_complement: bool,
        control: &Control,
    ) -> Fallible<Self> {
        let highest = bundle.orders.iter().copied().max().unwrap_or(0);
        let inverses: Vec<Complex<T>> =
            (1..=highest).map(|k| T::count(k).inverse().into()).collect();

        let mut factors = Factors { at_points: Vec::new(), outside: Vec::new() };
        for ((statistic, &order), letters) in
            bundle.statistics.iter().zip(&bundle.orders).zip(letters)
        {
            let mut present = letters.fixed.clone();
            let mut at_points = Vec::new();
            for own in &letters.at_points {
                control.poll()?;
                at_points.push(series_of(statistic, order, own, is_complement, &inverses));
                if is_complement {
                    present.extend_from_slice(own);
                }
            }
            factors.at_points.push(at_points);
            factors.outside.push(series_of(statistic, order, &present, false, &inverses));
        }
        Ok(factors)
    }
}

/// The series of one statistic for some letters, or its reciprocal.
fn series_of<T: Field>(
    statistic: &Statistic,
    order: usize,
    letters: &[T],
    reciprocal: bool,
    inverses: &[T],
) -> Vec<T> {
    match statistic {
        Statistic::Series(basis, _) => point_series(*basis, order, letters, reciprocal),
        Statistic::Linear(_) => {
            let signed = |letter: &T| if reciprocal { -letter.clone() } else { letter.clone() };
            exponential_series(&T::sum(letters.iter().map(signed)), &inverses[..order])
        }
    }
}
