//! Sums, products and maxima over the variables, and the mean over their orders.

use std::collections::{BTreeMap, HashMap};

use super::vocabulary::Flaw;
use super::{Expr, Indices, Kind, Meaning, Reduction, Slot, Treatment, expand};

/// The nodes that writing out a reduction or a symmetrisation may create: about 200 MB.
const MAX_WRITTEN_OUT: usize = 1_000_000;
/// A maximum and a minimum of two parts, with their negations.
const NODES_PER_EXCHANGE: usize = 5;
/// A constant is multiplied into a sum of up to this many terms, as in π(θ₁ − θ₂). A longer sum is
/// unlikely to be linear, and would be copied in vain.
const MAX_DISTRIBUTED_TERMS: usize = 8;
/// A sum over distinct indices has a term for each partition of its factors, so these bound its
/// time: the factors, and the partial sums that are kept.
const MAX_DISTINCT_FACTORS: usize = 30;
const MAX_DISTINCT_SUMS: usize = 20_000;

/// `constant` + Σ `body`, over `count` variables.
pub struct LinearStatistic {
    pub constant: Expr,
    pub count: usize,
    /// A function of [`Slot::Each`].
    pub body: Expr,
}

impl Expr {
    /// Binds [`Slot::Each`] in `body`. One variable is simply written out, so that every
    /// function of it is seen as one.
    pub fn reduce(reduction: Reduction, count: usize, body: &Expr) -> Self {
        match reduction {
            _ if body.is_flawed() => body.clone(),
            Reduction::Sum if !body.has_each() => body * Self::integer(count as i64),
            Reduction::Product if !body.has_each() => body.power(count as i64),
            Reduction::Max | Reduction::Sorted(_) if !body.has_each() => body.clone(),
            Reduction::Sorted(0) => -Self::reduce(Reduction::Max, count, &-body),
            Reduction::Sorted(below) if below + 1 == count => {
                Self::reduce(Reduction::Max, count, body)
            }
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
            // A shift that all the variables share keeps their order.
            Reduction::Max | Reduction::Sorted(_) => {
                let (own, shared): (Vec<Expr>, Vec<Expr>) =
                    body.terms().iter().cloned().partition(Expr::has_each);
                let own = Some(Self::sum(own)).filter(is_atom)?;
                Some(Self::reduce(reduction, count, &own) + Self::sum(shared))
            }
        }
    }

    /// The same reduction of some parts.
    pub fn joined(reduction: Reduction, parts: impl IntoIterator<Item = Expr>) -> Self {
        match reduction {
            Reduction::Sum => Self::sum(parts),
            Reduction::Product => Self::product(parts),
            Reduction::Max => Self::max(parts),
            Reduction::Sorted(below) => Self::selected(below, parts.into_iter().collect()),
        }
    }

    /// The part that has `below` others under it, by maxima and minima of pairs.
    fn selected(below: usize, parts: Vec<Expr>) -> Self {
        let kept = parts.len() - below;
        if kept > below + 1 {
            return -Self::selected(kept - 1, parts.iter().map(|part| -part).collect());
        } else if kept * parts.len() * NODES_PER_EXCHANGE > MAX_WRITTEN_OUT {
            return Self::flawed(Flaw::LargeExpression);
        }

        // Each part sinks through the largest so far, which descend.
        let mut largest: Vec<Expr> = Vec::new();
        for mut sinking in parts {
            for held in &mut largest {
                let smaller = -Self::max([-&*held, -&sinking]);
                *held = Self::max([held.clone(), sinking]);
                sinking = smaller;
            }
            largest.push(sinking);
            largest.truncate(kept);
        }
        largest.remove(kept - 1)
    }

    fn written_out(reduction: Reduction, count: usize, body: &Expr) -> Self {
        if count > 1 && count * body.nodes(|node| !node.has_each()).len() > MAX_WRITTEN_OUT {
            return Self::flawed(Flaw::LargeExpression);
        }
        if count == 0 && reduction == Reduction::Max {
            return Self::flawed(Flaw::DivisionByZero);
        }
        Self::joined(reduction, (0..count).map(|index| body.at(index)))
    }

    /// Pairs of a constant and an atom whose products add up to `self`. A constant's atom is 1.
    pub fn linear_terms(&self) -> Vec<(Expr, Expr)> {
        let mut pairs = Vec::new();
        for term in self.terms() {
            let (scale, rest) = term.split(Expr::is_constant);
            match rest.kind() {
                Kind::Sum(inner) if inner.len() <= MAX_DISTRIBUTED_TERMS => {
                    for term in inner {
                        let (coefficient, atom) = term.split(Expr::is_constant);
                        pairs.push((coefficient * &scale, atom));
                    }
                }
                _ => pairs.push((scale, rest)),
            }
        }
        pairs
    }

    /// As c + Σ u(x_j), if it has that form.
    pub fn as_statistic(&self) -> Option<LinearStatistic> {
        if !self.is_collective() {
            return None;
        }

        let mut constants = Vec::new();
        let mut bodies = Vec::new();
        let mut variables = 0;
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
        Some(LinearStatistic {
            constant: Self::sum(constants),
            count: variables,
            body: Self::sum(bodies),
        })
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
        let total = |body: &Expr| Self::reduce(Reduction::Sum, count, body);
        let mut distinct = DistinctSums::new(&total);

        let mut means = Vec::new();
        for term in expand(self, &classify).ok()? {
            let (indexed, shared) = term.split(|factor| factor.indices() != Indices::None);
            let bodies = indexed.bodies_by_variable();
            let choices =
                Self::product((0..bodies.len()).map(|taken| Self::integer((count - taken) as i64)));
            means.push(shared * distinct.of(bodies) / choices);
        }
        let mean = Self::sum(means);
        (!mean.is_flawed()).then_some(mean)
    }

    /// For each variable of a product, its own factors as a function of [`Slot::Each`].
    fn bodies_by_variable(&self) -> Vec<Expr> {
        let mut factors: BTreeMap<Slot, Vec<Expr>> = BTreeMap::new();
        for factor in self.factors() {
            if let Some(slot) = factor.sole_variable() {
                factors.entry(slot).or_default().push(factor.rename(|_| Slot::Each));
            }
        }
        factors.into_values().map(Self::product).collect()
    }

    /// The mean over every way to give its free indices distinct values.
    fn mean_written_out(&self, count: usize) -> Self {
        let used = self.free_indices();
        let choices: f64 = (0..used.len()).map(|taken| (count - taken) as f64).product();
        let nodes_per_choice = self.nodes(|node| node.indices() == Indices::None).len();
        if choices * nodes_per_choice as f64 > MAX_WRITTEN_OUT as f64 {
            return Self::flawed(Flaw::LargeExpression);
        }

        let renamed = |image: &Vec<usize>| {
            self.rename(|slot| match slot {
                Slot::Index(index) => {
                    Slot::Index(image[used.partition_point(|&other| other < index)])
                }
                Slot::Each => slot,
            })
        };
        Self::sum(arrangements(used.len(), count).iter().map(renamed))
            / Self::integer(choices as i64)
    }
}

/// Every list of `length` distinct indices below `count`, in lexicographic order.
fn arrangements(length: usize, count: usize) -> Vec<Vec<usize>> {
    let mut lists = vec![Vec::new()];
    for _ in 0..length {
        let mut longer = Vec::new();
        for list in &lists {
            for next in (0..count).filter(|next| !list.contains(next)) {
                longer.push([&list[..], &[next]].concat());
            }
        }
        lists = longer;
    }
    lists
}

/// Σ u₁(x_{j₁}) ⋯ u_k(x_{j_k}) over distinct indices, in terms of sums over one index.
pub(super) struct DistinctSums<'a> {
    /// Gives Σ u(x_j) over one index.
    total: &'a dyn Fn(&Expr) -> Expr,
    done: HashMap<Vec<Expr>, Expr>,
}

impl<'a> DistinctSums<'a> {
    pub fn new(total: &'a dyn Fn(&Expr) -> Expr) -> Self {
        DistinctSums { total, done: HashMap::new() }
    }

    /// The last index runs freely, less the cases where it meets one of the others.
    pub fn of(&mut self, mut bodies: Vec<Expr>) -> Expr {
        bodies.sort_by_key(Expr::digest);
        let Some((last, others)) = bodies.split_last() else { return Expr::integer(1) };
        if let Some(known) = self.done.get(&bodies) {
            return known.clone();
        } else if self.done.len() > MAX_DISTINCT_SUMS || bodies.len() > MAX_DISTINCT_FACTORS {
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
