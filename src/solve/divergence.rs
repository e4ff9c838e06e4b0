//! Proofs that an integral over several variables diverges.
//!
//! It does if it diverges along a line on which the other variables are at generic places, since it
//! then does so along all the lines nearby. The same holds of a generic ray into a corner or towards
//! infinity. Panels and expansions decide these, and what they leave open is never called divergent.

use crate::cubature::Lift;
use crate::fault::{Code, Fallible, Fault};
use crate::graph::{Coordinate, Expr, Slot};
use crate::integrand::{Coordinates, written_at};
use crate::local::{Place, diverges_at_origin};
use crate::quadrature::{Domain, Ends, Mesh, Refusal, Request};

/// A line is followed to few digits, and only so far.
const LINE_BITS: f64 = 6.0;
const LINE_PANELS: usize = 400;
/// The lines on which the other variables are spread out.
const SPREAD_LINES: usize = 2;
/// On the others they crowd at a corner, this far apart.
const CROWDING: f64 = 1e-5;
/// Up to this many variables, every way to share them among two corners is tried.
const FEW_VARIABLES: usize = 4;
/// The speeds along a ray differ by about these shares: nearly on the diagonal, and well off it.
const SPREADS: [f64; 2] = [0.01, 1.0];
const SEED: u64 = 1;

/// Lines and rays through the domain of one integral.
pub struct Survey<'a> {
    lift: &'a Lift,
    /// That of one variable.
    density: Expr,
    domain: Domain,
    random: fastrand::Rng,
}

/// A place that variables can run to.
#[derive(Clone)]
struct Corner {
    /// There is none for an infinity.
    position: Option<Expr>,
    /// The sign of the variables' offsets from it, or of the infinity.
    sign: i64,
    /// The power of the distance with which two variables there repel each other.
    repulsion: i64,
}

impl<'a> Survey<'a> {
    /// There is none for a weight that is known only by its rule.
    pub fn new(lift: &'a Lift) -> Option<Self> {
        let measure = &lift.ensemble.measure;
        Some(Survey {
            lift,
            density: measure.density()?.0,
            domain: measure.domain(),
            random: fastrand::Rng::with_seed(SEED),
        })
    }

    /// Fails if the integral diverges along a line. Else says whether one of the nodes in `singular`
    /// is not analytic somewhere on one.
    pub fn follow_lines(&mut self, singular: &[Expr]) -> Fallible<bool> {
        let others = self.lift.ensemble.variables - 1;
        let mut lines: Vec<_> =
            (0..SPREAD_LINES.min(others + 1)).map(|_| self.spread_out(others)).collect();
        for Corner { position, sign, .. } in self.corners().into_iter().filter(|_| others > 0) {
            let Some(position) = position else { continue };
            let offsets = self
                .speeds(others, 1.0)
                .into_iter()
                .map(|speed| Expr::of_double(speed * CROWDING * sign as f64));
            lines.push(
                offsets.map(|offset| Coordinates::at(&position + offset, self.domain)).collect(),
            );
        }

        let mut is_singular = false;
        for others in lines {
            is_singular |= self.follow_line(others, singular)?;
        }
        Ok(is_singular)
    }

    fn follow_line(&self, mut variables: Vec<Coordinates>, singular: &[Expr]) -> Fallible<bool> {
        let Lift { function, ensemble, control, .. } = self.lift;
        let moving = Coordinates::of(Slot::Each);
        let repulsion = Expr::product(
            variables.iter().map(|other| moving.repulsion(other, self.domain, ensemble.beta)),
        );
        variables.insert(0, moving);
        let Ok(factor) = (written_at(function, &variables) * repulsion).checked() else {
            return Ok(true);
        };

        let request =
            Request::new(ensemble.measure.interval(), self.density.clone(), factor, LINE_BITS);
        match Mesh::fit(&Request { max_panels: LINE_PANELS, ..request }, control) {
            Ok(mesh) => {
                let on_line = singular.iter().map(|node| written_at(node, &variables));
                let mut critical = on_line.flat_map(|node| {
                    node.factors().iter().flat_map(Expr::critical_functions).collect::<Vec<_>>()
                });
                Ok(critical.any(|function| mesh.is_singular_at_a_zero_of(&function)))
            }
            Err(Refusal::Diverges(divergence)) => Err(divergence.fault(ensemble.variables)),
            Err(Refusal::Failed(fault)) => Err(fault),
            Err(Refusal::Undecided | Refusal::NeedsPrecision) => Ok(true),
        }
    }

    /// Generic places where the variables are likely to be.
    fn spread_out(&mut self, count: usize) -> Vec<Coordinates> {
        let measure = &self.lift.ensemble.measure;
        let ends = measure.interval().ends.rough();
        let hull = measure.hull_of_points(count + 1).filter(|_| self.domain == Domain::Line);
        let around = hull.unwrap_or(Ends { low: ends.inside() - 1.0, high: ends.inside() + 1.0 });
        let low = ends.low.filter(|&low| low > around.low || hull.is_none()).unwrap_or(around.low);
        let high =
            ends.high.filter(|&high| high < around.high || hull.is_none()).unwrap_or(around.high);

        let place = |index: usize| {
            low + (high - low) * (index as f64 + 0.1 + 0.8 * self.random.f64()) / count as f64
        };
        (0..count)
            .map(place)
            .map(|position| Coordinates::at(Expr::of_double(position), self.domain))
            .collect()
    }

    /// Generic numbers from 1 up, each about `spread` beyond the one before.
    fn speeds(&mut self, count: usize, spread: f64) -> Vec<f64> {
        (0..count)
            .map(|index| 1.0 + spread * (index as f64 + 0.8 * f64::from(self.random.f32())))
            .collect()
    }

    /// The two ends first, and then the middle of a symmetric domain.
    fn corners(&self) -> Vec<Corner> {
        let Ends { low, high } = self.lift.ensemble.measure.interval().ends;
        // At the ends of the half circle, x moves with the square of the angle.
        let beta = self.lift.ensemble.beta.power();
        let repulsion = if self.domain == Domain::HalfCircle { 2 * beta } else { beta };
        let end = |position: Option<Expr>, inwards: i64| Corner {
            sign: if position.is_some() { inwards } else { -inwards },
            position,
            repulsion,
        };
        let rough = Ends { low: low.clone(), high: high.clone() }.rough();
        let middle = match self.domain {
            Domain::Line
                if rough.low.is_some_and(|low| low >= 0.0)
                    || rough.high.is_some_and(|high| high <= 0.0) =>
            {
                None
            }
            Domain::Line => Some(Expr::integer(0)),
            Domain::HalfCircle => Some(Expr::pi() / Expr::integer(2)),
            Domain::Circle => Some(Expr::pi()),
        };
        let middle =
            middle.map(|position| Corner { position: Some(position), sign: 1, repulsion: beta });
        [end(low, 1), end(high, -1)].into_iter().chain(middle).collect()
    }

    /// Fails if the integral diverges as several variables run to the corners together.
    pub fn follow_rays(&mut self) -> Fallible<()> {
        let count = self.lift.ensemble.variables;
        let corners = self.corners();
        let mut shares = vec![
            [count, 0, 0],
            [0, count, 0],
            [2, 0, 0],
            [0, 2, 0],
            [1, 1, 0],
            [count / 2, count - count / 2, 0],
            [0, 0, count],
        ];
        if count <= FEW_VARIABLES {
            shares.extend(
                (0..=count).flat_map(|low| (0..=count - low).map(move |high| [low, high, 0])),
            );
        }
        shares.retain(|share| {
            (2..=count).contains(&share.iter().sum()) && (share[2] == 0 || corners.len() > 2)
        });
        shares.sort_unstable();
        shares.dedup();

        for share in shares {
            let groups: Vec<(&Corner, usize)> =
                corners.iter().zip(share).filter(|(_, count)| *count > 0).collect();
            let is_far = groups.iter().any(|(corner, _)| corner.position.is_none());
            // Only an exponential can tell one direction from another.
            for spread in &SPREADS[usize::from(!is_far)..] {
                self.lift.control.poll()?;
                if self.diverges_along(&groups, *spread) {
                    return Err(divergence_at(&groups, self.domain, is_far));
                }
            }
        }
        Ok(())
    }

    /// With the distance t as the variable, the cone around the ray has the volume t^k dt/t.
    fn diverges_along(&mut self, groups: &[(&Corner, usize)], spread: f64) -> bool {
        let count = self.lift.ensemble.variables;
        let distance = Expr::each(Coordinate::X);
        let mut variables = Vec::new();
        let beta = self.lift.ensemble.beta.power();
        let mut power = -1;
        let mut near = count as i64;
        for (Corner { position, sign, repulsion }, own) in groups {
            for speed in self.speeds(*own, spread) {
                let speed = Expr::of_double(speed * *sign as f64);
                let position = position
                    .as_ref()
                    .map_or_else(|| &speed / &distance, |corner| corner + &speed * &distance);
                variables.push(Coordinates::at(position, self.domain));
            }
            let own = *own as i64;
            if position.is_some() {
                power += own + repulsion * own * (own - 1) / 2;
            } else {
                // Each of these is far from every variable that has not yet been counted.
                near -= own;
                power -= own + beta * (own * near + own * (own - 1) / 2);
            }
        }
        if self.domain == Domain::Circle
            && let [(_, first), (_, second)] = groups
        {
            // The two ends of the angle are one place.
            power += beta * (first * second) as i64;
        }

        let density =
            Expr::product(variables.iter().map(|variable| variable.put_in(&self.density)));
        variables.extend(self.spread_out(count - variables.len()));
        let Ok(along) = (written_at(&self.lift.function, &variables) * density).checked() else {
            return false;
        };
        diverges_at_origin(along, power)
    }
}

fn divergence_at(groups: &[(&Corner, usize)], domain: Domain, is_far: bool) -> Fault {
    let describe = |(corner, count): &(&Corner, usize)| {
        let place = match &corner.position {
            Some(position) => Place::new(position.clone(), domain != Domain::Line).describe(),
            None => if corner.sign > 0 { "inf" } else { "-inf" }.into(),
        };
        format!("{count} to {place}")
    };
    let places: Vec<String> = groups.iter().map(describe).collect();
    let code = if is_far { Code::Divergent } else { Code::PoleInDomain };
    code.fault(format!(
        "the integral diverges where variables go together: {}",
        places.join(", and ")
    ))
    .help("the integrand grows there at least as fast as the weight and the repulsion fall")
}
