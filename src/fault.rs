//! Errors without a position. The interpreter attaches the span.

use std::{fmt, io};

/// The kind of an error, shown as `cub::NAME`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Code {
    Syntax,
    UnknownName,
    Type,
    Arity,
    InvalidWeight,
    InvalidOption,
    NotSymmetric,
    PoleOutsideDisc,
    UnpairedPole,
    PoleInDomain,
    Divergent,
    RuleTooSmall,
    NotFinite,
    NotRational,
    TooManyNodes,
    Limit,
    Assertion,
    Io,
    Interrupted,
}

impl Code {
    pub fn name(self) -> &'static str {
        match self {
            Code::Syntax => "syntax",
            Code::UnknownName => "unknown_name",
            Code::Type => "type",
            Code::Arity => "arity",
            Code::InvalidWeight => "invalid_weight",
            Code::InvalidOption => "invalid_option",
            Code::NotSymmetric => "not_symmetric",
            Code::PoleOutsideDisc => "pole_outside_disc",
            Code::UnpairedPole => "unpaired_pole",
            Code::PoleInDomain => "pole_in_domain",
            Code::Divergent => "divergent",
            Code::RuleTooSmall => "rule_too_small",
            Code::NotFinite => "not_finite",
            Code::NotRational => "not_rational",
            Code::TooManyNodes => "too_many_nodes",
            Code::Limit => "limit",
            Code::Assertion => "assertion",
            Code::Io => "io",
            Code::Interrupted => "interrupted",
        }
    }

    /// A fault of this kind. Messages are short and lower-case.
    pub fn fault(self, message: impl Into<String>) -> Fault {
        Fault { code: self, message: message.into(), help: None, culprit: None }
    }
}

/// What went wrong and, where that helps, what to type instead.
#[derive(Clone, Debug, PartialEq)]
pub struct Fault {
    pub code: Code,
    pub message: String,
    pub help: Option<String>,
    /// The digest of the part of an integrand that is to blame.
    pub culprit: Option<u128>,
}

impl Fault {
    pub fn help(mut self, help: impl Into<String>) -> Self {
        self.help = Some(help.into());
        self
    }

    pub fn blame(mut self, digest: u128) -> Self {
        self.culprit = Some(digest);
        self
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.message)
    }
}

impl std::error::Error for Fault {}

pub type Fallible<T> = Result<T, Fault>;

/// The cause of an error in plain words, without the system's number for it.
pub fn cause(error: &io::Error) -> String {
    let text = error.to_string();
    text.split(" (os error").next().unwrap_or_default().to_lowercase()
}
