//! The halving of panels, until each meets its share of the error or the budget ends.

use super::judge::Judge;
use super::kernel::Kernel;
use super::panel::{Panel, Pilot, Remainder};
use super::piece::{End, Integrand, Piece, Run};
use super::request::{Refusal, Request};
use crate::fault::Fallible;
use crate::graph::Expr;
use crate::local::{Amplifier, Convergence, Origin, Place, Program, Side};
use crate::number::{Ball, Magnitude, Real, precision};
use crate::quadrature::Domain;
use crate::work::Control;

/// Each panel aims this many bits below the whole error, since few of them come near their bounds.
const PANEL_SHARE: f64 = 4.0;
/// While only the mass is looked for, a pass halves the panels within this many bits of the worst.
const WORST_WINDOW: f64 = 30.0;
/// The number of polynomials grows by this factor from pass to pass.
const COUNT_GROWTH: usize = 8;
/// A panel's Gauss points can serve about half as many polynomials, so more pilots would show nothing.
const MAX_PILOTS: usize = 64;
/// A remainder starts no deeper than this, where a power of the distance is still a number. One that
/// is only estimated stops much sooner.
const MAX_DEPTH: f64 = 1e11;
const MAX_ESTIMATED_DEPTH: f64 = 100.0;
/// A panel is not halved once its width is within this many roundings of its centre.
const NARROWEST: f64 = 1e4;
/// After this many halvings towards a kink, something is finer there, and the logarithm serves better.
const MAX_LEVEL_AT_KINK: u32 = 10;
/// Stands for the scale of a letter that has been zero at every pilot.
const NO_SCALE: i64 = -10_000_000_000_000;
/// Scales are rounded down to a power of 2 to this power, so that bounds can be kept between passes.
const SCALE_STEP: f64 = 0.5;

/// Panels that cover an interval, each with its verdict.
pub struct Mesh {
    pub(super) integrand: Integrand,
    pub(super) domain: Domain,
    pub(super) pieces: Vec<Piece>,
    /// log₂ of the relative error that one panel may have.
    target: f64,
    panels_left: usize,
    /// What the errors of a request for one variable are relative to.
    pub(super) unit: Magnitude,
}

/// What one pass does.
struct Pass<'a> {
    judge: Judge<'a>,
    /// Whatever has a larger error is halved.
    threshold: f64,
    /// Whether the halves of a panel that is not analytic are taken up at once, since passes are dear.
    is_eager: bool,
    control: &'a Control,
}

impl Mesh {
    /// At the present precision.
    pub fn fit(request: &Request, control: &Control) -> Result<Self, Refusal> {
        let mut mesh = Mesh::unrefined(request)?;
        let mut count = 1;
        loop {
            let (has_changed, reached) = mesh.refine(count, control)?;
            if !has_changed
                && (reached == request.variables || mesh.panels_left == 0 || mesh.has_no_mass())
            {
                return mesh.finished(reached == request.variables);
            } else if count > 1 || !has_changed {
                count = (COUNT_GROWTH * reached).clamp(count, request.variables);
            }
        }
    }

    fn unrefined(request: &Request) -> Result<Self, Refusal> {
        let mut first = 1;
        let amplifiers = request.letters.iter().map(|letter| {
            first += letter.bodies.len();
            Amplifier {
                outputs: first - letter.bodies.len()..first,
                order: letter.order,
                scale: Magnitude::ONE,
            }
        });
        let integrand = Integrand {
            amplifiers: amplifiers.collect(),
            program: Program::new(&request.outputs()),
            variables: request.variables,
            factors: if request.is_running { 1 } else { 2 },
        };

        let domain = request.interval.domain;
        let end = |position: &Option<_>, inwards, outwards| match position.clone() {
            Some(position) => {
                Ok(End::regular(Place::new(position, domain != Domain::Line), inwards))
            }
            None => End::singular(Origin::Infinity, outwards, &integrand),
        };
        let high = end(&request.interval.ends.high, Side::Below, Side::Above)?;
        let low = end(&request.interval.ends.low, Side::Above, Side::Below)?;
        let pieces = vec![Piece::new([low, high], &integrand.program)];
        let target = -request.bits - PANEL_SHARE;
        Ok(Mesh {
            integrand,
            domain,
            pieces,
            target,
            panels_left: request.max_panels,
            unit: Magnitude::ZERO,
        })
    }

    pub(super) fn runs(&self) -> impl Iterator<Item = &Run> {
        self.pieces.iter().flat_map(|piece| &piece.runs)
    }

    fn has_no_mass(&self) -> bool {
        self.runs().flat_map(|run| &run.panels).all(|panel| panel.verdict.order == 0)
    }

    /// log₂ of each relative error.
    pub(super) fn errors(&self) -> impl Iterator<Item = f64> {
        self.runs().flat_map(|run| {
            let remainder = run.remainder.iter().map(|(remainder, _)| remainder.error);
            run.panels.iter().map(|panel| panel.verdict.error).chain(remainder)
        })
    }

    /// Whether every panel has met its target.
    pub fn is_complete(&self) -> bool {
        self.errors().all(|error| error <= self.target)
    }

    /// Whether the errors are proved, for a request in one variable.
    pub fn is_proved(&self) -> bool {
        self.runs().all(|run| {
            run.stretch.approach.as_ref().is_none_or(|approach| approach.is_proved)
                && run
                    .remainder
                    .as_ref()
                    .is_none_or(|(_, convergence)| *convergence == Convergence::Converges)
        })
    }

    /// Whether `function` vanishes at one of the places where the integrand is not analytic.
    pub fn is_singular_at_a_zero_of(&self, function: &Expr) -> bool {
        let last = self.pieces.last().map(|piece| &piece.ends[1]);
        let ends = self.pieces.iter().map(|piece| &piece.ends[0]).chain(last);
        ends.filter(|end| end.is_singular())
            .filter_map(End::place)
            .any(|place| place.is_zero_of(function))
    }

    /// The positions inside the interval at which it has been cut, ascending.
    pub fn cuts(&self) -> Vec<Expr> {
        let places = self.pieces[1..].iter().filter_map(|piece| piece.ends[0].place());
        places.map(|place| place.position.clone()).collect()
    }

    fn finished(self, has_every_polynomial: bool) -> Result<Self, Refusal> {
        let is_short = |panel: &&Panel| panel.verdict.error > self.target;
        let is_open = |(remainder, convergence): &(Remainder, Convergence)| {
            *convergence == Convergence::Undecided && remainder.error > self.target
        };
        if self.runs().flat_map(|run| &run.panels).filter(is_short).any(|panel| panel.is_stuck) {
            Err(Refusal::NeedsPrecision)
        } else if self.errors().any(|error| error == f64::INFINITY)
            || self.runs().filter_map(|run| run.remainder.as_ref()).any(is_open)
            || !has_every_polynomial && !self.has_no_mass()
        {
            Err(Refusal::Undecided)
        } else {
            Ok(self)
        }
    }

    /// Judges every panel for `count` polynomials, or for as many as the pilots can show, and halves
    /// the worst. Returns whether anything changed, and that number.
    fn refine(&mut self, count: usize, control: &Control) -> Result<(bool, usize), Refusal> {
        self.send_pilots(count, control)?;
        let judge =
            judge_for(&self.integrand, &self.pieces, self.domain, self.target, count, control)?;
        self.unit = judge
            .kernel
            .as_constant()
            .map_or(Magnitude::ZERO, |kernel| Magnitude::from_log2(-kernel));
        let reached = judge.kernel.count();

        let mut worst = f64::NEG_INFINITY;
        for run in self.pieces.iter_mut().flat_map(|piece| &mut piece.runs) {
            for panel in &mut run.panels {
                control.poll()?;
                panel.verdict = judge.verdict(panel, &run.stretch);
                worst = if panel.is_stuck { worst } else { worst.max(panel.verdict.error) };
            }
            if let Some((remainder, convergence)) = &mut run.remainder {
                judge.settle(remainder, &run.stretch, *convergence);
                worst = if can_deepen(remainder, *convergence) {
                    worst.max(remainder.error)
                } else {
                    worst
                };
            }
        }

        let threshold = match count {
            1 => self.target.max(worst.min(f64::MAX).next_down() - WORST_WINDOW),
            // The pilots are too few, so every panel that has some mass is halved.
            _ if reached < count && worst <= self.target => f64::NEG_INFINITY,
            _ => self.target,
        };
        let pass = Pass { judge, threshold, is_eager: count > 1, control };
        let panels_before = self.panels_left;
        let mut pending = std::mem::take(&mut self.pieces);
        pending.reverse();
        while let Some(mut piece) = pending.pop() {
            match pass.refine(&mut piece, &mut self.panels_left)? {
                Some(place) => self.pieces.extend(piece.cut_at(place, &self.integrand)?),
                None => self.pieces.push(piece),
            }
        }
        Ok((self.panels_left < panels_before, reached))
    }

    fn send_pilots(&mut self, count: usize, control: &Control) -> Fallible<()> {
        let wanted = (count + 1).min(MAX_PILOTS);
        for run in self.pieces.iter_mut().flat_map(|piece| &mut piece.runs) {
            for panel in &mut run.panels {
                let is_negligible = panel.verdict.order == 0 && panel.verdict.error <= self.target;
                if panel.pilots.len() < wanted && !is_negligible {
                    control.poll()?;
                    panel.send_pilots(
                        wanted,
                        &run.stretch,
                        &self.integrand.program,
                        self.domain,
                    )?;
                }
            }
        }
        Ok(())
    }
}

fn judge_for<'a>(
    integrand: &'a Integrand,
    pieces: &[Piece],
    domain: Domain,
    target: f64,
    count: usize,
    control: &Control,
) -> Fallible<Judge<'a>> {
    let panels = pieces.iter().flat_map(|piece| &piece.runs).flat_map(|run| &run.panels);
    let pilots: Vec<&Pilot> =
        panels.flat_map(|panel| &panel.pilots).filter(|pilot| !pilot.mass.is_zero()).collect();
    let samples: Vec<_> = pilots.iter().map(|pilot| (&pilot.spot, pilot.mass)).collect();
    let kernel =
        Kernel::new(&samples, count.min(pilots.len() / 2).max(1), integrand.factors, control)?;

    // A letter's scale is its mean under the weight, or where the variables lie if that is more.
    let total: Magnitude = pilots.iter().map(|pilot| pilot.mass).sum();
    let scaled = |amplifier: &Amplifier| {
        let size = |pilot: &Pilot| {
            amplifier.outputs.clone().map(|output| pilot.sizes[output - 1]).sum::<Magnitude>()
        };
        let weighted: Magnitude = pilots.iter().map(|pilot| size(pilot) * pilot.mass / total).sum();
        let chosen: Magnitude = kernel.chosen.iter().map(|&index| size(pilots[index])).sum();
        let mean =
            weighted.max(chosen * (1.0 / kernel.count() as f64)).max(Magnitude::two_to(NO_SCALE));
        let scale = Magnitude::from_log2((mean.log2() / SCALE_STEP).floor() * SCALE_STEP);
        Amplifier { scale, ..amplifier.clone() }
    };
    let amplifiers = integrand.amplifiers.iter().map(scaled).collect();

    // Long panels are the more economical for many polynomials, and short ones for few.
    let max_order = (precision() / 2 + count).min(precision()) - 4;
    Ok(Judge { program: &integrand.program, domain, kernel, amplifiers, target, max_order })
}

fn can_deepen(remainder: &Remainder, convergence: Convergence) -> bool {
    remainder.from
        < if convergence == Convergence::Converges { MAX_DEPTH } else { MAX_ESTIMATED_DEPTH }
}

impl Pass<'_> {
    /// Halves what is to be halved in a piece, unless it finds a singular place there first.
    fn refine(&self, piece: &mut Piece, panels_left: &mut usize) -> Fallible<Option<Place>> {
        let program = self.judge.program;
        for index in 0..piece.runs.len() {
            let mut pending = std::mem::take(&mut piece.runs[index].panels);
            pending.reverse();
            while let Some(mut panel) = pending.pop() {
                let is_negligible =
                    panel.verdict.order == 0 && panel.verdict.error <= self.judge.target;
                if panel.verdict.error <= self.threshold
                    || is_negligible
                    || panel.is_stuck
                    || *panels_left == 0
                {
                    piece.runs[index].panels.push(panel);
                    continue;
                }

                self.control.poll()?;
                *panels_left = panels_left.saturating_sub(2);
                let run = &piece.runs[index];
                if let Some(place) = self.singular_place(piece, run, &panel) {
                    return Ok(Some(place));
                } else if self.is_stuck(run, &panel) {
                    panel.is_stuck = true;
                    piece.runs[index].panels.push(panel);
                    continue;
                }

                for mut half in panel.halves(&run.stretch, program).into_iter().rev() {
                    if self.is_eager && half.discs.is_err() {
                        half.verdict = self.judge.verdict(&half, &piece.runs[index].stretch);
                        pending.push(half);
                    } else {
                        piece.runs[index].panels.push(half);
                    }
                }
            }
            self.deepen(&mut piece.runs[index], panels_left);
        }
        Ok(None)
    }

    /// Takes one more panel off the remainder, if that is too large.
    fn deepen(&self, run: &mut Run, panels_left: &mut usize) {
        let Some((remainder, convergence)) = &mut run.remainder else { return };
        if remainder.error <= self.threshold.max(self.judge.target)
            || !can_deepen(remainder, *convergence)
            || *panels_left == 0
        {
            return;
        }
        let width = if *convergence == Convergence::Converges { remainder.from + 1.0 } else { 1.0 };
        let centre = Real::from(remainder.from + width / 2.0);
        run.panels.push(Panel::new(
            &run.stretch,
            self.judge.program,
            centre,
            (width / 2.0).into(),
            0,
        ));
        *remainder = Remainder::from(remainder.from + width);
        *panels_left -= 1;
    }

    /// A search that has failed is tried again after some more halvings.
    fn singular_place(&self, piece: &Piece, run: &Run, panel: &Panel) -> Option<Place> {
        if let Origin::Place(place) = &run.stretch.origin
            && !run.stretch.kinks.is_empty()
            && panel.level >= MAX_LEVEL_AT_KINK
            && panel.centre == panel.half_width
        {
            return Some(place.clone());
        }

        let failure = *panel
            .discs
            .as_ref()
            .err()
            .filter(|_| panel.level < 3 || panel.level.is_multiple_of(4))?;
        let program = self.judge.program;
        let ends = [-1.0, 1.0].map(|end| panel.parameter(end));
        let inside = || {
            run.stretch
                .singular_place(program, failure, &ends, &|position| piece.surrounds(position))
        };
        piece.singular_end(program, failure).or_else(inside)
    }

    fn is_stuck(&self, run: &Run, panel: &Panel) -> bool {
        /// Two places in a panel that no symmetry singles out.
        const PLACES: [f64; 2] = [-0.618, 0.414];
        let is_lost = |failure| {
            PLACES.iter().all(|&share| {
                run.stretch.is_lost(self.judge.program, failure, &panel.parameter(share))
            })
        };
        panel.half_width.magnitude() < panel.centre.magnitude() * Ball::rounding() * NARROWEST
            || panel.level >= 4
                && panel.level.is_multiple_of(2)
                && panel.discs.as_ref().err().copied().is_some_and(is_lost)
    }
}
