//! n variables that repel each other, each with the same measure.

use num_complex::Complex;
use num_traits::One;

use super::classical::{Classical, Pearson, RadialLaw};
use super::{Beta, Domain, Ends, Measure, Request};
use crate::algebra::hankel_determinant;
use crate::fault::{Code, Fallible};
use crate::graph::{Alphabet, Analytic, Coordinate, Expr, Family, Slot};
use crate::number::{Ball, Field, gamma};
use crate::work::Control;

/// A rule for this many variables still has room for m within the most points of any rule.
const MAX_RANK: i64 = 100_000;

/// Exchangeable variables, whose density is ∏ w(x_j) ∏ |x_j − x_k|^β.
#[derive(Clone, Hash)]
pub struct Ensemble {
    /// Their number, n.
    pub variables: usize,
    pub measure: Measure,
    /// It differs from 2 only on the circle or with a classical measure, and for two variables or more.
    pub beta: Beta,
    /// The eigenvalues that do not move: 1, −1, both or neither.
    pub fixed: Vec<i64>,
    pub group: Option<Group>,
    /// Whether the mass is 1, so that `integrate` is `average`.
    pub normalised: bool,
}

/// The group whose Haar measure an ensemble is, or is a component of. It decides the characters.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Group {
    Symplectic,
    SpecialOrthogonal,
    Orthogonal,
    Unitary,
}

/// Whether a result is divided by the mass of its weight.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Quantity {
    Integral,
    Average,
}

/// A size or a number of variables, from 1.
pub fn rank(value: &Expr) -> Fallible<usize> {
    if !value.as_rational().is_some_and(|size| size.is_int() && *size >= One::one()) {
        return Err(Code::InvalidWeight.fault("the size must be a whole number, at least 1"));
    }
    match value.as_integer() {
        Some(size @ ..=MAX_RANK) => Ok(size as usize),
        _ => Err(Code::Limit.fault("this size is too large").help("the largest size is 100,000")),
    }
}

impl Ensemble {
    pub(super) fn on_line(variables: usize, measure: Measure, normalised: bool) -> Self {
        let (beta, fixed) = (Beta::Complex, Vec::new());
        Ensemble { variables, measure, beta, fixed, group: None, normalised }
    }

    /// With mass 1. A lone variable repels nothing, and takes the ways of β = 2.
    pub(super) fn of_dyson(variables: usize, measure: Measure, beta: Beta) -> Self {
        let beta = if variables == 1 { Beta::Complex } else { beta };
        Ensemble { beta, ..Self::on_line(variables, measure, true) }
    }

    /// Those of `M`.
    pub fn rows(&self) -> usize {
        let letters = if self.measure.domain() == Domain::HalfCircle { 2 } else { 1 };
        letters * self.variables + self.fixed.len()
    }

    /// The variable that is one eigenvalue of `M`.
    pub fn eigenvalue(&self) -> Expr {
        Expr::each(if self.measure.has_angles() { Coordinate::Z } else { Coordinate::X })
    }

    /// All the eigenvalues of a function of `M`, from that function of one. A pole at a fixed one
    /// leaves a flawed letter.
    pub fn eigenvalues(&self, function: &Expr) -> Alphabet {
        let mut letters = vec![function.clone()];
        if self.measure.domain() == Domain::HalfCircle {
            letters.push(function.mirrored(Slot::Each));
        }
        let at = |fixed: i64| {
            function.substitute(|_, slot| (slot == Slot::Each).then(|| Expr::integer(fixed)))
        };
        let runs = self.fixed.chunk_by(|a, b| a == b);
        let fixed = runs.flat_map(|run| std::iter::repeat_n(at(run[0]), run.len()));
        Alphabet::new(self.variables, letters, fixed.collect())
    }

    /// Whether the repulsion has a kink where two variables meet, so that no rule is exact.
    pub fn has_kinked_repulsion(&self) -> bool {
        self.beta == Beta::Real
    }

    /// Whether the mean of a product is a determinant of moments.
    pub fn is_determinantal(&self) -> bool {
        self.beta == Beta::Complex
    }

    /// Whether its means can be taken modulo primes. At β = 1 and 4 that needs the circle.
    pub fn has_residues(&self) -> bool {
        self.is_determinantal() || self.measure.is_on_circle()
    }

    /// As a function of one variable, the repulsion is like a product of two polynomials of a degree
    /// below this. At β = 1 it is like one of them.
    pub fn polynomials(&self) -> usize {
        if self.beta == Beta::Quaternion { 2 * self.variables - 1 } else { self.variables }
    }

    /// `request`, with the polynomials that the repulsion is made of.
    pub fn with_repulsion(&self, request: Request) -> Request {
        Request { variables: self.polynomials(), is_running: self.beta == Beta::Real, ..request }
    }

    /// If a sum over the variables has a gamma law, and is independent of their ratios.
    pub fn radial_law(&self) -> Option<RadialLaw> {
        let Measure::Classical(classical) = &self.measure else { return None };
        classical.radial_law(self.variables, self.beta)
    }

    /// In x for a classical measure. On the circle it is in z, and the weight takes in the powers of
    /// z by which the repulsion differs from ∏ (z_j − z_k)^β.
    pub fn pearson(&self) -> Option<Pearson> {
        match &self.measure {
            Measure::Classical(classical) => Some(classical.pearson()),
            Measure::Circle => {
                let others = self.beta.half() * Expr::integer(self.variables as i64 - 1);
                let tau = [Expr::integer(0), Expr::integer(1) - others];
                Some(Pearson { sigma: [0, 0, 1].map(Expr::integer), tau })
            }
            Measure::Chebyshev(_) | Measure::Density(_) | Measure::Listed(_) => None,
        }
    }

    /// One standard Gaussian variable. It also stands in when a function of one real `x` is read.
    pub fn one_real_variable() -> Self {
        let gaussian = Classical::Hermite { variance: Expr::integer(1) };
        Self::on_line(1, Measure::Classical(gaussian), false)
    }

    /// One variable with the density s^(shape − 1) e^(−s), for a positive shape.
    pub fn of_gamma_law(shape: &Expr) -> Fallible<Self> {
        let laguerre = Classical::laguerre(&(shape - Expr::integer(1)))?;
        Ok(Self::on_line(1, Measure::Classical(laguerre), true))
    }

    /// The polynomials of Weyl's formula, on an orthogonal or symplectic group.
    pub fn weyl_family(&self) -> Option<Family> {
        let Measure::Chebyshev(flags) = self.measure else { return None };
        Some(Family::Chebyshev { plus: flags.plus, minus: flags.minus })
    }

    /// Whether this quantity is a sum over the norm.
    pub fn divides_by_norm(&self, quantity: Quantity) -> bool {
        quantity == Quantity::Average || self.normalised
    }

    /// (1/n!) ∫ ∏ |x_j − x_k|^β against the measure: at β = 2, the Hankel determinant of its
    /// moments. It never comes from the rule that it is going to divide.
    pub fn norm(&self, control: &Control) -> Fallible<Ball> {
        Ok(match &self.measure {
            _ if self.beta != Beta::Complex => self.norm_by_gammas(),
            Measure::Density(density) => {
                density.recurrence(self.variables, &Expr::integer(1), control)?.norm()
            }
            _ => self.norm_in_closed_form(),
        })
    }

    /// By Selberg's integral on the line, and by Dyson's on the circle.
    fn norm_by_gammas(&self) -> Ball {
        let &Ensemble { variables, beta, .. } = self;
        let after = |steps: usize| Expr::integer(1) + beta.half() * Expr::integer(steps as i64);
        let whole = match self.measure.as_classical() {
            Some(classical) => {
                classical.selberg_factor(variables, beta) * beta.gamma_ratio(&after(1), variables)
            }
            None => {
                gamma(&after(variables).enclose().re)
                    / gamma(&after(1).enclose().re).power(variables as i64)
            }
        };
        whole / Ball::product((1..=variables).map(Ball::count))
    }

    /// The norm at β = 2, in any field. It is zero for a density whose moments have no closed form.
    pub fn norm_in_closed_form<T: Analytic>(&self) -> T {
        if self.measure.is_on_circle() {
            return T::one();
        } else if let Some(classical) = self.measure.as_classical() {
            return classical.recurrence::<T>(self.variables).norm();
        }

        let no_poles = [Complex::from(T::one())];
        let moments = self.measure.moments(Ends::default(), &no_poles, 2 * self.variables);
        moments.map_or(T::zero(), |moments| {
            let real: Vec<T> = moments.into_iter().map(|moment| moment.re).collect();
            hankel_determinant(&real, self.variables)
        })
    }

    /// What turns a sum over a lifted rule into the quantity.
    pub fn scale(&self, quantity: Quantity, control: &Control) -> Fallible<Ball> {
        if self.divides_by_norm(quantity) {
            return Ok(self.norm(control)?.inverse());
        }
        Ok(self.measure.unit().enclose().re.power(self.variables as i64))
    }
}
