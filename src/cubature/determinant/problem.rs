//! One determinant, stated as a sum over the subsets of some weighted points.

use num_complex::Complex;
use num_traits::Zero;

use super::inputs::Inputs;
use crate::algebra::{Truncation, exponential_series, outer_product, point_series};
use crate::cubature::complement::ComplementWeights;
use crate::cubature::scalar::is_real;
use crate::fault::Fallible;
use crate::integrand::{Alternant, Bundle, Statistic};
use crate::number::{Field, RealField};
use crate::work::Control;

pub struct Problem<'a, T> {
    pub places: Vec<T>,
    pub weights: Vec<T>,
    /// For each statistic and each point, a series in that statistic's variable.
    series: Vec<Vec<Vec<T>>>,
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

impl<'a, T: RealField> Problem<'a, Complex<T>> {
    /// The coefficient that each term of the bundle asks for, with `determinant` to do the sum.
    pub fn coefficients(
        bundle: &Bundle,
        inputs: &Inputs<T>,
        count: usize,
        control: &Control,
        determinant: impl FnOnce(&Problem<Complex<T>>) -> Fallible<Vec<Complex<T>>>,
    ) -> Fallible<Vec<Complex<T>>> {
        let Inputs { rule, factor, letters } = inputs;
        let size = rule.size();
        let mut weights: Vec<Complex<T>> =
            factor.iter().zip(&rule.weights).map(|(g, weight)| g.scale(weight.clone())).collect();
        let is_complement = size - count < count && weights.iter().all(|weight| !weight.is_zero());
        let (mut scale, mut derivatives) = (Complex::from(T::one()), None);
        if is_complement {
            let complement = ComplementWeights::new(rule, &weights, control)?;
            scale = complement.product.scale(complement.discriminant);
            weights = complement.weights;
            derivatives = Some(complement.derivatives);
        }
        let inverses: Vec<Complex<T>> = (1..=bundle.orders.iter().copied().max().unwrap_or(0))
            .map(|k| T::count(k).inverse().into())
            .collect();
        let (mut moving, mut outside) = (Vec::new(), Vec::new());
        for ((statistic, &order), (at_points, fixed)) in
            bundle.statistics.iter().zip(&bundle.orders).zip(letters)
        {
            let present: Vec<_> = fixed
                .iter()
                .chain(at_points.iter().filter(|_| is_complement).flatten())
                .cloned()
                .collect();
            outside.push(series_of(statistic, order, &present, false, &inverses));
            let at = |letters: &Vec<_>| {
                control
                    .poll()
                    .map(|()| series_of(statistic, order, letters, is_complement, &inverses))
            };
            moving.push(at_points.iter().map(at).collect::<Fallible<Vec<_>>>()?);
        }

        let truncation = Truncation::new(&bundle.orders);
        let mut series = determinant(&Problem {
            places: (0..size).map(|point| rule.place(point)).collect(),
            weights,
            series: moving,
            derivatives,
            count,
            alternants: &bundle.alternants,
            on_circle: rule.on_circle,
            truncation: &truncation,
        })?;
        for (variable, factor) in outside.iter().enumerate() {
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
