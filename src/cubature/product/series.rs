//! All the coefficients of a series from one rule, modulo a prime: in one visit to its nodes, or in
//! one determinant.
//!
//! For the nodes the primes have the roots of unity themselves, so a product of two eigenvalues is
//! one product.

use std::collections::{HashMap, HashSet};
use std::hash::Hash;
use std::sync::{Arc, OnceLock};

use dashu_int::UBig;
use fearless_simd::Level;
use num_complex::Complex;
use num_traits::Zero;
use xxhash_rust::xxh3::{Xxh3, xxh3_128};

use super::inputs::{Inputs, OPERATION_IN_LANES, OPERATION_IN_WORDS, WORK_OF_CHUNK, written_out};
use super::modular::ModularRules;
use super::sum::{Evaluation, ProductSum};
use super::{FactorRules, Joint, JointQuestion};
use crate::closures::{Block, Closures, InResidues, LANE_PRIME_BITS, Lowering, Registers};
use crate::cubature::determinant::SeriesDeterminant;
use crate::cubature::height::integrand_denominator;
use crate::cubature::{Method, Price, Problem, Residues, Sizes, Tier, not_rational};
use crate::fault::Fallible;
use crate::formula::{Circuit, Powers, Products, Taylor, check_terms};
use crate::integrand::JointAnalysis;
use crate::number::{
    Field, MAX_PRIME_BITS, Magnitude, Residue, Roots, common_denominator, parallel,
};
use crate::work::{Control, Job, Partial};

/// A series keeps hundreds of registers alive. With this many lanes they stay in the second cache.
const LANES_IN_USE: usize = 128;
/// A chunk sets up all those registers, which is small beside the work of this many nodes.
const LEAST_NODES_PER_CHUNK: f64 = 2048.0;
/// The words that the results of all chunks may take together.
const MAX_WORDS: f64 = 4e6;
/// Covers the rounding of the bounds of millions of sums.
const ROUND_UP: f64 = 2.0;
/// Below this work, a millisecond, the nodes are visited with no look at a determinant.
const NEGLIGIBLE_WORK: f64 = 1e6;

/// The series of an integrand in its symbols, with the smallest rule that is exact for every coefficient.
pub struct SeriesSum {
    pub joint: Joint,
    /// Those of the terms that may not be zero, in the order of their means.
    pub powers: Vec<Powers>,
    /// The total degree that it reaches. That is less than was asked if the integrand holds a shorter series.
    pub order: usize,
    circuit: Circuit,
    inputs: Inputs,
    nodes: Vec<f64>,
    cost_of_node: f64,
    /// If that takes the place of the nodes.
    determinant: Option<SeriesDeterminant>,
    /// A common denominator of the coefficients as functions of the eigenvalues.
    denominator: UBig,
    /// A bound on their moduli, which is found when a sum first seems affordable.
    largest: OnceLock<Fallible<Magnitude>>,
}

impl SeriesSum {
    /// It fails unless the coefficients are polynomials, for which some rule is exact. Without a
    /// `method` it takes the cheaper.
    pub fn new(
        question: JointQuestion,
        symbols: &[Arc<str>],
        order: usize,
        method: Option<Method>,
        control: &Control,
    ) -> Fallible<Self> {
        let mut analysis = JointAnalysis::new(question.function, question.space)?;
        let has_angles = question.space.has_angles();
        check_terms(&analysis.function, symbols, order, &has_angles, control)?;
        let mut taylor =
            Taylor::new(Circuit::default(), symbols, Products::WrittenOut, &has_angles, control);
        let series = taylor.expand(&analysis.function, order)?;
        let mut circuit = taylor.into_ring();
        let powers;
        (powers, circuit.outputs) =
            series.terms().map(|(powers, wire)| (powers.clone(), *wire)).unzip();

        let is_polynomial = analysis.bound_by(&circuit)?;
        let joint = Joint::of_analysis(question, analysis, control)?;
        let m = joint.smallest_in_residues().filter(|_| is_polynomial);
        let m = m.ok_or_else(|| not_rational("no rule is exact for the terms of this series"))?;
        joint.check(m)?;

        circuit.rewrite(&|input| written_out(&input.in_conjugates()).checked())?;
        // A gate with whole coefficients needs no denominator, but an irrational constant in it is refused.
        let of_inputs =
            circuit.inputs().map(|input| Ok((input, integrand_denominator(input, true)?)));
        let of_inputs = of_inputs.collect::<Fallible<HashMap<_, _>>>()?;
        let denominators = circuit.bounds(
            &mut |input| Ok(of_inputs[input].clone()),
            [|a, b| common_denominator([a, b]), |a, b| a * b],
            Some(UBig::ONE),
        )?;

        let mut seen = HashSet::new();
        let parts = circuit
            .inputs()
            .flat_map(|input| input.sourced_parts())
            .filter(|part| seen.insert(part.0.clone()));
        let inputs =
            Inputs::new(&joint, joint.function().clone(), parts.collect()).in_residues(&joint);

        let nodes = joint.nodes_of_factors(m, Tier::Residues);
        let in_lanes = circuit.products() + circuit.outputs.len() + circuit.inputs().count();
        let cost_of_node = (inputs.operations_of_node(&nodes) + inputs.parts.len() as f64)
            * OPERATION_IN_WORDS
            + in_lanes as f64 * OPERATION_IN_LANES;
        let by_nodes = SeriesSum {
            joint,
            powers,
            order: series.degrees() - 1,
            circuit,
            inputs,
            nodes,
            cost_of_node,
            determinant: None,
            denominator: common_denominator(&denominators),
            largest: OnceLock::new(),
        };

        let price = by_nodes.price();
        let determinant = match method {
            None if price.work < NEGLIGIBLE_WORK => None,
            None => by_nodes.as_determinant(symbols).filter(|own| own.price.total() < price.work),
            Some(Method::Sum) => None,
            Some(_) => Some(
                by_nodes
                    .as_determinant(symbols)
                    .ok_or_else(|| not_rational("this series is no determinant"))?,
            ),
        };
        Ok(SeriesSum { determinant, ..by_nodes })
    }

    fn as_determinant(&self, symbols: &[Arc<str>]) -> Option<SeriesDeterminant> {
        let [FactorRules::Lifted(lift)] = &self.joint.rules[..] else { return None };
        SeriesDeterminant::new(&self.joint.function().without_sources()?, lift, symbols, self.order)
    }

    pub fn method(&self) -> Method {
        match self.determinant {
            Some(_) => Method::Determinant.under(self.joint.space.factors[0].ambient.beta),
            None => Method::Sum,
        }
    }

    /// For each prime.
    pub fn price(&self) -> Price {
        if let Some(determinant) = &self.determinant {
            return determinant.price;
        }
        let nodes: f64 = self.nodes.iter().product();
        let has_tables = self
            .joint
            .each(self.joint.for_residues())
            .all(|(rules, m)| rules.table_length(m).is_some());
        let work = if has_tables { nodes * self.cost_of_node } else { f64::INFINITY };
        Price { work, preparation: 0.0, nodes: Some(nodes) }
    }

    /// Of the averages of the coefficients.
    pub fn residues(&self) -> Fallible<Residues<'_>> {
        let modular = ModularRules::new(&self.joint)?;
        let largest = self.largest.get_or_init(|| {
            let mut of_input = |input: &_| modular.largest(input);
            let moduli =
                self.circuit.bounds(&mut of_input, [|a, b| *a + *b, |a, b| *a * *b], None)?;
            Ok(moduli.into_iter().fold(Magnitude::ONE, Magnitude::max) * ROUND_UP)
        });
        let height = modular.height(self.denominator.clone(), largest.clone()?);
        let order = modular.order(&height)?;
        if let Some(determinant) = &self.determinant {
            let mean = move |control: &Control| {
                let rule = modular.first().expect("a determinant has one lifted rule");
                let share = rule.norm().inverse();
                let sums = determinant.sums(&rule.build(), &self.powers, control)?;
                Ok(sums.into_iter().map(|sum| sum.scale(share)).collect())
            };
            let mut key = Xxh3::new();
            (self.joint.function().value_digest(), &self.joint.space, &self.powers).hash(&mut key);
            return Ok(Residues {
                height,
                order,
                roots: Roots::Complex,
                prime_bits: MAX_PRIME_BITS,
                mean: Box::new(mean),
                key: Some(key.digest128()),
            });
        }

        let nodes: f64 = self.nodes.iter().product();
        let nodes_per_chunk = (WORK_OF_CHUNK / self.cost_of_node)
            .max(LEAST_NODES_PER_CHUNK)
            .max(nodes * self.powers.len() as f64 / MAX_WORDS);
        let mean = move |control: &Control| {
            self.means(&ProductSum {
                joint: &self.joint,
                control: control.clone(),
                inputs: &self.inputs,
                rules: modular.build(&self.inputs)?,
                nodes: self.nodes.iter().map(|&own| own as u64).collect(),
                nodes_per_chunk: (nodes_per_chunk as u64).next_multiple_of(LANES_IN_USE as u64),
            })
        };
        Ok(Residues {
            height,
            order,
            roots: Roots::Real,
            prime_bits: LANE_PRIME_BITS,
            mean: Box::new(mean),
            key: None,
        })
    }

    fn means(&self, sum: &ProductSum<Residue>) -> Fallible<Vec<Complex<Residue>>> {
        let (program, stages) =
            sum.compile_with(&|reality| Lowering::compile_circuit(&self.circuit, reality))?;
        let lanes = InResidues::new().expect("the primes are made for lanes");
        let closures =
            Closures::new(&program, lanes, Level::new()).expect("a polynomial applies no function");
        let given = sum.given(&program, Evaluation::Plain);
        let number_of = |own: &Residue| lanes.number(*own);
        let scalars = given.scalars(number_of);
        let mut ones = Block::<InResidues>::zeros();
        ones.lanes().fill(1.0);

        let compute = |chunk: usize| {
            let [mut spare, mut weights] = [(); 2].map(|()| Block::<InResidues>::zeros());
            let mut notes = vec![0.0; program.instructions.len()];
            let mut totals = vec![Residue::zero(); program.outputs.len()];
            let visit = |registers: &mut Registers<InResidues>, of_nodes: &[Residue]| {
                let (used, padding) = weights.lanes()[..LANES_IN_USE].split_at_mut(of_nodes.len());
                used.iter_mut().zip(of_nodes).for_each(|(lane, own)| *lane = number_of(own));
                padding.fill(0.0);

                closures.run(registers, &mut spare, &mut notes);
                for (so_far, total) in totals.iter_mut().zip(&closures.totals) {
                    *so_far =
                        *so_far + Residue::integer(total(registers, &weights, &ones).value as i64);
                }
            };
            given.by_blocks(
                (sum.filler(&stages, chunk), LANES_IN_USE),
                &scalars,
                number_of,
                visit,
            )?;
            Ok(totals.iter().map(|total| total.value()).collect())
        };
        let combine = |partials: &[Partial]| {
            let total = |place: usize| {
                Residue::sum(
                    partials.iter().filter_map(|own| own.get(place)).map(|&word| word.into()),
                )
            };
            (0..program.outputs.len()).map(|place| total(place).value()).collect()
        };

        // The powers tell the orders of one integrand apart.
        let powers = self.powers.iter().flatten().flat_map(|&own| (own as u64).to_le_bytes());
        let key: Vec<u8> = given.fingerprint.to_le_bytes().into_iter().chain(powers).collect();
        let job = Job {
            fingerprint: xxh3_128(&key),
            chunks: given.chunks,
            compute: &compute,
            settles: &|_| false,
            combine: &combine,
        };

        let scale = sum.scale();
        let totals: Vec<Residue> = parallel::run(&job, &sum.control)?
            .into_iter()
            .map(|word| Residue::from(word) * scale)
            .collect();
        let mean = |parts: &[Residue]| {
            Complex::new(parts[0], parts.get(1).copied().unwrap_or(Residue::zero()))
        };
        Ok(totals.chunks(totals.len() / self.powers.len()).map(mean).collect())
    }
}
