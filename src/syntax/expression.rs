//! Builds expressions. The grammar leaves chains of operators flat; they are ranked here by loops,
//! so that a long chain costs no stack.

use std::iter::Peekable;

use pest::iterators::Pairs;

use super::builder::{Builder, Parsed};
use super::grammar::{Node, Rule, parts, required};
use super::limits::{MAX_DEPTH, too_deep};
use super::token::SUPERSCRIPT_DIGITS;
use super::tree::{
    Comparison, Connective, Expression, ExpressionKind, Operand, Query, Relation, Verb,
};
use super::{Locate, Span};

/// Operands with an operator between each two.
type Chain<'a> = Peekable<Pairs<'a, Rule>>;

impl Builder<'_> {
    /// `depth` counts the levels of nesting around `node`.
    pub fn expression(&mut self, node: Node, depth: usize) -> Parsed<Expression> {
        match node.as_rule() {
            Rule::query => return self.query(node, depth),
            Rule::expression | Rule::condition => {
                return self.alternatives(&mut node.into_inner().peekable(), depth);
            }
            _ => {}
        }

        let mut chain = node.into_inner().peekable();
        let first = self.sum(&mut chain, depth)?;
        if take(&mut chain, &[Rule::dots]).is_none() {
            return Ok(first);
        }

        let last = self.sum(&mut chain, depth)?;
        let span = join(&first.span, &last.span);
        let kind = ExpressionKind::Range { first: Box::new(first), last: Box::new(last) };
        Ok(Expression { kind, span })
    }

    fn alternatives(&mut self, chain: &mut Chain, depth: usize) -> Parsed<Expression> {
        joined(chain, Rule::or_word, Connective::Or, |chain| {
            joined(chain, Rule::and_word, Connective::And, |chain| self.negation(chain, depth))
        })
    }

    fn negation(&mut self, chain: &mut Chain, depth: usize) -> Parsed<Expression> {
        let Some(word) = take(chain, &[Rule::not_word]) else {
            return self.comparison(chain, depth);
        };
        // This recursion is as deep as the tree, which `deeper` bounds.
        let inner = self.negation(chain, self.deeper(depth, &word)?)?;
        let span = join(&self.span(&word), &inner.span);
        let kind = ExpressionKind::Logic { connective: Connective::Not, operands: vec![inner] };
        Ok(Expression { kind, span })
    }

    fn comparison(&mut self, chain: &mut Chain, depth: usize) -> Parsed<Expression> {
        let first = self.expression(required(chain), depth)?;
        let mut links = Vec::new();
        while let Some(relation) = chain.peek().and_then(|node| relation_of(node.as_rule())) {
            chain.next();
            links.push((relation, self.expression(required(chain), depth)?));
        }

        let Some((_, last)) = links.last() else { return Ok(first) };
        let span = join(&first.span, &last.span);
        let kind = ExpressionKind::Comparison(Box::new(Comparison { first, links }));
        Ok(Expression { kind, span })
    }

    fn query(&mut self, node: Node, depth: usize) -> Parsed<Expression> {
        let span = self.span(&node);
        let mut parts = parts(node).peekable();
        let verb = match required(&mut parts).as_str() {
            "integrate" => Verb::Integrate,
            "average" => Verb::Average,
            "check_exact" => Verb::CheckExact,
            word if word.ends_with("robability") => Verb::Probability,
            _ => Verb::Distribution,
        };

        let subject = self.expression(required(&mut parts), depth)?;
        let weight = self.optional(parts.next_if(|p| p.as_rule() == Rule::arithmetic), depth)?;
        let settings = self.settings(parts.next(), depth)?;
        let kind = ExpressionKind::Query(Box::new(Query { verb, subject, weight, settings }));
        Ok(Expression { kind, span })
    }

    fn sum(&mut self, chain: &mut Chain, depth: usize) -> Parsed<Expression> {
        flat(chain, [Rule::plus, Rule::minus], ExpressionKind::Sum, |chain| {
            flat(chain, [Rule::times, Rule::divide], ExpressionKind::Product, |chain| {
                self.tower(chain, depth)
            })
        })
    }

    /// Signed operands joined by `^`. A sign covers all of the tower to its right.
    fn tower(&mut self, chain: &mut Chain, depth: usize) -> Parsed<Expression> {
        let mut operand = required(chain).into_inner().peekable();
        let mut signs = Vec::new();
        let mut depth = depth;
        while let Some(sign) = take(&mut operand, &[Rule::plus, Rule::minus]) {
            depth = self.deeper(depth, &sign)?;
            signs.push((sign.as_rule(), self.span(&sign)));
        }

        let mut value = self.suffixed(operand, depth)?;
        if let Some(operator) = take(chain, &[Rule::power]) {
            // This recursion is as deep as the tree, which `deeper` bounds.
            value = power(value, self.tower(chain, self.deeper(depth, &operator)?)?);
        }

        for (rule, sign) in signs.into_iter().rev() {
            let span = join(&sign, &value.span);
            let is_minus = rule == Rule::minus;
            let kind = if is_minus { ExpressionKind::Negate(Box::new(value)) } else { value.kind };
            value = Expression { kind, span };
        }
        Ok(value)
    }

    /// A primary with its indices and superscripts.
    fn suffixed(&mut self, mut operand: Chain, depth: usize) -> Parsed<Expression> {
        let primary = required(&mut operand);
        // Each suffix wraps all that comes before it.
        let depth = operand.clone().try_fold(depth, |depth, suffix| self.deeper(depth, &suffix))?;

        let mut value = self.primary(primary, depth)?;
        for suffix in operand {
            value = if suffix.as_rule() == Rule::superscript {
                power(value, self.superscript(&suffix)?)
            } else {
                let span = join(&value.span, &self.span(&suffix));
                let index = Box::new(self.expression(required(&mut parts(suffix)), depth)?);
                Expression { kind: ExpressionKind::Index { list: Box::new(value), index }, span }
            };
        }
        Ok(value)
    }

    fn superscript(&mut self, node: &Node) -> Parsed<Expression> {
        let span = self.span(node);
        let mut digits = String::new();
        for raised in node.as_str().chars() {
            if let Some(digit) = SUPERSCRIPT_DIGITS.iter().position(|&other| other == raised) {
                digits += &digit.to_string();
            }
        }

        let mut kind = self.number(&digits, &span)?;
        if node.as_str().starts_with('⁻') {
            kind = ExpressionKind::Negate(Box::new(Expression { kind, span: span.clone() }));
        }
        Ok(Expression { kind, span })
    }

    fn number(&mut self, text: &str, span: &Span) -> Parsed<ExpressionKind> {
        let value = self.literals.read(text.trim_end_matches('i')).at(span)?;
        Ok(ExpressionKind::Number { value, imaginary: text.ends_with('i') })
    }

    fn primary(&mut self, node: Node, depth: usize) -> Parsed<Expression> {
        let span = self.span(&node);
        let kind = match node.as_rule() {
            Rule::number => self.number(node.as_str(), &span)?,
            Rule::name => ExpressionKind::Name(self.name(&node).text),
            Rule::text => {
                let mut inside = node.as_str().chars();
                inside.next();
                inside.next_back();
                ExpressionKind::Text(inside.as_str().to_owned())
            }
            _ => self.bracketed(node, depth)?,
        };
        Ok(Expression { kind, span })
    }

    /// A group, a call or a list.
    fn bracketed(&mut self, node: Node, depth: usize) -> Parsed<ExpressionKind> {
        let depth = self.deeper(depth, &node)?;
        let rule = node.as_rule();
        let mut parts = parts(node);
        if rule == Rule::group {
            return Ok(self.expression(required(&mut parts), depth)?.kind);
        }

        let function = (rule == Rule::call).then(|| self.name(&required(&mut parts)));
        let mut items = Vec::new();
        let mut loops = Vec::new();
        for part in parts {
            match part.as_rule() {
                Rule::each => loops.push(self.each(part, depth)?),
                _ => items.push(self.expression(part, depth)?),
            }
        }

        // With `for`, the last item is the body of a comprehension.
        if let Some(last) = loops.last()
            && let Some(body) = items.pop()
        {
            let span = join(&body.span, &last.list.span);
            let kind = ExpressionKind::Comprehension { body: Box::new(body), loops };
            if function.is_none() {
                return Ok(kind);
            }
            items.push(Expression { kind, span });
        }

        Ok(match function {
            Some(function) => ExpressionKind::Call { function, arguments: items },
            None => ExpressionKind::List(items),
        })
    }

    /// One level more than `depth`, unless that is too deep.
    fn deeper(&self, depth: usize, node: &Node) -> Parsed<usize> {
        if depth < MAX_DEPTH { Ok(depth + 1) } else { Err(too_deep().at(&self.span(node))) }
    }
}

/// The next node, if it is of one of these rules.
fn take<'a>(chain: &mut Chain<'a>, rules: &[Rule]) -> Option<Node<'a>> {
    chain.next_if(|node| rules.contains(&node.as_rule()))
}

fn relation_of(rule: Rule) -> Option<Relation> {
    Some(match rule {
        Rule::less => Relation::Less,
        Rule::at_most => Relation::AtMost,
        Rule::greater => Relation::Greater,
        Rule::at_least => Relation::AtLeast,
        Rule::double_equals => Relation::Equal,
        Rule::unequal => Relation::Unequal,
        _ => return None,
    })
}

/// Conditions with `word` between each two.
fn joined<'a>(
    chain: &mut Chain<'a>,
    word: Rule,
    connective: Connective,
    mut operand: impl FnMut(&mut Chain<'a>) -> Parsed<Expression>,
) -> Parsed<Expression> {
    let mut operands = vec![operand(chain)?];
    while take(chain, &[word]).is_some() {
        operands.push(operand(chain)?);
    }
    let [first, .., last] = &operands[..] else { return Ok(operands.remove(0)) };
    let span = join(&first.span, &last.span);
    Ok(Expression { kind: ExpressionKind::Logic { connective, operands }, span })
}

/// A sum or a product. The second of the `operators` inverts its operand.
fn flat<'a>(
    chain: &mut Chain<'a>,
    operators: [Rule; 2],
    kind: fn(Vec<Operand>) -> ExpressionKind,
    mut operand: impl FnMut(&mut Chain<'a>) -> Parsed<Expression>,
) -> Parsed<Expression> {
    let first = operand(chain)?;
    if !chain.peek().is_some_and(|node| operators.contains(&node.as_rule())) {
        return Ok(first);
    }

    let mut span = first.span.clone();
    let mut operands = vec![Operand { inverted: false, expression: first }];
    while let Some(operator) = take(chain, &operators) {
        let expression = operand(chain)?;
        span.end = expression.span.end;
        operands.push(Operand { inverted: operator.as_rule() == operators[1], expression });
    }
    operands.shrink_to_fit();
    Ok(Expression { kind: kind(operands), span })
}

fn power(base: Expression, exponent: Expression) -> Expression {
    let span = join(&base.span, &exponent.span);
    let kind = ExpressionKind::Power { base: Box::new(base), exponent: Box::new(exponent) };
    Expression { kind, span }
}

/// From the start of `first` to the end of `last`.
fn join(first: &Span, last: &Span) -> Span {
    Span { end: last.end, ..first.clone() }
}
