//! Looks between the points of a rule for what they all miss: a narrow peak, or a pole.
//!
//! The integrand is followed along a few lines, with all variables but one held still. At each
//! landmark of a line it is compared with its values at the rule's nearest points, and if it stands
//! out, the mass under the spike is added to the error.

use std::collections::HashSet;

use crate::cubature::Lift;
use crate::cubature::Scalar;
use crate::fault::{Code, Fallible};
use crate::graph::{Expr, Function, Kind, Point, Tape, landmarks};
use crate::integrand::{along_line, pole_orders};
use crate::number::{Ball, ComplexBall, Enclosure, Field, Magnitude, precision, with_precision};
use crate::quadrature::{Domain, Ends, Quantity};

/// How often the distance to a landmark is halved.
const HALVINGS: i64 = 36;
/// The most variables for which lines climb towards a peak, and for which the corners are looked at.
const MAX_CLIMBING: usize = 8;
const MAX_CORNERED: usize = 64;

pub struct Hidden {
    pub error: Magnitude,
    /// Whether some exponential has a peak narrower than the spacing of the points.
    pub is_unresolved: bool,
}

struct Mark {
    place: f64,
    is_singular: bool,
    is_end: bool,
    /// The power of the distance with which the weight vanishes here, if that is known.
    exponent: Option<f64>,
}

struct Line {
    tape: Tape<Ball>,
    marks: Vec<Mark>,
    /// The whole and the terms of its sums. A factor that stands out may be cancelled by another.
    terms: HashSet<Expr>,
    /// The end where the other variables are crowded, unless they are at typical places.
    corner: Option<f64>,
}

pub struct Probe<'a> {
    lift: &'a Lift,
    lines: Vec<Line>,
}

impl<'a> Probe<'a> {
    /// Fails if the integral diverges at some landmark.
    pub fn new(lift: &'a Lift, m: usize) -> Fallible<Self> {
        let mut probe = Probe { lift, lines: Vec::new() };
        let (count, ends) = (lift.ensemble.variables, probe.ends());
        let half = (4 * lift.analysis.hidden_degree()).clamp(100, 2000) as i32;
        let grid = ends.grid(half);
        let rule =
            (m..).find_map(|m| lift.rule_if_any(m).transpose()).expect("the range has no end")?;
        let places: Vec<f64> = rule
            .points
            .iter()
            .map(|point| probe.place(point))
            .filter(|place| place.is_finite())
            .collect();
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..if count == 1 { 1 } else { 3 } {
            let cells = random.choose_multiple(places.windows(2), count - 1);
            let mut others: Vec<f64> = cells
                .iter()
                .map(|cell| cell[0] + (cell[1] - cell[0]) * (0.2 + 0.6 * random.f64()))
                .collect();
            // A line may pass beside a peak, so each next one goes through the summit of the last.
            for climbed in 0..if (2..=MAX_CLIMBING).contains(&count) { 2 * count } else { 1 } {
                let Some(summit) = probe.add_line(&others, &grid, None)?.filter(|_| count > 1)
                else {
                    break;
                };
                others[climbed % (count - 1)] = summit;
            }
        }
        let half_turn = lift.recipe.measure.is_on_circle().then_some(std::f64::consts::PI);
        for corner in [ends.low, ends.high, half_turn]
            .into_iter()
            .flatten()
            .filter(|_| (2..=MAX_CORNERED).contains(&count))
        {
            let inwards = if Some(corner) == ends.high { -1e-7 } else { 1e-7 };
            let others: Vec<f64> = (1..count).map(|k| corner + inwards * k as f64).collect();
            probe.add_line(&others, &grid, Some(corner))?;
        }
        Ok(probe)
    }

    /// Returns the place where the argument of an exponential is highest, if it has a summit.
    fn add_line(
        &mut self,
        others: &[f64],
        grid: &[f64],
        corner: Option<f64>,
    ) -> Fallible<Option<f64>> {
        self.lift.control.poll()?;
        if others.len() + 1 != self.lift.ensemble.variables {
            return Ok(None);
        }
        let points: Vec<_> = others.iter().map(|&place| self.point(place.into())).collect();
        let tape = Tape::new(&[along_line(&self.lift.function, &points)]);
        let found = landmarks(&tape, grid, &|tape, place| {
            tape.at_point(&self.point(place.into())).remove(0)
        });
        let repelled = |place: f64| {
            if others.iter().any(|other| (other - place).abs() < 1e-5) { 2.0 } else { 0.0 }
        };
        let inner = found.iter().map(|mark| Mark {
            place: mark.place,
            is_singular: mark.singular,
            is_end: false,
            exponent: Some(repelled(mark.place)),
        });
        let (ends, exponents) = (self.ends(), self.lift.recipe.measure.end_exponents());
        let end = |(place, exponent): (Option<f64>, Option<f64>)| {
            let exponent = exponent.map(|own| own + place.map_or(0.0, repelled));
            Some(Mark { place: place?, is_singular: false, is_end: true, exponent })
        };
        let mut marks: Vec<Mark> = inner
            .chain(
                [(ends.low, exponents.low), (ends.high, exponents.high)]
                    .into_iter()
                    .filter_map(end),
            )
            .collect();
        marks.dedup_by(|next, kept| next.place == kept.place && kept.is_singular);
        let parents =
            tape.nodes().filter(|node| matches!(node.kind(), Kind::Sum(_) | Kind::Max(_)));
        let terms = parents
            .flat_map(|node| node.kind().children())
            .chain(tape.nodes().last())
            .cloned()
            .collect();
        let is_exponent = |argument: &Expr| {
            tape.nodes().any(|node| matches!(node.kind(), Kind::Apply(Function::Exp, inner) if inner == argument))
        };
        let summits = found.iter().filter(|mark| mark.is_summit && is_exponent(&mark.argument));
        let summit =
            summits.map(|mark| mark.place).find(|place| !others.iter().all(|other| other == place));
        let line = Line { tape, marks, terms, corner };
        // In a corner the repulsion outweighs any pole at the other variables.
        let is_apart =
            |mark: &&Mark| corner.is_none_or(|corner| (mark.place - corner).abs() > 1e-3);
        let suspects =
            line.marks.iter().filter(|mark| mark.is_singular || mark.is_end).filter(is_apart);
        suspects.into_iter().try_for_each(|mark| self.check_integrable(&line, mark))?;
        self.lines.push(line);
        Ok(summit)
    }

    /// When all nodes lie on one side of a kink, the other side can only be a corner beyond the
    /// last node. Its mass is about that node's weight.
    pub fn beyond_the_nodes(&self, m: usize) -> Fallible<Magnitude> {
        let kinked: Vec<_> = self
            .lines
            .iter()
            .filter(|line| line.marks.iter().any(|mark| mark.is_singular))
            .filter_map(|line| Some((line, line.corner?)))
            .collect();
        if kinked.is_empty() {
            return Ok(Magnitude::ZERO);
        }
        let (lift, count) = (self.lift, self.lift.ensemble.variables);
        let (rule, whole) =
            (lift.rule(m)?, Tape::<Ball>::new(std::slice::from_ref(&lift.function)));
        let scale = lift.ensemble.scale(lift.quantity, &lift.control)?.max_modulus();
        let of_corner = |(line, corner): (&Line, f64)| {
            let corner = self.point(corner.into());
            let distance = |l: &usize| {
                (rule.place(*l)
                    - if rule.on_circle { corner.z.clone() } else { corner.x.clone().into() })
                .max_modulus()
                .log2()
            };
            let mut nearest: Vec<usize> = (0..rule.size()).collect();
            nearest.sort_by(|a, b| distance(a).total_cmp(&distance(b)));
            nearest.truncate(count);
            let node: Vec<_> = nearest.iter().map(|&l| rule.points[l].clone()).collect();
            let jump = (&line.tape.at_point(&corner)[0] - &whole.at_node(&node)[0]).min_modulus();
            jump * rule.lifted_weight(&nearest).max_modulus() * scale * (10.0 * count as f64)
        };
        Ok(kinked.into_iter().map(of_corner).sum())
    }

    pub fn is_singular(&self) -> bool {
        self.lines.iter().flat_map(|line| &line.marks).any(|mark| mark.is_singular)
    }

    /// A place is θ where there are angles, and else x.
    fn point(&self, place: Ball) -> Point<Ball> {
        self.lift.recipe.measure.domain().point(place)
    }

    fn place(&self, point: &Point<Ball>) -> f64 {
        if self.lift.recipe.measure.has_angles() { &point.theta } else { &point.x }.to_f64()
    }

    fn ends(&self) -> Ends<Option<f64>> {
        let measure = &self.lift.recipe.measure;
        match measure.domain() {
            Domain::HalfCircle => Ends { low: Some(0.0), high: Some(std::f64::consts::PI) },
            Domain::Circle => Ends { low: Some(0.0), high: Some(std::f64::consts::TAU) },
            Domain::Line => measure.support().rough(),
        }
    }

    /// The integrand at `reach` / 2^halvings from a mark, and the share of the weight that is so near.
    fn near(&self, line: &Line, mark: &Mark, reach: f64, halvings: i64) -> (Enclosure, Magnitude) {
        let place = Ball::from(mark.place) + Ball::from(reach).shifted(-halvings);
        let share = Magnitude::from_log2(-(halvings as f64) * (1.0 + mark.exponent.unwrap_or(0.0)));
        (line.tape.at_point(&self.point(place)).remove(0), share)
    }

    fn is_inside(&self, place: f64) -> bool {
        let Ends { low, high } = self.ends();
        low.is_none_or(|low| place > low) && high.is_none_or(|high| place < high)
    }

    /// The mass of each halving of the distance must shrink.
    fn check_integrable(&self, line: &Line, mark: &Mark) -> Fallible<()> {
        let scale = 0.01 * (1.0 + mark.place.abs());
        let is_density = self.lift.recipe.measure.is_sampled();
        for reach in [-scale, scale]
            .into_iter()
            .filter(|reach| !is_density && self.is_inside(mark.place + reach * 1e-6))
        {
            let [far, close] =
                [20, HALVINGS].map(|halvings| self.near(line, mark, reach, halvings));
            if far.0.is_defined()
                && !far.0.may_be_zero()
                && close.0.min_modulus() * close.1 > far.0.max_modulus() * far.1 * 0.99
            {
                let place = self.point(mark.place.into()).x.widened(1e-12.into()).describe();
                let message = match self.lift.ensemble.variables {
                    1 => format!("the integrand has a pole at x = {place}, in the domain"),
                    _ => format!(
                        "the integrand has a pole in the domain, for one where a variable is {place}"
                    ),
                };
                return Err(Code::PoleInDomain
                    .fault(message)
                    .help("the integral diverges; keep the denominator away from zero"));
            }
        }
        Ok(())
    }

    /// The values of a line's parts at `aside` from a mark, and at each of `points`. A pole at an end
    /// that the rule has taken into its weight is no spike, so it is divided out.
    fn as_the_rule_sees(
        &self,
        line: &Line,
        mark: &Mark,
        aside: Ball,
        points: &[Point<Ball>],
    ) -> (Vec<Enclosure>, Vec<Vec<Enclosure>>) {
        let (measure, orders) = (&self.lift.recipe.measure, self.lift.recipe.ends);
        // The angle runs against x.
        let is_low = (Some(mark.place) == self.ends().low) != measure.has_angles();
        let Ends { low, high } = measure.support();
        let end =
            if is_low { low.filter(|_| orders.low > 0) } else { high.filter(|_| orders.high > 0) };
        let pole = end.filter(|_| mark.is_end).map(|end| {
            (end.enclose().re, pole_orders(line.tape.nodes(), &end, measure.has_angles()))
        });
        let values = |point: &Point<Ball>| {
            let mut values = line.tape.trace(Some(point), &[]);
            if let Some((end, orders)) = &pole {
                for (value, &order) in values.iter_mut().zip(orders) {
                    *value = value.scale((&point.x - end).power(order as i64));
                }
            }
            values
        };
        // So near an end, cos θ is ±1 to some forty digits.
        let bits = precision() + if pole.is_some() { 200 } else { 0 };
        let here = with_precision(bits, || values(&self.point(aside + Ball::from(mark.place))));
        (here, points.iter().map(values).collect())
    }

    /// What the rule with this m misses, for a result of about `size`.
    pub fn hidden(&self, m: usize, size: Magnitude) -> Fallible<Hidden> {
        let (lift, count) = (self.lift, self.lift.ensemble.variables);
        let rule = lift.rule(m)?;
        let places: Vec<f64> = rule.points.iter().map(|point| self.place(point)).collect();
        let total: Magnitude = rule.weights.iter().map(Ball::max_modulus).sum();
        let heaviest = (0..places.len())
            .max_by(|&a, &b| rule.weights[a].log2_size().total_cmp(&rule.weights[b].log2_size()))
            .unwrap_or(0);
        let spread: Magnitude = (0..places.len())
            .map(|l| rule.weights[l].max_modulus() / total * (places[l] - places[heaviest]).powi(2))
            .sum();
        // About the chance that some variable sits at a point; repulsion pushes them outwards.
        let chance = |l: usize| {
            let outwards = (Magnitude::from((places[l] - places[heaviest]).powi(2)) / spread
                + Magnitude::ONE)
                .power(count as f64 - 1.0);
            let own = rule.weights[l].max_modulus() / total * outwards * count as f64;
            if count == 1 {
                own
            } else {
                own.min(Magnitude::from(2.0 * count as f64 / places.len() as f64))
            }
        };
        let mass = match lift.ensemble.divides_by_norm(lift.quantity) {
            true => Magnitude::ONE,
            false => (lift.ensemble.scale(Quantity::Integral, &lift.control)?
                * lift.ensemble.norm(&lift.control)?)
            .max_modulus(),
        };
        let mut hidden = Hidden { error: Magnitude::ZERO, is_unresolved: false };
        for line in self.lines.iter().filter(|line| line.corner.is_none()) {
            let mut error = Magnitude::ZERO;
            for mark in &line.marks {
                lift.control.poll()?;
                let cell = places.partition_point(|&place| place < mark.place);
                let window = cell.saturating_sub(2)..(cell + 2).min(places.len());
                // Just beside the mark, so that a singularity that cancels has a value.
                let aside =
                    Ball::from(1e-20) * Ball::from(places[cell.min(places.len() - 1)] - mark.place);
                let (here, around) = self.as_the_rule_sees(line, mark, aside, &rule.points[window]);
                let stands_out = |node: usize| {
                    let gaps =
                        around.iter().map(|values| (&values[node] - &here[node]).min_modulus());
                    let variation = around
                        .iter()
                        .map(|values| (&values[node] - &around[0][node]).max_modulus())
                        .fold(Magnitude::ZERO, Magnitude::max);
                    !here[node].is_defined()
                        || gaps.fold(Magnitude::INFINITE, Magnitude::min) > variation * 2.0
                };
                let outliers: Vec<_> = line
                    .tape
                    .nodes()
                    .enumerate()
                    .filter(|(index, node)| !node.is_constant() && stands_out(*index))
                    .collect();
                hidden.is_unresolved |= count > 1
                    && !mark.is_end
                    && (1..places.len()).contains(&cell)
                    && outliers
                        .iter()
                        .any(|(_, node)| matches!(node.kind(), Kind::Apply(Function::Exp, _)));
                let nearest = [cell.saturating_sub(1), cell.min(places.len() - 1)];
                for (side, l) in nearest
                    .into_iter()
                    .enumerate()
                    .filter(|_| outliers.iter().any(|(_, node)| line.terms.contains(*node)))
                {
                    let reach = (places[l] - mark.place).abs() * if side == 0 { -1.0 } else { 1.0 };
                    let baseline = line.tape.at_point(&rule.points[l]).remove(0);
                    let excess = |halvings: i64| {
                        let (value, share) = self.near(line, mark, reach, halvings);
                        Some((value - &baseline).min_modulus() * share).filter(|_| {
                            self.is_inside(mark.place + reach * libm::exp2(-halvings as f64))
                        })
                    };
                    // With many variables a line says little of the size, only of the proportions.
                    let unit = if count <= 8 || baseline.may_be_zero() {
                        mass
                    } else {
                        size / baseline.max_modulus()
                    };
                    let terms: Vec<Magnitude> = (0..=HALVINGS).filter_map(excess).collect();
                    // Nearer still, the terms of a power singularity go on falling at the same rate.
                    let tail = match terms[..] {
                        [.., earlier, _, _, _, last] if !earlier.is_zero() => {
                            let ratio = (last / earlier).power(0.25).to_f64().min(0.9999);
                            last * (ratio / (1.0 - ratio))
                        }
                        _ => Magnitude::ZERO,
                    };
                    error = error
                        + (terms.into_iter().sum::<Magnitude>() + tail) * chance(l) * unit * 1.5;
                }
            }
            hidden.error = hidden.error.max(error);
        }
        Ok(hidden)
    }
}
