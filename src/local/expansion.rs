//! The leading terms of a function towards a place, with a bound on the rest that holds from some
//! depth on. This file has their sums and products, and `series.rs` their functions.

use std::cell::Cell;
use std::cmp::Ordering;

use super::arithmetic::{Outcome, Trouble};
use super::constant::Constant;
use super::growth::Growth;
use crate::number::Magnitude;

/// Rounded terms cancel if their sum may be zero and is at most this share of them. A larger error
/// is that of an earlier result, and is kept.
const CANCELLED: f64 = 1e-12;
/// Terms that differ only in their phases are kept together, up to this many.
const MAX_PHASES: usize = 8;

/// coefficient · growth.
#[derive(Clone, Debug)]
pub struct Term {
    pub coefficient: Constant,
    pub growth: Growth,
}

impl Term {
    pub fn times(&self, other: &Term) -> Term {
        Term {
            coefficient: self.coefficient.times(&other.coefficient),
            growth: self.growth.times(&other.growth),
        }
    }

    fn bound(&self) -> Bound {
        Bound { size: self.coefficient.max_modulus(), growth: self.growth.modulus() }
    }
}

/// size · growth, as a bound on a modulus.
#[derive(Clone, Debug)]
pub struct Bound {
    pub size: Magnitude,
    pub growth: Growth,
}

impl Bound {
    pub fn constant(size: Magnitude) -> Self {
        Bound { size, growth: Growth::default() }
    }

    pub fn times(&self, other: &Bound) -> Bound {
        Bound { size: self.size * other.size, growth: self.growth.times(&other.growth) }
    }

    /// For a positive exponent.
    pub fn power(&self, exponent: &Constant) -> Bound {
        Bound {
            size: self.size.power(exponent.to_f64()) * 1.001,
            growth: self.growth.power(exponent),
        }
    }
}

/// The sum of its terms, which descend, and of a rest.
#[derive(Clone, Debug, Default)]
pub struct Expansion {
    pub terms: Vec<Term>,
    pub rest: Option<Bound>,
    pub is_real: bool,
    /// Whether anything but powers of the distance went into it. If not, it holds for complex distances too.
    pub is_beyond_powers: bool,
    /// Whether the modulus is on average as large as a rest that stands alone, as that of |sin x| is.
    pub attains_rest: bool,
}

impl Expansion {
    pub fn of_term(coefficient: Constant, growth: Growth) -> Self {
        Expansion {
            is_real: coefficient.is_real() && !growth.oscillates(),
            is_beyond_powers: growth.as_power().is_none(),
            terms: if coefficient.is_zero() {
                Vec::new()
            } else {
                vec![Term { coefficient, growth }]
            },
            ..Self::default()
        }
    }

    pub fn of_bound(bound: Bound, is_real: bool) -> Self {
        let is_beyond_powers = bound.growth.as_power().is_none();
        Expansion { rest: Some(bound), is_real, is_beyond_powers, ..Self::default() }
    }

    pub fn is_zero(&self) -> bool {
        self.terms.is_empty() && self.rest.is_none()
    }

    /// The terms that grow fastest.
    pub fn leading(&self) -> &[Term] {
        let is_as_large = |term: &Term| term.growth.compare(&self.terms[0].growth).is_eq();
        &self.terms[..self.terms.iter().take_while(|term| is_as_large(term)).count()]
    }

    /// Whether the mean of its modulus is proved to grow as fast as its majorant. Terms with
    /// different phases are orthogonal, so one that outweighs the rest is enough.
    pub fn attains_majorant(&self) -> bool {
        let outweighs_rest = |term: &Term| {
            !term.coefficient.may_be_zero()
                && self.rest.as_ref().is_none_or(|rest| match rest.growth.compare(&term.growth) {
                    Ordering::Less => true,
                    Ordering::Equal => rest.size < term.coefficient.min_modulus(),
                    Ordering::Greater => false,
                })
        };
        self.attains_rest || self.leading().iter().any(outweighs_rest)
    }
}

/// The arithmetic of expansions, for one step of a program.
pub struct Expansions {
    /// The results hold from here on.
    pub depth: f64,
    /// The terms that are kept.
    pub length: usize,
    /// Whether the step vanishes at the place by the very definition of the place.
    pub defines_place: bool,
    /// Whether the depth has mattered, so that the result may not hold before it.
    pub has_used_depth: Cell<bool>,
    /// Whether terms have cancelled, so that plain evaluation loses digits near the place.
    pub has_cancelled: Cell<bool>,
    /// Whether some of those were rounded, so that their sum is only assumed to be zero.
    pub has_assumed: Cell<bool>,
}

impl Expansions {
    pub fn new(depth: f64, length: usize) -> Self {
        Expansions {
            depth,
            length,
            defines_place: false,
            has_used_depth: Cell::new(false),
            has_cancelled: Cell::new(false),
            has_assumed: Cell::new(false),
        }
    }

    /// Of a growth that does not tend to infinity.
    pub fn sup(&self, growth: &Growth) -> Outcome<Magnitude> {
        if growth.trend().is_eq() {
            return Ok(Magnitude::ONE);
        }
        self.has_used_depth.set(true);
        growth.sup(self.depth).ok_or(Trouble::TooWide)
    }

    /// One bound for the sum of many. There is none for an empty sum.
    fn joined(&self, bounds: &[Bound]) -> Outcome<Option<Bound>> {
        let Some(top) = bounds.iter().max_by(|a, b| a.growth.compare(&b.growth)) else {
            return Ok(None);
        };
        let mut size = Magnitude::ZERO;
        for bound in bounds {
            size = size + bound.size * self.sup(&bound.growth.over(&top.growth))?;
        }
        Ok(Some(Bound { size: size * 1.000_001, growth: top.growth.clone() }))
    }

    /// One bound for the largest of some.
    pub fn largest(&self, bounds: &[Bound]) -> Outcome<Bound> {
        let top =
            bounds.iter().max_by(|a, b| a.growth.compare(&b.growth)).ok_or(Trouble::Unknown)?;
        let mut size = Magnitude::ZERO;
        for bound in bounds {
            size = size.max(bound.size * self.sup(&bound.growth.over(&top.growth))?);
        }
        Ok(Bound { size, growth: top.growth.clone() })
    }

    fn majorant_of_terms(&self, value: &Expansion) -> Outcome<Option<Bound>> {
        self.joined(&value.terms.iter().map(Term::bound).collect::<Vec<_>>())
    }

    pub fn majorant(&self, value: &Expansion) -> Outcome<Bound> {
        let bounds: Vec<Bound> =
            value.terms.iter().map(Term::bound).chain(value.rest.clone()).collect();
        Ok(self.joined(&bounds)?.unwrap_or(Bound::constant(Magnitude::ZERO)))
    }

    /// Adds up the terms of the same growth, and leaves out those that cancel.
    fn merged(&self, mut terms: Vec<Term>) -> Vec<Term> {
        terms.sort_by(|a, b| b.growth.order(&a.growth));
        let mut merged = Vec::new();
        for like in terms.chunk_by(|a, b| a.growth.order(&b.growth).is_eq()) {
            let Term { coefficient: first, growth } = &like[0];
            let coefficient =
                like[1..].iter().fold(first.clone(), |sum, term| sum.plus(&term.coefficient));
            let is_root = self.defines_place && growth.is_constant();
            let is_rounding = || coefficient.max_modulus() <= first.max_modulus() * CANCELLED;
            if coefficient.may_be_zero() && (is_root || coefficient.is_zero() || is_rounding()) {
                self.has_cancelled.set(self.has_cancelled.get() || merged.is_empty());
                let is_assumed = merged.is_empty() && !is_root && !coefficient.is_zero();
                self.has_assumed.set(self.has_assumed.get() || is_assumed);
            } else {
                merged.push(Term { coefficient, growth: growth.clone() });
            }
        }
        merged
    }

    /// Keeps the leading terms, and moves the others into the rest. The flags are those of `parts`.
    pub fn assembled(
        &self,
        terms: Vec<Term>,
        mut rests: Vec<Bound>,
        parts: &[&Expansion],
    ) -> Outcome<Expansion> {
        let mut whole = Expansion {
            terms: self.merged(terms),
            is_real: parts.iter().all(|part| part.is_real),
            is_beyond_powers: parts.iter().any(|part| part.is_beyond_powers),
            ..Expansion::default()
        };
        rests.retain(|rest| !rest.size.is_zero());

        let room = self.length.max(whole.leading().len().min(MAX_PHASES));
        let stands_out =
            |term: &&Term| rests.iter().all(|rest| rest.growth.compare(&term.growth).is_le());
        let kept = whole.terms.iter().take(room).take_while(stands_out).count();
        rests.extend(whole.terms.drain(kept..).map(|term| term.bound()));
        whole.rest = self.joined(&rests)?;
        Ok(whole)
    }

    pub fn added(&self, parts: &[&Expansion]) -> Outcome<Expansion> {
        let terms = parts.iter().flat_map(|part| part.terms.iter().cloned()).collect();
        self.assembled(terms, parts.iter().filter_map(|part| part.rest.clone()).collect(), parts)
    }

    pub fn multiplied(&self, a: &Expansion, b: &Expansion) -> Outcome<Expansion> {
        let terms = a.terms.iter().flat_map(|own| b.terms.iter().map(|other| own.times(other)));
        let mut rests = Vec::new();
        if let Some(rest) = &a.rest {
            rests.push(rest.times(&self.majorant(b)?));
        }
        if let Some(rest) = &b.rest {
            rests.extend(self.majorant_of_terms(a)?.map(|terms| terms.times(rest)));
        }

        let carries = |own: &Expansion, other: &Expansion| {
            own.attains_rest && other.leading().len() == 1 && other.attains_majorant()
        };
        let attains_rest = carries(a, b) || carries(b, a);
        Ok(Expansion { attains_rest, ..self.assembled(terms.collect(), rests, &[a, b])? })
    }
}
