//! The positive roots of a diagram, and the inner product of its weights.

use std::collections::HashSet;

use dashu_base::Gcd;
use dashu_int::UBig;
use dashu_ratio::RBig;

use super::{Diagram, Labels};
use crate::fault::{Code, Fallible};

/// The roots and their inner products take rank⁴/4 operations, and every node has rank²/2 factors.
pub const MAX_RANK: usize = 100;
/// Every shortness divides this.
const COMMON_SHORTNESS: i64 = 6;

/// The roots of a simply connected compact group.
pub struct RootSystem {
    pub diagram: Diagram,
    pub positive: Vec<Labels>,
    /// The inner products of the fundamental weights, times `denominator`.
    products: Vec<Vec<i64>>,
    /// The least whole number that makes those whole.
    pub denominator: i64,
}

impl RootSystem {
    pub fn new(diagram: Diagram) -> Fallible<Self> {
        let rank = diagram.rank;
        if rank > MAX_RANK {
            return Err(Code::Limit
                .fault(format!("this needs the roots of the group, which are listed up to rank {MAX_RANK}"))
                .help("larger groups take products over the eigenvalues of `M` times polynomials in traces, with no `m` given"));
        }
        let roots = positive_roots(diagram);

        // Casimir's identity: (λ, μ) is Σ (λ, α)(μ, α) over the positive roots, over the dual Coxeter number.
        let mut products = vec![vec![0; rank]; rank];
        for Root { coefficients, .. } in &roots {
            let against = |vertex: usize| {
                i64::from(coefficients[vertex]) * COMMON_SHORTNESS
                    / i64::from(diagram.shortness(vertex))
            };
            let against: Vec<i64> = (0..rank).map(against).collect();
            for (row, first) in products.iter_mut().zip(&against).filter(|(_, first)| **first != 0)
            {
                row.iter_mut().zip(&against).for_each(|(sum, second)| *sum += first * second);
            }
        }

        let whole = COMMON_SHORTNESS.pow(2) * diagram.dual_coxeter_number() as i64;
        let entries = products.iter().flatten();
        let common = entries.fold(whole as u64, |common, &entry| common.gcd(entry as u64)) as i64;
        products.iter_mut().flatten().for_each(|entry| *entry /= common);
        let positive = roots.into_iter().map(|root| root.labels).collect();
        Ok(RootSystem { diagram, positive, products, denominator: whole / common })
    }

    /// (`weight`, ω) for each fundamental weight ω, times the denominator.
    pub fn against_fundamental(&self, weight: &[i32]) -> Vec<i64> {
        let mut sums = vec![0; self.diagram.rank];
        for (row, &label) in self.products.iter().zip(weight).filter(|(_, label)| **label != 0) {
            sums.iter_mut().zip(row).for_each(|(sum, entry)| *sum += entry * i64::from(label));
        }
        sums
    }

    /// Those of the irreducible representation with this highest weight, by Weyl's formula.
    pub fn rows(&self, highest: &[i32]) -> f64 {
        let [weight, rho] =
            [highest, &vec![1; highest.len()]].map(|own| self.against_fundamental(own));
        let ratio =
            |root: &Labels| 1.0 + product(root, &weight) as f64 / product(root, &rho) as f64;
        self.positive.iter().map(ratio).product::<f64>().round()
    }

    /// Each fundamental weight, in orthonormal coordinates on the plane of the first and the last.
    pub(super) fn in_a_plane(&self) -> Vec<[f64; 2]> {
        let last = self.diagram.rank - 1;
        let product = |first: usize, second: usize| {
            self.products[first][second] as f64 / self.denominator as f64
        };
        let along = |vertex: usize| product(vertex, 0) / product(0, 0).sqrt();
        let beyond = |vertex: usize| product(vertex, last) - along(vertex) * along(last);
        (0..=last).map(|vertex| [along(vertex), beyond(vertex) / beyond(last).sqrt()]).collect()
    }

    /// det[(ω_i, ω_j)]. That of the Cartan matrix is the order of the centre, which has one
    /// element more than there are marks of 1.
    pub fn volume(&self) -> RBig {
        let diagram = self.diagram;
        let marks = diagram.marks();
        let centres = diagram.parts().into_iter();
        let centres = centres.map(|part| 1 + marks[part].iter().filter(|&&mark| mark == 1).count());
        let shortnesses = (0..diagram.rank).map(|vertex| diagram.shortness(vertex) as usize);
        RBig::ONE / RBig::from(centres.chain(shortnesses).map(UBig::from).product::<UBig>())
    }
}

/// The product of a weight and one that is given [`RootSystem::against_fundamental`].
pub(super) fn product(weight: &[i32], against: &[i64]) -> i64 {
    weight.iter().zip(against).map(|(&label, entry)| i64::from(label) * entry).sum()
}

#[derive(Clone)]
struct Root {
    labels: Labels,
    /// On the simple roots.
    coefficients: Vec<i32>,
}

/// Each is reached from a simple root by reflections that raise it.
fn positive_roots(diagram: Diagram) -> Vec<Root> {
    let simple = |vertex: usize| {
        let mut root = Root { labels: vec![0; diagram.rank], coefficients: vec![0; diagram.rank] };
        diagram.cartan_row(vertex).for_each(|(other, entry)| root.labels[other] = entry);
        root.coefficients[vertex] = 1;
        root
    };
    let mut roots: Vec<Root> = (0..diagram.rank).map(simple).collect();
    let mut seen: HashSet<Labels> = HashSet::new();

    let mut next = 0;
    while let Some(root) = roots.get(next).cloned() {
        for vertex in (0..diagram.rank).filter(|&vertex| root.labels[vertex] < 0) {
            let mut raised = root.clone();
            raised.coefficients[vertex] -= root.labels[vertex];
            diagram.reflect(&mut raised.labels, vertex);
            if seen.insert(raised.labels.clone()) {
                roots.push(raised);
            }
        }
        next += 1;
    }
    roots
}
