//! The public interface. It is small, since all of it must keep working.

mod constant;
mod error;
mod output;
mod rule;
mod script;
mod session;
mod value;

pub use constant::Constant;
pub use error::Error;
pub use output::Output;
pub use rule::{Node, Rule};
pub use script::run;
pub use session::{Canceller, Progress, Session};
pub use value::{Check, Formula, Number, Value};
