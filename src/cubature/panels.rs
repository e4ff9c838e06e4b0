//! The route for rough integrands of the determinant's form.
//!
//! Cauchy–Binet holds for any rule in one variable. So each bundle gets panels that fit its own
//! product and sums, accurate to a fixed share of the precision, and is then one determinant
//! or Pfaffian.

use std::cell::{Cell, RefCell};
use std::sync::Arc;

use super::determinant::{Extent, Inputs, Letters, bundle_in_floats};
use super::{Lift, Method, Price, Problem, Residues, Route, Sizes, Sum, Tier};
use crate::fault::{Code, Fallible};
use crate::graph::{Analytic, Coordinate, Expr};
use crate::integrand::{Bundle, Form, Statistic};
use crate::number::{
    BASE_PRECISION, Ball, ComplexBall, Enclosure, Field, Magnitude, precision, with_precision,
};
use crate::quadrature::{
    Divergence, Ensemble, Letter, Mesh, PanelRule, Quantity, Refusal, Repulsion, Request, Rule,
};

/// The share of the precision that the rule is accurate to. The rest is for the cancellation near
/// singular places, and leaves 15 digits after the determinant's factor of safety.
const ACCURATE_SHARE: f64 = 0.7;
/// The determinant takes a million times the effect of its inputs' errors. That of the rule is a
/// bound already, so it goes in at this share.
const ERROR_SHARE: f64 = 1e-2;
/// The points of a rule before one has been fitted: a fixed number, and more for each variable.
const USUAL_POINTS: f64 = 200.0;
const POINTS_PER_VARIABLE: f64 = 4.0;
/// The elementary functions that a point costs, with its share of the discs and the pilots.
const FUNCTIONS_PER_POINT: f64 = 20.0;

/// Why panels cannot do an integral.
#[derive(Clone)]
pub enum Impasse {
    /// One bundle diverges. Others may cancel it.
    Diverges(Divergence),
    Undecided,
}

/// Visits no node. In one variable its error is proved; in more, its rounding is estimated.
pub struct ByPanels {
    lift: Arc<Lift>,
    form: Form,
    budget: f64,
    /// The points of the largest rule so far, and its precision.
    largest: Cell<Option<(usize, usize)>>,
    /// Whether a budget has run out, so that more precision would be in vain.
    is_exhausted: Cell<bool>,
    impasse: RefCell<Option<Impasse>>,
}

/// One bundle's share of the sum.
struct Part {
    value: Enclosure,
    /// The sum of the moduli of its terms, or roughly that.
    moduli: Magnitude,
    is_folded: bool,
    is_proved: bool,
}

impl ByPanels {
    /// `budget` is a multiple of the usual number of panels.
    pub fn new(lift: Arc<Lift>, form: Form, budget: f64) -> Self {
        ByPanels {
            lift,
            form,
            budget,
            largest: Cell::default(),
            is_exhausted: Cell::default(),
            impasse: RefCell::default(),
        }
    }

    /// The m of the largest rule that it has lifted.
    pub fn size(&self) -> usize {
        self.largest
            .get()
            .map_or(0, |(points, _)| points.saturating_sub(self.lift.ensemble.variables))
    }

    pub fn is_exhausted(&self) -> bool {
        self.is_exhausted.get()
    }

    /// Why its last value has failed, if it is for want of a rule.
    pub fn impasse(&self) -> Option<Impasse> {
        self.impasse.borrow().clone()
    }

    fn request(&self, bundle: &Bundle, weight: &Expr) -> Request {
        let ensemble = &self.lift.ensemble;
        let bits = ACCURATE_SHARE * precision() as f64;
        let plain =
            Request::new(ensemble.measure.interval(), weight.clone(), bundle.factor.clone(), bits);
        let mut request = ensemble.with_repulsion(plain);
        request.max_panels = (request.max_panels as f64 * self.budget) as usize;
        request.letters = bundle.letters().collect();

        if bundle.added_degree() > 0 {
            let z = Expr::each(Coordinate::Z);
            let bodies = if ensemble.measure.has_angles() {
                vec![z.power(-1), z]
            } else {
                vec![Expr::each(Coordinate::X)]
            };
            request.letters.push(Letter { bodies, order: bundle.added_degree() });
        }
        request
    }

    fn part(&self, bundle: &Bundle, weight: &Expr, work_limit: f64) -> Result<Part, Refusal> {
        let Lift { ensemble, control, .. } = &*self.lift;
        let mesh = Mesh::fit(&self.request(bundle, weight), control)?;
        self.is_exhausted.set(self.is_exhausted() || !mesh.is_complete());
        self.largest.set(self.largest.get().max(Some((mesh.size(), precision()))));
        let rule = mesh.rule(control)?;
        if !rule.is_defined() {
            return Err(Refusal::NeedsPrecision);
        }

        if ensemble.variables == 1 && bundle.statistics.is_empty() && bundle.added_degree() == 0 {
            let constant =
                Expr::sum(bundle.terms.iter().map(|(constant, _)| constant.clone())).enclose();
            let moduli: Magnitude = rule.masses().map(|mass| mass.max_modulus()).sum();
            return Ok(Part {
                value: rule.sum().widened_all_round(mesh.absolute_error()) * &constant,
                moduli: moduli * constant.max_modulus(),
                is_folded: false,
                is_proved: mesh.is_proved(),
            });
        }

        let error = mesh.relative_error() * ERROR_SHARE;
        let (inputs, is_folded) = inputs_of(bundle, rule, error, ensemble);
        let terms = |inputs: &Inputs<Ball>| {
            bundle_in_floats(bundle, inputs, ensemble.variables, work_limit, control)
        };
        let moduli_of = |terms: &[Enclosure]| terms.iter().map(ComplexBall::max_modulus).sum();

        let own = terms(&inputs)?;
        let value = <Enclosure as Field>::sum(own.iter().cloned());
        let moduli = if value.may_be_zero() {
            moduli_of(&terms(&in_moduli(inputs))?)
        } else {
            moduli_of(&own)
        };
        Ok(Part { value, moduli, is_folded, is_proved: false })
    }

    fn sum(&self, work_limit: f64) -> Result<Sum, Refusal> {
        let lift = &*self.lift;
        let (weight, constant) = lift.ensemble.measure.density().ok_or(Refusal::Undecided)?;
        let parts = self.form.bundles.iter().map(|bundle| self.part(bundle, &weight, work_limit));
        let parts = parts.collect::<Result<Vec<Part>, Refusal>>()?;
        let mut is_proved = parts.iter().all(|part| part.is_proved);

        let factor = if lift.ensemble.measure.is_sampled() && lift.quantity == Quantity::Average {
            // The mass comes from panels of its own, which need no moment that it does not.
            let mass = self.part(&Bundle::of_one(), &weight, work_limit)?;
            is_proved &= mass.is_proved;
            mass.value.folded().re.inverse()
        } else {
            lift.factor()? * constant.enclose().re.power(lift.ensemble.variables as i64)
        };

        let is_folded = parts.iter().any(|part| part.is_folded);
        let scale = parts.iter().map(|part| part.moduli).sum::<Magnitude>() * factor.max_modulus();
        let mut value = <Enclosure as Field>::sum(parts.into_iter().map(|part| part.value));
        if !lift.is_real() {
            // What is left out may be complex, though every point is real.
            value = value.unfolded();
        }
        let value = lift.settled(value, is_folded).scale(factor);
        Ok(Sum { value, scale, is_enclosed: true, is_bound: is_proved })
    }
}

/// With the rule's relative `error` on its weights. The flag says that imaginary parts were folded.
fn inputs_of(
    bundle: &Bundle,
    rule: PanelRule,
    error: Magnitude,
    ensemble: &Ensemble,
) -> (Inputs<Ball>, bool) {
    let mut is_folded = false;
    let mut folded = |value: &Enclosure| {
        let real = Ball::if_it_were_real(value);
        is_folded |= real.is_some();
        real.unwrap_or_else(|| value.clone())
    };

    let factor = rule.values.iter().map(|values| folded(&values[0])).collect();
    let mut outputs = 1..1;
    let mut letters = Vec::new();
    for (letter, statistic) in bundle.letters().zip(&bundle.statistics) {
        outputs = outputs.end..outputs.end + letter.bodies.len();
        let at_point =
            |values: &Vec<Enclosure>| values[outputs.clone()].iter().map(&mut folded).collect();
        let fixed = match statistic {
            Statistic::Linear(_) => Vec::new(),
            Statistic::Series(_, alphabet) => alphabet.fixed.iter().map(Expr::enclose).collect(),
        };
        letters.push(Letters { at_points: rule.values.iter().map(at_point).collect(), fixed });
    }

    let widened = |weight: Ball| weight.clone().widened(weight.max_modulus() * error);
    let weights = rule.weights.into_iter().map(widened).collect();
    let PanelRule { points, orders, .. } = rule;
    let repulsion = Repulsion::new(ensemble.beta, Ball::sqrt);
    let rule = Rule { repulsion, ..Rule::new(points, weights, ensemble.measure.is_on_circle()) };
    (Inputs { rule, orders, factor, letters }, is_folded)
}

/// With every value replaced by its modulus, which gives the scale that a zero is held against.
fn in_moduli(mut inputs: Inputs<Ball>) -> Inputs<Ball> {
    let letters =
        inputs.letters.iter_mut().flat_map(|letters| letters.at_points.iter_mut().flatten());
    for value in letters.chain(&mut inputs.factor) {
        *value = value.modulus().into();
    }
    inputs
}

impl Route for ByPanels {
    fn method(&self) -> Method {
        Method::Panels
    }

    /// It chooses its own rule, whatever the m.
    fn sizes(&self) -> &dyn Sizes {
        &*self.lift
    }

    fn obstacle(&self) -> Option<&Expr> {
        None
    }

    /// Beyond the base precision, the rule is to be as accurate as the bits that were asked.
    fn tier_for(&self, tier: Tier) -> Tier {
        match tier.bits() {
            BASE_PRECISION => Tier::Bits(BASE_PRECISION),
            bits => Tier::Bits((bits as f64 / ACCURATE_SHARE) as usize),
        }
    }

    /// The points grow in proportion to the bits.
    fn price(&self, _: usize, tier: Tier) -> Price {
        let Lift { ensemble, .. } = &*self.lift;
        let tier = self.tier_for(tier);
        let usual = USUAL_POINTS + POINTS_PER_VARIABLE * ensemble.polynomials() as f64;
        let (points, bits) = self
            .largest
            .get()
            .map_or((usual, BASE_PRECISION), |(points, bits)| (points as f64, bits));
        let points =
            (points * tier.bits() as f64 / bits as f64).max(2.0 * ensemble.variables as f64);

        let of_bundle = |bundle: &Bundle| {
            2.0 * Extent::cost_of(bundle, ensemble, points as usize, tier.arithmetic())
                + points * FUNCTIONS_PER_POINT * tier.function()
        };
        let is_hopeless = self.is_exhausted() || tier == Tier::Residues;
        let work =
            if is_hopeless { f64::INFINITY } else { self.form.bundles.iter().map(of_bundle).sum() };
        Price { work, preparation: 0.0, nodes: None }
    }

    fn value(&self, _: usize, tier: Tier, work_limit: f64) -> Fallible<Option<Sum>> {
        let impasse = match with_precision(tier.bits(), || self.sum(work_limit)) {
            Ok(sum) => return Ok(Some(sum)),
            Err(Refusal::Failed(fault)) => return Err(fault),
            Err(Refusal::NeedsPrecision) => {
                self.impasse.replace(Some(Impasse::Undecided));
                return Err(
                    Code::NotFinite.fault("the integrand is not finite, or cancels too much")
                );
            }
            Err(Refusal::Diverges(divergence)) => Impasse::Diverges(divergence),
            Err(Refusal::Undecided) => Impasse::Undecided,
        };
        self.impasse.replace(Some(impasse));
        Err(Code::TooManyNodes.fault("no panels fit this integrand"))
    }

    fn residues(&self) -> Fallible<Residues<'_>> {
        Err(Code::InvalidOption.fault("panels give no fractions").help("leave out `method`"))
    }
}
