//! Rates of growth towards a place: Hardy's scale of logarithms, powers and exponentials.
//!
//! The distance to the place is t = e^(−s), and s is called the depth. Towards infinity, |x| = 1/t.
//! A growth is exp(Σ c·A) over atoms A that tend to infinity. So s^b has the atom log s, t^a has
//! the atom s, and exp(−x²) has the atom t^(−2).

use std::cmp::Ordering;
use std::f64::consts::LOG2_E;
use std::rc::Rc;

use dashu_base::Sign;

use super::constant::Constant;
use crate::number::{Ball, Enclosure, Magnitude};

/// Covers the rounding of the few doubles in a logarithm of a bound, relative to their size.
const SLACK: f64 = 1e-13;
/// No bound is taken below e to this power, which is within the range of a [`Magnitude`].
const LEAST_LOG: f64 = -1e15;

/// A real function of the depth that tends to infinity.
#[derive(Clone, Debug)]
pub enum Atom {
    LogOfDepth,
    Large(Rc<Growth>),
}

impl Atom {
    fn depth() -> Self {
        Atom::Large(Rc::new(Growth::of_depth(Constant::integer(1))))
    }

    fn compare(&self, other: &Self) -> Ordering {
        match (self, other) {
            (Atom::LogOfDepth, Atom::LogOfDepth) => Ordering::Equal,
            (Atom::LogOfDepth, Atom::Large(_)) => Ordering::Less,
            (Atom::Large(_), Atom::LogOfDepth) => Ordering::Greater,
            (Atom::Large(a), Atom::Large(b)) if Rc::ptr_eq(a, b) => Ordering::Equal,
            (Atom::Large(a), Atom::Large(b)) => a.compare(b),
        }
    }

    /// A lower bound from `depth` on.
    fn least(&self, depth: f64) -> Option<f64> {
        match self {
            Atom::LogOfDepth => Some(libm::log(depth)),
            Atom::Large(growth) => Some(libm::exp(-growth.inverse().log_of_sup(depth)?)),
        }
    }

    /// A factor and a growth whose product is at least the atom, from `depth` on.
    pub fn majorant(&self, depth: f64) -> Option<(f64, Growth)> {
        match self {
            Atom::Large(growth) => Some((1.0, Growth::clone(growth))),
            // On logarithmic axes, log s lies below its tangent at the depth.
            Atom::LogOfDepth => (depth > 1.0).then(|| {
                let slope = Enclosure::from(Ball::from(1.0 / libm::log(depth)));
                (libm::log(depth) * libm::exp(SLACK - 1.0), Growth::of_depth(slope.into()))
            }),
        }
    }
}

/// Its atoms descend, and no coefficient is zero. Imaginary coefficients make it oscillate.
#[derive(Clone, Debug, Default)]
pub struct Growth(Vec<(Atom, Constant)>);

impl Growth {
    /// s^exponent.
    pub fn of_depth(exponent: Constant) -> Self {
        Self::exponential(Atom::LogOfDepth, exponent)
    }

    /// t^exponent.
    pub fn of_distance(exponent: &Constant) -> Self {
        Self::exponential(Atom::depth(), exponent.negated())
    }

    /// exp(coefficient · atom).
    pub fn exponential(atom: Atom, coefficient: Constant) -> Self {
        Growth(if coefficient.is_zero() { Vec::new() } else { vec![(atom, coefficient)] })
    }

    /// The terms of its logarithm.
    pub fn atoms(&self) -> &[(Atom, Constant)] {
        &self.0
    }

    pub fn is_constant(&self) -> bool {
        self.0.is_empty()
    }

    pub fn oscillates(&self) -> bool {
        self.0.iter().any(|(_, coefficient)| !coefficient.is_real())
    }

    /// The a of t^a, if it is a real power of the distance.
    pub fn as_power(&self) -> Option<Constant> {
        let is_depth =
            |growth: &Growth| matches!(&growth.0[..], [(Atom::LogOfDepth, b)] if b.is_one());
        match &self.0[..] {
            [] => Some(Constant::integer(0)),
            [(Atom::Large(atom), rate)] if is_depth(atom) && rate.is_real() => Some(rate.negated()),
            _ => None,
        }
    }

    /// Exponents that agree to the present precision are taken as equal.
    pub fn times(&self, other: &Self) -> Self {
        let mut atoms = Vec::with_capacity(self.0.len().max(other.0.len()));
        let mut mine = self.0.iter().peekable();
        for (atom, coefficient) in &other.0 {
            while let Some(larger) = mine.next_if(|(own, _)| own.compare(atom).is_gt()) {
                atoms.push(larger.clone());
            }
            let sum = match mine.next_if(|(own, _)| own.compare(atom).is_eq()) {
                Some((_, own)) => own.plus(coefficient),
                None => coefficient.clone(),
            };
            if !sum.may_be_zero() {
                atoms.push((atom.clone(), sum));
            }
        }
        atoms.extend(mine.cloned());
        Growth(atoms)
    }

    fn map(&self, change: impl Fn(&Constant) -> Constant) -> Self {
        let changed = self.0.iter().map(|(atom, coefficient)| (atom.clone(), change(coefficient)));
        Growth(changed.filter(|(_, coefficient)| !coefficient.may_be_zero()).collect())
    }

    pub fn power(&self, exponent: &Constant) -> Self {
        self.map(|coefficient| coefficient.times(exponent))
    }

    pub fn inverse(&self) -> Self {
        self.map(Constant::negated)
    }

    pub fn over(&self, other: &Self) -> Self {
        self.times(&other.inverse())
    }

    pub fn conjugate(&self) -> Self {
        self.map(Constant::conjugate)
    }

    pub fn modulus(&self) -> Self {
        self.map(Constant::real_part)
    }

    /// Whether its modulus tends to infinity, stays 1, or tends to zero.
    pub fn trend(&self) -> Ordering {
        match self.0.iter().find_map(|(_, coefficient)| coefficient.real_sign()) {
            Some(Sign::Positive) => Ordering::Greater,
            Some(Sign::Negative) => Ordering::Less,
            None => Ordering::Equal,
        }
    }

    /// By their moduli.
    pub fn compare(&self, other: &Self) -> Ordering {
        self.over(other).trend()
    }

    /// By their moduli, and then by their phases, so that only the same growths are equal.
    pub fn order(&self, other: &Self) -> Ordering {
        let ratio = self.over(other);
        ratio.trend().then_with(|| ratio.map(Constant::imaginary_part).trend())
    }

    /// An upper bound on its modulus from `depth` on. There is none before its leading atom rules.
    pub fn sup(&self, depth: f64) -> Option<Magnitude> {
        Some(Magnitude::from_log2(self.log_of_sup(depth)? * LOG2_E))
    }

    /// Σ c·A is at most A₀ (c₀ + Σ c·sup A/A₀), over the c that are positive.
    fn log_of_sup(&self, depth: f64) -> Option<f64> {
        let mut real = self.0.iter().filter(|(_, coefficient)| coefficient.real_sign().is_some());
        let Some((lead, rate)) = real.next() else { return Some(0.0) };
        let mut net = rate.to_f64() * (1.0 - SLACK);
        for (atom, coefficient) in real.filter(|(_, coefficient)| coefficient.to_f64() >= 0.0) {
            let Atom::Large(lead) = lead else { unreachable!("no atom is below the logarithm") };
            let (factor, growth) = atom.majorant(depth)?;
            let ratio = factor * libm::exp(growth.over(lead).log_of_sup(depth)?);
            net += coefficient.to_f64() * ratio * (1.0 + SLACK);
        }
        (net < 0.0).then_some(())?;
        Some((net * lead.least(depth)? * (1.0 - SLACK)).max(LEAST_LOG))
    }

    /// Whether its modulus has a finite integral over the depth.
    pub fn is_integrable(&self) -> bool {
        self.times(&Self::of_depth(Constant::integer(1))).trend().is_lt()
    }

    /// An upper bound on the integral of its modulus from `depth` on, by comparison with s^(−p).
    pub fn integral(&self, depth: f64) -> Option<Magnitude> {
        let p = match &self.modulus().0[..] {
            [(Atom::LogOfDepth, exponent)] => exponent.negated(),
            _ => Constant::integer(2),
        };
        let excess = p.plus(&Constant::integer(-1)).to_f64();
        let sup = self.times(&Self::of_depth(p)).sup(depth)?;
        (excess > 0.0).then(|| sup * Magnitude::from(depth).power(-excess) * (1.0 / excess))
    }
}
