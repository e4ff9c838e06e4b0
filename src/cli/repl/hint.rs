//! The signature of the function whose call the cursor is in.

use super::names::OwnName;
use crate::interpreter::entries;
use crate::syntax::{TokenKind, tokens};

/// Of the innermost call that is still open at the end of `before`.
pub fn signature(before: &str, names: &[OwnName]) -> Option<String> {
    // For each open bracket, the name that it calls, if any.
    let mut open = Vec::new();
    let mut previous = ["", ""];
    for token in tokens(before) {
        let word = token.text(before);
        // In `let p(`, the name is about to get a new meaning.
        let is_declared = ["let", "integrand", "weight", "poles"].contains(&previous[0]);
        match token.kind {
            TokenKind::Open => open.push((word == "(" && !is_declared).then_some(previous[1])),
            TokenKind::Close => drop(open.pop()),
            _ => {}
        }
        previous = [previous[1], word];
    }

    open.into_iter().rev().flatten().find_map(|called| {
        match names.iter().find(|own| own.name == called) {
            Some(own) => own.signature.clone(),
            None => entries()
                .find(|entry| entry.is_function() && entry.name() == called)
                .map(|entry| entry.signature.into()),
        }
    })
}
