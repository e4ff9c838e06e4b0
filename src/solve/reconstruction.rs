//! The driver that rebuilds a fraction from its residues. Nothing is guessed.
//!
//! The average times a proved multiplier is a Gaussian integer with a proved bound. It is computed
//! modulo enough primes to fix it, by the same routes as in floats, and some more bits check it.

use dashu_base::BitTest;
use dashu_int::{IBig, UBig};
use dashu_ratio::RBig;
use num_complex::Complex;
use xxhash_rust::xxh3::xxh3_128;

use super::Options;
use super::task::{Choice, Task};
use crate::cubature::{Height, MAX_HEIGHT_BITS, Method, Price, Residues, Tier, not_rational};
use crate::fault::{Code, Fallible};
use crate::number::{
    Gaussian, MAX_PRIME_BITS, RealField, Residue, Roots, parallel, primes, with_prime,
};
use crate::work::{Control, Job, Partial};

/// The primes have this many bits beyond the result. A wrong residue goes unseen once in 2 to this power.
const CHECK_BITS: usize = 32;
/// The most work for all primes, about half an hour. A larger `max_nodes` raises it.
const MAX_WORK: f64 = 2e12;
/// A prime that divides a denominator is one in 10¹⁴. If this many rounds meet one, the integrand
/// itself divides by zero.
const ROUNDS: usize = 4;
/// The work of a prime, about 2 ms, from which it pays to share the primes among threads.
const WORTH_SHARING: f64 = 2e6;

/// Some Gaussian integers modulo one prime.
struct Image {
    prime: u64,
    /// The real and the imaginary part of each in turn.
    parts: Vec<u64>,
}

/// The exact average of a task whose integrand has rational coefficients and an exact rule.
pub fn reconstruct(task: &Task) -> Fallible<(Gaussian, Method)> {
    let Choice { route, price } = task.choose(task.sizes().for_residues(), Tier::Residues)?;
    let means = from_residues(&route.residues()?, price, task.options, task.problem.control())?;
    Ok((means.into_iter().next().expect("a route gives one average"), route.method()))
}

/// The work for all the primes, if each costs `price`.
pub fn work_of(residues: &Residues, price: Price) -> f64 {
    price.total() * primes_for(residues, residues.height.bits + CHECK_BITS) as f64
}

/// The most of that.
pub fn most_work(options: &Options) -> f64 {
    MAX_WORK.max(options.node_limit())
}

fn primes_for(residues: &Residues, bits: usize) -> usize {
    (bits as f64 / bits_of_each(residues.prime_bits)).ceil() as usize
}

/// The averages whose residues cost `price` for each prime.
pub fn from_residues(
    residues: &Residues,
    price: Price,
    options: &Options,
    control: &Control,
) -> Fallible<Vec<Gaussian>> {
    let Height { multiplier, bits } = &residues.height;
    if *bits > MAX_HEIGHT_BITS || work_of(residues, price) > most_work(options) {
        let digits = bits * 3 / 10;
        return Err(Code::TooManyNodes
            .fault(format!(
                "an exact result may have {digits} digits here, and would take too long"
            ))
            .help("ask for digits instead, as in `with digits = 50`"));
    }

    let mut found = saved_images(residues, control)?;
    let saved_bits = found.len() as f64 * bits_of_each(MAX_PRIME_BITS);
    let needed = primes_for(residues, (bits + CHECK_BITS).saturating_sub(saved_bits as usize));
    found.extend(control.watch(needed as u64, || images(residues, needed, price, control))?);

    let mean = |number: usize| {
        let [re, im] = [0, 1].map(|part| remainder_theorem(&found, 2 * number + part));
        if re.bit_len().max(im.bit_len()) > *bits {
            return Err(not_rational(
                "the residues contradict the bound on the result, which is a fault in cub",
            ));
        }
        Ok(Complex::new(RBig::from(re) / multiplier, RBig::from(im) / multiplier))
    };
    (0..found[0].parts.len() / 2).map(mean).collect()
}

/// What each of the first primes below 2^`prime_bits` has at least, however many are taken.
fn bits_of_each(prime_bits: u32) -> f64 {
    f64::from(prime_bits) - 0.5
}

/// Those that a checkpoint of cub 0.1.0 has begun. That release took the largest primes in every route.
fn saved_images(residues: &Residues, control: &Control) -> Fallible<Vec<Image>> {
    let mut images = Vec::new();
    let Some(saved) = control
        .for_saved_sums()
        .filter(|_| residues.prime_bits < MAX_PRIME_BITS && residues.roots == Roots::Complex)
    else {
        return Ok(images);
    };
    for prime in primes(residues.order, MAX_PRIME_BITS, residues.roots)
        .take(residues.height.bits / (MAX_PRIME_BITS as usize - 1) + 2)
    {
        match image(residues, prime, &saved) {
            Err(fault) if fault.code == Code::TooManyNodes => break,
            image => images.extend(image?),
        }
    }
    Ok(images)
}

/// The multiplied average modulo `needed` primes. Each prime is one step of the progress.
fn images(
    residues: &Residues,
    needed: usize,
    price: Price,
    control: &Control,
) -> Fallible<Vec<Image>> {
    let quiet = Control { progress: Control::default().progress, ..control.clone() };
    // A route that visits nodes shares them out itself.
    let worth_sharing = price.nodes.is_none() && price.total() > WORTH_SHARING;
    let mut candidates = primes(residues.order, residues.prime_bits, residues.roots);
    let mut images = Vec::new();
    for _ in 0..ROUNDS {
        let batch: Vec<u64> = candidates.by_ref().take(needed - images.len()).collect();
        let of_prime = |place: usize| {
            let image = image(residues, batch[place], &quiet);
            control.progress.advance(1);
            image
        };
        let found = match residues.key.filter(|_| worth_sharing) {
            Some(key) => as_job(key, &batch, &of_prime, &quiet)?,
            None => parallel::map(batch.len(), worth_sharing, of_prime)?,
        };

        images.extend(found.into_iter().flatten());
        if images.len() == needed {
            return Ok(images);
        }
    }
    Err(parallel::unlucky_prime()
        .help("cancel the common factor of the numerator and the denominator"))
}

/// With a chunk for each of the `primes`, which a checkpoint keeps and ranks share.
fn as_job(
    key: u128,
    primes: &[u64],
    of_prime: &(dyn Fn(usize) -> Fallible<Option<Image>> + Sync),
    control: &Control,
) -> Fallible<Vec<Option<Image>>> {
    let words = primes.iter().flat_map(|prime| prime.to_le_bytes());
    let identity: Vec<u8> = key.to_le_bytes().into_iter().chain(words).collect();
    let compute = |place: usize| Ok(of_prime(place)?.map_or(Vec::new(), |image| image.parts));
    // Each chunk's words come after their number.
    let combine = |partials: &[Partial]| {
        let counted = |own: &Partial| [&[own.len() as u64], &own[..]].concat();
        partials.iter().flat_map(counted).collect()
    };
    let job = Job {
        fingerprint: xxh3_128(&identity),
        chunks: primes.len(),
        compute: &compute,
        settles: &|_| false,
        combine: &combine,
    };

    let mut words = parallel::run(&job, control)?.into_iter();
    let image = |&prime: &u64| {
        let count = words.next()? as usize;
        let parts: Vec<u64> = words.by_ref().take(count).collect();
        (count > 0).then_some(Image { prime, parts })
    };
    Ok(primes.iter().map(image).collect())
}

/// There is none if the prime divides a denominator.
fn image(residues: &Residues, prime: u64, control: &Control) -> Fallible<Option<Image>> {
    let work = || -> Fallible<Image> {
        let multiplier = Residue::rational(&residues.height.multiplier);
        let parts = (residues.mean)(control)?.into_iter().flat_map(|mean| [mean.re, mean.im]);
        Ok(Image { prime, parts: parts.map(|part| (part * multiplier).value()).collect() })
    };
    match with_prime(prime, work) {
        Some(Err(fault)) if fault.code == Code::NotFinite => Ok(None),
        outcome => outcome.transpose(),
    }
}

/// The integer nearest zero that has these residues, by Garner's algorithm.
fn remainder_theorem(images: &[Image], part: usize) -> IBig {
    let mut value = UBig::ZERO;
    let mut modulus = UBig::ONE;
    for &Image { prime, ref parts } in images {
        let digit = || {
            let missing = Residue::from(parts[part]) - Residue::from(&value % prime);
            (missing / Residue::from(&modulus % prime)).value()
        };
        value += &modulus * with_prime(prime, digit).expect("the primes differ");
        modulus *= prime;
    }
    if &value * 2u8 > modulus { IBig::from(value) - modulus } else { value.into() }
}
