//! De Bruijn's Pfaffians: the integral of ∏ u(x_j) ∏ |x_j − x_k|^β over the ordered variables.
//!
//! For the vector π of any monic polynomials, and (a ∧ b)_jk = a_j b_k − a_k b_j, the matrix is
//!
//! - at β = 4, ∫ π ∧ π′ u, of side 2n;
//! - at β = 1, ∫∫_{x<y} π(x) ∧ π(y) u(x) u(y), of side n, with the border ∫ π u if n is odd.
//!
//! On one panel the double integral is Σ M_k ∧ M_{k+1}, where M_k integrates π u against the k-th
//! Legendre polynomial. Two panels add the wedge of their M₀.

use std::sync::Arc;

use num_complex::Complex;
use num_traits::{One, Zero};

use super::{Beta, legendre};
use crate::algebra::{Pfaffian, Ring, SeriesRow, SkewMatrix, Truncation};
use crate::fault::Fallible;
use crate::number::{Ball, Field, Magnitude, Real};
use crate::work::Control;

/// The wedges that are added in one pass over the matrix. Their rows stay in the cache meanwhile.
const WEDGES_PER_PASS: usize = 8;
/// The roundings that an entry is taken to gather.
const ROUNDINGS: f64 = 256.0;

/// A point of the line on which the variables repel, with the density or the mass there.
#[derive(Clone)]
pub struct Site {
    pub place: Real,
    pub density: Real,
}

impl Site {
    /// X = −2 cot(θ/2) turns |z_j − z_k| into |X_j − X_k| sin(θ_j/2) sin(θ_k/2). The density is the
    /// sine to this power. The angle 0 has no place, and is moved by a rounding.
    pub fn of_angle(angle: &Real, power: i64) -> Self {
        let (sine, cosine) = angle.shifted(-1).sin_cos();
        let sine = if sine.is_zero() { Ball::rounding().into() } else { sine };
        Site { density: sine.abs().power(power), place: -(cosine / sine).shifted(1) }
    }
}

/// The variables that an integral is over.
#[derive(Clone, Copy)]
pub struct Crowd {
    pub variables: usize,
    pub beta: Beta,
    /// Whether their line is the circle, as [`Site::of_angle`] lays it.
    pub on_circle: bool,
}

impl Crowd {
    /// An estimate of the relative error that rounding leaves in a Pfaffian that has lost these bits.
    pub(super) fn rounding(self, lost_bits: f64) -> Magnitude {
        let entries = (self.variables + 1).pow(2) as f64;
        Ball::rounding() * Magnitude::from_log2(lost_bits) * (ROUNDINGS * entries)
    }
}

/// The points of one Gauss–Legendre rule, with their masses.
pub type SitePanel = Arc<[Site]>;

/// The sites of some groups of panels in one list.
#[derive(Default)]
pub(super) struct Gathering {
    pub sites: Vec<Site>,
    /// The group of each site.
    pub owners: Vec<usize>,
    /// The number of sites in each panel.
    pub orders: Vec<usize>,
}

impl Gathering {
    pub fn add(&mut self, owner: usize, panel: impl ExactSizeIterator<Item = Site>) {
        self.orders.push(panel.len());
        self.sites.extend(panel);
        self.owners.resize(self.sites.len(), owner);
    }

    /// With each density multiplied by the factor of its owner.
    pub fn scaled(&self, factor: impl Fn(usize) -> Real) -> Vec<Site> {
        let scaled = |(site, &owner): (&Site, &usize)| Site {
            place: site.place.clone(),
            density: factor(owner) * &site.density,
        };
        self.sites.iter().zip(&self.owners).map(scaled).collect()
    }
}

/// Polynomials that keep the matrix well conditioned, by their values at some points.
pub struct Frame<'a> {
    beta: Beta,
    side: usize,
    places: Vec<Real>,
    /// π at each point, and at β = 4 also π′.
    values: Vec<SeriesRow>,
    slopes: Vec<SeriesRow>,
    /// The polynomials are scaled, which has divided the Pfaffian by 2 to this power.
    exponent: i64,
    truncation: &'a Truncation,
    ring: &'a Ring,
    control: &'a Control,
}

/// The matrix of a part of the line, with the integral of π u over it.
pub struct Layered<'a> {
    matrix: SkewMatrix<'a>,
    total: SeriesRow,
}

/// One polynomial at every point.
struct Column {
    values: Vec<Real>,
    slopes: Vec<Real>,
}

/// That of a power of two near this size, or else 0.
fn exponent_of(size: Magnitude) -> i64 {
    if size.is_zero() || !size.is_finite() { 0 } else { size.binade() }
}

impl<'a> Frame<'a> {
    /// The sites have the moduli of their masses.
    pub fn new(
        sites: &[Site],
        Crowd { variables, beta, on_circle }: Crowd,
        (truncation, ring): (&'a Truncation, &'a Ring),
        control: &'a Control,
    ) -> Fallible<Self> {
        let has_slopes = beta == Beta::Quaternion;
        let side = if has_slopes { 2 * variables } else { variables };
        let weight = |Site { place, density }: &Site| match beta {
            // The weight on the circle falls too slowly for the square of the last polynomial.
            Beta::Quaternion if on_circle => density / (place.square() + Real::from(4.0)).square(),
            Beta::Quaternion | Beta::Complex => density.clone(),
            Beta::Real => density.square(),
        };
        let weights: Vec<Real> = sites.iter().map(weight).collect();
        let places: Vec<Real> = sites.iter().map(|site| site.place.clone()).collect();
        let (columns, width) = stieltjes(&places, &weights, side, has_slopes, control)?;

        // On few points a polynomial may vanish, and then its slopes give the scale.
        let reach = exponent_of(width * (1.0 / side.max(1) as f64));
        let scale_of = |Column { values, slopes }: &Column| {
            let square = |own: &[Real]| -> Magnitude {
                let term = |(own, weight): (&Real, &Real)| {
                    let size = own.magnitude();
                    size * size * weight.magnitude()
                };
                own.iter().zip(&weights).map(term).sum()
            };
            let steepness = square(slopes) * Magnitude::two_to(2 * reach);
            exponent_of((square(values) + steepness * (1.0 / (side * side) as f64)).sqrt())
        };
        let scales: Vec<i64> = columns.iter().map(scale_of).collect();
        let rows = |of: fn(&Column) -> &Vec<Real>| -> Vec<SeriesRow> {
            let row = |point: usize| {
                let entry = |(column, scale): (_, i64)| of(column)[point].shifted(-scale);
                let entries: Vec<Real> =
                    columns.iter().zip(scales.iter().copied()).map(entry).collect();
                SeriesRow::of_reals(&entries)
            };
            (0..sites.len()).map(row).collect()
        };

        Ok(Frame {
            values: rows(|column| &column.values),
            slopes: if has_slopes { rows(|column| &column.slopes) } else { Vec::new() },
            exponent: scales.iter().sum(),
            beta,
            side,
            places,
            truncation,
            ring,
            control,
        })
    }

    /// The runs of neighbouring panels that have one owner, ascending, each with that owner. At β = 4
    /// the order does not matter, and an owner has one run.
    pub(super) fn runs(
        &self,
        Gathering { owners, orders, .. }: &Gathering,
    ) -> Vec<(usize, Vec<Vec<usize>>)> {
        let owner = |panel: &Vec<usize>| owners[panel[0]];
        let mut panels = self.in_order(orders);
        if self.beta == Beta::Quaternion {
            panels.sort_by_key(owner);
        }
        panels
            .chunk_by(|a, b| owner(a) == owner(b))
            .map(|run| (owner(&run[0]), run.to_vec()))
            .collect()
    }

    pub fn empty(&self) -> Layered<'a> {
        let matrix = SkewMatrix::zero(self.side, self.truncation, self.ring);
        Layered { matrix, total: self.zero_row() }
    }

    fn zero_row(&self) -> SeriesRow {
        SeriesRow::zero(self.side, self.truncation)
    }

    /// Each panel is the points of one Gauss–Legendre rule, in either direction. Panels that rounding
    /// puts in the wrong order lie at one place, where the repulsion vanishes.
    pub fn in_order(&self, orders: &[usize]) -> Vec<Vec<usize>> {
        let mut panels = Vec::new();
        let mut first = 0;
        for order in orders {
            let mut points: Vec<usize> = (first..first + order).collect();
            if self.places[first] > self.places[first + order - 1] {
                points.reverse();
            }
            panels.push(points);
            first += order;
        }
        let middle = |points: &[usize]| &self.places[points[points.len() / 2]];
        panels
            .sort_by(|a, b| middle(a).partial_cmp(middle(b)).unwrap_or(std::cmp::Ordering::Equal));
        panels
    }

    /// Of some panels in ascending order, with the mass of each point as a series. `advance` is told
    /// of each point that is done.
    pub fn layered(
        &self,
        panels: &[Vec<usize>],
        mass: &dyn Fn(usize) -> Vec<Complex<Real>>,
        advance: &dyn Fn(usize) -> Fallible<()>,
    ) -> Fallible<Layered<'a>> {
        let mut layered = self.empty();
        let mut wedges: Vec<[SeriesRow; 2]> = Vec::new();
        for (index, panel) in panels.iter().enumerate() {
            let weighted = |&point: &usize| {
                let mut row = self.zero_row();
                row.add_multiple(&mass(point), &self.values[point], self.ring);
                row
            };
            let weighted: Vec<SeriesRow> = panel.iter().map(weighted).collect();
            if self.beta == Beta::Quaternion {
                let slopes = panel.iter().map(|&point| self.slopes[point].clone());
                wedges.extend(weighted.into_iter().zip(slopes).map(<[SeriesRow; 2]>::from));
            } else {
                self.add_panel(&weighted, &mut layered.total, &mut wedges)?;
            }

            if wedges.len() >= WEDGES_PER_PASS || index + 1 == panels.len() {
                for some in wedges.chunks(WEDGES_PER_PASS) {
                    self.control.poll()?;
                    layered
                        .matrix
                        .add_wedges(&some.iter().map(<[_; 2]>::each_ref).collect::<Vec<_>>());
                }
                wedges.clear();
            }
            advance(panel.len())?;
        }
        Ok(layered)
    }

    /// With M₋₁ = `total`, which holds what lies before the panel, each even M_k is in two wedges.
    /// So they are M_k ∧ (M_{k+1} − M_{k−1}), and half as many.
    fn add_panel(
        &self,
        weighted: &[SeriesRow],
        total: &mut SeriesRow,
        wedges: &mut Vec<[SeriesRow; 2]>,
    ) -> Fallible<()> {
        let order = weighted.len();
        let rule = legendre(order, self.control)?;
        let mut moments = vec![self.zero_row(); order + 1];
        let ratios: Vec<Real> = (0..order).map(|k| Real::count(k) / Real::count(k + 1)).collect();
        let [plus, minus] = [1, -1].map(|sign| [Complex::integer(sign)]);
        // The polynomials are even or odd, so a point and its mirror image go in together.
        for point in 0..order.div_ceil(2) {
            self.control.poll()?;
            let mut folded = [weighted[point].clone(), weighted[point].clone()];
            if 2 * point + 1 < order {
                folded[0].add_multiple(&plus, &weighted[order - 1 - point], self.ring);
                folded[1].add_multiple(&minus, &weighted[order - 1 - point], self.ring);
            }
            let [mut before, mut last] = [Real::zero(), Real::one()];
            for (k, ratio) in ratios.iter().enumerate() {
                moments[k].add_multiple(&[last.clone().into()], &folded[k % 2], self.ring);
                let product = &last * &rule[point].0.middle;
                let next = (&product - before) * ratio + product;
                before = std::mem::replace(&mut last, next);
            }
        }

        let mut below = total.clone();
        total.add_multiple(&plus, &moments[0], self.ring);
        for [even, odd] in moments.as_chunks::<2>().0 {
            let mut difference = odd.clone();
            difference.add_multiple(&minus, &below, self.ring);
            wedges.push([even.clone(), difference]);
            below = odd.clone();
        }
        Ok(())
    }

    /// Puts a part above all that `layered` has, with its masses multiplied by `factor`.
    pub fn append(&self, layered: &mut Layered, part: &Layered, factor: &Complex<Real>) {
        if self.beta == Beta::Quaternion {
            return layered.matrix.add_multiple(std::slice::from_ref(factor), &part.matrix);
        }
        let mut total = self.zero_row();
        total.add_multiple(std::slice::from_ref(factor), &part.total, self.ring);
        layered.matrix.add_multiple(&[factor.square()], &part.matrix);
        layered.matrix.add_wedges(&[[&layered.total, &total]]);
        layered.total.add_multiple(&[Complex::one()], &total, self.ring);
    }

    /// The integral over the ordered variables. `advance` is told of each share of the work.
    pub fn integral(
        &self,
        Layered { mut matrix, total }: Layered,
        advance: &dyn Fn(f64) -> Fallible<()>,
    ) -> Fallible<Pfaffian> {
        if self.side % 2 == 1 {
            matrix.border(&total);
        }
        let mut pfaffian = matrix.pfaffian(advance)?;
        let scale = Real::one().shifted(self.exponent);
        pfaffian.series.iter_mut().for_each(|coefficient| *coefficient = &*coefficient * &scale);
        Ok(pfaffian)
    }
}

/// The monic orthogonal polynomials of the points, and the standard deviation of those.
fn stieltjes(
    places: &[Real],
    weights: &[Real],
    count: usize,
    has_slopes: bool,
    control: &Control,
) -> Fallible<(Vec<Column>, Magnitude)> {
    let constant = |value: Real| Column {
        values: vec![value; places.len()],
        slopes: vec![Real::zero(); if has_slopes { places.len() } else { 0 }],
    };
    let mut columns = vec![constant(Real::zero()), constant(Real::one())];
    let mut square_before = Real::zero();
    let mut width = Magnitude::ZERO;
    for degree in 1..count {
        control.poll()?;
        let [before, last] = [&columns[degree - 1], &columns[degree]];
        let [mut square, mut moment] = [Real::zero(), Real::zero()];
        for ((value, weight), place) in last.values.iter().zip(weights).zip(places) {
            let term = value.square() * weight;
            moment = moment + &term * place;
            square = square + term;
        }
        // Any monic polynomials will do once the points have run out.
        let quotient =
            |top: &Real, bottom: &Real| if bottom.is_zero() { Real::zero() } else { top / bottom };
        let [centre, coupling] = [quotient(&moment, &square), quotient(&square, &square_before)];
        if degree == 2 {
            width = coupling.magnitude().sqrt();
        }

        let step = |point: usize, last: &[Real], before: &[Real]| {
            (&places[point] - &centre) * &last[point] - &coupling * &before[point]
        };
        let slope = |point: usize| step(point, &last.slopes, &before.slopes) + &last.values[point];
        let next = Column {
            values: (0..places.len())
                .map(|point| step(point, &last.values, &before.values))
                .collect(),
            slopes: (0..last.slopes.len()).map(slope).collect(),
        };
        columns.push(next);
        square_before = square;
    }
    Ok((columns.into_iter().skip(1).take(count).collect(), width))
}
