//! Symmetric functions of the eigenvalues of a matrix.
//!
//! The trace of a power follows from those of the parts, at any size, and so do `e` and `h` by
//! Newton's identities. Anything else needs the eigenvalues themselves: as the weights of one
//! representation, or else written out.

use std::sync::Arc;

use dashu_ratio::RBig;

use super::matrix::{Make, Matrix, at};
use super::representations::character_of_power;
use super::variables::Variables;
use crate::algebra::Basis;
use crate::fault::{Code, Fallible, Fault};
use crate::graph::{
    Alphabet, Coordinate, Expr, Indices, Kind, MAX_NEWTON_ORDER, Reduction, Slot, Source,
    Treatment, expand, series_from_power_sums,
};
use crate::lie::{Character, MAX_ROWS, irreducible, too_large};
use crate::quadrature::{Domain, Ensemble};

/// The most eigenvalues that are written out. Each is a few nodes of the graph.
const MAX_WRITTEN_ROWS: usize = 5000;
/// The multiplications that writing out a power may take, in about a second.
const MAX_WRITTEN_PRODUCTS: usize = 500_000;
/// Up to these, `e` and `h` go by the weights, which give the least level. Larger groups go by
/// traces, which a determinant can sum.
const MAX_RANK_FOR_WEIGHTS: usize = 8;
const MAX_ROWS_FOR_WEIGHTS: usize = 2000;
/// The size of an alphabet that stands for any matrix. No order comes near it.
const COUNTLESS: usize = 1 << 30;

/// What makes a symmetric function of some letters.
type Build<'a> = &'a dyn Fn(&Alphabet) -> Expr;

impl Variables {
    pub fn trace(&self, matrix: &Matrix) -> Fallible<Expr> {
        self.control.poll()?;
        if let Make::Blocks(parts) = &matrix.base.make {
            return each(parts, |part| self.trace(&part.put_in(&matrix.eigenvalue))).map(Expr::sum);
        }

        if let Make::Factor(_) = matrix.base.make {
            if let Some(size) =
                self.symbolic_size.as_ref().filter(|_| !matrix.eigenvalue.has_each())
            {
                return Ok(size * &matrix.eigenvalue);
            }
            return self.of_eigenvalues(matrix, &Alphabet::sum);
        }

        let mut terms = Vec::new();
        for (coefficient, monomial) in monomials(&matrix.eigenvalue).unwrap_or_default() {
            let mut trace = self.trace_of_monomial(matrix, &monomial)?;
            // A coefficient that moves would tear the conjugate pairs of one table apart.
            if trace.is_none() && !coefficient.is_constant() {
                trace = Some(self.of_eigenvalues(&matrix.with(monomial), &Alphabet::sum)?);
            }
            terms.push(trace.map(|trace| coefficient * trace));
        }
        match terms.into_iter().collect::<Option<Vec<_>>>() {
            Some(terms) if !terms.is_empty() => Expr::sum(terms).checked(),
            _ => self.of_eigenvalues(matrix, &Alphabet::sum),
        }
    }

    /// A monomial passes through every product of eigenvalues.
    fn trace_of_monomial(&self, matrix: &Matrix, monomial: &Expr) -> Fallible<Option<Expr>> {
        let is_trivial_power = matches!(matrix.base.make, Make::Irreducible { .. })
            && exponent_on_circle(monomial) == Some(0);
        Ok(match &matrix.base.make {
            Make::Factor(_) | Make::Blocks(_) => None,
            _ if monomial.is_one() || is_trivial_power => {
                Some(Expr::exact(RBig::from(matrix.base.rows.clone())))
            }
            Make::Kronecker(parts) => {
                Some(Expr::product(each(parts, |part| self.trace(&part.put_in(monomial)))?))
            }
            Make::Power { basis, order, of } => {
                Some(self.series(&of.put_in(monomial), *basis, *order)?)
            }
            Make::Irreducible { factor, partition: Some(partition), .. } => {
                exponent_on_circle(monomial)
                    .map(|exponent| {
                        character_of_power(&self.space.factors[*factor], partition, exponent)
                    })
                    .map(|character| self.sourced(&character, &Source::of_factor(*factor)))
            }
            Make::Irreducible { .. } => None,
        })
    }

    pub fn determinant(&self, matrix: &Matrix) -> Fallible<Expr> {
        if let Make::Blocks(parts) = &matrix.base.make {
            return each(parts, |part| self.determinant(&part.put_in(&matrix.eigenvalue)))
                .map(Expr::product);
        }
        let is_made = !matches!(matrix.base.make, Make::Factor(_));
        let few_rows = usize::try_from(&matrix.base.rows)
            .ok()
            .filter(|&rows| is_made && rows <= MAX_NEWTON_ORDER);
        // At β = 1 and 4 it is traces that are exact. A formula on the circle has a rule in residues.
        let has_rule = |ensemble: &Ensemble| {
            ensemble.is_determinantal() || matrix.eigenvalue.is_formal() && ensemble.has_residues()
        };
        let lacks_rules = matrix.has(&|make| {
            matches!(make, Make::Factor(factor) if !has_rule(&self.space.factors[*factor].ambient))
        });
        if let Some(rows) =
            few_rows.filter(|_| lacks_rules && monomials(&matrix.eigenvalue).is_some())
        {
            return self.by_traces(matrix, Basis::Elementary, rows);
        }
        self.of_eigenvalues(matrix, &Alphabet::product).or_else(|fault| match few_rows {
            Some(rows) if fault.code == Code::Limit => {
                self.by_traces(matrix, Basis::Elementary, rows)
            }
            _ => Err(fault),
        })
    }

    /// `e` or `h` of this order.
    pub fn series(&self, matrix: &Matrix, basis: Basis, order: usize) -> Fallible<Expr> {
        let rows = &matrix.base.rows;
        let series = |alphabet: &Alphabet| alphabet.series(basis, order);
        match basis {
            _ if matches!(matrix.base.make, Make::Factor(_)) => {
                return self.of_eigenvalues(matrix, &series);
            }
            _ if order == 1 => return self.trace(matrix),
            Basis::Elementary if *rows < order.into() => return Ok(Expr::integer(0)),
            Basis::Elementary if *rows == order.into() && order > 0 => {
                return self.determinant(matrix);
            }
            Basis::Elementary | Basis::Complete => {}
        }

        let is_small = self.only_factor(matrix).is_some_and(|factor| {
            let factor = &self.space.factors[factor];
            factor.is_subgroup()
                && factor.diagram().is_some_and(|own| own.rank <= MAX_RANK_FOR_WEIGHTS)
        });
        if is_small && *rows <= MAX_ROWS_FOR_WEIGHTS.into() || order > MAX_NEWTON_ORDER {
            match self.source_of(matrix) {
                Ok(Some(source)) => return self.over(&source, &matrix.eigenvalue, &series),
                Err(fault) if order > MAX_NEWTON_ORDER => return Err(fault),
                Ok(None) | Err(_) => {}
            }
        }
        self.by_traces(matrix, basis, order)
    }

    fn by_traces(&self, matrix: &Matrix, basis: Basis, order: usize) -> Fallible<Expr> {
        if order > MAX_NEWTON_ORDER {
            return Err(Code::Limit
                .fault(format!("for this matrix, the order is at most {MAX_NEWTON_ORDER}"))
                .help("higher orders take the `M` of one factor, or a representation of one simple group"));
        }
        let power_sum = |power| self.trace(&matrix.with(matrix.eigenvalue.power(power as i64)));
        let sums = (1..=order).map(power_sum).collect::<Fallible<Vec<_>>>()?;
        series_from_power_sums(basis, &sums).checked()
    }

    /// What `build` makes of the eigenvalues, if that is a polynomial in their sums and series.
    pub fn polynomial(&self, matrix: &Matrix, build: Build) -> Fallible<Expr> {
        if matches!(matrix.base.make, Make::Factor(_)) {
            return self.of_eigenvalues(matrix, build);
        }
        let any = Alphabet::new(COUNTLESS, vec![Expr::each(Coordinate::Eigenvalue)], Vec::new());
        let mut failure = None;
        let value = build(&any).rewrite(&mut |node| {
            let own = match node.kind() {
                Kind::Reduce { reduction: Reduction::Sum, body, .. } => {
                    self.trace(&matrix.put_in(body))
                }
                Kind::Series { basis, order, alphabet } => {
                    self.series(&matrix.put_in(&alphabet.letters[0]), *basis, *order)
                }
                _ => return None,
            };
            Some(own.unwrap_or_else(|fault| {
                failure = Some(fault);
                Expr::integer(0)
            }))
        });
        failure.map_or(Ok(value), Err)
    }

    /// What `build` makes of the eigenvalues themselves.
    fn of_eigenvalues(&self, matrix: &Matrix, build: Build) -> Fallible<Expr> {
        if let Make::Factor(factor) = matrix.base.make {
            return self.over(&self.own_source(factor)?, &matrix.eigenvalue, build);
        }

        // On an ensemble, written-out eigenvalues keep its lifted rules.
        let prefers_weights = matrix.has(&|make| match make {
            Make::Factor(factor) => self.space.factors[*factor].is_subgroup(),
            other => matches!(other, Make::Irreducible { .. }),
        });
        let is_long = matrix.base.rows > MAX_WRITTEN_ROWS.into();
        if (prefers_weights || is_long)
            && let Some(source) = self.source_of(matrix)?
        {
            return self.over(&source, &matrix.eigenvalue, build);
        }
        build(&Alphabet::new(0, Vec::new(), self.written_out(matrix)?)).checked()
    }

    /// The two angles of `SU(2)` are taken as one pair, which shows that its traces are real.
    fn own_source(&self, place: usize) -> Fallible<Source> {
        let factor = &self.space.factors[place];
        let is_one_pair = factor.is_special_unitary() && factor.ambient.variables == 2;
        Ok(Source {
            factor: place,
            character: is_one_pair.then(|| factor.character()).transpose()?,
        })
    }

    /// What `build` makes of a function of the eigenvalues of `source`.
    fn over(&self, source: &Source, eigenvalue: &Expr, build: Build) -> Fallible<Expr> {
        Ok(self.sourced(&build(&self.letters(source, eigenvalue)?), source))
    }

    /// Any variables that `eigenvalue` holds besides its own are those of `M`.
    fn letters(&self, source: &Source, eigenvalue: &Expr) -> Fallible<Alphabet> {
        let ambient = self.space.ambient_of(source);
        let mut function = eigenvalue.clone();
        if source.character.is_some() {
            let own = &self.space.factors[0].ambient;
            let is_even = || {
                own.measure.domain() != Domain::HalfCircle
                    || function.mirrored(Slot::Index(0)) == function
            };
            if function.indices() != Indices::None && !(own.variables == 1 && is_even()) {
                return Err(Code::Type
                    .fault("one variable of `M` cannot stand inside a function of this matrix")
                    .help("use traces or determinants of `M` there"));
            }
            // On `SU(2)` the function is in the factor's own coordinates already.
            let own = |coordinate, _| {
                (coordinate == Coordinate::Eigenvalue).then(|| ambient.eigenvalue())
            };
            function = function.over(&Source::of_factor(0)).substitute(own);
        }
        self.checked_letters(ambient.eigenvalues(&function))
    }

    /// The factor that a matrix depends on, unless there are several.
    fn only_factor(&self, matrix: &Matrix) -> Option<usize> {
        match &matrix.base.make {
            Make::Factor(factor) | Make::Irreducible { factor, .. } => Some(*factor),
            other => {
                let factors = other.parts().iter().map(|part| self.only_factor(part));
                factors.reduce(|a, b| if a == b { a } else { None })?
            }
        }
    }

    /// The base as a representation, if it is one of a single group with a root system.
    fn source_of(&self, matrix: &Matrix) -> Fallible<Option<Source>> {
        let has_roots = |factor: &usize| self.space.factors[*factor].diagram().is_some();
        let is_no_power = |part: &Matrix| exponent_on_circle(&part.eigenvalue).is_none();
        let Some(factor) = self.only_factor(matrix).filter(has_roots) else { return Ok(None) };
        if matrix.has(&|make| make.parts().iter().any(is_no_power)) {
            return Ok(None);
        } else if matrix.base.rows > MAX_ROWS.into() {
            return Err(too_large());
        }
        Ok(Some(Source { factor, character: Some(self.weights(matrix, factor)?) }))
    }

    /// Those of the base.
    fn weights(&self, matrix: &Matrix, place: usize) -> Fallible<Arc<Character>> {
        self.control.poll()?;
        let factor = &self.space.factors[place];
        let of_part = |part: &Matrix| {
            self.weights(part, place)?.power(exponent_on_circle(&part.eigenvalue).unwrap_or(1))
        };
        let joined = |parts: &[Matrix], join: fn(&Character, &Character) -> Fallible<Character>| {
            parts[1..]
                .iter()
                .try_fold(of_part(&parts[0])?, |whole, part| join(&whole, &of_part(part)?))
        };
        Ok(Arc::new(match &matrix.base.make {
            Make::Factor(_) => return factor.character(),
            Make::Irreducible { labels, .. } => irreducible(&*factor.roots()?, labels)?,
            Make::Power { basis, order, of } => of_part(of)?.series(*basis, *order)?,
            Make::Kronecker(parts) => joined(parts, Character::times)?,
            Make::Blocks(parts) => joined(parts, Character::plus)?,
        }))
    }

    /// Every eigenvalue, as a function of single variables.
    fn written_out(&self, matrix: &Matrix) -> Fallible<Vec<Expr>> {
        self.control.poll()?;
        if matrix.base.rows > MAX_WRITTEN_ROWS.into() {
            return Err(cannot_be_listed());
        }
        let of_source = |source: &Source| {
            let Alphabet { count, letters, fixed } = self.letters(source, &matrix.eigenvalue)?;
            let moving =
                (0..count).flat_map(|index| letters.iter().map(move |letter| letter.at(index)));
            Ok(moving.map(|own| self.sourced(&own, source)).chain(fixed).collect())
        };

        let eigenvalues = match &matrix.base.make {
            Make::Factor(factor) => return of_source(&self.own_source(*factor)?),
            Make::Irreducible { .. } => {
                return of_source(&self.source_of(matrix)?.ok_or_else(cannot_be_listed)?);
            }
            Make::Power { basis, order, of } => {
                monomials_of(*basis, *order, &self.written_out(of)?)?
            }
            Make::Kronecker(parts) => each(parts, |part| self.written_out(part))?
                .into_iter()
                .fold(vec![Expr::integer(1)], |all, own| {
                    all.iter().flat_map(|a| own.iter().map(move |b| a * b)).collect()
                }),
            Make::Blocks(parts) => each(parts, |part| self.written_out(part))?.concat(),
        };
        let values = eigenvalues.iter().map(|own| at(&matrix.eigenvalue, own)).collect();
        Ok(self.checked_letters(Alphabet::new(0, Vec::new(), values))?.fixed)
    }
}

fn cannot_be_listed() -> Fault {
    Code::Limit.fault("this needs every eigenvalue of a matrix, and they cannot be listed").help(format!(
        "traces of polynomials need no list; a list has at most {MAX_WRITTEN_ROWS} items, and on `U(N)` and `O(N)` it takes `sym`, `wedge` and `kron`, but not `rep`"
    ))
}

fn each<T>(parts: &[Matrix], of_part: impl Fn(&Matrix) -> Fallible<T>) -> Fallible<Vec<T>> {
    parts.iter().map(of_part).collect()
}

/// The products of `order` letters, which repeat only in a complete polynomial.
fn monomials_of(basis: Basis, order: usize, letters: &[Expr]) -> Fallible<Vec<Expr>> {
    // Each product so far, with the first letter that may follow.
    let mut products = vec![(Expr::integer(1), 0)];
    for taken in 1..=order {
        let (step, spared) = if basis == Basis::Elementary { (1, order - taken) } else { (0, 0) };
        let longer = |(product, first): &(Expr, usize)| {
            let places = *first..letters.len().saturating_sub(spared);
            places.map(|place| (product * &letters[place], place + step)).collect::<Vec<_>>()
        };
        products = products.iter().flat_map(longer).collect();
        if products.len() * order > MAX_WRITTEN_PRODUCTS {
            return Err(cannot_be_listed());
        }
    }
    Ok(products.into_iter().map(|(product, _)| product).collect())
}

/// As a polynomial in an eigenvalue, its conjugate and their inverses: each coefficient with its monomial.
fn monomials(function: &Expr) -> Option<Vec<(Expr, Expr)>> {
    let eigenvalue = Expr::each(Coordinate::Eigenvalue);
    let letters = [eigenvalue.conjugate(), eigenvalue];
    let classify = |node: &Expr| match node.unfolded() {
        _ if !node.has_each() || letters.contains(node.as_power().0) => Treatment::Atom,
        Some(same) => Treatment::Same(same),
        None => Treatment::Open,
    };
    let terms = expand(function, &classify).ok()?;
    Some(terms.iter().map(|term| term.split(|factor| !factor.has_each())).collect())
}

/// k, if this function of an eigenvalue is z^k on the unit circle.
fn exponent_on_circle(function: &Expr) -> Option<i64> {
    let z = Expr::each(Coordinate::Z);
    let on_circle = function
        .substitute(|coordinate, _| (coordinate == Coordinate::Eigenvalue).then(|| z.clone()));
    let (base, exponent) = on_circle.as_power();
    if on_circle.is_one() { Some(0) } else { (*base == z).then_some(exponent) }
}
