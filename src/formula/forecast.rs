//! Refuses a series with far too many terms before the work on it has begun.
//!
//! The products grow like a power of the order, whose exponent rises towards the number of symbols
//! or more. So two short expansions foretell less than the truth.

use std::sync::Arc;

use super::fraction::degree_in;
use super::series::{Coefficients, MAX_PRODUCTS, too_many_products};
use super::taylor::{Products, Taylor};
use crate::fault::Fallible;
use crate::graph::Expr;
use crate::work::Control;

/// The order of the shorter expansion. The other has twice that, and takes milliseconds in four symbols.
const SHORT_ORDER: usize = 8;
/// A series with fewer products by then has hardly begun, and its growth says nothing.
const LEAST_PRODUCTS: f64 = 300.0;
/// The forecast must be this many times the limit, since gaps in a series blur it.
const MARGIN: f64 = 3.0;

/// Coefficients of which nothing is known but that they are there.
struct Present;

impl Coefficients for Present {
    type Value = ();

    fn of(&mut self, _: &Expr) -> Fallible<()> {
        Ok(())
    }

    fn dot(&mut self, _: Vec<[(); 2]>) -> Fallible<Option<()>> {
        Ok(Some(()))
    }
}

/// Fails only for the limit on products. `has_angles` says for each factor whether its x is a cosine.
pub fn check_terms(
    function: &Expr,
    symbols: &[Arc<str>],
    order: usize,
    has_angles: &[bool],
    control: &Control,
) -> Fallible<()> {
    // The terms of a polynomial stop growing at its degree, which must be passed by then.
    let is_foreseeable = degree_in(function, &|_| 1) <= SHORT_ORDER;
    if symbols.len() < 2 || order < 4 * SHORT_ORDER || !is_foreseeable {
        return Ok(());
    }
    let products = |order: usize| {
        let mut taylor = Taylor::new(Present, symbols, Products::WrittenOut, has_angles, control);
        taylor.expand(function, order).ok().map(|_| taylor.products_spent() as f64)
    };
    let short = products(SHORT_ORDER).filter(|&short| short >= LEAST_PRODUCTS);
    let Some((short, longer)) = short.zip(products(2 * SHORT_ORDER)) else {
        return Ok(());
    };

    let doublings = libm::log2(order as f64 / (2 * SHORT_ORDER) as f64);
    let forecast = longer * libm::pow(longer / short, doublings);
    if forecast > MARGIN * MAX_PRODUCTS as f64 { Err(too_many_products()) } else { Ok(()) }
}
