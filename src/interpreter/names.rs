//! Words the errors about names and their arguments.

use super::builtins::{self, entries};
use super::scope::LAST_WEIGHT;
use super::value::Evaluated;
use crate::fault::{Code, Fallible, Fault};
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
    ("wishart", "LUE"),
    ("range", "1..n"),
    ("symmetrise", "symmetrize"),
    ("mean", "average … over …"),
    ("expectation", "average … over …"),
    ("integral", "integrate … over …"),
];

/// Names whose nearest neighbour would mean something else.
const FALSE_FRIENDS: &[(&[&str], &str)] = &[
    (
        &["I", "Id", "eye"],
        "a number beside `M` is a multiple of the identity, as in `det(1 - M)`; the imaginary unit is `i`",
    ),
    (&["E"], "for a mean, write `average … over …`; for Euler's number, `exp(1)`"),
    (
        &["GOE", "GSE", "COE", "CSE", "LOE", "JOE"],
        "cub has only the ensembles whose repulsion is the square, such as `GUE`",
    ),
    (&["SU"], "cub has no special unitary groups, except that SU(2) is `Sp(2)`"),
];

/// The most alike of `candidates`, if it is near enough to be a slip.
pub fn nearest<'a>(name: &str, candidates: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    let lower = name.chars().take(40).collect::<String>().to_lowercase();
    let distance = |other: &'a str| {
        let by_letters = strsim::damerau_levenshtein(
            &lower,
            &other.chars().take(40).collect::<String>().to_lowercase(),
        );
        (by_letters, name.chars().next() != other.chars().next(), other)
    };
    candidates
        .map(distance)
        .min()
        .filter(|(letters, ..)| 3 * letters <= lower.chars().count())
        .map(|(.., other)| other)
}

pub fn unknown(name: &str, known: Vec<&str>) -> Fault {
    let fault = Code::UnknownName.fault(format!("unknown name `{}`", abridged(name)));
    if let Some((_, help)) = FALSE_FRIENDS.iter().find(|(names, _)| names.contains(&name)) {
        return fault.help(*help);
    }
    let stem = name.trim_end_matches(|letter: char| letter.is_ascii_digit());
    let habit = HABITS.iter().find(|(habit, _)| habit.eq_ignore_ascii_case(name));
    let suggestion = match (stem.trim_end_matches('_'), &name[stem.len()..]) {
        (variable @ ("x" | "theta" | "xi"), index) if !index.is_empty() => {
            Some(format!("{variable}[{}]", abridged(index)))
        }
        (function @ ("p" | "e" | "h"), order) if !order.is_empty() => {
            Some(format!("{function}({})", abridged(order)))
        }
        _ => habit.map(|(_, own)| own.to_string()),
    };
    let everything = known
        .into_iter()
        .filter(|name| *name != LAST_WEIGHT)
        .chain(entries().map(|entry| entry.name()).filter(|name| builtins::find(name).is_some()));
    match suggestion.or_else(|| nearest(name, everything).map(abridged)) {
        _ if name == "ans" => {
            fault.help("`ans` is the last value shown, and none has been shown yet")
        }
        Some(suggestion) => fault.help(format!("did you mean `{suggestion}`?")),
        None => fault.help(format!("define it first, as in `let {} = …`", abridged(name))),
    }
}

pub fn check_arity(signature: &str, range: (usize, usize), given: usize) -> Fallible<()> {
    let (name, plural) =
        (
            signature.split('(').next().unwrap_or_default(),
            |count: usize| if count == 1 { "" } else { "s" },
        );
    let wanted = match range {
        (least, most) if (least..=most).contains(&given) => return Ok(()),
        (least, usize::MAX) => format!("at least {least} argument{}", plural(least)),
        (least, most) if least == most => format!("{least} argument{}", plural(least)),
        (least, most) => format!("{least} or {most} arguments"),
    };
    Err(Code::Arity
        .fault(format!("`{name}` takes {wanted}, and here it has {given}"))
        .help(format!("write `{signature}`")))
}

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
