//! The inputs of a program on the points of a rule.

use num_complex::Complex;
use num_traits::{One, Zero};

use super::columns::{Column, Join, Running};
use super::strata::Stratum;
use crate::algebra::{Basis, pair_index, point_series};
use crate::closures::{Input, PlacedInput, Reality};
use crate::cubature::scalar::{Scalar, Tables, reality};
use crate::fault::Fallible;
use crate::graph::{Alphabet, Expr};
use crate::number::Field;

/// What its values on the points show of an input.
pub fn reality_of<T: Scalar>(input: &Input, tables: &mut Tables<T>) -> Fallible<Reality> {
    Ok(match input {
        Input::Sum(constant) if constant.is_constant() => reality(&[constant.evaluate::<T>()]),
        Input::Sum(body) | Input::Product(body) | Input::At(_, body) => reality(&tables.of(body)?),
        Input::Max(body) => match reality(&tables.of(body)?) {
            Reality::Real | Reality::Doubtful => Reality::Real,
            Reality::Complex => Reality::Complex,
        },
        Input::PairSum(body) | Input::PairProduct(body) => reality(&tables.of_pairs(body)?),
        // Letters that are not real may come in conjugate pairs.
        Input::Series(.., alphabet) => {
            let sum = tables.of(&Expr::sum(alphabet.letters.clone()))?;
            let product = tables.of(&Expr::product(alphabet.letters.clone()))?;
            let fixed: Vec<_> = alphabet.fixed.iter().map(Expr::evaluate::<T>).collect();
            reality(&sum).max(reality(&product)).max(reality(&fixed))
        }
    })
}

/// Whether a point can be taken out of the input's value again, as the complement needs.
pub fn can_be_undone<T: Scalar>(input: &Input, tables: &mut Tables<T>) -> Fallible<bool> {
    Ok(match input {
        Input::Max(_) | Input::At(..) => false,
        Input::Product(body) => tables.of(body)?.iter().all(T::is_clear_of_zero),
        Input::PairProduct(body) => tables.of_pairs(body)?.iter().all(T::is_clear_of_zero),
        Input::Sum(_) | Input::PairSum(_) | Input::Series(..) => true,
    })
}

/// The table of an input. On the complement it starts from its value on all the points, and each
/// entry takes a point away. Only a sum, a product, a series or a settled maximum may have held points.
pub fn column<T: Scalar>(
    PlacedInput { input, first, is_complex }: &PlacedInput,
    stratum: &Stratum,
    is_complement: bool,
    tables: &mut Tables<T>,
) -> Fallible<Column<T>> {
    let points = tables.rule.size();
    let join = match input {
        Input::Sum(_) | Input::PairSum(_) => Join::Add,
        Input::At(index, _) => Join::AddAt(*index),
        Input::Max(_) => Join::Max,
        Input::Product(_) | Input::PairProduct(_) | Input::Series(..) => {
            Join::Multiply { complex: *is_complex }
        }
    };

    let values = match input {
        Input::Sum(body) | Input::At(_, body) => {
            Group::Sum.over_points(&tables.of(body)?, stratum, is_complement)
        }
        Input::Product(body) => {
            Group::Product.over_points(&tables.of(body)?, stratum, is_complement)
        }
        Input::PairSum(body) => {
            Group::Sum.over_pairs(&tables.of_pairs(body)?, points, is_complement)
        }
        Input::PairProduct(body) => {
            Group::Product.over_pairs(&tables.of_pairs(body)?, points, is_complement)
        }
        Input::Max(body) => maximum(&tables.of(body)?, stratum),
        Input::Series(basis, order, alphabet) => {
            series(*basis, *order, alphabet, stratum, is_complement, tables)?
        }
    };

    Ok(Column {
        join,
        first: *first,
        identity: flatten(values.identity, *is_complex),
        initial: flatten(values.initial, *is_complex),
        entries: flatten(values.entries, *is_complex),
        pairs: flatten(values.pairs, *is_complex),
    })
}

/// The lists of a [`Column`], before each value is split into its parts.
struct Values<T> {
    identity: Vec<Complex<T>>,
    initial: Vec<Complex<T>>,
    entries: Vec<Complex<T>>,
    pairs: Vec<Complex<T>>,
}

fn flatten<T>(values: Vec<Complex<T>>, is_complex: bool) -> Vec<T> {
    let mut parts = Vec::with_capacity(values.len());
    for Complex { re, im } in values {
        parts.push(re);
        if is_complex {
            parts.push(im);
        }
    }
    parts
}

/// The ways to join numbers that have inverses.
#[derive(Clone, Copy)]
enum Group {
    Sum,
    Product,
}

impl Group {
    fn neutral<T: Scalar>(self) -> Complex<T> {
        match self {
            Group::Sum => Complex::zero(),
            Group::Product => Complex::one(),
        }
    }

    fn total<T: Field>(self, values: Vec<T>) -> T {
        match self {
            Group::Sum => T::sum(values),
            Group::Product => T::product(values),
        }
    }

    fn undo<T: Field>(self, value: &T) -> T {
        match self {
            Group::Sum => -value.clone(),
            Group::Product => value.inverse(),
        }
    }

    fn over_points<T: Scalar>(
        self,
        table: &[Complex<T>],
        stratum: &Stratum,
        is_complement: bool,
    ) -> Values<T> {
        let [mut present, mut entries]: [Vec<_>; 2] = [&stratum.held, &stratum.free]
            .map(|points| points.iter().map(|&point| table[point].clone()).collect());
        if is_complement {
            present.extend_from_slice(&entries);
            entries = entries.iter().map(|value| self.undo(value)).collect();
        }
        let initial = self.total(present);
        Values {
            identity: vec![self.neutral()],
            initial: vec![initial],
            entries,
            pairs: Vec::new(),
        }
    }

    /// A point that is left out takes all its pairs along. A pair of two such points has then been
    /// taken twice, and its own entry puts it back.
    fn over_pairs<T: Scalar>(
        self,
        table: &[Complex<T>],
        points: usize,
        is_complement: bool,
    ) -> Values<T> {
        let mut initial = self.neutral();
        let mut entries = vec![self.neutral(); points];
        if is_complement {
            initial = self.total(table.to_vec());
            for (j, entry) in entries.iter_mut().enumerate() {
                let own = (0..points).filter(|&k| k != j).map(|k| table[pair_index(j, k)].clone());
                *entry = self.undo(&self.total(own.collect()));
            }
        }
        Values {
            identity: vec![self.neutral()],
            initial: vec![initial],
            entries,
            pairs: table.to_vec(),
        }
    }
}

/// It starts from the least entry, which unlike −∞ has a finite error.
fn maximum<T: Scalar>(table: &[Complex<T>], Stratum { held, free }: &Stratum) -> Values<T> {
    // In a stratum that holds any point, it is settled.
    let values = held.iter().chain(free).map(|&point| table[point].re.clone());
    if let Some(greatest) = values.reduce(|a, b| a.larger(&b)).filter(|_| !held.is_empty()) {
        let only = vec![Complex::from(greatest)];
        return Values {
            entries: vec![only[0].clone(); free.len()],
            identity: only.clone(),
            initial: only,
            pairs: Vec::new(),
        };
    }

    let negated = table.iter().map(|value| -value.re.clone());
    let least: Vec<Complex<T>> = match negated.reduce(|a, b| a.larger(&b)) {
        Some(greatest) => vec![(-greatest).into()],
        None => Vec::new(),
    };
    Values { identity: least.clone(), initial: least, entries: table.to_vec(), pairs: Vec::new() }
}

/// The fixed letters go into the shared half.
fn series<T: Scalar>(
    basis: Basis,
    order: usize,
    alphabet: &Alphabet,
    stratum: &Stratum,
    is_complement: bool,
    tables: &mut Tables<T>,
) -> Fallible<Values<T>> {
    let mut letters = Vec::new();
    for letter in &alphabet.letters {
        letters.push(tables.of(letter)?);
    }

    let mut present: Vec<Complex<T>> = alphabet.fixed.iter().map(Expr::evaluate).collect();
    let letters_at = |point: usize| letters.iter().map(move |table| table[point].clone());
    present.extend(stratum.held.iter().flat_map(|&point| letters_at(point)));
    let mut entries = Vec::new();
    for &point in &stratum.free {
        let own: Vec<Complex<T>> = letters_at(point).collect();
        entries.extend(point_series(basis, order, &own, is_complement));
        if is_complement {
            present.extend(own);
        }
    }

    Ok(Values {
        identity: point_series(basis, order, &[], false),
        initial: point_series(basis, order, &present, false),
        entries,
        pairs: Vec::new(),
    })
}
