//! The parser that pest makes from the grammar, and the way through what it matches.

use pest::iterators::Pair;

/// The grammar of one statement. Its derive also defines `Rule`, with a variant for each rule.
#[derive(pest_derive::Parser)]
#[grammar = "../grammar/cub.pest"]
pub struct Grammar;

/// A stretch of text that a rule has matched, with the matches inside it.
pub type Node<'a> = Pair<'a, Rule>;

/// The children of a node that carry meaning.
pub fn parts(node: Node<'_>) -> impl Iterator<Item = Node<'_>> {
    use Rule::*;
    node.into_inner().filter(|part| {
        let rule = part.as_rule();
        let is_bracket = matches!(
            rule,
            open_round | close_round | open_square | close_square | open_curly | close_curly
        );
        let is_word = matches!(
            rule,
            assert_word
                | for_word
                | in_word
                | nodes_word
                | over_word
                | plot_word
                | print_word
                | symbol_word
                | to_word
                | with_word
        );
        !(is_bracket || is_word || matches!(rule, comma | semicolon | equals))
    })
}

/// The next part, where the grammar cannot match without one.
pub fn required<'a>(parts: &mut impl Iterator<Item = Node<'a>>) -> Node<'a> {
    parts.next().expect("the grammar requires this part")
}
