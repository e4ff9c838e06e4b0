//! Functions of an expansion, by their Taylor series around its leading term.

use std::cmp::Ordering;
use std::f64::consts::{FRAC_2_SQRT_PI, FRAC_PI_2, LOG2_E, PI};
use std::rc::Rc;

use dashu_base::Sign;

use super::arithmetic::{Arithmetic, Outcome, Trouble};
use super::constant::Constant;
use super::expansion::{Bound, Expansion, Expansions, Term};
use super::growth::{Atom, Growth};
use crate::graph::Function;
use crate::number::{Ball, Enclosure, ErrorFunction, Magnitude};

/// A series is taken only where its argument is within this share of the radius of convergence.
const CONVERGENT: f64 = 0.5;
/// Nor where its sum may be more than e to this power, since its rest would be of no use.
const MAX_EXPONENT: f64 = 4.0;

/// An expansion as lead · (1 + ratio), where the ratio is at most `reach` < 1.
struct Factored {
    lead: Term,
    ratio: Expansion,
    reach: f64,
}

fn exp(exponent: f64) -> Magnitude {
    Magnitude::from_log2(exponent * LOG2_E)
}

impl Expansions {
    /// The part of `value` whose growth has this trend.
    fn part(value: &Expansion, is_wanted: impl Fn(Ordering) -> bool) -> Expansion {
        Expansion {
            terms: value
                .terms
                .iter()
                .filter(|term| is_wanted(term.growth.trend()))
                .cloned()
                .collect(),
            rest: value.rest.clone().filter(|rest| is_wanted(rest.growth.trend())),
            attains_rest: false,
            ..*value
        }
    }

    /// Bounds on the part of a bounded expansion that lasts, and on the part that vanishes.
    fn reaches(&self, value: &Expansion) -> Outcome<[f64; 2]> {
        let reach = |trend: Ordering| {
            let Bound { size, growth } = self.majorant(&Self::part(value, |own| own == trend))?;
            Ok((size * self.sup(&growth)?).to_f64())
        };
        Ok([reach(Ordering::Equal)?, reach(Ordering::Less)?])
    }

    fn factored(&self, value: &Expansion) -> Outcome<Factored> {
        let size = |index: &usize| value.terms[*index].coefficient.max_modulus().log2();
        let chief = (0..value.leading().len()).max_by(|a, b| size(a).total_cmp(&size(b)));
        let mut others = Expansion { attains_rest: false, ..value.clone() };
        let lead = others.terms.remove(chief.ok_or(Trouble::Unknown)?);
        if lead.coefficient.may_be_zero() {
            return Err(Trouble::Unknown);
        }

        let inverse = Expansion::of_term(lead.coefficient.inverse(), lead.growth.inverse());
        let ratio = self.multiplied(&others, &inverse)?;
        let [lasting, vanishing] = self.reaches(&ratio)?;
        if lasting >= 1.0 || !Self::part(&ratio, Ordering::is_gt).is_zero() {
            return Err(Trouble::Unknown);
        } else if vanishing > (1.0 - lasting) * CONVERGENT {
            return Err(Trouble::TooWide);
        }
        Ok(Factored { lead, ratio, reach: lasting + vanishing })
    }

    /// Σ c_k u^k, where the terms after those given add up to at most `tail` · |u|^k.
    fn composed(
        &self,
        u: &Expansion,
        coefficients: &[Constant],
        tail: Magnitude,
    ) -> Outcome<Expansion> {
        let mut sum = Expansion::of_term(Constant::integer(0), Growth::default());
        for coefficient in coefficients.iter().rev() {
            sum = self.added(&[&self.multiplied(&sum, u)?, &self.constant(coefficient)])?;
        }
        let power = self.majorant(u)?.power(&Constant::integer(coefficients.len() as i64));
        let rest = Expansion::of_bound(Bound { size: power.size * tail, ..power }, true);
        self.added(&[&sum, &rest])
    }

    /// The first coefficients of a series, each from the one before and its index.
    fn recurrent(&self, ratio: impl Fn(i64) -> Constant) -> Vec<Constant> {
        let mut coefficients = vec![Constant::integer(1)];
        for k in 1..self.length as i64 {
            coefficients.push(coefficients[k as usize - 1].times(&ratio(k)));
        }
        coefficients
    }

    /// (1 + ratio)^p. Its coefficients are at most those of (1 − u)^(−|p|).
    fn binomial(
        &self,
        Factored { ratio, reach, .. }: &Factored,
        p: &Constant,
    ) -> Outcome<Expansion> {
        let order = p.max_modulus().to_f64();
        if order * self.reaches(ratio)?[1] > MAX_EXPONENT {
            return Err(Trouble::TooWide);
        }
        let step = |k: i64| p.plus(&Constant::integer(1 - k)).times(&Constant::ratio(1, k));
        let length = self.length as f64;
        let first = (0..self.length).map(|k| Magnitude::from((order + k as f64) / (k + 1) as f64));
        let tail = first
            .fold(exp(-(order + length) * libm::log(1.0 - reach)), |tail, factor| tail * factor);
        self.composed(ratio, &self.recurrent(step), tail)
    }

    /// The logarithm of the leading coefficient, on the branch that makes that of the whole principal.
    fn branch(
        &self,
        value: &Expansion,
        Factored { lead, reach, .. }: &Factored,
    ) -> Outcome<Constant> {
        let coefficient = &lead.coefficient;
        if lead.growth.oscillates() {
            return Err(Trouble::Unknown);
        } else if value.is_real {
            return Ok(coefficient.real_part().logarithm());
        } else if coefficient.real_sign() != Some(Sign::Negative) && libm::asin(*reach) < FRAC_PI_2
        {
            return Ok(coefficient.logarithm());
        }

        let side = self.real_sign(&self.imaginary_part(value)?)?;
        let half_turn = Enclosure::new(Ball::from(0.0), Ball::pi() * Ball::from(side * 1.0));
        Ok(coefficient.negated().logarithm().plus(&half_turn.into()))
    }

    /// A bound on a function whose argument has no leading term, as where it oscillates for ever.
    pub fn loosely(&self, function: Function, value: &Expansion) -> Outcome<Expansion> {
        let bounded =
            |size: f64| Ok(Expansion::of_bound(Bound::constant(size.into()), value.is_real));
        let loose = match function {
            Function::Abs => {
                let attains_rest = value.attains_majorant();
                Ok(Expansion { attains_rest, is_real: true, ..self.at_most(value)? })
            }
            Function::Sqrt => self.loose_power(value, &Constant::ratio(1, 2)),
            Function::Sign => bounded(1.0),
            Function::Arg => Ok(self.as_real(bounded(PI.next_up())?)),
            Function::Sin | Function::Cos | Function::Tanh | Function::Erf if value.is_real => {
                bounded(1.0)
            }
            Function::Atan | Function::Erfc if value.is_real => bounded(2.0),
            Function::Sin
            | Function::Cos
            | Function::Tanh
            | Function::Erf
            | Function::Atan
            | Function::Erfc
            | Function::Exp
            | Function::Log
            | Function::Acos
            | Function::Re
            | Function::Im
            | Function::Conj
            | Function::Gamma => Err(Trouble::Unknown),
        };
        Ok(Expansion { is_beyond_powers: true, ..loose? })
    }

    /// |u^p| ≤ |u|^(Re p) e^(π |Im p|).
    pub fn loose_power(&self, base: &Expansion, p: &Constant) -> Outcome<Expansion> {
        if p.real_sign() != Some(Sign::Positive) {
            return Err(Trouble::Unknown);
        }
        let Bound { size, growth } = self.majorant(base)?.power(&p.real_part());
        let size = size * exp(PI * p.imaginary_part().max_modulus().to_f64());
        Ok(Expansion {
            is_beyond_powers: true,
            ..Expansion::of_bound(Bound { size, growth }, false)
        })
    }
}

impl Arithmetic for Expansions {
    type Value = Expansion;

    fn constant(&self, value: &Constant) -> Expansion {
        Expansion::of_term(value.clone(), Growth::default())
    }

    fn sum(&self, terms: &[&Expansion]) -> Outcome<Expansion> {
        self.added(terms)
    }

    fn times(&self, a: &Expansion, b: &Expansion) -> Outcome<Expansion> {
        self.multiplied(a, b)
    }

    fn conjugate(&self, value: &Expansion) -> Expansion {
        let conjugate = |term: &Term| Term {
            coefficient: term.coefficient.conjugate(),
            growth: term.growth.conjugate(),
        };
        Expansion { terms: value.terms.iter().map(conjugate).collect(), ..value.clone() }
    }

    fn is_zero(&self, value: &Expansion) -> bool {
        value.is_zero()
    }

    fn is_real(&self, value: &Expansion) -> bool {
        value.is_real
    }

    fn as_real(&self, mut value: Expansion) -> Expansion {
        // The terms that oscillate come in conjugate pairs, unless one of a pair is in the rest.
        if value.terms.iter().all(|term| !term.growth.oscillates()) {
            for term in &mut value.terms {
                term.coefficient = term.coefficient.real_part();
            }
            value.terms.retain(|term| !term.coefficient.is_zero());
        }
        Expansion { is_real: true, ..value }
    }

    fn real_sign(&self, value: &Expansion) -> Outcome<Sign> {
        let Term { coefficient, growth } = self.factored(value)?.lead;
        coefficient.real_sign().filter(|_| !growth.oscillates()).ok_or(Trouble::Unknown)
    }

    fn complex_modulus(&self, value: &Expansion) -> Outcome<Expansion> {
        let square = self.as_real(self.times(value, &self.conjugate(value))?);
        self.raise(&square, &Constant::ratio(1, 2))
    }

    /// The terms that tend to infinity go into the growth. Those that cannot leave only a bound.
    fn exp(&self, value: &Expansion) -> Outcome<Expansion> {
        let mut unruly = Self::part(value, Ordering::is_gt);
        let mut growth = Growth::default();
        for term in unruly.terms.extract_if(.., |term| !term.growth.oscillates()) {
            let atom = Atom::Large(Rc::new(term.growth));
            growth = growth.times(&Growth::exponential(atom, term.coefficient));
        }

        let mut small = Self::part(value, Ordering::is_le);
        let constant = small.terms.iter().position(|term| term.growth.is_constant());
        let height = constant
            .map_or(Constant::integer(1), |at| small.terms.remove(at).coefficient.exponential());
        let [lasting, vanishing] = self.reaches(&small)?;
        if vanishing > MAX_EXPONENT {
            return Err(Trouble::TooWide);
        }
        let factorial: f64 = (1..=self.length).map(|k| k as f64).product();
        let tail = exp(lasting + vanishing) * (1.0 / factorial);
        let series = self.composed(&small, &self.recurrent(|k| Constant::ratio(1, k)), tail)?;
        let mut result = self.times(&Expansion::of_term(height, growth), &series)?;

        if !unruly.is_zero() {
            let Bound { size, growth } = self.majorant(&unruly)?;
            let rate = Enclosure::from(Ball::from(size.to_f64().next_up()));
            let growth = Growth::exponential(Atom::Large(Rc::new(growth)), rate.into());
            let bound = self.majorant(&result)?.times(&Bound { size: Magnitude::ONE, growth });
            result = Expansion::of_bound(bound, false);
        }
        let is_beyond_powers = result.is_beyond_powers || value.is_beyond_powers;
        Ok(Expansion { is_real: value.is_real, is_beyond_powers, ..result })
    }

    fn phase(&self, value: &Expansion) -> Outcome<Expansion> {
        let phase = self.exp(&self.scaled(value, &Constant::i())?)?;
        if value.is_real && phase.terms.is_empty() {
            return Ok(Expansion { is_real: false, ..self.loosely(Function::Sign, value)? });
        }
        Ok(phase)
    }

    fn log(&self, value: &Expansion) -> Outcome<Expansion> {
        let factored = self.factored(value)?;
        let constant = self.branch(value, &factored)?;
        let is_real = value.is_real && constant.is_real();

        let sign = |k: i64| if k % 2 == 1 { 1 } else { -1 };
        let later = (1..=self.length as i64).map(|k| Constant::ratio(sign(k), k));
        let coefficients: Vec<Constant> = std::iter::once(constant).chain(later).collect();
        let tail = Magnitude::from(1.0 / (1.0 - factored.reach));
        let mut parts = vec![self.composed(&factored.ratio, &coefficients, tail)?];
        if factored.lead.growth.is_constant() && coefficients[0].may_be_zero() {
            self.has_cancelled.set(true);
            // Adding 1 and taking it away again decides whether a rounded constant is zero.
            parts[0] = self.shifted(&self.shifted(&parts[0], 1)?, -1)?;
        }

        for (atom, coefficient) in factored.lead.growth.atoms() {
            self.has_used_depth.set(true);
            let (factor, growth) = atom.majorant(self.depth).ok_or(Trouble::TooWide)?;
            parts.push(match atom {
                Atom::Large(_) => Expansion::of_term(coefficient.clone(), growth),
                Atom::LogOfDepth => Expansion::of_bound(
                    Bound { size: coefficient.max_modulus() * factor, growth },
                    true,
                ),
            });
        }
        Ok(Expansion { is_real, ..self.added(&parts.iter().collect::<Vec<_>>())? })
    }

    fn power(&self, base: &Expansion, exponent: i64) -> Outcome<Expansion> {
        let factored = match self.factored(base) {
            _ if exponent == 2 => return self.times(base, base),
            Err(Trouble::Unknown) if exponent > 0 => {
                return self.repeated(base, exponent.unsigned_abs());
            }
            other => other?,
        };
        let p = Constant::integer(exponent);
        let Term { coefficient, growth } = &factored.lead;
        let lead = Expansion::of_term(coefficient.power(exponent), growth.power(&p));
        Ok(Expansion {
            is_real: base.is_real,
            ..self.times(&lead, &self.binomial(&factored, &p)?)?
        })
    }

    fn raise(&self, base: &Expansion, p: &Constant) -> Outcome<Expansion> {
        let factored = self.factored(base)?;
        let logarithm = self.branch(base, &factored)?;
        let is_real = base.is_real && logarithm.is_real() && p.is_real();
        let lead =
            Expansion::of_term(logarithm.times(p).exponential(), factored.lead.growth.power(p));
        Ok(Expansion { is_real, ..self.times(&lead, &self.binomial(&factored, p)?)? })
    }

    /// The derivative d = (2/√π) e^(−u²) has d′ = −2ud, which gives its series. Cauchy's estimate
    /// on a circle of radius 1 bounds the rest.
    fn error_function(&self, value: &Expansion, is_complement: bool) -> Outcome<Expansion> {
        let mut small = value.clone();
        let constant = small.terms.iter().position(|term| term.growth.is_constant());
        let centre = constant.map_or(Constant::integer(0), |at| small.terms.remove(at).coefficient);
        if !Self::part(&small, Ordering::is_ge).is_zero() {
            return Err(Trouble::Unknown);
        } else if self.reaches(&small)?[1] > CONVERGENT {
            return Err(Trouble::TooWide);
        }

        let (function, sign) =
            if is_complement { (ErrorFunction::Erfc, -2.0) } else { (ErrorFunction::Erf, 2.0) };
        let at_centre = match centre.is_zero() {
            true => Constant::integer(is_complement.into()),
            false => function.enclose(&centre.enclose()).into(),
        };
        let scale = Constant::from(Enclosure::from(Ball::from(sign) / Ball::pi().sqrt()));
        let mut slopes =
            [Constant::integer(0), centre.times(&centre).negated().exponential().times(&scale)];
        let mut coefficients = vec![at_centre];
        for k in 1..=self.length as i64 {
            coefficients.push(slopes[1].times(&Constant::ratio(1, k)));
            let next = slopes[1].times(&centre).plus(&slopes[0]).times(&Constant::ratio(-2, k));
            slopes = [slopes[1].clone(), next];
        }

        let height = centre.imaginary_part().max_modulus().to_f64() + 1.0;
        self.composed(
            &small,
            &coefficients,
            exp(height * height) * (FRAC_2_SQRT_PI / (1.0 - CONVERGENT)),
        )
    }

    fn far_side(&self, value: &Expansion) -> Option<Sign> {
        let lead = value.terms.first().filter(|_| value.is_real && value.leading().len() == 1)?;
        // What is built on this fails by itself until the leading term rules.
        lead.coefficient.real_sign().filter(|_| lead.growth.trend().is_gt())
    }

    fn at_most(&self, value: &Expansion) -> Outcome<Expansion> {
        let bound = Expansion::of_bound(self.majorant(value)?, value.is_real);
        Ok(Expansion { is_beyond_powers: true, ..bound })
    }
}
