//! The smallest exact product rule modulo any prime, and the bound on what it sums.

use dashu_base::Gcd;
use dashu_int::UBig;
use dashu_ratio::RBig;
use num_traits::One;

use super::inputs::Inputs;
use super::rules::{FactorRule, Weights};
use super::{FactorRules, Joint};
use crate::cubature::height::{largest_value, of_bounds, weight_multiplier};
use crate::cubature::{Height, Lift, Problem, Sizes, not_rational};
use crate::fault::{Code, Fallible};
use crate::graph::{Coordinate, Expr, Kind, Polynomial};
use crate::lie::Alcove;
use crate::number::{Ball, Field, Magnitude, Residue};
use crate::quadrature::{ModularRule, Rule, SkewRule};

/// The order of the roots of unity times the bits of a result. Below it there are enough primes of
/// the full size that have those roots.
const MAX_ORDER_TIMES_BITS: f64 = 1e13;

pub struct ModularRules<'a> {
    joint: &'a Joint,
    /// For each factor that has a lifted rule and a variable.
    lifted: Vec<Option<(&'a Lift, ModularRule<'a>)>>,
    /// The mean of a polynomial with whole coefficients over a group is whole. An ensemble adds this
    /// denominator of its moments.
    multiplier: RBig,
    /// At least 1, and the modulus of any x at a node. The nodes have positive weights, so they bound a mean.
    radius: Magnitude,
}

fn modular_rule(rules: &FactorRules) -> Fallible<Option<(&Lift, ModularRule<'_>)>> {
    let FactorRules::Lifted(lift) = rules else { return Ok(None) };
    let variables = lift.ensemble.variables;
    if !lift.ensemble.measure.has_rational_moments() {
        return Err(not_rational("the moments of this weight are not known to be rational"));
    } else if !lift.ensemble.has_residues() {
        return Err(not_rational(
            "the integrand couples a factor on the line with β = 1 or 4 to the others",
        ));
    }
    let rule = || {
        ModularRule::new(&lift.recipe, &Polynomial::one(), &lift.ensemble, lift.rational_degree())
    };
    Ok((variables > 0).then(rule).transpose()?.map(|rule| (&**lift, rule)))
}

impl<'a> ModularRules<'a> {
    pub fn new(joint: &'a Joint) -> Fallible<Self> {
        let lifted = joint.rules.iter().map(modular_rule).collect::<Fallible<Vec<_>>>()?;
        let mut multiplier = RBig::ONE;
        let mut radius = Magnitude::ONE;
        for (lift, rule) in lifted.iter().flatten() {
            multiplier *= weight_multiplier(lift, &Polynomial::one(), &rule.moments)?;
            let rule =
                lift.rule(lift.fixed().unwrap_or(lift.smallest_for(lift.rational_degree())))?;
            if rule.weights.iter().any(Ball::is_negative) {
                return Err(not_rational("a rule in this product has negative weights"));
            }
            radius =
                rule.points.iter().map(|point| point.x.max_modulus()).fold(radius, Magnitude::max);
        }
        Ok(ModularRules { joint, lifted, multiplier, radius })
    }

    /// A bound on the modulus of a polynomial at every node.
    pub fn largest(&self, function: &Expr) -> Fallible<Magnitude> {
        let coordinate = |node: &Expr| match node.as_power().0.kind() {
            Kind::Variable(coordinate, _) => Some(*coordinate),
            _ => None,
        };
        largest_value(function, &|node| coordinate(node).is_some(), &mut |node| {
            let is_phase = coordinate(node) == Some(Coordinate::Z);
            Ok(if is_phase { Magnitude::ONE } else { self.radius.power(node.as_power().1 as f64) })
        })
    }

    /// For polynomials whose coefficients have this `denominator`, and which are at most so `large`.
    pub fn height(&self, denominator: UBig, large: Magnitude) -> Height {
        of_bounds(RBig::from(denominator) * &self.multiplier, large)
    }

    /// That of the roots of unity which the primes must have.
    pub fn order(&self, height: &Height) -> Fallible<u64> {
        let mut order = 1;
        for ((rules, m), lifted) in self.joint.each(self.joint.for_residues()).zip(&self.lifted) {
            let own = match rules {
                FactorRules::ByLevel { factor, diagram } => {
                    Alcove::new(*diagram, m).period(&*factor.roots()?) as u64
                }
                FactorRules::Lifted(_) => lifted.as_ref().map_or(1, |(_, rule)| rule.order()),
            };
            let missing = own / own.gcd(order);
            if order as f64 * missing as f64 * height.bits as f64 > MAX_ORDER_TIMES_BITS {
                return Err(Code::Limit
                    .fault("an exact result needs roots of unity of too high an order here")
                    .help("ask for digits instead, as in `with digits = 50`"));
            }
            order *= missing;
        }
        Ok(order)
    }

    /// That of the first factor, if it is a lifted one.
    pub fn first(&self) -> Option<&ModularRule<'a>> {
        self.lifted[0].as_ref().map(|(_, rule)| rule)
    }

    /// Modulo the present prime.
    pub fn build(&self, inputs: &Inputs) -> Fallible<Vec<FactorRule<Residue>>> {
        let factors =
            self.joint.each(self.joint.for_residues()).zip(&self.lifted).zip(&inputs.sources);
        let mut rules = Vec::new();
        for (((own, m), lifted), sources) in factors {
            rules.push(match lifted {
                _ if own.is_by_level() => own.in_residues(m, sources)?,
                Some((lift, rule)) => {
                    let (variables, scale) = (lift.ensemble.variables, rule.norm().inverse());
                    let mut lifted = FactorRule::lifted(rule.build(), variables, sources, scale);
                    if let Some(own) =
                        rule.circular.filter(|_| lift.ensemble.has_kinked_repulsion())
                    {
                        lifted.weights = Weights::Skew(SkewRule::new(rule.build(), own));
                    }
                    lifted
                }
                None => FactorRule::lifted(Rule::on_line([]), 0, sources, Residue::one()),
            });
        }
        Ok(rules)
    }
}
