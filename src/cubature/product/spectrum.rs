//! The Fourier transform of the law of a real statistic, as one rule sees it. One visit to the nodes
//! serves every frequency. It works in plain doubles, so it has no bound on its rounding.

use fearless_simd::Level;
use num_complex::Complex;
use xxhash_rust::xxh3::xxh3_128;

use super::ByProduct;
use super::sum::{Evaluation, Stage};
use crate::closures::{Block, Branches, Closures, InDoubles, LANES, Registers};
use crate::cubature::Tier;
use crate::fault::Fallible;
use crate::number::{Ball, Tracked, parallel};
use crate::quadrature::Ends;
use crate::work::{Job, Partial};

/// A node that weighs less than this does not count towards the range of the statistic.
const NEGLIGIBLE_WEIGHT: f64 = 1e-18;
/// The nodes whose waves are turned side by side, so that no product waits for the one before.
const ABREAST: usize = 8;

/// The frequencies 2πk/P, for a window of the length P and for k below `count`.
#[derive(Clone, Copy)]
pub struct Waves {
    pub window: Ends<f64>,
    pub count: usize,
}

/// What the nodes of one rule show of a statistic S.
pub struct Spectrum {
    /// For each frequency ω, Σ weight · e^(iωS) over the nodes in the window.
    pub transforms: Vec<Complex<f64>>,
    /// The weight of the other nodes.
    pub outside: f64,
    /// The least and the largest S, of the nodes whose weight counts.
    pub range: Ends<f64>,
}

impl Spectrum {
    fn empty(waves: Waves) -> Self {
        let range = Ends { low: f64::INFINITY, high: f64::NEG_INFINITY };
        Spectrum { transforms: vec![Complex::default(); waves.count], outside: 0.0, range }
    }

    /// Takes in some nodes, each as its weight and its value of the statistic.
    fn add(&mut self, nodes: &[(f64, f64)], Waves { window, .. }: Waves) {
        let fundamental = std::f64::consts::TAU / (window.high - window.low);
        for group in nodes.chunks(ABREAST) {
            let [mut re, mut im, mut cosines, mut sines] = [[0.0; ABREAST]; 4];
            for (lane, &(weight, value)) in group.iter().enumerate() {
                if weight > NEGLIGIBLE_WEIGHT {
                    self.range =
                        Ends { low: self.range.low.min(value), high: self.range.high.max(value) };
                }
                if (window.low..=window.high).contains(&value) {
                    re[lane] = weight;
                    (sines[lane], cosines[lane]) = libm::sincos(fundamental * value);
                } else {
                    self.outside += weight;
                }
            }

            for transform in &mut self.transforms {
                *transform += Complex::new(folded_sum(re), folded_sum(im));
                for lane in 0..ABREAST {
                    let turned = re[lane] * cosines[lane] - im[lane] * sines[lane];
                    im[lane] = re[lane] * sines[lane] + im[lane] * cosines[lane];
                    re[lane] = turned;
                }
            }
        }
    }

    fn join(&mut self, other: &Spectrum) {
        self.transforms.iter_mut().zip(&other.transforms).for_each(|(sum, own)| *sum += own);
        self.outside += other.outside;
        self.range = Ends {
            low: self.range.low.min(other.range.low),
            high: self.range.high.max(other.range.high),
        };
    }

    fn encode(&self) -> Partial {
        let parts = self.transforms.iter().flat_map(|own| [own.re, own.im]);
        [self.outside, self.range.low, self.range.high]
            .into_iter()
            .chain(parts)
            .map(f64::to_bits)
            .collect()
    }

    fn decode(words: &Partial) -> Option<Self> {
        let numbers: Vec<f64> = words.iter().copied().map(f64::from_bits).collect();
        let (&[outside, low, high], parts) = numbers.split_first_chunk()?;
        let transforms = parts.as_chunks().0.iter().map(|&[re, im]| Complex::new(re, im)).collect();
        Some(Spectrum { transforms, outside, range: Ends { low, high } })
    }
}

/// By halves, as a vector would add its lanes.
fn folded_sum([a, b, c, d, e, f, g, h]: [f64; ABREAST]) -> f64 {
    ((a + e) + (c + g)) + ((b + f) + (d + h))
}

impl ByProduct {
    /// Of the integrand under the rule m. There is none unless doubles can take it, and find it real.
    pub fn spectrum(&self, m: usize, waves: Waves) -> Fallible<Option<Spectrum>> {
        let sum = self.sum_in_balls(m, Tier::Blocks)?;
        let (program, stages) = sum.compile(Branches::Real)?;
        let Some(closures) = Closures::new(&program, InDoubles, Level::new()) else {
            return Ok(None);
        };
        let stages: Vec<_> = stages.iter().map(Stage::in_doubles).collect();
        let given = sum.given(&program, Evaluation::Doubles);
        let scalars = given.scalars(Ball::to_f64);
        let scale = sum.scale().to_f64();

        let compute = |chunk: usize| {
            let mut spare = Block::zeros();
            let mut whole = Spectrum::empty(waves);
            let visit = |registers: &mut Registers<InDoubles>, weights: &[Tracked]| {
                closures.measure(registers, &mut spare, &mut Vec::new());
                let output = program.outputs[0];
                let value =
                    |lane| registers.blocks[output.register].lane(lane) + scalars[output.scalar];
                let nodes =
                    weights.iter().enumerate().map(|(lane, own)| (own.value * scale, value(lane)));
                // A block is added up by itself, which rounds less.
                let mut own = Spectrum::empty(waves);
                own.add(&nodes.collect::<Vec<_>>(), waves);
                whole.join(&own);
            };
            given.by_blocks(
                (sum.filler(&stages, chunk), LANES),
                &scalars,
                |own| own.value,
                visit,
            )?;
            Ok(whole.encode())
        };
        let combine = |partials: &[Partial]| {
            let mut whole = Spectrum::empty(waves);
            partials.iter().filter_map(Spectrum::decode).for_each(|own| whole.join(&own));
            whole.encode()
        };

        let ends = [waves.window.low, waves.window.high].map(f64::to_le_bytes).concat();
        let key =
            [&given.fingerprint.to_le_bytes()[..], &ends, &(waves.count as u64).to_le_bytes()];
        let job = Job {
            fingerprint: xxh3_128(&key.concat()),
            chunks: given.chunks,
            compute: &compute,
            settles: &|_| false,
            combine: &combine,
        };
        let is_whole = |own: &Spectrum| {
            own.transforms.len() == waves.count
                && own.outside.is_finite()
                && own.transforms.iter().all(|one| one.is_finite())
        };
        Ok(Spectrum::decode(&parallel::run(&job, &sum.control)?).filter(is_whole))
    }
}
