//! Finds the form that the determinant route needs. It is a sum of terms
//!
//! ∏ g(x_j) × powers of linear statistics × `e` and `h` × at most two alternants.

use super::span::{Reach, Span};
use crate::algebra::Basis;
use crate::graph::{
    Alphabet, Coordinate, Expr, Family, Function, Indices, Kind, LinearStatistic, Meaning,
    Reduction, Treatment, expand,
};
use crate::quadrature::{Ensemble, Letter};

/// Beyond this order, writing `e` and `h` in power sums gives too many terms to pay.
const MAX_POWER_SUM_ORDER: usize = 8;
/// The variables of one series. Each at least doubles its length, so this is 2²⁴ coefficients.
const MAX_STATISTICS: usize = 24;
/// The highest power of a linear statistic. A product of series costs its square.
const MAX_STATISTIC_POWER: i64 = 10_000;
/// Each bundle costs a determinant, and each term is compared with every bundle. These two bound
/// the time that is spent on a form too long to be of use.
const MAX_BUNDLES: usize = 5000;
const MAX_TERMS: usize = 20 * MAX_BUNDLES;
/// An integrand with this many indexed nodes is not multiplied out, for the same reason.
const MANY_INDEXED_NODES: usize = 20_000;
/// What a bundle costs however short its series is, in products of coefficients. It favours the
/// form with fewer determinants.
const BUNDLE_OVERHEAD: f64 = 10.0;

/// An integrand as a sum of bundles. It has the same integral as the integrand.
pub struct Form {
    pub bundles: Vec<Bundle>,
}

/// The terms that one determinant serves. Each statistic is a variable of its power series.
pub struct Bundle {
    /// g.
    pub factor: Expr,
    /// For the rows and for the columns.
    pub alternants: [Option<Alternant>; 2],
    pub statistics: Vec<Statistic>,
    /// Where each variable's series is cut off.
    pub orders: Vec<usize>,
    /// A constant, and the order that it takes in each variable.
    pub terms: Vec<(Expr, Vec<usize>)>,
}

/// A symmetric function whose generating series is a product over the variables.
#[derive(Clone, PartialEq, Eq)]
pub enum Statistic {
    /// The coefficient of s^k in ∏ exp(s f(x_j)) is (Σ f)^k / k!.
    Linear(Expr),
    Series(Basis, Alphabet),
}

/// The character det[P(λᵢ + n − i)] / det[P(n − i)] of a family P, for the partition λ.
#[derive(Clone, PartialEq, Eq)]
pub struct Alternant {
    pub family: Family,
    pub partition: Vec<usize>,
}

impl Bundle {
    /// That of the integrand 1.
    pub fn of_one() -> Self {
        let one = Expr::integer(1);
        Bundle {
            factor: one.clone(),
            alternants: [None, None],
            statistics: Vec::new(),
            orders: Vec::new(),
            terms: vec![(one, Vec::new())],
        }
    }

    /// The coefficients of its series.
    pub fn length(&self) -> f64 {
        self.orders.iter().map(|&order| order as f64 + 1.0).product()
    }

    /// The products in one product of two such series.
    pub fn product_cost(&self) -> f64 {
        self.orders.iter().map(|&order| (order as f64 + 1.0) * (order as f64 + 2.0) / 2.0).product()
    }

    /// For each statistic, the functions of one variable that it is made of, and how many of them
    /// one variable can bring to a term.
    pub fn letters(&self) -> impl Iterator<Item = Letter> {
        self.statistics.iter().zip(&self.orders).map(|(statistic, &order)| match statistic {
            Statistic::Linear(body) => Letter { bodies: vec![body.clone()], order },
            Statistic::Series(basis, Alphabet { letters, .. }) => {
                let order =
                    if *basis == Basis::Elementary { order.min(letters.len()) } else { order };
                Letter { bodies: letters.clone(), order }
            }
        })
    }

    /// Whether it is a product of functions of one variable and of sums of such, with nothing in it
    /// that could cancel a singularity.
    pub fn is_one_product(&self) -> bool {
        self.terms.len() == 1
            && self.added_degree() == 0
            && self.statistics.iter().all(|statistic| matches!(statistic, Statistic::Linear(_)))
    }

    /// The degree that its alternants add in one variable.
    pub fn added_degree(&self) -> usize {
        self.alternants.iter().flatten().filter_map(|alternant| alternant.partition.first()).sum()
    }

    /// In each z and each 1/z, if it is a polynomial in those.
    fn degree_in_z(&self) -> i64 {
        let span = |body: &Expr| Reach::in_first_variable(&body.at(0), 1, true).span;
        let of_letter = |Letter { bodies, order }| {
            bodies.iter().map(span).fold(Span::default(), Span::hull).times(order as i64)
        };
        let whole = self.letters().map(of_letter).fold(span(&self.factor), Span::plus);
        let [of_rows, of_columns] = self
            .alternants
            .each_ref()
            .map(|own| own.iter().flat_map(|own| own.partition.first()).sum::<usize>() as i64);
        whole.plus(Span { low: -of_columns, high: of_rows }).degree()
    }

    /// That of its one term in z, if each of its parts has one.
    fn total_degree(&self, variables: usize) -> Option<i64> {
        let mut degree = degree_in_z(&self.factor)?.checked_mul(variables as i64)?;
        for (statistic, &order) in self.statistics.iter().zip(&self.orders) {
            let own = match statistic {
                Statistic::Linear(body) => degree_in_z(body)?,
                Statistic::Series(_, Alphabet { letters, fixed, .. }) => {
                    match (&letters[..], &fixed[..]) {
                        ([letter], []) => degree_in_z(letter)?,
                        _ => return None,
                    }
                }
            };
            degree = degree.checked_add(own.checked_mul(order as i64)?)?;
        }
        self.alternants.iter().all(Option::is_none).then_some(degree)
    }

    /// There is none if its one term has a total degree other than zero. Otherwise (Σ f)^k / k! is
    /// the only part of ∏ exp f that counts, so the longest such series can go into the factor.
    fn by_rotation(mut self, variables: usize) -> Option<Self> {
        let Some(degree) = self.total_degree(variables) else { return Some(self) };
        let rotating = |(place, statistic): (usize, &Statistic)| match statistic {
            Statistic::Linear(body) if degree_in_z(body) != Some(0) => Some((place, body.clone())),
            _ => None,
        };
        if let Some((place, body)) = self.statistics.iter().enumerate().find_map(rotating) {
            let term = |power: i64| body.power(power) / Expr::integer(power + 1).gamma();
            self.factor = &self.factor * Expr::sum((0..=self.orders[place] as i64).map(term));
            self.statistics.remove(place);
            self.orders.remove(place);
            self.terms[0].1.remove(place);
        }
        (degree == 0).then_some(self)
    }

    /// Takes in the one term of `other`, if this series reaches far enough for it.
    fn absorb(&mut self, other: &Bundle) -> bool {
        if self.factor != other.factor || self.alternants != other.alternants {
            return false;
        }

        let mut orders = vec![0; self.orders.len()];
        for (statistic, &order) in other.statistics.iter().zip(&other.orders) {
            let fits = |&k: &usize| {
                orders[k] == 0 && self.statistics[k] == *statistic && self.orders[k] >= order
            };
            // A series of order zero still has its constant term 1, so an unused variable does no harm.
            let Some(place) = (0..orders.len()).filter(fits).min_by_key(|&k| self.orders[k]) else {
                return false;
            };
            orders[place] = order;
        }
        self.terms.push((other.terms[0].0.clone(), orders));
        true
    }
}

/// k, for a constant times z^k.
fn degree_in_z(body: &Expr) -> Option<i64> {
    let (_, power) = body.split(Expr::is_constant);
    let (base, exponent) = power.as_power();
    if power.is_one() { Some(0) } else { (*base == Expr::each(Coordinate::Z)).then_some(exponent) }
}

/// The multiples of powers of z that add up to a function of one variable, if there are such.
fn laurent_terms(body: &Expr) -> Option<Vec<Expr>> {
    let z = Expr::each(Coordinate::Z);
    let classify = |node: &Expr| match node.unfolded() {
        _ if degree_in_z(node).is_some() => Treatment::Atom,
        _ if *node == Expr::each(Coordinate::X) => {
            Treatment::Same((&z + z.power(-1)) / Expr::integer(2))
        }
        Some(same) => Treatment::Same(same),
        None => Treatment::Open,
    };
    expand(body, &classify).ok()
}

impl Form {
    /// The cheaper of the forms with and without power sums, or the part that rules both out.
    pub fn of(function: &Expr, ensemble: &Ensemble) -> Result<Self, Expr> {
        let function = without_indices(function, ensemble.variables)?;
        let direct = Finder { ensemble, in_power_sums: false, by_rotation: false }.form(&function);

        let has_series =
            function.nodes(|_| false).iter().any(|node| matches!(node.kind(), Kind::Series { .. }));
        if !has_series {
            return direct;
        }
        match (direct, Finder { ensemble, in_power_sums: true, by_rotation: false }.form(&function))
        {
            (Ok(direct), Ok(other)) if direct.cost() <= other.cost() => Ok(direct),
            (_, Ok(other)) => Ok(other),
            (direct, Err(_)) => direct,
        }
    }

    /// The same for a polynomial on the circle whose rule is exact to `degree`. Only its terms of total
    /// degree zero count there, which spares a series. Each must then be within that degree by itself.
    pub fn of_laurent_polynomial(
        function: &Expr,
        ensemble: &Ensemble,
        degree: i64,
    ) -> Result<Self, Expr> {
        let plain = Form::of(function, ensemble)?;
        let finder = Finder { ensemble, in_power_sums: false, by_rotation: true };
        let shorter = finder.form(&without_indices(function, ensemble.variables)?).ok();
        let is_exact = |form: &Form| form.bundles.iter().all(|own| own.degree_in_z() <= degree);
        Ok(shorter.filter(|form| form.cost() < plain.cost() && is_exact(form)).unwrap_or(plain))
    }

    fn cost(&self) -> f64 {
        self.bundles.iter().map(|bundle| bundle.product_cost() + BUNDLE_OVERHEAD).sum()
    }
}

/// The mean over the orders of the variables, in sums over one index; or the part that prevents it.
pub(super) fn without_indices(function: &Expr, count: usize) -> Result<Expr, Expr> {
    if function.indices() == Indices::None {
        return Ok(function.clone());
    }
    if function.nodes(|node| node.indices() == Indices::None).len() >= MANY_INDEXED_NODES {
        return Err(culprit(function));
    }
    function.mean_of_separable(count).ok_or_else(|| culprit(function))
}

/// The first part that couples indexed variables.
fn culprit(function: &Expr) -> Expr {
    let nodes = function.nodes(|node| node.indices() == Indices::None);
    nodes
        .into_iter()
        .find(|node| matches!(node.indices(), Indices::Two(..) | Indices::Many))
        .unwrap_or_else(|| function.clone())
}

/// One way to multiply an integrand out and to sort its terms into bundles.
struct Finder<'a> {
    ensemble: &'a Ensemble,
    /// Whether `e` and `h` of low order are written in power sums.
    in_power_sums: bool,
    /// Whether only the terms of total degree zero count.
    by_rotation: bool,
}

/// What becomes of one term.
enum Reading {
    Bundle(Bundle),
    /// It has an alternant too many. This is the term with that one expanded.
    Rewritten(Expr),
}

impl Finder<'_> {
    fn form(&self, function: &Expr) -> Result<Form, Expr> {
        let mut pending = expand(function, &|node| self.classify(node))?;
        let mut singles = Vec::new();
        while let Some(term) = pending.pop() {
            match self.read(&term)? {
                Reading::Bundle(single) if self.by_rotation => {
                    singles.extend(single.by_rotation(self.ensemble.variables));
                }
                Reading::Bundle(single) => singles.push(single),
                Reading::Rewritten(rewritten) => {
                    pending.extend(expand(&rewritten, &|node| self.classify(node))?)
                }
            }
            if pending.len() + singles.len() > MAX_TERMS {
                return Err(function.clone());
            }
        }

        // The longest series come first, so that they can take in the shorter ones.
        singles.sort_by(|a, b| b.length().total_cmp(&a.length()));
        let mut bundles: Vec<Bundle> = Vec::new();
        for single in singles {
            if !bundles.iter_mut().any(|bundle| bundle.absorb(&single)) {
                bundles.push(single);
            }
            if bundles.len() > MAX_BUNDLES {
                return Err(function.clone());
            }
        }
        Ok(Form { bundles })
    }

    /// The sides of the determinant on which an alternant can stand. A Pfaffian has none.
    fn sides(&self, family: Family) -> &'static [usize] {
        match (family, self.ensemble.measure.is_on_circle()) {
            _ if !self.ensemble.is_determinantal() => &[],
            (Family::Powers | Family::Chebyshev { .. }, false) => &[0, 1],
            (Family::PowersOfZ, true) => &[0],
            (Family::PowersOfInverseZ, true) => &[1],
            (Family::Powers | Family::Chebyshev { .. }, true)
            | (Family::PowersOfZ | Family::PowersOfInverseZ, false) => &[],
        }
    }

    fn classify(&self, node: &Expr) -> Treatment {
        match node.kind() {
            _ if node.is_constant() => Treatment::Atom,
            _ if let Some(same) = node.unfolded() => Treatment::Same(same),
            Kind::Series { basis, order, alphabet }
                if self.in_power_sums && *order <= MAX_POWER_SUM_ORDER =>
            {
                Treatment::Same(alphabet.series_in_power_sums(*basis, *order))
            }
            Kind::Reduce { reduction: Reduction::Sum, count, body }
                if self.by_rotation
                    && degree_in_z(body).is_none()
                    && let Some(terms) = laurent_terms(body) =>
            {
                let each = terms.iter().map(|term| Expr::reduce(Reduction::Sum, *count, term));
                Treatment::Same(Expr::sum(each))
            }
            Kind::Series { .. }
            | Kind::Reduce { reduction: Reduction::Sum | Reduction::Product, .. } => {
                Treatment::Atom
            }
            Kind::Named { meaning: Meaning::Polynomial { family: Some(family), .. }, .. }
                if !self.sides(*family).is_empty() =>
            {
                Treatment::Atom
            }
            Kind::Named { expansion, .. } => Treatment::Same(expansion.clone()),
            Kind::Sum(_) if self.by_rotation => Treatment::Open,
            Kind::Sum(terms) if terms.iter().filter(|term| !term.is_constant()).count() > 1 => {
                match node.as_statistic() {
                    Some(LinearStatistic { constant, count, body }) => {
                        Treatment::Same(constant + Expr::reduce(Reduction::Sum, count, &body))
                    }
                    None => Treatment::Open,
                }
            }
            Kind::Apply(wave @ (Function::Sin | Function::Cos), angle)
                if angle.as_statistic().is_some() =>
            {
                // The angle may be complex.
                let [ahead, back] =
                    [Expr::i(), -Expr::i()].map(|own| (own * angle).apply(Function::Exp));
                let twice =
                    if *wave == Function::Sin { (back - ahead) * Expr::i() } else { ahead + back };
                Treatment::Same(twice / Expr::integer(2))
            }
            _ => Treatment::Open,
        }
    }

    /// Sorts the factors of one term. Fails with a part that has no place in a bundle.
    fn read(&self, term: &Expr) -> Result<Reading, Expr> {
        let (mut constant, rest) = term.split(Expr::is_constant);
        let mut factor = Expr::integer(1);
        let mut alternants = [None, None];
        let mut series = Vec::new();

        for part in rest.factors().iter().filter(|part| !part.is_one()) {
            let (atom, times) = part.as_power();
            match atom.kind() {
                Kind::Reduce { reduction: Reduction::Product, body, .. } => factor = body.clone(),
                Kind::Reduce { body, .. } if times <= MAX_STATISTIC_POWER => {
                    constant = constant * Expr::integer(times + 1).gamma();
                    series.push((Statistic::Linear(body.clone()), times as usize));
                }
                Kind::Series { basis, order, alphabet } if times <= MAX_STATISTICS as i64 => {
                    series.extend(
                        (0..times).map(|_| (Statistic::Series(*basis, alphabet.clone()), *order)),
                    );
                }
                Kind::Named {
                    meaning: Meaning::Polynomial { partition, family: Some(family), .. },
                    expansion,
                } => {
                    for placed in 0..times {
                        let Some(&side) =
                            self.sides(*family).iter().find(|&&side| alternants[side].is_none())
                        else {
                            let expanded = term * (expansion / atom).power(times - placed);
                            return Ok(Reading::Rewritten(expanded));
                        };
                        alternants[side] =
                            Some(Alternant { family: *family, partition: partition.clone() });
                    }
                }
                _ => return Err(part.clone()),
            }
        }
        if series.len() > MAX_STATISTICS {
            return Err(term.clone());
        }

        series.sort_by_key(|(_, order)| std::cmp::Reverse(*order));
        let (statistics, orders): (Vec<_>, Vec<_>) = series.into_iter().unzip();
        Ok(Reading::Bundle(Bundle {
            factor,
            alternants,
            statistics,
            terms: vec![(constant, orders.clone())],
            orders,
        }))
    }
}
