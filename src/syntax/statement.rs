//! Builds statements and the clauses that they share with expressions.

use std::collections::HashSet;
use std::sync::Arc;

use super::builder::{Builder, Parsed};
use super::grammar::{Node, Rule, parts, required};
use super::tree::{
    Definition, Expression, Keyword, Loop, Name, Nodes, Setting, Statement, StatementKind,
};
use super::{Locate, abridged};
use crate::fault::Code;

impl Builder<'_> {
    pub fn statement(&mut self, node: Node, depth: usize) -> Parsed<Statement> {
        let span = self.span(&node);
        let kind = if node.as_rule() == Rule::repetition {
            let mut parts = parts(node);
            let each = self.each(required(&mut parts), depth)?;
            let body = parts.map(|part| self.statement(part, depth + 1)).collect::<Parsed<_>>()?;
            StatementKind::For { each, body }
        } else {
            self.simple_statement(node, depth)?
        };
        Ok(Statement { kind, span })
    }

    fn simple_statement(&mut self, node: Node, depth: usize) -> Parsed<StatementKind> {
        let mut parts = parts(node.clone()).peekable();
        Ok(match node.as_rule() {
            Rule::definition => StatementKind::Define(Arc::new(self.definition(node, depth)?)),
            Rule::symbols => StatementKind::Symbols(parts.map(|part| self.name(&part)).collect()),
            Rule::nodes => StatementKind::Nodes(self.nodes(node, depth)?),
            Rule::plot_nodes => StatementKind::PlotNodes(self.nodes(required(&mut parts), depth)?),
            Rule::plot_curve => StatementKind::PlotCurve {
                height: self.expression(required(&mut parts), depth)?,
                along: (parts.next_if(|part| part.as_rule() == Rule::each))
                    .map(|each| self.each(each, depth))
                    .transpose()?,
                file: self.destination(parts.next(), depth)?,
            },
            Rule::assertion => StatementKind::Assert(self.expression(required(&mut parts), depth)?),
            _ => {
                let mut values = Vec::new();
                while let Some(value) = parts.next_if(|part| part.as_rule() != Rule::settings) {
                    values.push(self.expression(value, depth)?);
                }
                StatementKind::Show { values, settings: self.settings(parts.next(), depth)? }
            }
        })
    }

    fn definition(&mut self, node: Node, depth: usize) -> Parsed<Definition> {
        let mut parts = parts(node).peekable();
        let keyword = match required(&mut parts).as_str() {
            "weight" => Keyword::Weight,
            "poles" => Keyword::Poles,
            "integrand" => Keyword::Integrand,
            _ => Keyword::Let,
        };

        let name = self.name(&required(&mut parts));
        let parameters = parts.next_if(|part| part.as_rule() == Rule::parameters);
        let parameters = parameters.map(|list| self.parameters(list)).transpose()?;
        let body = self.expression(required(&mut parts), depth)?;
        Ok(Definition { keyword, name, parameters, body })
    }

    fn parameters(&self, node: Node) -> Parsed<Vec<Name>> {
        let names: Vec<_> = parts(node).map(|part| self.name(&part)).collect();
        let mut seen = HashSet::new();
        if let Some(repeated) = names.iter().find(|name| !seen.insert(&name.text)) {
            let message = format!("two parameters are called `{}`", abridged(&repeated.text));
            return Err(Code::Syntax.fault(message).help("rename one of them").at(&repeated.span));
        }
        Ok(names)
    }

    fn nodes(&mut self, node: Node, depth: usize) -> Parsed<Nodes> {
        let mut parts = parts(node).peekable();
        let mut take = |rule| parts.next_if(|part| part.as_rule() == rule);
        Ok(Nodes {
            weight: self.optional(take(Rule::arithmetic), depth)?,
            settings: self.settings(take(Rule::settings), depth)?,
            file: self.destination(take(Rule::destination), depth)?,
        })
    }

    fn destination(&mut self, node: Option<Node>, depth: usize) -> Parsed<Option<Expression>> {
        self.optional(node.and_then(|node| parts(node).next()), depth)
    }

    pub fn optional(&mut self, node: Option<Node>, depth: usize) -> Parsed<Option<Expression>> {
        node.map(|node| self.expression(node, depth)).transpose()
    }

    pub fn settings(&mut self, node: Option<Node>, depth: usize) -> Parsed<Vec<Setting>> {
        let mut settings = Vec::new();
        for setting in node.into_iter().flat_map(parts) {
            let mut parts = parts(setting);
            let name = self.name(&required(&mut parts));
            settings.push(Setting { name, value: self.expression(required(&mut parts), depth)? });
        }
        Ok(settings)
    }

    pub fn each(&mut self, node: Node, depth: usize) -> Parsed<Loop> {
        let mut parts = parts(node);
        let name = self.name(&required(&mut parts));
        Ok(Loop { name, list: self.expression(required(&mut parts), depth)? })
    }

    pub fn name(&self, node: &Node) -> Name {
        let text = match node.as_str() {
            "π" => "pi",
            "θ" | "ϑ" => "theta",
            "ξ" => "xi",
            "∞" => "inf",
            plain => plain,
        };
        Name { text: text.to_owned(), span: self.span(node) }
    }
}
