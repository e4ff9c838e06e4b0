//! What names mean. A definition keeps the meanings that its names had when it was made.

use std::collections::HashMap;
use std::mem;
use std::sync::Arc;

use super::value::Value;
use crate::syntax::tree::{Definition, Expression, Name};

/// The hidden name of the weight declared last.
pub const LAST_WEIGHT: &str = "#weight";

/// The definitions in force, by name.
pub type Names = HashMap<String, Binding>;

/// What a definition has given a name to.
#[derive(Clone)]
pub enum Binding {
    Value(Value),
    /// A function, or an expression in the variables, which is evaluated anew for each weight.
    Closure(Arc<Closure>),
}

/// A definition that is kept unevaluated, with what the names in it meant when it was made.
pub struct Closure {
    pub definition: Arc<Definition>,
    pub captured: Names,
}

impl Drop for Closure {
    /// By a loop, since a chain of definitions that rest on one another may be of any length.
    fn drop(&mut self) {
        let mut pending: Vec<Binding> = mem::take(&mut self.captured).into_values().collect();
        while let Some(binding) = pending.pop() {
            if let Binding::Closure(shared) = binding
                && let Some(mut closure) = Arc::into_inner(shared)
            {
                pending.extend(mem::take(&mut closure.captured).into_values());
            }
        }
    }
}

/// A parameter or the variable of a comprehension.
pub struct Local<'a> {
    /// There is none yet if it needs variables, and no weight was in sight.
    pub value: Option<Value>,
    /// The serial of the integrand that the value was built for, if it depends on that.
    pub built_for: Option<usize>,
    /// From which it can be evaluated for another weight, as in `mean(tr(M)^2)`.
    pub source: Option<(&'a Expression, &'a Scope<'a>)>,
}

/// The names in sight: the parameters of calls and loops, innermost first, and then definitions.
pub enum Scope<'a> {
    Top(&'a Names),
    Inner { names: &'a [Name], locals: &'a [Local<'a>], outer: &'a Scope<'a> },
}

/// What a scope has for a name.
pub enum Referent<'a> {
    Local(&'a Local<'a>),
    Bound(&'a Binding),
}

impl<'a> Scope<'a> {
    pub fn find(&'a self, name: &str) -> Option<Referent<'a>> {
        match self {
            Scope::Top(names) => names.get(name).map(Referent::Bound),
            Scope::Inner { names, locals, outer } => {
                match names.iter().position(|own| own.text == name) {
                    Some(place) => Some(Referent::Local(&locals[place])),
                    None => outer.find(name),
                }
            }
        }
    }

    /// Every name in sight, for suggestions.
    pub fn names(&self) -> Vec<&str> {
        match self {
            Scope::Top(names) => names.keys().map(String::as_str).collect(),
            Scope::Inner { names, outer, .. } => {
                names.iter().map(|name| name.text.as_str()).chain(outer.names()).collect()
            }
        }
    }
}
