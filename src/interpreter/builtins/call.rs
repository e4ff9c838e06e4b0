//! What a built-in is, and what it is called with.

use std::cell::{Cell, RefCell};

use crate::fault::{Code, Fallible};
use crate::graph::Expr;
use crate::interpreter::arithmetic::map;
use crate::interpreter::value::Value;
use crate::interpreter::variables::Variables;
use crate::quadrature::Weight;
use crate::solve::Family;
use crate::work::Control;

/// How a built-in gets its value.
#[derive(Clone, Copy)]
pub enum Action {
    /// Any function of the call.
    General(fn(&Call) -> Fallible<Value>),
    /// A function of one number, which also acts on matrices and lists.
    Elementary(fn(&Expr) -> Expr),
    /// A weight in closed form, from constant parameters.
    Weight(fn(&[Expr]) -> Fallible<Weight>),
    /// The same for a weight whose parameters may hold symbols.
    Family(fn(&[Expr]) -> Fallible<Weight>),
    /// It gets its argument twice: for the odd powers of the matrices, and for the even ones.
    OfPowers(fn(&Call) -> Fallible<Value>),
    /// Its second argument is an expression in a variable of its own.
    Density(fn(&Call) -> Fallible<Value>),
    /// A keyword or an option, which is here for its help alone.
    Syntax,
}

/// Signature, meaning, example and action.
pub type Row = (&'static str, &'static str, &'static str, Action);

/// What a built-in is called with. The number of arguments has been checked.
pub struct Call<'a> {
    pub arguments: &'a [Value],
    pub control: &'a Control,
    /// The script that the call stands in.
    pub source_name: &'a str,
    pub variables: Option<&'a Variables>,
    /// Set if the built-in failed only because no weight is in sight.
    pub lacked_variables: Cell<bool>,
    /// Why its results are less than was asked.
    pub warnings: RefCell<Vec<String>>,
}

impl Call<'_> {
    /// The variables of the integrand that is being built. It is an error if there is none.
    pub fn variables(&self) -> Fallible<&Variables> {
        self.lacked_variables.set(self.variables.is_none());
        self.variables.ok_or_else(|| {
            Code::Type
                .fault("this depends on the random matrix, so it has no value by itself")
                .help("write `average … over Sp(4)`, say, or name it with `let`")
        })
    }
}

impl Action {
    pub fn run(&self, call: &Call) -> Fallible<Value> {
        let value = match self {
            Action::General(run) | Action::Density(run) | Action::OfPowers(run) => run(call)?,
            Action::Elementary(function) => map(&call.arguments[0], *function)?,
            Action::Family(build)
                if call.arguments.iter().any(|own| own.as_formula().is_some()) =>
            {
                let parameter =
                    |own: &Value| own.as_formula().cloned().map_or_else(|| own.constant(), Ok);
                let parameters = call.arguments.iter().map(parameter).collect::<Fallible<_>>()?;
                let family = Family { build: *build, parameters };
                family.stand_ins()?;
                Value::Family(family.into())
            }
            Action::Weight(build) | Action::Family(build) => {
                let parameters: Fallible<Vec<_>> =
                    call.arguments.iter().map(Value::constant).collect();
                Value::Weight(build(&parameters?)?.into())
            }
            Action::Syntax => return Err(Code::Syntax.fault("this is a keyword, not a value")),
        };

        if let Value::Number(number) = value {
            number.checked().map(Value::Number)
        } else {
            Ok(value)
        }
    }
}
