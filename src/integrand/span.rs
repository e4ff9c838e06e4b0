//! The degree of an integrand along one direction, in which each variable moves at its own slope.
//!
//! If only the first variable moves, that is the degree in one variable. If each eigenvalue of a
//! group moves at the level of its weight, it is the level. If all move alike, it is the total degree.

use std::collections::HashMap;

use crate::algebra::Basis;
use crate::graph::{Alphabet, Coordinate, Expr, Kind, Meaning, Reduction, Slot, Source};

/// The least and the greatest exponent of a Laurent polynomial.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Span {
    pub low: i64,
    pub high: i64,
}

impl Span {
    /// The largest modulus of an exponent.
    pub fn degree(self) -> i64 {
        self.high.max(self.low.saturating_neg())
    }

    pub(super) fn hull(self, other: Self) -> Self {
        Span { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    pub(super) fn plus(self, other: Self) -> Self {
        Span { low: self.low.saturating_add(other.low), high: self.high.saturating_add(other.high) }
    }

    pub(super) fn times(self, factor: i64) -> Self {
        let [low, high] = [self.low, self.high].map(|end| end.saturating_mul(factor));
        Span { low: low.min(high), high: low.max(high) }
    }
}

/// How the variables of one source move. The integrand is symmetric in them, so their order is free.
#[derive(Clone)]
pub struct Slopes {
    /// Each slope, with the number of variables that have it.
    pub runs: Vec<(i64, usize)>,
    pub has_angles: bool,
}

impl Slopes {
    pub fn of_first_alone(variables: usize, has_angles: bool) -> Self {
        let others = (variables > 1).then(|| (0, variables - 1));
        Slopes { runs: [(1, 1)].into_iter().chain(others).collect(), has_angles }
    }

    fn at(&self, mut index: usize) -> i64 {
        for &(slope, variables) in &self.runs {
            match index.checked_sub(variables) {
                Some(further) => index = further,
                None => return slope,
            }
        }
        0
    }

    fn steepest(&self) -> i64 {
        self.runs.iter().map(|(slope, _)| slope.abs()).max().unwrap_or(0)
    }
}

/// What is proved of a function along one direction.
#[derive(Clone, Default)]
pub struct Reach {
    /// Where there is an obstacle, this is that of the rest.
    pub span: Span,
    /// The highest degree inside the parts that are no polynomials.
    pub hidden: i64,
    /// One such part.
    pub obstacle: Option<Expr>,
    /// Whether it depends on a variable of the direction at all.
    is_involved: bool,
}

impl Reach {
    /// Every variable of `function` must have a source. One without `slopes` stands still.
    pub fn of(function: &Expr, slopes: &dyn Fn(&Source) -> Option<Slopes>) -> Self {
        Walk { slopes, own: None, known: HashMap::new() }.of(function)
    }

    /// In the first of the `variables` of one ensemble.
    pub fn in_first_variable(function: &Expr, variables: usize, has_angles: bool) -> Self {
        let slopes = Slopes::of_first_alone(variables, has_angles);
        Self::of(&function.over(&Source::of_factor(0)), &|_| Some(slopes.clone()))
    }

    /// In all the `variables` of one ensemble on the circle together.
    pub fn in_all_variables(function: &Expr, variables: usize) -> Self {
        let alike = Slopes { runs: vec![(1, variables)], has_angles: true };
        Self::of(&function.over(&Source::of_factor(0)), &|_| Some(alike.clone()))
    }

    fn joined(parts: Vec<Reach>, join: fn(Span, Span) -> Span) -> Self {
        let both = |first: Reach, second: Reach| Reach {
            span: join(first.span, second.span),
            hidden: first.hidden.max(second.hidden),
            obstacle: first.obstacle.or(second.obstacle),
            is_involved: first.is_involved || second.is_involved,
        };
        parts.into_iter().reduce(both).unwrap_or_default()
    }

    /// The degree that a rule must have to resolve all its parts.
    pub fn resolution(&self) -> i64 {
        self.hidden.max(self.span.degree())
    }

    /// As the argument of `node`, which is no polynomial in it.
    fn hidden_in(self, node: &Expr) -> Self {
        let obstacle = self.is_involved.then(|| node.clone());
        Reach { span: Span::default(), hidden: self.resolution(), obstacle, ..self }
    }
}

/// A walk outside all sources, or inside one. There, [`Slot::Each`] moves at the slope 1.
struct Walk<'a> {
    slopes: &'a dyn Fn(&Source) -> Option<Slopes>,
    /// Those of the source that it is in.
    own: Option<Slopes>,
    known: HashMap<Expr, Reach>,
}

impl Walk<'_> {
    fn of(&mut self, node: &Expr) -> Reach {
        if node.is_constant() {
            return Reach::default();
        } else if let Some(known) = self.known.get(node) {
            return known.clone();
        }
        let reach = match node.unfolded() {
            Some(same) => self.of(&same),
            None => self.by_structure(node),
        };
        self.known.insert(node.clone(), reach.clone());
        reach
    }

    fn of_children(&mut self, node: &Expr, join: fn(Span, Span) -> Span) -> Reach {
        Reach::joined(node.kind().children().into_iter().map(|own| self.of(own)).collect(), join)
    }

    fn own(&self) -> &Slopes {
        self.own.as_ref().expect("every variable has a source")
    }

    fn by_structure(&mut self, node: &Expr) -> Reach {
        match node.kind() {
            Kind::Over { source, inner } => match (self.slopes)(source) {
                Some(own) => Walk { own: Some(own), known: HashMap::new(), ..*self }.of(inner),
                None => Reach::default(),
            },
            Kind::Variable(coordinate, slot) => self.of_variable(node, *coordinate, *slot),
            Kind::Sum(_) => self.of_children(node, Span::hull),
            Kind::Product(_) => self.of_children(node, Span::plus),
            Kind::Power(base, exponent)
                if *exponent > 0 || matches!(base.kind(), Kind::Variable(Coordinate::Z, _)) =>
            {
                let base = self.of(base);
                Reach { span: base.span.times(*exponent), ..base }
            }
            Kind::Reduce { reduction, body, .. } => self.of_reduction(node, *reduction, body),
            Kind::Series { basis: Basis::Elementary, order, alphabet } => {
                self.of_polynomial(&vec![1; *order], alphabet)
            }
            Kind::Series { basis: Basis::Complete, order, alphabet } => {
                self.of_polynomial(&[*order], alphabet)
            }
            // A character has terms of lower degree too, which a letter of negative slope could lift.
            Kind::Named { meaning: Meaning::Polynomial { partition, alphabet, .. }, .. }
                if partition.len() <= alphabet.count =>
            {
                self.of_polynomial(partition, alphabet)
            }
            Kind::Named { expansion, .. } => self.of(expansion),
            Kind::Power(..)
            | Kind::Raise(..)
            | Kind::Apply(..)
            | Kind::Max(_)
            | Kind::Exact(_)
            | Kind::Pi
            | Kind::Formal(_)
            | Kind::Measured(_)
            | Kind::Flawed(_) => self.of_children(node, Span::hull).hidden_in(node),
        }
    }

    fn of_variable(&self, node: &Expr, coordinate: Coordinate, slot: Slot) -> Reach {
        let slope = if let Slot::Index(index) = slot { self.own().at(index) } else { 1 };
        let low = if coordinate == Coordinate::X && self.own().has_angles { -1 } else { 1 };
        let span = Span { low, high: 1 }.times(slope);
        let reach = Reach { span, is_involved: true, ..Reach::default() };
        match coordinate {
            Coordinate::X | Coordinate::Z => reach,
            Coordinate::Theta | Coordinate::Eigenvalue => reach.hidden_in(node),
        }
    }

    fn of_reduction(&mut self, node: &Expr, reduction: Reduction, body: &Expr) -> Reach {
        let body = self.of(body);
        let runs = self.own().runs.iter();
        let each = runs.map(|&(slope, variables)| (body.span.times(slope), variables as i64));
        let span = match reduction {
            Reduction::Product => each.map(|(own, times)| own.times(times)).reduce(Span::plus),
            _ => each.map(|(own, _)| own).reduce(Span::hull),
        };

        let hidden = body.hidden.saturating_mul(self.own().steepest());
        let reach = Reach { span: span.unwrap_or_default(), hidden, ..body };
        match reduction {
            Reduction::Sum | Reduction::Product => reach,
            Reduction::Max | Reduction::Sorted(_) => reach.hidden_in(node),
        }
    }

    /// The largest exponents go to the steepest letters.
    fn of_polynomial(&mut self, partition: &[usize], alphabet: &Alphabet) -> Reach {
        let letters: Vec<Reach> = alphabet.letters.iter().map(|letter| self.of(letter)).collect();
        let mut runs = vec![(Span::default(), alphabet.fixed.len())];
        for letter in &letters {
            runs.extend(
                self.own().runs.iter().map(|&(slope, all)| (letter.span.times(slope), all)),
            );
        }

        let end = |side: i64| {
            let mut ends: Vec<_> =
                runs.iter().map(|(span, all)| (span.times(side).high, *all)).collect();
            ends.sort_unstable_by(|a, b| b.cmp(a));
            let each = ends.into_iter().flat_map(|(end, all)| std::iter::repeat_n(end, all));
            let terms = each.zip(partition).map(|(end, &part)| end.saturating_mul(part as i64));
            terms.fold(0, i64::saturating_add)
        };
        let span = Span { low: end(-1).saturating_neg(), high: end(1) };
        let whole = Reach::joined(letters, Span::hull);
        Reach { span, hidden: whole.hidden.saturating_mul(self.own().steepest()), ..whole }
    }
}
