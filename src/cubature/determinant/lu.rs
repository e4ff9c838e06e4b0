//! A dense determinant at the base precision, by an LU in doubles.
//!
//! That leaves too few digits to prove twelve, so it is corrected. With Y ≈ L⁻¹P and
//! X ≈ U⁻¹, the product Y A X is 1 + E for a tiny E, and det A = ±det(1 + E) / ∏ X_kk exactly.
//! The diagonal is multiplied with the exponent kept apart. The higher terms of a power series
//! follow from Jacobi's formula, D det A = det A · tr(A⁻¹ DA), where D multiplies a term by its order.

use num_complex::{Complex, Complex64};
use num_traits::{One, Zero};

use super::factors::{Factors, Square};
use super::gram::exponent;
use super::scaled::{Float, Multiplier, Scaled};
use crate::algebra::{SeriesMatrix, Truncation};
use crate::fault::Fallible;
use crate::number::{Field, Real};

/// Below this Frobenius norm the cube of E is dropped. The conditioning that makes E so large
/// magnifies the rounding to about that cube, and the error bar shows it.
const SMALL: f64 = 2e-8;
/// Up to this norm, a fourth power is no more than that cube. The trace of the cube takes one product
/// in doubles, where another round would take twenty.
const SMALL_WITH_CUBE: f64 = 1.6e-6;
/// A round takes up to 53 bits off the condition number, and the entries have under 100.
const MAX_ROUNDS: usize = 3;

/// About how many products of two such matrices a determinant takes: two for Y A X, three more
/// for the inverse if there is a series, and one for each product of terms in A⁻¹ DA.
pub fn products(length: f64, product_cost: f64) -> f64 {
    if length == 1.0 { 2.0 } else { 4.0 + product_cost - length }
}

/// There is none if the constant term is too near singular.
pub fn determinant<T: Float>(
    matrix: &SeriesMatrix<T>,
    truncation: &Truncation,
    multiplier: &Multiplier,
) -> Fallible<Option<Vec<T>>> {
    let side = matrix.rows.len();
    let length = truncation.length();
    let [rows, columns]: [Vec<i64>; 2] = [&matrix.row_scales, &matrix.column_scales]
        .map(|scales| scales.iter().copied().map(exponent).collect());
    let coefficient = |place: usize| {
        multiplier.matrix(side, side, |row, column| {
            matrix.rows[row][column * length + place].shifted(-rows[row] - columns[column])
        })
    };
    let identity =
        multiplier.matrix(side, side, |row, column| Real::integer((row == column).into()))?;

    // Throughout, the determinant of the constant term is `factor` times that of `rest`.
    let mut factor = Complex::<Real>::one().shifted(rows.iter().chain(&columns).sum());
    let mut rest = coefficient(0)?;
    // A series needs the inverse of its constant term, which only the first round gives.
    let rounds = if length == 1 { MAX_ROUNDS } else { 1 };
    for _ in 0..rounds {
        let Some(Inverses { lower, upper, is_odd }) = Inverses::of(&rest, multiplier)? else {
            break;
        };
        let diagonal: Complex<Real> = Field::product((0..side).map(|k| upper.get(k, k)));
        factor = (if is_odd { -factor } else { factor }) / diagonal;
        rest = multiplier.product(&multiplier.product(&lower, &rest)?, &upper)?;

        let excess = multiplier.combination(&[(1.0, &rest), (-1.0, &identity)])?;
        let largest = if length == 1 { SMALL_WITH_CUBE } else { SMALL };
        let Some(correction) = near_identity(&excess, largest, multiplier)? else { continue };
        let mut series = vec![factor * correction];
        if length > 1 {
            // A⁻¹ = X (1 − E + E²) Y.
            let square = multiplier.product(&excess, &excess)?;
            let middle =
                multiplier.combination(&[(1.0, &identity), (-1.0, &excess), (1.0, &square)])?;
            let inverse = multiplier.product(&multiplier.product(&upper, &middle)?, &lower)?;
            let terms = (1..length).map(coefficient).collect::<Fallible<Vec<_>>>()?;
            extend_series(&mut series, &inverse, &terms, truncation, multiplier)?;
        }
        return Ok(Some(series.into_iter().map(T::from_parts).collect()));
    }
    Ok(None)
}

/// det(1 + E) = exp(tr E − tr E²/2 + tr E³/3 − …), if the norm of E is below `largest`.
pub(super) fn near_identity(
    excess: &Scaled,
    largest: f64,
    multiplier: &Multiplier,
) -> Fallible<Option<Complex<Real>>> {
    let mut norm = 0.0;
    let mut square = Complex64::zero();
    for column in 0..excess.width() {
        multiplier.control().poll()?;
        for row in 0..excess.height() {
            norm += excess.leading(row, column).norm_sqr();
            square += excess.leading(row, column) * excess.leading(column, row);
        }
    }

    let norm = norm.sqrt() * excess.unit().to_f64();
    if norm >= largest || norm.is_nan() {
        return Ok(None);
    }

    let mut logarithm = excess.trace() - widened(square / 2.0).scale(excess.unit().square());
    if norm >= SMALL {
        let entry = |row, column| excess.leading(row, column);
        let leading = Square::new(excess.width(), excess.is_real(), &entry);
        let cube = multiplier.control().aside(move || leading.trace_of_cube())?;
        logarithm = logarithm + widened(cube / 3.0).scale(excess.unit().power(3));
    }
    let (sine, cosine) = logarithm.im.sin_cos();
    Ok(Some(Complex::new(cosine, sine).scale(logarithm.re.exp())))
}

/// Adds the higher terms of det A to its constant term. `terms` are those of A, and `inverse` is
/// the inverse of its constant term.
fn extend_series(
    series: &mut Vec<Complex<Real>>,
    inverse: &Scaled,
    terms: &[Scaled],
    truncation: &Truncation,
    multiplier: &Multiplier,
) -> Fallible<()> {
    // The terms of A⁻¹ DA and their traces, which like `terms` start at place 1.
    let mut quotients = Vec::new();
    let mut traces = Vec::new();
    for place in 1..truncation.length() {
        let order = truncation.total_order(place);
        let divisors = truncation.divisors(place);
        let mut rest = multiplier.combination(&[(order as f64, &terms[place - 1])])?;
        for part in &divisors[1..] {
            let known = multiplier.product(&terms[part - 1], &quotients[place - part - 1])?;
            rest = multiplier.combination(&[(1.0, &rest), (-1.0, &known)])?;
        }
        let quotient = multiplier.product(inverse, &rest)?;
        traces.push(quotient.trace());
        quotients.push(quotient);

        let derivative: Complex<Real> =
            Field::sum(divisors.iter().map(|part| &series[*part] * &traces[place - part - 1]));
        series.push(derivative.unscale(Real::count(order)));
    }
    Ok(())
}

fn widened(value: Complex64) -> Complex<Real> {
    Complex::new(value.re.into(), value.im.into())
}

/// For PA = LU in doubles: L⁻¹P, U⁻¹, and whether P is odd.
struct Inverses {
    lower: Scaled,
    upper: Scaled,
    is_odd: bool,
}

impl Inverses {
    /// There are none if a pivot is zero.
    fn of(matrix: &Scaled, multiplier: &Multiplier) -> Fallible<Option<Self>> {
        let side = matrix.width();
        let leading =
            Square::new(side, matrix.is_real(), &|row, column| matrix.leading(row, column));
        let Some(factors) = multiplier.control().aside(move || Factors::of(leading))? else {
            return Ok(None);
        };

        let unit = matrix.unit().inverse();
        Ok(Some(Inverses {
            lower: multiplier
                .matrix(side, side, |row, column| widened(factors.lower(row, column)))?,
            upper: multiplier.matrix(side, side, |row, column| {
                widened(factors.upper(row, column)).scale(unit.clone())
            })?,
            is_odd: factors.is_odd,
        }))
    }
}
