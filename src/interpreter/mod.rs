//! Runs statements: the session, its scopes, and one table of built-ins.

mod arithmetic;
mod builtins;
mod capture;
mod evaluator;
mod names;
mod output;
mod query;
mod scope;
mod session;
mod settings;
mod statements;
mod value;
mod variables;

pub use builtins::{Entry, entries};
pub use output::{Displayed, Number, Output, Sink};
pub use session::Session;
