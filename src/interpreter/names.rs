//! Words the errors about names and their arguments.

use std::ops::RangeInclusive;

use super::builtins::{self, entries};
use super::scope::LAST_WEIGHT;
use super::value::Evaluated;
use crate::fault::{Code, Fallible, Fault};
use crate::syntax::VARIANCE_HELP;
use crate::syntax::tree::{Definition, Name};
use crate::syntax::{Locate, abridged};

/// What other systems and common speech call things.
const HABITS: &[(&str, &str)] = &[
    ("trace", "tr"),
    ("determinant", "det"),
    ("ln", "log"),
    ("product", "prod"),
    ("total", "sum"),
    ("length", "len"),
    ("arccos", "acos"),
    ("arcsin", "asin"),
    ("arctan", "atan"),
    ("real", "re"),
    ("imag", "im"),
    ("conjugate", "conj"),
    ("infinity", "inf"),
    ("infty", "inf"),
    ("oo", "inf"),
    ("j", "i"),
    ("chi", "character"),
    ("choose", "binomial"),
    ("comb", "binomial"),
    ("cue", "U"),
    ("range", "1..n"),
    ("symmetrise", "symmetrize"),
    ("mean", "average … over …"),
    ("expectation", "average … over …"),
    ("probability", "probability … over …"),
    ("prob", "probability … over …"),
    ("pr", "probability … over …"),
    ("distribution", "distribution … over …"),
    ("sort", "sorted"),
    ("ppf", "quantile"),
    ("median", "quantile(D, 1/2)"),
    ("inv", "M^-1"),
    ("inverse", "M^-1"),
    ("cond", "max(x)/min(x)"),
    ("dagger", "conj(M)"),
    ("kronecker", "kron"),
    ("tensor", "kron"),
    ("symbol", "symbol t"),
    ("symbols", "symbol s, t"),
    ("subs", "substitute"),
    ("coeff", "coefficient"),
    ("taylor", "series"),
    ("integral", "integrate … over …"),
];

/// Names whose nearest neighbour would mean something else.
const FALSE_FRIENDS: &[(&[&str], &str)] = &[
    (
        &["I", "Id", "eye"],
        "a number beside `M` is a multiple of the identity, as in `det(1 - M)`; the imaginary unit is `i`",
    ),
    (
        &["eig", "eigs", "eigvals", "eigenvalues", "Eigenvalues"],
        "the eigenvalues are `x`, as in `max(x)` or `sorted(x)[2]`; on a group their angles are `theta`",
    ),
    (&["var", "Var", "variance", "Variance"], VARIANCE_HELP),
    (
        &["N"],
        "give the size first, as in `let N = 4`, or write `symbol N` for a formula; inside an integrand, `n` is the number of variables",
    ),
    (
        &["G", "F"],
        "define it first with `let`; the exceptional groups are `G2`, `F4`, `E6`, `E7` and `E8`",
    ),
    (&["E"], "for a mean, write `average … over …`; for Euler's number, `exp(1)`"),
    (
        &["Wishart", "wishart"],
        "real Wishart matrices of dimension p with d degrees of freedom are `LOE(p, d - p)`, and complex ones `LUE(p, d - p)`; if d < p, exchange the two",
    ),
    (
        &["MANOVA", "Manova", "manova", "Roy"],
        "with p responses, and h and e degrees of freedom for hypothesis and error, write `JOE(p, h - p, e - p)`; Roy's (s, m, n) is `JOE(s, 2*m + 1, 2*n + 1)`",
    ),
];

/// The characters of a name that are compared, since the distance takes quadratic time.
const COMPARED_CHARACTERS: usize = 40;

/// A name is taken for a slip if at most one in this many of its letters is wrong.
const LETTERS_PER_SLIP: usize = 3;

/// The most alike of `candidates`, if it is near enough to be a slip.
pub fn nearest<'a>(name: &str, candidates: &[&'a str]) -> Option<&'a str> {
    let compared =
        |word: &str| word.chars().take(COMPARED_CHARACTERS).collect::<String>().to_lowercase();
    let written = compared(name);
    let slips = |other: &str| strsim::damerau_levenshtein(&written, &compared(other));

    // Of two that are as near, the one with the same first letter wins, and then the alphabet.
    let starts_otherwise = |other: &str| name.chars().next() != other.chars().next();
    let best =
        *candidates.iter().min_by_key(|&&other| (slips(other), starts_otherwise(other), other))?;
    (LETTERS_PER_SLIP * slips(best) <= written.chars().count()).then_some(best)
}

/// The error for a name that is neither built in nor among the `known` ones.
pub fn unknown(name: &str, known: Vec<&str>) -> Fault {
    let fault = Code::UnknownName.fault(format!("unknown name `{}`", abridged(name)));
    if name == "ans" {
        return fault.help("`ans` is the last value shown, and none has been shown yet");
    }
    if let Some((_, help)) = FALSE_FRIENDS.iter().find(|(names, _)| names.contains(&name)) {
        return fault.help(*help);
    }

    match suggestion(name, known) {
        Some(suggestion) => fault.help(format!("did you mean `{suggestion}`?")),
        None if name.chars().count() == 1 => fault.help(format!(
            "define it first, as in `let {name} = …`, or write `symbol {name}` for a formula"
        )),
        None => fault.help(format!("define it first, as in `let {} = …`", abridged(name))),
    }
}

/// What an unknown name may stand for: `x[1]` for `x1`, `tr` for `trace`, or a name like it.
fn suggestion(name: &str, mut known: Vec<&str>) -> Option<String> {
    let stem = name.trim_end_matches(|letter: char| letter.is_ascii_digit());
    let number = abridged(&name[stem.len()..]);
    if !number.is_empty() {
        match stem.trim_end_matches('_') {
            variable @ ("x" | "theta" | "xi") => return Some(format!("{variable}[{number}]")),
            function @ ("p" | "e" | "h") => return Some(format!("{function}({number})")),
            _ => {}
        }
    }
    if let Some((_, own)) = HABITS.iter().find(|(habit, _)| habit.eq_ignore_ascii_case(name)) {
        return Some(own.to_string());
    }

    known.retain(|&other| other != LAST_WEIGHT);
    for entry in entries() {
        if builtins::find(entry.name()).is_some() {
            known.push(entry.name());
        }
    }
    nearest(name, &known).map(abridged)
}

/// The error for a function that is used as a value.
pub fn needs_arguments(name: &str, signature: &str) -> Fault {
    let help = match name {
        "e" => format!("write `{signature}`, or `exp(1)` for Euler's number"),
        "U" | "O" => format!("write `{signature}` for the group, or `M` for the random matrix"),
        _ => format!("write `{signature}`"),
    };
    Code::Type.fault(format!("`{name}` is a function, and needs its arguments")).help(help)
}

/// The error for a value that is called. `reason` ends its message.
pub fn not_a_function(name: &str, reason: &str) -> Fault {
    Code::Type
        .fault(format!("`{name}` is not a function{reason}"))
        .help(format!("to multiply, write `{name}*(…)`; for an item, write `{name}[…]`"))
}

/// Fails unless the number of arguments that is `given` is `allowed`.
pub fn check_arity(signature: &str, allowed: RangeInclusive<usize>, given: usize) -> Fallible<()> {
    if allowed.contains(&given) {
        return Ok(());
    }

    let (fewest, most) = allowed.into_inner();
    let plural = if fewest == 1 { "" } else { "s" };
    let wanted = if most == usize::MAX {
        format!("at least {fewest} argument{plural}")
    } else if fewest == most {
        format!("{fewest} argument{plural}")
    } else {
        format!("{fewest} or {most} arguments")
    };

    let name = signature.split('(').next().unwrap_or_default();
    Err(Code::Arity
        .fault(format!("`{name}` takes {wanted}, and here it has {given}"))
        .help(format!("write `{signature}`")))
}

/// Fails if the user's `definition` is a function of another number of arguments.
pub fn check_call(definition: &Definition, given: usize) -> Fallible<()> {
    let Some(parameters) = &definition.parameters else { return Ok(()) };
    check_arity(&signature(definition), parameters.len()..=parameters.len(), given)
}

/// As in `f(s, t)`.
pub fn signature(definition: &Definition) -> String {
    let parameters: Vec<&str> =
        definition.parameters.iter().flatten().map(|name| name.text.as_str()).collect();
    format!("{}({})", definition.name.text, parameters.join(", "))
}

/// Fails for the names that always mean the variables.
pub fn check_free(name: &Name) -> Evaluated<()> {
    let other = if name.text == "M" { "A" } else { "t" };
    match name.text.as_str() {
        "x" | "theta" | "M" => Err(Code::Syntax
            .fault(format!(
                "`{}` always belongs to the random matrix, so it cannot name anything else",
                name.text
            ))
            .help(format!("choose another name, such as `{other}`"))
            .at(&name.span)),
        _ => Ok(()),
    }
}
