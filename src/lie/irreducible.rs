//! The weights of an irreducible representation, by Freudenthal's formula:
//!
//! ((λ + ρ)² − (μ + ρ)²) m(μ) = 2 Σ_{α>0} Σ_{k≥1} (μ + kα, α) m(μ + kα)

use std::collections::{BTreeMap, HashMap, HashSet};

use super::character::{MAX_LABELS, MAX_ROWS, too_large};
use super::roots::product;
use super::{Character, Diagram, Labels, RootSystem};
use crate::fault::Fallible;

/// What is known of one dominant weight.
struct Known {
    multiplicity: i64,
    /// For each positive root, the inner sum of the formula.
    strings: Vec<i64>,
}

/// `highest` has no negative label.
pub fn irreducible(roots: &RootSystem, highest: &[i32]) -> Fallible<Character> {
    let against: Vec<Vec<i64>> =
        roots.positive.iter().map(|root| roots.against_fundamental(root)).collect();
    if roots.rows(highest) > MAX_ROWS as f64 {
        return Err(too_large());
    }

    let casimir = |weight: &[i32]| {
        let shifted: Labels = weight.iter().map(|label| label + 1).collect();
        product(&shifted, &roots.against_fundamental(&shifted))
    };
    let mut dominant = dominant_weights(roots, highest);
    dominant.sort_by_cached_key(|weight| -casimir(weight));

    let mut known: HashMap<&[i32], Known> = HashMap::new();
    let mut weights = BTreeMap::new();
    for weight in &dominant {
        let string = |root: usize| string_above(weight, root, roots, &against[root], &known);
        let strings: Vec<i64> = (0..against.len()).map(string).collect();
        let multiplicity = match casimir(highest) - casimir(weight) {
            0 => 1,
            gap => 2 * strings.iter().sum::<i64>() / gap,
        };
        add_orbit(roots.diagram, weight, multiplicity as usize, &mut weights)?;
        known.insert(weight, Known { multiplicity, strings });
    }
    Character::new(weights, roots.diagram.rank)
}

/// Each is one positive root below another (Stembridge, 1998).
fn dominant_weights(roots: &RootSystem, highest: &[i32]) -> Vec<Labels> {
    let mut found = vec![highest.to_vec()];
    let mut seen = HashSet::new();
    let mut next = 0;
    while let Some(weight) = found.get(next).cloned() {
        for root in &roots.positive {
            if weight.iter().zip(root).all(|(label, step)| label >= step) {
                let lower: Labels = weight.iter().zip(root).map(|(a, b)| a - b).collect();
                found.extend(seen.insert(lower.clone()).then_some(lower));
            }
        }
        next += 1;
    }
    found
}

/// The inner sum for one root. From a dominant weight on, it is known already.
fn string_above(
    weight: &[i32],
    root: usize,
    roots: &RootSystem,
    against: &[i64],
    known: &HashMap<&[i32], Known>,
) -> i64 {
    let mut sum = 0;
    let mut higher = weight.to_vec();
    loop {
        higher.iter_mut().zip(&roots.positive[root]).for_each(|(label, step)| *label += step);
        let mut dominant = higher.clone();
        while let Some(vertex) = dominant.iter().position(|&label| label < 0) {
            roots.diagram.reflect(&mut dominant, vertex);
        }

        let Some(own) = known.get(&dominant[..]) else { return sum };
        sum += own.multiplicity * product(&higher, against);
        if dominant == higher {
            return sum + own.strings[root];
        }
    }
}

fn add_orbit(
    diagram: Diagram,
    dominant: &[i32],
    multiplicity: usize,
    weights: &mut BTreeMap<Labels, usize>,
) -> Fallible<()> {
    weights.insert(dominant.to_vec(), multiplicity);
    let mut pending = vec![dominant.to_vec()];
    while let Some(weight) = pending.pop() {
        for vertex in (0..diagram.rank).filter(|&vertex| weight[vertex] > 0) {
            let mut lower = weight.clone();
            diagram.reflect(&mut lower, vertex);
            if weights.insert(lower.clone(), multiplicity).is_none() {
                pending.push(lower);
            }
        }
        if weights.len() * diagram.rank > MAX_LABELS {
            return Err(too_large());
        }
    }
    Ok(())
}
