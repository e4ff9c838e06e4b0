//! Sums, products and maxima over the variables, and the mean over their orders.

use std::collections::{BTreeMap, HashMap};

use super::node::Flaw;
use super::{Expr, Indices, Kind, Meaning, Reduction, Slot, Treatment, expand};

/// The nodes that writing out a reduction or a symmetrisation may create.
const MAX_WRITTEN_OUT: usize = 1_000_000;

impl Expr {
    /// Binds [`Slot::Each`] in `body`. One variable is simply written out, so that every
    /// function of it is seen as one.
    pub fn reduce(reduction: Reduction, count: usize, body: &Expr) -> Self {
        match reduction {
            _ if body.is_flawed() => body.clone(),
            Reduction::Sum if !body.has_each() => body * Self::integer(count as i64),
            Reduction::Product if !body.has_each() => body.power(count as i64),
            Reduction::Max if !body.has_each() => body.clone(),
            _ if count <= 1 => Self::written_out(reduction, count, body),
            Reduction::Sum if body.sole_variable().is_some() => {
                let (constant, rest) = body.split(Expr::is_constant);
                constant * Self::raw(Kind::Reduce { reduction, count, body: rest })
            }
            _ if body.sole_variable().is_some() => {
                Self::raw(Kind::Reduce { reduction, count, body: body.clone() })
            }
            _ => Self::separated(reduction, count, body)
                .unwrap_or_else(|| Self::written_out(reduction, count, body)),
        }
    }

    /// A function of the only variable as a product over it, the form that the sums tabulate.
    pub fn as_single_product(&self) -> Self {
        Self::raw(Kind::Reduce {
            reduction: Reduction::Product,
            count: 1,
            body: self.rename(|_| Slot::Each),
        })
    }

    /// For a body such as (x − p(1)/n)², which mixes the bound variable with the others.
    fn separated(reduction: Reduction, count: usize, body: &Expr) -> Option<Self> {
        let is_atom = |node: &Expr| !node.has_each() || node.sole_variable().is_some();
        let reduce_term = |term: &Expr| {
            let (own, shared) = term.split(Expr::has_each);
            let shared =
                if reduction == Reduction::Product { shared.power(count as i64) } else { shared };
            is_atom(&own).then(|| Self::reduce(reduction, count, &own) * shared)
        };
        match reduction {
            Reduction::Sum => {
                let terms = expand(body, &|node| {
                    if is_atom(node) { Treatment::Atom } else { Treatment::Open }
                })
                .ok()?;
                Some(Self::sum(terms.iter().map(reduce_term).collect::<Option<Vec<_>>>()?))
            }
            Reduction::Product => reduce_term(body),
            Reduction::Max => None,
        }
    }

    fn written_out(reduction: Reduction, count: usize, body: &Expr) -> Self {
        if count > 1 && count * body.nodes(|node| !node.has_each()).len() > MAX_WRITTEN_OUT {
            return Self::flawed(Flaw::LargeExpression);
        }
        let parts = (0..count).map(|index| body.at(index));
        match reduction {
            Reduction::Sum => Self::sum(parts),
            Reduction::Product => Self::product(parts),
            Reduction::Max if count == 0 => Self::flawed(Flaw::DivisionByZero),
            Reduction::Max => Self::max(parts),
        }
    }

    /// Pairs of a constant and an atom whose products add up to `self`. A constant's atom is 1.
    pub(super) fn linear_terms(&self) -> Vec<(Expr, Expr)> {
        let of_term = |term: &Expr| match term.split(Expr::is_constant) {
            (scale, rest) if matches!(rest.kind(), Kind::Sum(_)) && rest.terms().len() <= 8 => rest
                .terms()
                .iter()
                .map(|term| term.split(Expr::is_constant))
                .map(|(c, atom)| (c * &scale, atom))
                .collect(),
            pair => vec![pair],
        };
        self.terms().iter().flat_map(of_term).collect()
    }

    /// As c + Σ u(x_j): the constant c, the number of variables and u.
    pub fn as_statistic(&self) -> Option<(Expr, usize, Expr)> {
        if !self.is_collective() {
            return None;
        }
        let (mut constants, mut variables, mut bodies) = (Vec::new(), 0, Vec::new());
        for (coefficient, atom) in self.linear_terms() {
            match atom.kind() {
                _ if atom.is_one() => constants.push(coefficient),
                Kind::Reduce { reduction: Reduction::Sum, count, body } => {
                    variables = *count;
                    bodies.push(coefficient * body);
                }
                _ => return None,
            }
        }
        Some((Self::sum(constants), variables, Self::sum(bodies)))
    }

    /// The mean over all orders of `count` variables.
    pub fn symmetrized(&self, count: usize) -> Self {
        if self.indices() == Indices::None || count == 1 {
            return self.clone();
        }
        let expansion =
            self.mean_of_separable(count).unwrap_or_else(|| self.mean_written_out(count));
        if expansion.is_constant() {
            return expansion;
        }
        Self::raw(Kind::Named {
            meaning: Meaning::Symmetrized { body: self.clone(), count },
            expansion,
        })
    }

    /// The same, in sums over one index, if each term is a product of functions of one variable.
    pub fn mean_of_separable(&self, count: usize) -> Option<Self> {
        let is_atom =
            |node: &Expr| node.indices() == Indices::None || node.sole_variable().is_some();
        let classify = |node: &Expr| match node.unfolded() {
            _ if is_atom(node) => Treatment::Atom,
            Some(same) => Treatment::Same(same),
            None => Treatment::Open,
        };
        let mut distinct = DistinctSums::new(|body| Self::reduce(Reduction::Sum, count, body));
        let mean = Self::sum(expand(self, &classify).ok()?.iter().map(|term| {
            let (indexed, shared) = term.split(|factor| factor.indices() != Indices::None);
            let mut bodies: BTreeMap<Slot, Vec<Expr>> = BTreeMap::new();
            for (slot, factor) in indexed
                .factors()
                .iter()
                .filter_map(|factor| Some((factor.sole_variable()?, factor)))
            {
                bodies.entry(slot).or_default().push(factor.rename(|_| Slot::Each));
            }
            let choices =
                Self::product((0..bodies.len()).map(|taken| Self::integer((count - taken) as i64)));
            shared * distinct.of(bodies.into_values().map(Self::product).collect()) / choices
        }));
        (!mean.is_flawed()).then_some(mean)
    }

    fn mean_written_out(&self, count: usize) -> Self {
        let used = self.free_indices();
        let choices: f64 = (0..used.len()).map(|taken| (count - taken) as f64).product();
        if choices * self.nodes(|node| node.indices() == Indices::None).len() as f64
            > MAX_WRITTEN_OUT as f64
        {
            return Self::flawed(Flaw::LargeExpression);
        }
        let mut images = vec![Vec::new()];
        for _ in &used {
            let extend = |image: &Vec<usize>| -> Vec<Vec<usize>> {
                (0..count)
                    .filter(|next| !image.contains(next))
                    .map(|next| [&image[..], &[next]].concat())
                    .collect()
            };
            images = images.iter().flat_map(extend).collect();
        }
        let renamed = |image: &Vec<usize>| {
            self.rename(|slot| match slot {
                Slot::Index(index) => {
                    Slot::Index(image[used.partition_point(|&other| other < index)])
                }
                Slot::Each => slot,
            })
        };
        Self::sum(images.iter().map(renamed)) / Self::integer(choices as i64)
    }
}

/// Σ u₁(x_{j₁}) ⋯ u_k(x_{j_k}) over distinct indices, in terms of sums over one index.
pub(super) struct DistinctSums<F> {
    total: F,
    done: HashMap<Vec<Expr>, Expr>,
}

impl<F: Fn(&Expr) -> Expr> DistinctSums<F> {
    pub fn new(total: F) -> Self {
        DistinctSums { total, done: HashMap::new() }
    }

    /// The last index runs freely, less the cases where it meets one of the others.
    pub fn of(&mut self, mut bodies: Vec<Expr>) -> Expr {
        bodies.sort_by_key(Expr::digest);
        let Some((last, others)) = bodies.split_last() else { return Expr::integer(1) };
        if let Some(known) = self.done.get(&bodies) {
            return known.clone();
        } else if self.done.len() > 20_000 || bodies.len() > 30 {
            return Expr::flawed(Flaw::LargeExpression);
        }
        let mut terms = vec![(self.total)(last) * self.of(others.to_vec())];
        for met in 0..others.len() {
            let mut merged = others.to_vec();
            merged[met] = &merged[met] * last;
            terms.push(-self.of(merged));
        }
        let sum = Expr::sum(terms);
        self.done.insert(bodies, sum.clone());
        sum
    }
}
