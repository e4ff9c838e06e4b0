//! The routes that a weight offers. This is the one place that knows which there are.

use std::rc::Rc;
use std::sync::Arc;

use super::determinant::ByDeterminant;
use super::product::{ByProduct, ByUnitaryGroup, Joint};
use super::subsets::BySubsets;
use super::{Lift, Question, Route};
use crate::fault::Fallible;
use crate::work::Control;

/// The ways to one integral.
pub struct Offer {
    /// The analysis of the integrand, and the rules whose nodes can be listed and checked.
    pub lift: Arc<Lift>,
    /// At least one, and the most certain first. They share their [`Route::sizes`].
    pub routes: Vec<Rc<dyn Route>>,
}

pub fn offer(question: Question, control: &Control) -> Fallible<Offer> {
    let lift = Arc::new(Lift::new(question, control)?);
    let routes: Vec<Rc<dyn Route>> =
        vec![Rc::new(BySubsets::new(lift.clone())), Rc::new(ByDeterminant::new(lift.clone()))];
    Ok(Offer { lift, routes })
}

/// For a group with a root system, or a product of weights.
pub fn offer_jointly(joint: &Arc<Joint>) -> Vec<Rc<dyn Route>> {
    let mut routes: Vec<Rc<dyn Route>> = vec![Rc::new(ByProduct::new(joint.clone()))];
    if let Some(route) = ByUnitaryGroup::new(joint.clone()) {
        routes.push(Rc::new(route));
    }
    routes
}
