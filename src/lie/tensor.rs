//! Tensor products by Klimyk's formula. It shares nothing with the rules, so it can test them.

use std::collections::HashMap;

use dashu_int::IBig;

use super::{Character, Diagram, Labels};

/// A sum of irreducible representations.
#[derive(Clone)]
pub struct Decomposition {
    diagram: Diagram,
    /// By the highest weight plus ρ.
    multiplicities: HashMap<Labels, IBig>,
}

impl Decomposition {
    pub fn trivial(diagram: Diagram) -> Self {
        Decomposition { diagram, multiplicities: [(vec![1; diagram.rank], IBig::ONE)].into() }
    }

    /// Each weight is added to each highest weight, and reflected back with a sign.
    pub fn times(&self, character: &Character) -> Self {
        let mut multiplicities: HashMap<Labels, IBig> = HashMap::new();
        for (highest, times) in &self.multiplicities {
            for (weight, multiplicity) in character.weights() {
                let mut moved: Labels = highest.iter().zip(weight).map(|(a, b)| a + b).collect();
                let mut term = times * multiplicity;
                while let Some(vertex) = moved.iter().position(|&label| label < 0) {
                    self.diagram.reflect(&mut moved, vertex);
                    term = -term;
                }
                if !moved.contains(&0) {
                    *multiplicities.entry(moved).or_default() += term;
                }
            }
        }
        Decomposition { multiplicities, ..*self }
    }

    /// The mean of its character times the conjugate of the other's.
    pub fn overlap(&self, other: &Self) -> IBig {
        let shared = |(highest, times)| Some(other.multiplicities.get(highest)? * times);
        self.multiplicities.iter().filter_map(shared).sum()
    }
}
