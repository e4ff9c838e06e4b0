//! Runs statements: the session, its scopes, and one table of built-ins.
//!
//! A `session` hands each statement to `statements`, which asks an `evaluator` for its values. The
//! evaluator's work is spread over `lists`, `calls`, `settings` and `query`, which asks the engine.

mod arithmetic;
mod assertion;
mod builtins;
mod calls;
mod capture;
mod conditions;
mod curve;
mod evaluator;
mod lists;
mod matrix;
mod names;
mod output;
mod query;
mod representations;
mod scope;
mod session;
mod settings;
mod spectrum;
mod statements;
mod value;
mod variables;

pub use builtins::{Entry, entries};
pub use output::{Chart, Displayed, Number, Output, Series, Sink};
pub use session::Session;
pub use value::{MAX_LIST, MAX_LIST_DEPTH, Value, list_too_long};
