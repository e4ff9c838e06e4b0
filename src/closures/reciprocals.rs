//! The weighted sum of an integrand 1/d over some blocks, with one division for two nodes.
//!
//! A division takes as long as all the rest of such a node, and v/d + w/e = (v e + w d)/(d e) halves
//! their number. It serves where the weights have one sign, and the divisors too. Then nothing
//! cancels, so the sum is its own sum of moduli, and its error is a relative one.

use fearless_simd::prelude::*;

use super::arithmetic::Arithmetic;
use super::block::{Block, Registers, VECTORS, inlined};
use super::divisor::{Divisor, Form};

/// The most blocks in one sum.
pub const MAX_TERMS: usize = 16;
/// Two in the numerator, one in the denominator and one in their quotient.
const ROUNDINGS_OF_A_PAIR: usize = 4;
// A block has half as many quotients to add, so the sum has no more roundings than a total of one.
const _: () = assert!(ROUNDINGS_OF_A_PAIR + VECTORS / 2 + MAX_TERMS <= VECTORS);

/// What one block does not share with the others.
#[derive(Clone, Copy, Default)]
pub struct Term<T> {
    /// Its place among the [`RowSource`].
    pub row: usize,
    pub weight: T,
    /// From [`Divisor::shifts`].
    pub shifts: [T; 3],
}

/// The rows that the weights of the lanes are multiplied by.
#[derive(Clone, Copy)]
pub enum RowSource<'a, A: Arithmetic> {
    Blocks(&'a [Box<Block<A>>]),
    /// A row may start at any of its vectors.
    Table(&'a [A::Stored]),
}

impl<'a, A: Arithmetic> RowSource<'a, A> {
    #[inline(always)]
    pub fn row(self, row: usize) -> &'a [A::Stored] {
        match self {
            RowSource::Blocks(blocks) => &blocks[row],
            RowSource::Table(vectors) => &vectors[row..],
        }
    }
}

/// Σ w/d over the terms, where w is a lane of the block, times that of a term's row, times its weight.
type Sum<A> = Box<
    dyn Fn(
            &Registers<A>,
            &Block<A>,
            RowSource<A>,
            &[Term<<A as Arithmetic>::Number>],
        ) -> <A as Arithmetic>::Number
        + Send
        + Sync,
>;

/// The quicker total of a program whose result is 1/d.
pub struct Reciprocals<A: Arithmetic> {
    pub divisor: Divisor,
    /// It means nothing unless [`Divisor::errors`] accepts the divisors.
    pub sum: Sum<A>,
}

impl<A: Arithmetic> Reciprocals<A> {
    pub(super) fn new<S: Simd>(simd: S, own: A, divisor: Divisor) -> Self {
        macro_rules! with {
            (|$a:pat_param, $b:pat_param, $c:pat_param| $value:expr) => {{
                let value = inlined!(|$a: A::Vector<S>, $b: A::Vector<S>, $c: A::Vector<S>| $value);
                sum(simd, own, divisor.operands.map(|operand| operand.register), value)
            }};
        }
        let sum = match divisor.form {
            Form::Addend => with!(|_, _, c| c),
            Form::Sum => with!(|a, _, c| own.add(a, c)),
            Form::Square => with!(|a, _, c| own.multiply_add(a, a, c)),
            Form::Product => with!(|a, b, c| own.multiply_add(a, b, c)),
        };
        Reciprocals { divisor, sum }
    }
}

/// For the divisors that are this `value` of the `sources`, each with its shift.
fn sum<A: Arithmetic, S: Simd>(
    simd: S,
    own: A,
    sources: [usize; 3],
    value: impl Fn(A::Vector<S>, A::Vector<S>, A::Vector<S>) -> A::Vector<S>
    + Copy
    + Send
    + Sync
    + 'static,
) -> Sum<A> {
    Box::new(move |registers, level, rows, terms| {
        simd.vectorize(
            #[inline(always)]
            move || {
                let a = &*registers.blocks[sources[0]];
                let b = &*registers.blocks[sources[1]];
                let c = &*registers.blocks[sources[2]];
                let vectors = registers.range().end;
                let zero = A::splat(simd, A::Number::default());

                let mut total = zero;
                for &Term { row, weight, shifts } in terms {
                    let row = &rows.row(row)[..vectors];
                    // The weight and the divisor.
                    let nodes = inlined!(|vector: usize| {
                        let read = inlined!(|block: &Block<A>, shift| {
                            own.add(block.vector(simd, vector), A::splat(simd, shift))
                        });
                        (
                            own.multiply(level.vector(simd, vector), A::load(simd, &row[vector])),
                            value(read(a, shifts[0]), read(b, shifts[1]), read(c, shifts[2])),
                        )
                    });

                    let (mut sum, mut vector) = (zero, 0);
                    while vector + 1 < vectors {
                        let ((v, d), (w, e)) = (nodes(vector), nodes(vector + 1));
                        let numerator = own.multiply_add(v, e, own.multiply(w, d));
                        sum = own.add(sum, own.divide(numerator, own.multiply(d, e)));
                        vector += 2;
                    }
                    if vector < vectors {
                        let (w, d) = nodes(vector);
                        sum = own.add(sum, own.divide(w, d));
                    }
                    total = own.multiply_add(sum, A::splat(simd, weight), total);
                }
                own.sum_of_lanes(total)
            },
        )
    })
}
