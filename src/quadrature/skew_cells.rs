//! The Pfaffian of some cells, each with a factor on its measure.
//!
//! The matrices of the cells are kept, so that other factors of like moduli cost one elimination.

use std::cell::{Cell, RefCell};
use std::sync::LazyLock;

use num_complex::Complex;
use num_traits::Zero;

use super::skew::{Crowd, Frame, Gathering, Layered, Site, SitePanel};
use crate::algebra::{Ring, Truncation};
use crate::fault::Fallible;
use crate::number::{Field, Magnitude, Real};
use crate::work::Control;

/// A frame serves while the ratios of the factors are within this many bits of those that it was
/// made for. It loses twice as many at most.
const FRAME_REACH: f64 = 10.0;

static CONSTANTS: LazyLock<(Truncation, Ring)> = LazyLock::new(|| {
    let truncation = Truncation::new(&[]);
    let ring = Ring::new(&truncation);
    (truncation, ring)
});

pub struct SkewCells<'a> {
    crowd: Crowd,
    gathering: Gathering,
    prepared: RefCell<Option<Prepared<'a>>>,
    /// The most that an elimination with positive factors has lost.
    lost_bits: Cell<f64>,
    control: &'a Control,
}

struct Prepared<'a> {
    /// log₂ of each factor over the first.
    ratios: Vec<f64>,
    frame: Frame<'a>,
    /// The runs of neighbouring panels of one cell, ascending, each with that cell.
    parts: Vec<(usize, Layered<'a>)>,
}

impl<'a> SkewCells<'a> {
    /// One of the crowd is held at each of the places `held`. At β = 1 none may lie inside a panel.
    pub fn new(cells: &[&[SitePanel]], crowd: Crowd, held: &[&Real], control: &'a Control) -> Self {
        let repelled = |Site { place, density }: &Site| {
            let distances = Real::product(held.iter().map(|&own| (place - own).abs()));
            Site { place: place.clone(), density: density * distances.power(crowd.beta.power()) }
        };
        let mut gathering = Gathering::default();
        for (owner, panels) in cells.iter().enumerate() {
            panels.iter().for_each(|panel| gathering.add(owner, panel.iter().map(repelled)));
        }
        SkewCells {
            crowd: Crowd { variables: crowd.variables - held.len(), ..crowd },
            gathering,
            prepared: RefCell::default(),
            lost_bits: Cell::default(),
            control,
        }
    }

    /// Over the ordered variables that are not held.
    pub fn integral(&self, factors: &[Complex<Real>]) -> Fallible<Complex<Real>> {
        let ratios: Vec<f64> =
            factors.iter().map(|own| own.log2_size() - factors[0].log2_size()).collect();
        let is_near = |known: &Prepared| {
            known.ratios.iter().zip(&ratios).all(|(a, b)| (a - b).abs() <= FRAME_REACH)
        };
        let prepared = match self.prepared.take().filter(is_near) {
            Some(known) => known,
            None => self.prepare(ratios)?,
        };

        let mut whole = prepared.frame.empty();
        for (owner, part) in &prepared.parts {
            prepared.frame.append(&mut whole, part, &factors[*owner]);
        }
        let mut pfaffian = prepared.frame.integral(whole, &|_| self.control.poll())?;
        self.prepared.replace(Some(prepared));

        let value = pfaffian.series.remove(0);
        if !value.is_zero() && factors.iter().all(|factor| factor.im.is_zero()) {
            self.lost_bits.set(self.lost_bits.get().max(pfaffian.lost_bits));
        }
        Ok(value)
    }

    /// An estimate of the relative error of the integrals so far.
    pub fn rounding(&self) -> Magnitude {
        self.crowd.rounding(self.lost_bits.get())
    }

    fn prepare(&self, ratios: Vec<f64>) -> Fallible<Prepared<'a>> {
        let sites = self.gathering.scaled(|owner| Real::integer(1).shifted(ratios[owner] as i64));
        let frame = Frame::new(&sites, self.crowd, (&CONSTANTS.0, &CONSTANTS.1), self.control)?;

        let mass = |point: usize| vec![self.gathering.sites[point].density.clone().into()];
        let part =
            |(owner, run): (_, Vec<_>)| Ok((owner, frame.layered(&run, &mass, &|_| Ok(()))?));
        let parts = frame.runs(&self.gathering).into_iter().map(part).collect::<Fallible<_>>()?;
        Ok(Prepared { ratios, frame, parts })
    }
}
