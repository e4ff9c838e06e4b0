//! A rational function of one symbol in lowest terms, and then over factors 1 − t^d, as papers show it.

use std::collections::{BTreeMap, HashSet};

use dashu_base::Gcd;
use dashu_ratio::RBig;

use super::Sparse;
use crate::fault::Fallible;
use crate::work::Control;

/// Roots of unity are looked for up to this order, and beyond it only in 1 − t^d itself.
const MAX_ROOT_ORDER: usize = 300;
/// The search for a numerator with no negative coefficient multiplies up to this many exponents, each
/// by up to this much, and handles up to this many terms in all.
const MAX_CHANGES: usize = 4;
const MAX_MULTIPLE: usize = 6;
const SEARCH_TERMS: usize = 300_000;

/// Each factor with its exponent.
pub type Factors = Vec<(Sparse, usize)>;

/// 1 − t^d.
fn binomial(power: usize) -> Sparse {
    Sparse([(vec![0], RBig::ONE), (vec![power], RBig::NEG_ONE)].into())
}

fn divisors(number: usize) -> impl DoubleEndedIterator<Item = usize> {
    (1..=number).filter(move |divisor| number.is_multiple_of(*divisor))
}

/// Möbius's function.
pub fn moebius(number: usize) -> i64 {
    match divisors(number).nth(1) {
        None => 1,
        Some(prime) if (number / prime).is_multiple_of(prime) => 0,
        Some(prime) => -moebius(number / prime),
    }
}

/// The polynomial of the primitive roots of unity of this order, with the constant term 1.
pub fn cyclotomic(order: usize) -> Sparse {
    let with_sign = |sign| divisors(order).filter(move |divisor| moebius(order / divisor) == sign);
    let above = with_sign(1).fold(Sparse::one(1), |product, own| product.times(&binomial(own)));
    with_sign(-1)
        .fold(above, |product, own| product.over(&binomial(own)).expect("it is a polynomial"))
}

/// The factors must have the constant term 1, or be the symbol.
pub fn as_in_papers(
    mut numerator: Sparse,
    factors: Factors,
    control: &Control,
) -> Fallible<(Sparse, Factors)> {
    let mut orders: BTreeMap<usize, usize> = BTreeMap::new();
    let mut others = Factors::new();
    for (mut factor, exponent) in factors {
        control.poll()?;
        let degree = factor.degree();
        if factor == binomial(degree) {
            divisors(degree).for_each(|order| *orders.entry(order).or_default() += exponent);
            continue;
        }
        for order in (1..=MAX_ROOT_ORDER).filter(|&order| totient(order) <= degree) {
            let own = cyclotomic(order);
            while let Some(quotient) = factor.over(&own) {
                factor = quotient;
                *orders.entry(order).or_default() += exponent;
            }
        }
        others.extend(cancelled(&mut numerator, factor, exponent));
    }

    for (&order, exponent) in &mut orders {
        let own = cyclotomic(order);
        while *exponent > 0
            && let Some(quotient) = numerator.over(&own)
        {
            control.poll()?;
            numerator = quotient;
            *exponent -= 1;
        }
    }
    orders.retain(|_, exponent| *exponent > 0);

    // Each 1 − t^d vanishes at 1, so no other root may have a higher order than that one.
    let at_one = orders.get(&1).copied().unwrap_or(0);
    if orders.values().any(|&exponent| exponent > at_one) {
        others.extend(orders.into_iter().map(|(order, exponent)| (cyclotomic(order), exponent)));
        return Ok((numerator, others));
    }
    let least = over_binomials(numerator, orders, at_one);
    let (numerator, mut powers) = positive_form(&least.0, &least.1, control)?.unwrap_or(least);
    powers.sort_unstable();
    let mut factors: Factors =
        powers.chunk_by(|a, b| a == b).map(|run| (binomial(run[0]), run.len())).collect();
    factors.extend(others);
    Ok((numerator, factors))
}

fn totient(number: usize) -> usize {
    (1..=number).filter(|&other| other.gcd(number) == 1).count()
}

/// What is left of a power of `factor`, once all that it shares with the numerator is gone.
fn cancelled(numerator: &mut Sparse, factor: Sparse, exponent: usize) -> Factors {
    let mut left = Factors::new();
    let mut whole = exponent;
    while whole > 0 && factor.degree() > 0 {
        let [Some(top), Some(bottom)] = [&*numerator, &factor].map(|own| own.dense().monic())
        else {
            break;
        };
        let common = Sparse::from(&top.common_divisor(&bottom));
        let Some((_, lowest)) = common.0.first_key_value().filter(|_| common.degree() > 0) else {
            break;
        };
        let common = common.scaled(&(RBig::ONE / lowest));

        *numerator = numerator.over(&common).expect("it is a divisor");
        left.push((factor.over(&common).expect("it is a divisor"), 1));
        whole -= 1;
    }
    left.push((factor, whole));
    left.retain(|(own, exponent)| own.degree() > 0 && *exponent > 0);
    left
}

/// So many exponents d that ∏(1 − t^d) has all the roots, and the numerator over that. The roots of
/// the highest order come first.
fn over_binomials(
    mut numerator: Sparse,
    orders: BTreeMap<usize, usize>,
    count: usize,
) -> (Sparse, Vec<usize>) {
    let mut powers = vec![1; count];
    let covering = |powers: &[usize], order: usize| {
        powers.iter().filter(|own| own.is_multiple_of(order)).count()
    };
    for (&order, &exponent) in orders.iter().rev() {
        while covering(&powers, order) < exponent {
            let multiple = |own: usize| own / own.gcd(order) * order;
            let lacking = powers.iter_mut().filter(|own| !own.is_multiple_of(order));
            let cheapest = lacking
                .min_by_key(|own| multiple(**own) - **own)
                .expect("there are enough factors");
            *cheapest = multiple(*cheapest);
        }
    }

    let all: HashSet<usize> = powers.iter().flat_map(|&power| divisors(power)).collect();
    for order in all {
        let own = cyclotomic(order);
        for _ in orders.get(&order).copied().unwrap_or(0)..covering(&powers, order) {
            numerator = numerator.times(&own);
        }
    }
    (numerator, powers)
}

/// The fewest changes of an exponent to a multiple that leave no negative coefficient, if a short search finds any.
fn positive_form(
    numerator: &Sparse,
    powers: &[usize],
    control: &Control,
) -> Fallible<Option<(Sparse, Vec<usize>)>> {
    let is_positive = |(own, _): &&(Sparse, Vec<usize>)| {
        own.0.values().all(|coefficient| *coefficient > RBig::ZERO)
    };
    let mut forms = vec![(numerator.clone(), powers.to_vec())];
    let mut seen = HashSet::new();
    let mut terms_left = SEARCH_TERMS;
    for changes in 0..=MAX_CHANGES {
        let best =
            forms.iter().filter(is_positive).min_by_key(|(_, powers)| powers.iter().sum::<usize>());
        if best.is_some() || changes == MAX_CHANGES {
            return Ok(best.cloned());
        }

        let mut next = Vec::new();
        for (numerator, powers) in &forms {
            control.poll()?;
            for (place, multiple) in
                (0..powers.len()).flat_map(|place| (2..=MAX_MULTIPLE).map(move |own| (place, own)))
            {
                let mut changed = powers.clone();
                changed[place] *= multiple;
                changed.sort_unstable();
                if terms_left > 0 && seen.insert(changed.clone()) {
                    terms_left = terms_left.saturating_sub(numerator.0.len() * multiple);
                    let ratio: Sparse =
                        (0..multiple).map(|step| (vec![step * powers[place]], RBig::ONE)).collect();
                    next.push((numerator.times(&ratio), changed));
                }
            }
        }
        forms = next;
    }
    Ok(None)
}
