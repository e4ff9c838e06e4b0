//! Runs the grammar on each statement.

use std::sync::Arc;

use pest::Parser;
use pest::error::{ErrorVariant, InputLocation};

use super::builder::{Builder, Parsed};
use super::grammar::{Grammar, Node, Rule, required};
use super::layout::{Piece, pieces};
use super::limits::too_deep;
use super::tree::{Expression, Statement};
use super::{Diagnostic, Literals, Locate, Source, Span, habits, mistakes};
use crate::fault::Code;

/// A whole script, or its first error.
pub fn parse(source: &Arc<Source>) -> Result<Vec<Statement>, Box<Diagnostic>> {
    let mut literals = Literals::default();
    pieces(source).map(|piece| statement(piece, &mut literals)).collect()
}

/// Each statement with its extent, going on past errors.
pub fn parse_each(source: &Arc<Source>) -> Vec<(Span, Result<Statement, Box<Diagnostic>>)> {
    let mut literals = Literals::default();
    pieces(source).map(|piece| (piece.span.clone(), statement(piece, &mut literals))).collect()
}

/// A source that holds one expression and nothing else.
pub fn parse_expression(source: &Arc<Source>) -> Result<Expression, Box<Diagnostic>> {
    let mut pieces = pieces(source);
    let Some(piece) = pieces.next() else {
        let all = Span { source: source.clone(), start: 0, end: source.text.len() };
        return Err(Code::Syntax.fault("a value is missing").at(&all));
    };

    let literals = &mut Literals::default();
    let expression =
        read(piece, Rule::whole_expression, literals, |builder, node| builder.expression(node, 0))?;
    match pieces.next() {
        Some(extra) => Err(Code::Syntax.fault("only one value fits here").at(&extra.span)),
        None => Ok(expression),
    }
}

fn statement(piece: Piece, literals: &mut Literals) -> Parsed<Statement> {
    read(piece, Rule::whole_statement, literals, |builder, node| builder.statement(node, 0))
}

/// Matches `piece` against a rule of the grammar, and has `build` make its tree.
fn read<T>(
    mut piece: Piece,
    rule: Rule,
    literals: &mut Literals,
    build: impl FnOnce(&mut Builder, Node) -> Parsed<T>,
) -> Parsed<T> {
    let limit = piece.flaw.take_if(|flaw| flaw.fault.code == Code::Limit);
    // A habit comes before the brackets, which it often unbalances, as in `// a) first case`.
    if let Some(error) = limit.or_else(|| habits::find(&piece)).or_else(|| piece.flaw.take()) {
        return Err(error);
    }

    let plain = piece.plain_text();
    let mut nodes = Grammar::parse(rule, &plain).map_err(|error| {
        let (InputLocation::Pos(offset) | InputLocation::Span((offset, _))) = error.location;
        match error.variant {
            ErrorVariant::ParsingError { positives, .. } => {
                mistakes::explain(&piece, piece.span.start + offset, &positives)
            }
            // pest raises nothing else but its guard against a full stack.
            ErrorVariant::CustomError { .. } => too_deep().at(&piece.span),
        }
    })?;
    build(&mut Builder { piece: &piece, literals }, required(&mut nodes))
}
