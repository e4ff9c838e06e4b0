//! What an integral is taken against: a mean of products of factors.

use super::{Density, Ensemble, Factor, Listed, Measure};
use crate::fault::{Code, Fallible};
use crate::graph::{Expr, Source};

/// Each factor is analysed by itself, and a product rule on this many has too many nodes anyway.
const MAX_FACTORS: usize = 100;
/// Each `O(N)` in a product doubles the components, and every one is an integral of its own.
const MAX_COMPONENTS: usize = 256;

/// The mean of its components. Only `O(N)`, and a product with it, has more than one.
#[derive(Clone, Hash)]
pub struct Weight {
    pub components: Vec<Space>,
}

/// Independent matrices. There is at least one.
#[derive(Clone, Hash)]
pub struct Space {
    pub factors: Vec<Factor>,
}

/// A weight as the language knows it.
pub struct WeightEntry {
    pub signature: &'static str,
    pub meaning: &'static str,
    pub example: &'static str,
    /// Takes one constant for each parameter of the signature.
    pub build: fn(&[Expr]) -> Fallible<Weight>,
}

impl Weight {
    pub fn of_density(variables: usize, density: Density) -> Self {
        Ensemble::on_line(variables, Measure::Density(density.into()), false).into()
    }

    pub fn of_rule(variables: usize, rule: Listed) -> Self {
        Ensemble::on_line(variables, Measure::Listed(rule.into()), false).into()
    }

    /// The weight of two independent matrices.
    pub fn times(&self, other: &Weight) -> Fallible<Weight> {
        let factors = self.components[0].factors.len() + other.components[0].factors.len();
        if factors > MAX_FACTORS || self.components.len() * other.components.len() > MAX_COMPONENTS
        {
            return Err(Code::Limit.fault(format!(
                "a product has at most {MAX_FACTORS} factors, and at most {} of them are `O(N)`",
                MAX_COMPONENTS.ilog2()
            )));
        }

        let mut components = Vec::new();
        for first in &self.components {
            for second in &other.components {
                components.push(Space { factors: [&first.factors[..], &second.factors].concat() });
            }
        }
        Ok(Weight { components })
    }
}

impl<T: Into<Space>> From<T> for Weight {
    fn from(only: T) -> Self {
        Weight { components: vec![only.into()] }
    }
}

impl<T: Into<Factor>> From<T> for Space {
    fn from(only: T) -> Self {
        Space { factors: vec![only.into()] }
    }
}

impl Space {
    /// Its only factor, unless it is a product.
    pub fn as_factor(&self) -> Option<&Factor> {
        if let [only] = &self.factors[..] { Some(only) } else { None }
    }

    /// The number of the variables of `M`.
    pub fn variables(&self) -> usize {
        self.factors.iter().map(|factor| factor.ambient.variables).sum()
    }

    /// For each factor, whether its x is a cosine.
    pub fn has_angles(&self) -> Vec<bool> {
        self.factors.iter().map(|factor| factor.ambient.measure.has_angles()).collect()
    }

    /// With the fixed eigenvalues of an even power of each matrix, if they differ.
    pub fn for_even_powers(&self) -> Option<Space> {
        let mut space = self.clone();
        let fixed = space.factors.iter_mut().flat_map(|factor| &mut factor.ambient.fixed);
        let changed = fixed.filter(|own| **own < 0).map(|own| *own = 1).count();
        (changed > 0).then_some(space)
    }

    /// Fails if its mass is infinite.
    pub fn check_mass(&self) -> Fallible<()> {
        self.factors.iter().try_for_each(|factor| factor.ambient.measure.check_mass())
    }

    /// An ensemble among whose matrices those of `source` are.
    pub fn ambient_of(&self, source: &Source) -> Ensemble {
        match &source.character {
            Some(character) => Ensemble::around(character),
            None => self.factors[source.factor].ambient.clone(),
        }
    }

    /// The same integral over an ensemble, if there is one. The rules of that are not those of a
    /// subgroup, so with `keeps_rules` a subgroup stays what it is.
    pub fn as_ensemble(&self, function: &Expr, keeps_rules: bool) -> Option<(Ensemble, Expr)> {
        let factor = self.as_factor()?;
        let plain = function.without_sources();
        match plain {
            Some(plain) if !factor.is_subgroup() => Some((factor.ambient.clone(), plain)),
            _ if keeps_rules => None,
            Some(plain) if factor.covers_ambient() => Some((factor.ambient.clone(), plain)),
            _ => factor.in_one_angle(function),
        }
    }
}
