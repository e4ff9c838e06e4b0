//! The denominator of a constant term over binomials 1 − c tᵃ zʷ.
//!
//! Such a term counts the solutions of one linear equation, so its poles come from the extreme rays
//! of their cone (Stanley, Combinatorics and Commutative Algebra, chapter I).

use std::collections::BTreeSet;

use dashu_base::Gcd;
use dashu_ratio::RBig;

use super::sides::{InOneAngle, Side};
use crate::formula::{Factors, MAX_ORDER, Sparse, cyclotomic};
use crate::number::Field;

/// c tᵃ zʷ.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Monomial {
    in_symbol: i64,
    in_angle: i64,
    coefficient: RBig,
}

impl Monomial {
    /// The u of a side 1 − u.
    fn of(side: &Side) -> Option<Self> {
        let [_, (powers, coefficient)] = side.terms.0.iter().collect::<Vec<_>>()[..] else {
            return None;
        };
        Some(Monomial {
            in_symbol: powers[0] as i64,
            in_angle: if side.is_inner { -(powers[1] as i64) } else { powers[1] as i64 },
            coefficient: -coefficient,
        })
    }

    /// 1 minus this, if it has no z.
    fn complement(&self) -> Sparse {
        [(vec![0], RBig::ONE), (vec![self.in_symbol as usize], -&self.coefficient)]
            .into_iter()
            .collect()
    }
}

/// The least product of powers of two poles that has no z.
struct Ray {
    /// Their places in the list.
    ends: [usize; 2],
    product: Monomial,
}

fn rays(poles: &[(Monomial, usize)]) -> Vec<Ray> {
    let mut rays = Vec::new();
    for (first, (up, _)) in poles.iter().enumerate().filter(|(_, own)| own.0.in_angle > 0) {
        for (second, (down, _)) in poles.iter().enumerate().filter(|(_, own)| own.0.in_angle < 0) {
            let common = up.in_angle.unsigned_abs().gcd(down.in_angle.unsigned_abs()) as i64;
            let [ups, downs] = [-down.in_angle / common, up.in_angle / common];
            let product = Monomial {
                in_symbol: ups * up.in_symbol + downs * down.in_symbol,
                in_angle: 0,
                coefficient: Field::power(&up.coefficient, ups)
                    * Field::power(&down.coefficient, downs),
            };
            rays.extend((product.in_symbol > 0).then_some(Ray { ends: [first, second], product }));
        }
    }
    rays
}

/// Of some rays: the poles that they join, less one for each connected group of them.
fn rank<'a>(rays: impl Iterator<Item = &'a Ray>, poles: &[(Monomial, usize)]) -> usize {
    let mut groups: Vec<usize> = (0..poles.len()).collect();
    let mut joined = BTreeSet::new();
    for ray in rays {
        joined.extend(ray.ends);
        let [from, to] = ray.ends.map(|end| groups[end]);
        if from != to {
            groups.iter_mut().filter(|own| **own == from).for_each(|own| *own = to);
        }
    }
    let distinct: BTreeSet<_> = joined.iter().map(|&end| groups[end]).collect();
    joined.iter().map(|&end| poles[end].1).sum::<usize>() - distinct.len()
}

/// That of a constant term in one angle. The order of a pole is at most the rank of the rays that have it.
fn denominator(poles: &[(Monomial, usize)]) -> Option<Factors> {
    let (plain, scaled): (Vec<_>, Vec<_>) =
        rays(poles).into_iter().partition(|ray| ray.product.coefficient.is_one());
    let highest = plain.iter().chain(&scaled).map(|ray| ray.product.in_symbol).max().unwrap_or(0);
    if highest > MAX_ORDER as i64 {
        return None;
    }

    let mut factors = Vec::new();
    for order in 1..=highest {
        let times = rank(plain.iter().filter(|ray| ray.product.in_symbol % order == 0), poles);
        factors.extend((times > 0).then(|| (cyclotomic(order as usize), times)));
    }
    for product in scaled.iter().map(|ray| &ray.product).collect::<BTreeSet<_>>() {
        factors.push((
            product.complement(),
            rank(scaled.iter().filter(|ray| ray.product == *product), poles),
        ));
    }
    Some(factors)
}

/// There is none unless every side is a binomial. `excess` is the power of z, or of 1/z, that the
/// numerator has beyond the denominator.
pub(super) fn by_rays(sides: &[(Side, usize)], excess: i64) -> Option<InOneAngle> {
    let poles = sides.iter().map(|(side, times)| Some((Monomial::of(side)?, *times)));
    let poles = poles.collect::<Option<Vec<_>>>()?;

    // For large t the mean goes on as one over the circle, apart from residues at z = 0 and ∞.
    let of_pole = |(ratio, _): &(Monomial, usize)| {
        (excess.saturating_mul(ratio.in_symbol) as u64).div_ceil(ratio.in_angle.unsigned_abs())
            as i64
    };
    let of_residues = match excess {
        ..0 => 0,
        _ => poles
            .iter()
            .map(|(ratio, times)| ratio.in_symbol * *times as i64)
            .fold(poles.iter().map(of_pole).max().unwrap_or(0), i64::saturating_add),
    };
    Some(InOneAngle { denominator: denominator(&poles)?, added_degree: of_residues })
}
