//! Eigenvalues of a symmetric tridiagonal matrix in doubles: first guesses for Gauss points.

use crate::fault::Fallible;
use crate::work::Control;

/// Wilkinson's shift needs two or three sweeps for an eigenvalue. This is twice what LAPACK allows.
const MAX_SWEEPS: usize = 60;

/// Ascending, by the QL iteration without square roots (Pal, Walker and Kahan). `squares` holds the
/// squares of the entries beside the diagonal. The caller checks the result, so a value that
/// has not converged is returned as it is.
pub fn eigenvalues(
    mut diagonal: Vec<f64>,
    mut squares: Vec<f64>,
    control: &Control,
) -> Fallible<Vec<f64>> {
    let last = squares.len();
    squares.push(0.0);
    for top in 0..last {
        control.poll()?;
        for _ in 0..MAX_SWEEPS {
            let scale = diagonal[top].abs() + diagonal[top + 1].abs() + squares[top + 1].sqrt();
            let beside = squares[top].sqrt();
            if beside <= 0.5 * f64::EPSILON * scale {
                break;
            }

            // The eigenvalue of the leading 2 × 2 block that is nearer its corner.
            let slope = (diagonal[top + 1] - diagonal[top]) / (2.0 * beside);
            let shift = diagonal[top] - beside / (slope + libm::hypot(slope, 1.0).copysign(slope));
            sweep(&mut diagonal[top..], &mut squares[top..], shift);
        }
    }
    diagonal.sort_by(f64::total_cmp);
    Ok(diagonal)
}

/// One shifted QL step, from the last row up. The cosine and sine are those of a rotation, squared.
fn sweep(diagonal: &mut [f64], squares: &mut [f64], shift: f64) {
    let last = diagonal.len() - 1;
    let mut cosine = 1.0;
    let mut sine = 0.0;
    let mut gap = diagonal[last] - shift;
    let mut pivot = gap * gap;
    for row in (0..last).rev() {
        let length = pivot + squares[row];
        squares[row + 1] = sine * length;
        let earlier_cosine = cosine;
        let earlier_gap = gap;
        (cosine, sine) =
            if length == 0.0 { (1.0, 0.0) } else { (pivot / length, squares[row] / length) };

        // The reciprocal of the cosine is formed beside it, so the two divisions overlap.
        let secant = length / pivot;
        gap = cosine * (diagonal[row] - shift) - sine * earlier_gap;
        diagonal[row + 1] = earlier_gap + (diagonal[row] - gap);
        pivot = if pivot == 0.0 { earlier_cosine * squares[row] } else { gap * gap * secant };
    }

    squares[0] = sine * pivot;
    diagonal[0] = shift + gap;
}
