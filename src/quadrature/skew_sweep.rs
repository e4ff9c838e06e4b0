//! The Pfaffians of a cell that grows panel by panel, with one frame for many of its stages.
//!
//! A variable is held at a site by giving that the mass ε, and taking the coefficient of ε.

use num_complex::Complex;
use num_traits::{One, Zero};

use super::skew::{Crowd, Frame, Gathering, Site, SitePanel};
use crate::algebra::{Pfaffian, Ring, Truncation};
use crate::fault::Fallible;
use crate::number::{Ball, Field, Real, parallel};
use crate::work::Control;

/// A frame is made for the last stage. One that loses this many bits more in it gets another frame.
const FRAME_REACH: f64 = 16.0;

/// The cell at one time.
#[derive(Clone, Copy)]
pub struct Stage<'a> {
    /// They start with those of every earlier stage.
    pub panels: &'a [SitePanel],
    /// If there are any, one variable is held at each in turn, and the integrals are added with
    /// their densities. They lie inside no panel of this stage.
    pub held: &'a [Site],
}

/// The integral over the ordered variables at each stage, with an estimate of its rounding.
pub fn integrals(mut stages: &[Stage], crowd: Crowd, control: &Control) -> Fallible<Vec<Ball>> {
    let mut later: Vec<Ball> = Vec::new();
    while !stages.is_empty() {
        let mut found = in_one_frame(stages, crowd, control)?;
        let bearable = found[found.len() - 1].lost_bits + FRAME_REACH;
        let first = found.iter().rposition(|own| own.lost_bits > bearable).map_or(0, |at| at + 1);
        let enclosed = |(Pfaffian { series, lost_bits }, stage): (Pfaffian, &Stage)| {
            let value = series[usize::from(!stage.held.is_empty())].re.clone();
            let error = if value.is_zero() {
                value.magnitude()
            } else {
                value.magnitude() * crowd.rounding(lost_bits)
            };
            Ball::from(value).widened(error)
        };
        later.splice(..0, found.drain(first..).zip(&stages[first..]).map(enclosed));
        stages = &stages[..first];
    }
    Ok(later)
}

fn in_one_frame(stages: &[Stage], crowd: Crowd, control: &Control) -> Fallible<Vec<Pfaffian>> {
    // A panel belongs to the stage that brings it. The held sites of a stage have an owner beyond those.
    let count = stages.len();
    let mut gathering = Gathering::default();
    let mut known = 0;
    for (index, Stage { panels, held }) in stages.iter().enumerate() {
        panels[known..].iter().for_each(|panel| gathering.add(index, panel.iter().cloned()));
        held.iter().for_each(|site| gathering.add(count + index, std::iter::once(site.clone())));
        known = panels.len();
    }

    let truncation = Truncation::new(&[usize::from(stages.iter().any(|own| !own.held.is_empty()))]);
    let ring = Ring::new(&truncation);
    let sites = gathering.scaled(|owner| Real::count(usize::from(owner < count)));
    let frame = Frame::new(&sites, crowd, (&truncation, &ring), control)?;
    let mass = |point: usize| {
        let mut series = vec![Complex::zero(); usize::from(gathering.owners[point] >= count)];
        series.push(gathering.sites[point].density.clone().into());
        series
    };
    let runs = frame.runs(&gathering);
    let parts =
        parallel::map(runs.len(), true, |run| frame.layered(&runs[run].1, &mass, &|_| Ok(())))?;

    parallel::map(count, true, |stage| {
        let mut whole = frame.empty();
        for ((owner, _), part) in runs.iter().zip(&parts) {
            if *owner <= stage || *owner == count + stage {
                frame.append(&mut whole, part, &Complex::one());
            }
        }
        frame.integral(whole, &|_| control.poll())
    })
}
