//! The inputs of an integrand: functions of the eigenvalues of one matrix, read off tables.

use num_complex::Complex;
use num_traits::Zero;

use super::grid::{Place, Variables};
use super::rules::{FactorRule, product_at};
use crate::algebra::{Basis, point_series};
use crate::closures::Reality;
use crate::cubature::scalar::{Scalar, reality};
use crate::cubature::subsets::Running;
use crate::fault::{Code, Fallible};
use crate::graph::{Expr, Kind, Reduction, Slot, Tape};
use crate::number::{Field, RealField, parallel};
use crate::work::Control;

/// A table of fewer operations is filled on one thread.
const LEAST_SHARED_OPERATIONS: usize = 20_000;

/// What an input makes of its values at the variables.
#[derive(Clone, Copy)]
enum Joining {
    Sum,
    Product,
    Max,
    /// The value at the variable whose place has this position.
    At(usize),
    Series(Basis, usize),
}

/// One input.
pub struct Column<T> {
    joining: Joining,
    variables: Variables,
    /// For each letter, its value at each point. All but a series have one letter.
    letters: Vec<Vec<Complex<T>>>,
    /// The values of the letter, if they are real.
    real: Option<Vec<T>>,
    /// The constant letters of a series.
    fixed: Vec<Complex<T>>,
    pub reality: Reality,
}

impl<T: Scalar> Column<T> {
    /// `inner` is a function of the `variables`, whose angles end at π if they are `paired`.
    pub fn new(
        inner: &Expr,
        rule: &FactorRule<T>,
        variables: &Variables,
        paired: bool,
        control: &Control,
    ) -> Fallible<Self> {
        let (joining, bodies, fixed) = match (inner.kind(), inner.sole_variable()) {
            (_, Some(Slot::Index(index))) => {
                let position = variables.positions().nth(index).expect("an index is a variable's");
                (Joining::At(position), vec![inner.clone()], &[][..])
            }
            (Kind::Reduce { reduction, body, .. }, _) => {
                let joining = match reduction {
                    Reduction::Sum => Joining::Sum,
                    Reduction::Product => Joining::Product,
                    Reduction::Max => Joining::Max,
                    Reduction::Sorted(_) => unreachable!("a sorted value is written out before"),
                };
                (joining, vec![body.clone()], &[][..])
            }
            (Kind::Series { basis, order, alphabet }, _) => {
                (Joining::Series(*basis, *order), alphabet.letters.clone(), &alphabet.fixed[..])
            }
            _ => unreachable!("a named polynomial is written out before"),
        };

        // An entry that is not finite does no harm unless a node has its point.
        let table = |body: &Expr| {
            let tape = Tape::new(std::slice::from_ref(body));
            let is_large = rule.points.len() * tape.nodes().count() >= LEAST_SHARED_OPERATIONS;
            parallel::map(rule.points.len(), is_large, |point| {
                control.poll()?;
                let point = if paired { rule.folded(point) } else { point };
                Ok(tape.at_point(&rule.points[point]).remove(0))
            })
        };
        let letters = bodies.iter().map(table).collect::<Fallible<Vec<_>>>()?;
        let fixed: Vec<Complex<T>> = fixed.iter().map(Expr::evaluate).collect();

        // Letters that are not real may come in conjugate pairs.
        let own = match &letters[..] {
            [only] => reality_where_defined(only),
            _ => reality_where_defined(&table(&Expr::sum(bodies.clone()))?)
                .max(reality_where_defined(&table(&Expr::product(bodies.clone()))?)),
        };
        let reality = match (joining, own.max(reality(&fixed))) {
            (Joining::Max, Reality::Complex) => {
                return Err(Code::Type
                    .fault("`max` and `min` need real values")
                    .help("take `re(…)` or `abs(…)` first"));
            }
            (Joining::Max, _) => Reality::Real,
            (_, reality) => reality,
        };
        let real = (reality == Reality::Real)
            .then(|| letters[0].iter().map(|own| own.re.clone()).collect());
        Ok(Column { joining, variables: variables.clone(), letters, real, fixed, reality })
    }
}

fn reality_where_defined<T: Scalar>(table: &[Complex<T>]) -> Reality {
    let defined = table.iter().filter(|value| value.re.is_defined());
    defined.map(|value| reality(std::slice::from_ref(value))).max().unwrap_or(Reality::Real)
}

impl<T> Column<T> {
    pub fn map<U>(&self, convert: fn(&T) -> U) -> Column<U> {
        let all = |values: &Vec<Complex<T>>| {
            values.iter().map(|own| Complex::new(convert(&own.re), convert(&own.im))).collect()
        };
        Column {
            joining: self.joining,
            variables: self.variables.clone(),
            letters: self.letters.iter().map(all).collect(),
            real: self.real.as_ref().map(|values| values.iter().map(convert).collect()),
            fixed: all(&self.fixed),
            reality: self.reality,
        }
    }
}

impl<T: Running + RealField> Column<T> {
    /// At the node that has these places.
    pub fn at(&self, places: &[Place]) -> Complex<T> {
        let each = || self.variables.positions().map(|position| places[position] as usize);
        match (self.joining, &self.real) {
            (Joining::Sum, Some(table)) => self.sum(table, places).into(),
            (Joining::Sum, None) => self.sum(&self.letters[0], places),
            (Joining::Product, Some(table)) => self.product(table, places).into(),
            (Joining::Product, None) => self.product(&self.letters[0], places),
            (Joining::At(position), _) => self.letters[0][places[position] as usize].clone(),
            (Joining::Max, _) => {
                let values = each().map(|point| self.letters[0][point].re.clone());
                values.reduce(|a, b| a.larger(&b)).map_or_else(Complex::zero, Complex::from)
            }
            (Joining::Series(basis, order), _) => {
                let at = |point: usize| self.letters.iter().map(move |table| table[point].clone());
                let letters: Vec<_> = each().flat_map(at).chain(self.fixed.clone()).collect();
                point_series(basis, order, &letters, false).swap_remove(order)
            }
        }
    }

    fn sum<F: Field>(&self, table: &[F], places: &[Place]) -> F {
        F::sum(self.variables.runs.iter().map(|(range, times)| {
            let sum = sum_at(table, &places[range.clone()]);
            if *times == 1 { sum } else { sum * F::count(*times) }
        }))
    }

    fn product<F: Field>(&self, table: &[F], places: &[Place]) -> F {
        let runs = self.variables.runs.iter();
        F::product(
            runs.map(|(range, times)| {
                product_at(table, &places[range.clone()]).power(*times as i64)
            }),
        )
    }
}

/// In fours, which is quicker than one term after another, and rounds less.
fn sum_at<T: Field>(table: &[T], places: &[Place]) -> T {
    let at = |place: &Place| &table[*place as usize];
    let (fours, rest) = places.as_chunks();
    let of_four = |[a, b, c, d]: &[Place; 4]| (at(a).clone() + at(b)) + (at(c).clone() + at(d));
    T::sum(fours.iter().map(of_four).chain(rest.iter().map(|place| at(place).clone())))
}
