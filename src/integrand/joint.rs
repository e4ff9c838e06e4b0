//! What is proved of an integrand on a group with a root system, or on a product of weights.

use std::collections::{BTreeMap, HashMap};

use super::analysis::{as_one_number, has_kinks};
use super::parity::{is_even, is_even_as_written};
use super::span::{Reach, Slopes, Span};
use super::symmetry::symmetric;
use super::{Feature, Hazards, Obstacle, Regions, Symmetry};
use crate::fault::Fallible;
use crate::formula::Circuit;
use crate::graph::{Conjugator, Coordinate, Expr, Function, Kind, Reduction, Reflection, Source};
use crate::quadrature::{Domain, Factor, Space};

/// An integrand whose variables all have their sources. Degrees are bounds.
pub struct JointAnalysis {
    /// With the same integral as what the user wrote.
    pub function: Expr,
    pub symmetry: Symmetry,
    pub factors: Vec<Dependence>,
    /// Whether it holds an angle itself, or is odd in one that ends at π.
    breaks_at_ends: bool,
    /// For each factor, and each part of its diagram: the slopes of each source, by its key.
    directions: Vec<Vec<HashMap<[u64; 2], Slopes>>>,
}

/// How an integrand depends on one factor.
pub struct Dependence {
    /// Whether it takes the rules of a root system, as a representation of `Sp` or `SO` does too.
    pub is_by_level: bool,
    /// The level, or else the degree in each variable. Where there is an obstacle, that of the rest.
    pub degree: i64,
    /// The highest of those inside the parts that are no polynomials.
    pub hidden_degree: i64,
    pub obstacle: Option<Obstacle>,
}

/// What a search must know of an integrand for which no rule is exact.
pub struct Watch {
    pub hazards: Hazards,
    pub is_rough: bool,
    /// From this degree on, no smooth peak fits between the nodes.
    pub resolving_degree: f64,
    /// If it has a kink or a jump: how far apart its values may be.
    pub spread: Option<f64>,
}

impl JointAnalysis {
    pub fn new(written: &Expr, space: &Space) -> Fallible<Self> {
        let (plain, symmetry) = match space.as_factor() {
            Some(Factor { ambient, .. }) => {
                symmetric(&as_one_number(written, ambient.variables)?, ambient)?
            }
            None => (written.clone(), Symmetry::Evident),
        };
        let function = plain.over(&Source::of_factor(0)).checked()?;
        let parts = function.sourced_parts();

        // Single eigenvalues that have a source come in pairs, as their matrix was written out.
        let is_odd = |rational_part: bool| {
            let is_odd_on = |source: &Source, part: &Expr| {
                space.ambient_of(source).measure.domain() == Domain::HalfCircle
                    && !is_even(part, rational_part)
            };
            let is_plain = space.factors.len() == 1 && written.sourced_parts().is_empty();
            if is_plain && is_even_as_written(written, symmetry, rational_part) {
                return false;
            }
            is_odd_on(&Source::of_factor(0), &plain)
                || parts
                    .iter()
                    .any(|(_, source, inner)| inner.is_collective() && is_odd_on(source, inner))
        };
        let flaw = match symmetry {
            Symmetry::Unproved => Some(Obstacle::UnprovedSymmetry),
            _ => is_odd(true).then_some(Obstacle::OddInAngle),
        };
        let is_angle = |node: &Expr| matches!(node.kind(), Kind::Variable(Coordinate::Theta, _));
        let breaks_at_ends =
            is_odd(false) || function.nodes(|node| !node.is_angular()).iter().any(is_angle);

        let mut analysis = JointAnalysis {
            function,
            symmetry,
            factors: Vec::new(),
            breaks_at_ends,
            directions: Vec::new(),
        };
        for (place, factor) in space.factors.iter().enumerate() {
            let sources = parts.iter().map(|(_, source, _)| source);
            let sources: BTreeMap<_, _> =
                sources.filter(|own| own.factor == place).map(|own| (own.key(), own)).collect();
            let is_by_level =
                factor.is_subgroup() || sources.values().any(|own| own.character.is_some());
            let directions = directions(factor, is_by_level, &sources)?;

            let reaches: Vec<Reach> =
                directions.iter().map(|direction| along(direction, &analysis.function)).collect();
            let obstacle = reaches.iter().find_map(|reach| reach.obstacle.clone());
            analysis.factors.push(Dependence {
                is_by_level,
                degree: reaches.iter().map(|reach| reach.span.degree()).max().unwrap_or(0),
                hidden_degree: reaches.iter().map(|reach| reach.hidden).max().unwrap_or(0),
                obstacle: obstacle.map(Obstacle::NotRational).or(flaw.clone()),
            });
            analysis.directions.push(directions);
        }
        Ok(analysis)
    }

    /// Takes the degrees of the coefficients of a series for those of its function, and says
    /// whether they are polynomials.
    pub fn bound_by(&mut self, circuit: &Circuit) -> Fallible<bool> {
        let mut is_polynomial = !self.breaks_at_ends && self.symmetry != Symmetry::Unproved;
        for (dependence, directions) in self.factors.iter_mut().zip(&self.directions) {
            *dependence = Dependence { degree: 0, hidden_degree: 0, obstacle: None, ..*dependence };
            for direction in directions {
                let mut of_input = |input: &Expr| {
                    let reach = along(direction, input);
                    is_polynomial &= reach.obstacle.is_none();
                    Ok(reach.span)
                };
                let spans =
                    circuit.bounds(&mut of_input, [|a, b| a.hull(*b), |a, b| a.plus(*b)], None)?;
                dependence.degree =
                    spans.into_iter().map(Span::degree).fold(dependence.degree, i64::max);
            }
        }
        Ok(is_polynomial)
    }

    /// The least and the greatest total degree of its rational part, in the `variables` of one unitary matrix.
    pub fn total_degrees(&self, variables: usize) -> (i64, i64) {
        let alike = Slopes { runs: vec![(1, variables)], has_angles: true };
        let Span { low, high } = Reach::of(&self.function, &|_| Some(alike.clone())).span;
        (low, high)
    }

    /// Whether it is proved real, or to become its conjugate when every matrix does.
    pub fn is_real(&self, space: &Space) -> bool {
        let is_proved = |reflection| {
            let mut conjugator = Conjugator::new(reflection);
            let avoids_cuts = |whole: &Expr, mut regions: Regions, conjugator: &Conjugator| {
                conjugator.premises(whole).iter().all(|part| {
                    part.sole_variable().is_some() && whole == &self.function
                        || regions.avoids_cut(part)
                })
            };
            // A cut inside a reduction is looked at with the variables of its own source.
            conjugator.fixes(&self.function)
                && avoids_cuts(&self.function, Regions::on(space), &conjugator)
                && self.function.sourced_parts().iter().all(|(_, source, inner)| {
                    avoids_cuts(inner, Regions::new(&space.ambient_of(source).measure), &conjugator)
                })
        };
        is_proved(Reflection::None) || !self.breaks_at_ends && is_proved(Reflection::InAngle)
    }

    /// Whether any function that is no polynomial is added to something. It then may hide a peak at the
    /// identity. [`Hazards::may_hide_peak`] asks for a narrow one, since its rules have points everywhere.
    pub fn adds_to_non_polynomial(&self) -> bool {
        let can_peak = |node: &Expr| {
            !node.is_constant()
                && matches!(node.kind(), Kind::Apply(..) | Kind::Raise(..) | Kind::Power(_, ..0))
                && !matches!(node.as_power().0.kind(), Kind::Variable(..))
        };
        let is_sum = |node: &Expr| {
            matches!(
                node.kind(),
                Kind::Sum(_)
                    | Kind::Apply(
                        Function::Tanh | Function::Atan | Function::Erf | Function::Erfc,
                        _
                    )
            )
        };
        let nodes = self.function.nodes(Expr::is_constant);
        nodes
            .iter()
            .filter(|node| is_sum(node))
            .any(|sum| sum.nodes(Expr::is_constant).iter().any(can_peak))
    }

    /// The highest degree in `part`, along any direction.
    fn resolution(&self, part: &Expr) -> f64 {
        let each =
            self.directions.iter().flatten().map(|direction| along(direction, part).resolution());
        each.max().unwrap_or(0) as f64
    }

    pub fn watch(&self, space: &Space) -> Watch {
        let mut watch = Watch {
            hazards: Hazards::default(),
            is_rough: self.breaks_at_ends,
            resolving_degree: 0.0,
            spread: None,
        };

        let is_sourced = |node: &Expr| matches!(node.kind(), Kind::Over { .. });
        let outer = self.function.nodes(|node| node.is_constant() || is_sourced(node));
        let measure = &space.factors[0].ambient.measure;
        let mut regions = Regions::on(space);
        for node in outer.iter().filter(|node| !node.is_constant()) {
            watch.hazards.add(node, &mut regions, measure);
        }
        watch.take_in_features(&mut regions, &|part| self.resolution(part));

        for (part, source, inner) in self.function.sourced_parts() {
            let ambient = space.ambient_of(&source);
            let mut regions = Regions::new(&ambient.measure);
            for node in inner.nodes(Expr::is_constant).iter().filter(|node| !node.is_constant()) {
                watch.hazards.add(node, &mut regions, &ambient.measure);
            }
            // The exponents of a product add up, and on a group they all move together.
            let together = match inner.kind() {
                Kind::Reduce { reduction: Reduction::Product, count, .. }
                    if self.factors[source.factor].is_by_level =>
                {
                    *count as f64
                }
                _ => 1.0,
            };
            watch.take_in_features(&mut regions, &|_| self.resolution(&part) * together.sqrt());
        }

        watch.is_rough |= !watch.hazards.singular.is_empty();
        if watch.is_rough && has_kinks(&self.function) {
            watch.spread = Some(regions.of(&self.function).diameter());
        }
        watch
    }
}

impl Watch {
    /// By Bernstein's inequality, an exponent of degree d that spans s makes no peak narrower than 2/(d √s).
    fn take_in_features(&mut self, regions: &mut Regions, degree_of: &dyn Fn(&Expr) -> f64) {
        for feature in self.hazards.features.drain(..) {
            let (argument, sharpness) = match &feature {
                Feature::Exponential(argument) => {
                    let region = regions.of(argument);
                    (argument, (region.high - region.low).sqrt())
                }
                Feature::Power(base, power) => {
                    let region = regions.of(base);
                    (base, (power * region.diameter() / region.least_modulus()).sqrt())
                }
                Feature::Step(argument) => {
                    let region = regions.of(argument);
                    (argument, region.diameter() / region.least_modulus().max(1.0))
                }
                Feature::Kink(_) => continue,
            };
            // Without a bound, the sums must show it by themselves.
            if sharpness.is_finite() {
                self.resolving_degree = self.resolving_degree.max(degree_of(argument) * sharpness);
            }
        }
    }
}

fn along(direction: &HashMap<[u64; 2], Slopes>, function: &Expr) -> Reach {
    Reach::of(function, &|source| direction.get(&source.key()).cloned())
}

/// One for each part of a diagram, or else the one in which the first variable moves alone.
fn directions(
    factor: &Factor,
    is_by_level: bool,
    sources: &BTreeMap<[u64; 2], &Source>,
) -> Fallible<Vec<HashMap<[u64; 2], Slopes>>> {
    let variables = factor.ambient.variables;
    let has_angles = factor.ambient.measure.has_angles();
    let Some(diagram) = factor.diagram().filter(|_| is_by_level) else {
        let first_alone = Slopes::of_first_alone(variables, has_angles);
        return Ok(vec![sources.keys().map(|&key| (key, first_alone.clone())).collect()]);
    };

    let levels = diagram.levels();
    let mut directions = Vec::new();
    for part in diagram.parts() {
        let mut direction = HashMap::new();
        for (&key, source) in sources {
            let mut runs: BTreeMap<i64, usize> = BTreeMap::new();
            if source.character.is_none() && factor.is_special_unitary() {
                // This holds at any size, with no list of roots.
                runs.extend([(1, 1), (0, variables - 2), (-1, 1)]);
            } else {
                for (weight, times) in factor.weights_of(source)? {
                    let each = part.clone().map(|own| i64::from(weight[own]) * levels[own] as i64);
                    *runs.entry(each.sum()).or_default() += times;
                }
            }
            runs.retain(|_, variables| *variables > 0);
            direction.insert(key, Slopes { runs: runs.into_iter().collect(), has_angles });
        }
        directions.push(direction);
    }
    Ok(directions)
}
