//! The three ways to a determinant, and what each costs in units of about a nanosecond.
//!
//! The costs choose between algorithms and between routes, and refuse what would never end. So
//! they count the leading terms of each algorithm, and need be right only within a small factor.

use super::lu;
use crate::algebra::Truncation;
use crate::integrand::Bundle;
use crate::number::BASE_PRECISION;
use crate::quadrature::{Beta, Circular, Ensemble};

/// The most operations that a determinant of a product of mixed signs may take.
const MAX_OPERATIONS: f64 = 1e12;
/// The most numbers that a matrix, or a basis at the points, may hold.
const MAX_ENTRIES: f64 = 4e7;
/// A term of a matrix product in split doubles.
const SPLIT_PRODUCT: f64 = 0.45;
/// Below this side the LU saves nothing that anyone would notice.
const LEAST_LU_SIDE: f64 = 16.0;

/// One operation, with its share of the loop around it.
const DOUBLE_DOUBLE_OPERATION: f64 = 10.0;
const RESIDUE_OPERATION: f64 = 2.0;
/// On long floats it has a fixed part for allocating, and a part that grows as a power of the
/// number of words. The power is about that of Karatsuba's product, log₂ 3.
const LONG_OVERHEAD: f64 = 150.0;
const LONG_WORD: f64 = 5.0;
const LONG_GROWTH: f64 = 1.6;
/// A complex product is four real ones.
const COMPLEX_FACTOR: f64 = 4.0;

/// An elimination takes side³/3 products of series and as many sums.
const ELIMINATION_FACTOR: f64 = 0.7;
/// For each point and each row, two sweeps of the Stieltjes fraction take a quotient and two
/// products of series each, beside some operations on single numbers.
const SWEEP_PRODUCTS: f64 = 6.0;
const SWEEP_OVERHEAD: f64 = 10.0;
/// The share of that which lanes take, once the side is long beside the steps that fill them.
const SWEEP_IN_LANES: f64 = 0.1;
const LANES_FILLED: f64 = 8.0;
/// The operations around the matrix products: to make and scale one value of the basis, and
/// to scale and slice one entry of a square matrix for one product.
const BASIS_ENTRY: f64 = 6.0;
const MATRIX_ENTRY: f64 = 4.0;

/// In a Pfaffian: a product and a sum of double-doubles in vectors, the operations around one
/// multiple of a row, and the multiples for each point of a panel at β = 1.
const ROW_ENTRY: f64 = 1.2;
const ROW_OVERHEAD: f64 = 6.0;
const PANEL_MULTIPLES: f64 = 25.0;

/// A way to a determinant.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Algorithm {
    /// The norms of orthogonal polynomials, with no matrix.
    Orthogonal,
    /// Matrix products, and an LU in doubles.
    Lu,
    /// One operation at a time, in any field.
    Elimination,
}

/// The numbers that a determinant is taken in.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Arithmetic {
    DoubleDouble,
    /// Floats of this many bits.
    Long(usize),
    Residues,
}

impl Arithmetic {
    pub fn of_floats(bits: usize) -> Self {
        if bits == BASE_PRECISION { Arithmetic::DoubleDouble } else { Arithmetic::Long(bits) }
    }

    /// The cost of one operation.
    pub fn operation(self) -> f64 {
        match self {
            Arithmetic::DoubleDouble => DOUBLE_DOUBLE_OPERATION,
            Arithmetic::Long(bits) => {
                LONG_OVERHEAD + LONG_WORD * libm::pow(bits as f64 / 64.0, LONG_GROWTH)
            }
            Arithmetic::Residues => RESIDUE_OPERATION,
        }
    }

    pub(super) fn most_work(self) -> f64 {
        MAX_OPERATIONS * self.operation()
    }
}

/// What the cost of a bundle's determinant depends on.
#[derive(Clone, Copy)]
pub struct Extent {
    /// The size of a subset, with the parts of the alternants.
    pub(super) side: f64,
    pub(super) points: f64,
    /// The coefficients of a series, and the products in a product of two.
    pub(super) length: f64,
    pub(super) product_cost: f64,
    pub(super) has_alternants: bool,
    pub(super) is_complex: bool,
    /// Whether the weights, with g, are real and of one sign.
    pub(super) has_one_sign: bool,
}

impl Extent {
    /// Before g is known at the points. It is hoped to have one sign, but with a series, where a
    /// false hope costs the most, only if it is plainly real.
    pub fn new(bundle: &Bundle, count: usize, points: usize, on_circle: bool) -> Self {
        let parts: usize =
            bundle.alternants.iter().flatten().map(|alternant| alternant.partition.len()).sum();
        Extent {
            side: (count.min(points - count) + parts) as f64,
            points: points as f64,
            length: bundle.length(),
            product_cost: bundle.product_cost(),
            has_alternants: parts > 0,
            is_complex: on_circle,
            has_one_sign: bundle.statistics.is_empty()
                || bundle.factor.conjugate() == bundle.factor,
        }
    }

    pub fn cost(self, arithmetic: Arithmetic) -> f64 {
        self.cheapest(arithmetic).1
    }

    /// With the variables of this `truncation` in its series too.
    pub(super) fn with_symbols(self, truncation: &Truncation) -> Self {
        let length = self.length * truncation.length() as f64;
        Extent { length, product_cost: self.product_cost * truncation.product_cost(), ..self }
    }

    /// Of the determinant, or of the Pfaffian of a `circular` ensemble.
    pub(super) fn cost_in_residues(self, circular: Option<Circular>) -> f64 {
        let Some(circular) = circular else { return self.cost(Arithmetic::Residues) };
        if (circular.side() as f64).powi(2) * self.length > MAX_ENTRIES {
            return f64::INFINITY;
        }
        let products = circular.products(self.points, self.length, self.product_cost);
        products * 2.0 * COMPLEX_FACTOR * RESIDUE_OPERATION
    }

    /// Of the determinant or the Pfaffian, whichever the ensemble takes.
    pub fn cost_of(
        bundle: &Bundle,
        ensemble: &Ensemble,
        points: usize,
        arithmetic: Arithmetic,
    ) -> f64 {
        let extent =
            Extent::new(bundle, ensemble.variables, points, ensemble.measure.is_on_circle());
        let Extent { points, length, product_cost, .. } = extent;
        let variables = ensemble.variables as f64;
        // The products in the wedges of one point, and its other multiples of rows.
        let (side, wedges, multiples) = match ensemble.beta {
            Beta::Complex => return extent.cost(arithmetic),
            Beta::Real => (variables, product_cost / 2.0, PANEL_MULTIPLES * length),
            Beta::Quaternion => (2.0 * variables, length, length),
        };
        if (side * side * length).max(2.0 * side * points) > MAX_ENTRIES {
            return f64::INFINITY;
        }

        let operation = arithmetic.operation();
        let entry =
            if arithmetic == Arithmetic::DoubleDouble { ROW_ENTRY } else { 2.0 * operation };
        let multiple = |entries: f64| entries * entry + ROW_OVERHEAD * operation;
        let parts = if extent.is_complex { COMPLEX_FACTOR } else { 1.0 };
        let filling =
            points * (2.0 * side * wedges * multiple(side / 2.0) + multiples * multiple(side));
        let elimination = side * side / 2.0 * product_cost * multiple(side / 3.0);
        (filling + elimination) * parts + side * points * SWEEP_OVERHEAD * operation
    }

    /// With its cost, which is infinite if no algorithm fits in memory.
    pub(super) fn cheapest(self, arithmetic: Arithmetic) -> (Algorithm, f64) {
        let Extent { side, points, length, product_cost, .. } = self;
        let parts = if self.is_complex { COMPLEX_FACTOR } else { 1.0 };
        let operation = parts * arithmetic.operation();
        let gram = (side + 1.0).powi(2) * points * length;
        let elimination = ELIMINATION_FACTOR * (side + 1.0).powi(3) * product_cost * operation;

        let mut ways = Vec::new();
        if self.has_one_sign && !self.has_alternants && arithmetic != Arithmetic::Residues {
            let share = if arithmetic == Arithmetic::DoubleDouble {
                SWEEP_IN_LANES.max(LANES_FILLED / side).min(1.0)
            } else {
                1.0
            };
            let cost = side
                * points
                * (SWEEP_OVERHEAD + SWEEP_PRODUCTS * product_cost)
                * operation
                * share;
            // A plain product always goes this way, which does not mind the range of g.
            if length == 1.0 {
                return (Algorithm::Orthogonal, cost);
            }
            ways.push((Algorithm::Orthogonal, cost));
        }

        if ((side * side + 1.0) * length).max(side * points) <= MAX_ENTRIES {
            ways.push((Algorithm::Elimination, gram * operation + elimination));
            if arithmetic == Arithmetic::DoubleDouble && side >= LEAST_LU_SIDE {
                let products = lu::products(length, product_cost);
                let entries =
                    side * points * (BASIS_ENTRY + length) + side * side * MATRIX_ENTRY * products;
                // Beside an alternant, the constant term of a series is often singular.
                let rest = if self.has_alternants && length > 1.0 { elimination } else { 0.0 };
                let terms = gram + products * side.powi(3);
                ways.push((
                    Algorithm::Lu,
                    terms * parts * SPLIT_PRODUCT + entries * operation + rest,
                ));
            }
        }

        let best = ways.into_iter().min_by(|a, b| a.1.total_cmp(&b.1));
        best.unwrap_or((Algorithm::Elimination, f64::INFINITY))
    }
}
