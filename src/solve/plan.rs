//! One integral over an ensemble, with the routes that it offers.

use std::ops::Deref;
use std::rc::Rc;
use std::sync::Arc;

use super::task::Task;
use super::{Digits, Options};
use crate::cubature::{Lift, Method, Offer, Question, Route, offer};
use crate::fault::{Code, Fallible};
use crate::graph::Expr;
use crate::quadrature::{Ensemble, Quantity, RuleKind};
use crate::work::Control;

/// A task for the drivers, with the analysis and the lifted rules that the other ways read.
pub struct Plan<'a> {
    pub lift: Arc<Lift>,
    task: Task<'a>,
}

impl<'a> Deref for Plan<'a> {
    type Target = Task<'a>;

    fn deref(&self) -> &Task<'a> {
        &self.task
    }
}

impl<'a> Plan<'a> {
    pub fn new(
        function: &Expr,
        ensemble: &Ensemble,
        quantity: Quantity,
        options: &'a Options,
        control: &Control,
    ) -> Fallible<Self> {
        if options.method == Some(Method::Panels)
            && (options.m.is_some()
                || !options.has_usual_rule()
                || options.digits == Digits::Exact
                || ensemble.measure.is_known_by_one_rule())
        {
            return Err(Code::InvalidOption
                .fault("panels choose their own rule, and give no fractions")
                .help("leave out `method`, or else `m`, `rule`, `poles` and `digits = exact`"));
        }
        options.m_for(1)?;
        let poles = options.poles.as_deref();
        let question =
            Question { function, ensemble, quantity, m: options.m, poles, kind: &options.rule };
        let Offer { lift, routes } = offer(question, control)?;
        Ok(Plan { task: Task { options, problem: lift.clone(), routes }, lift })
    }

    /// The same integral by these routes, under other options.
    pub fn by<'b>(&self, routes: Vec<Rc<dyn Route>>, options: &'b Options) -> Plan<'b> {
        Plan { lift: self.lift.clone(), task: Task { options, problem: self.lift.clone(), routes } }
    }

    /// Of `function` over the same ensemble, under other options.
    pub fn related<'b>(&self, function: &Expr, options: &'b Options) -> Fallible<Plan<'b>> {
        Plan::new(function, &self.lift.ensemble, self.lift.quantity, options, &self.lift.control)
    }

    /// Does `work` again with rules that have no symmetry, if every Gauss rule meets a singular place.
    pub fn or_with_skewed_rules<T>(&self, work: &dyn Fn(&Plan) -> Fallible<T>) -> Fallible<T> {
        match work(self) {
            Err(fault)
                if fault.code == Code::NotFinite
                    && matches!(self.options.rule, RuleKind::Gauss) =>
            {
                let rule = self.lift.recipe.skewed_kind();
                let options = Options { rule, ..self.options.clone() };
                work(&self.related(&self.lift.analysis.function, &options).map_err(|_| fault)?)
            }
            result => result,
        }
    }
}
