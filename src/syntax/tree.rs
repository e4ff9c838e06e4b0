//! The syntax tree. Sums and products are flat, so a long polynomial is not a deep tree.

use std::sync::Arc;

use dashu_ratio::RBig;

use super::Span;

/// A name where it is defined or called.
#[derive(Clone, Debug)]
pub struct Name {
    /// In its plain spelling: `theta` for `θ`.
    pub text: String,
    pub span: Span,
}

/// Something that has a value, with its place in the script.
#[derive(Debug)]
pub struct Expression {
    pub kind: ExpressionKind,
    pub span: Span,
}

/// The forms of an expression. Round brackets that only group leave no trace.
#[derive(Debug)]
pub enum ExpressionKind {
    Number {
        value: RBig,
        imaginary: bool,
    },
    Text(String),
    Name(String),
    Negate(Box<Expression>),
    /// Two or more terms; the inverted ones are subtracted.
    Sum(Vec<Operand>),
    /// Two or more factors; the inverted ones divide.
    Product(Vec<Operand>),
    Power {
        base: Box<Expression>,
        exponent: Box<Expression>,
    },
    Range {
        first: Box<Expression>,
        last: Box<Expression>,
    },
    Call {
        function: Name,
        arguments: Vec<Expression>,
    },
    Index {
        list: Box<Expression>,
        index: Box<Expression>,
    },
    List(Vec<Expression>),
    Comprehension {
        body: Box<Expression>,
        loops: Vec<Loop>,
    },
    Query(Box<Query>),
    Comparison(Box<Comparison>),
    /// `not` has one operand, and the others two or more.
    Logic {
        connective: Connective,
        operands: Vec<Expression>,
    },
}

/// A chain such as `a < b <= c`. Each link compares its value with the one before.
#[derive(Debug)]
pub struct Comparison {
    pub first: Expression,
    pub links: Vec<(Relation, Expression)>,
}

/// What a comparison says of its left side.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Relation {
    Less,
    AtMost,
    Greater,
    AtLeast,
    Equal,
    Unequal,
}

/// A word that makes a condition from others.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Connective {
    And,
    Or,
    Not,
}

/// A term of a sum, or a factor of a product.
#[derive(Debug)]
pub struct Operand {
    pub inverted: bool,
    pub expression: Expression,
}

/// `NAME in LIST`.
#[derive(Debug)]
pub struct Loop {
    pub name: Name,
    pub list: Expression,
}

/// `VERB SUBJECT over WEIGHT with SETTINGS`.
#[derive(Debug)]
pub struct Query {
    pub verb: Verb,
    pub subject: Expression,
    pub weight: Option<Expression>,
    pub settings: Vec<Setting>,
}

/// What a query asks of its subject.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verb {
    Integrate,
    Average,
    CheckExact,
    Probability,
    Distribution,
}

/// `NAME = VALUE` after `with`.
#[derive(Debug)]
pub struct Setting {
    pub name: Name,
    pub value: Expression,
}

/// One statement, with its place in the script.
#[derive(Debug)]
pub struct Statement {
    pub kind: StatementKind,
    /// Without the comment or the separator that follows.
    pub span: Span,
}

/// The forms of a statement.
#[derive(Debug)]
pub enum StatementKind {
    Define(Arc<Definition>),
    /// `symbol t, q`.
    Symbols(Vec<Name>),
    /// A bare expression or `print A, B`, which may end in `with digits = N`.
    Show {
        values: Vec<Expression>,
        settings: Vec<Setting>,
    },
    Nodes(Nodes),
    PlotNodes(Nodes),
    /// Without a loop, what is drawn are distributions.
    PlotCurve {
        height: Expression,
        along: Option<Loop>,
        file: Option<Expression>,
    },
    For {
        each: Loop,
        body: Vec<Statement>,
    },
    /// Of a condition or a check.
    Assert(Expression),
}

/// `KEYWORD NAME(PARAMETERS) = BODY`.
#[derive(Debug)]
pub struct Definition {
    pub keyword: Keyword,
    pub name: Name,
    /// `None` without brackets.
    pub parameters: Option<Vec<Name>>,
    pub body: Expression,
}

/// The word that starts a definition, which says what its value must be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Keyword {
    Let,
    Weight,
    Poles,
    Integrand,
}

/// `nodes WEIGHT with SETTINGS to FILE`.
#[derive(Debug)]
pub struct Nodes {
    pub weight: Option<Expression>,
    pub settings: Vec<Setting>,
    pub file: Option<Expression>,
}
