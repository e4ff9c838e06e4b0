//! Evaluates ranges, lists, comprehensions and indices.

use super::arithmetic::bulk;
use super::evaluator::Evaluator;
use super::names::check_free;
use super::scope::{Local, Scope};
use super::value::{Evaluated, MAX_LIST, MAX_LIST_DEPTH, Value, list_too_long};
use crate::fault::{Code, Fallible};
use crate::graph::Expr;
use crate::syntax::tree::{Expression, ExpressionKind, Loop};
use crate::syntax::{Locate, Span};

impl Evaluator<'_> {
    /// The whole numbers from `first` to `last`, both included.
    pub fn range(
        &mut self,
        first: &Expression,
        last: &Expression,
        span: &Span,
        scope: &Scope,
    ) -> Evaluated<Value> {
        let first = self.value(first, scope)?.integer().at(&first.span)?;
        let last = self.value(last, scope)?.integer().at(&last.span)?;

        let length = (i128::from(last) - i128::from(first) + 1).max(0);
        if length > MAX_LIST as i128 {
            return Err(list_too_long().at(span));
        }
        self.spend(length as usize).at(span)?;

        Ok(Value::List((first..=last).map(|k| Expr::integer(k).into()).collect()))
    }

    /// A list that is written out.
    pub fn list(&mut self, items: &[Expression], scope: &Scope) -> Evaluated<Value> {
        let mut values = Vec::with_capacity(items.len());
        for item in items {
            values.push(self.item_value(item, scope)?);
        }
        Ok(values.into())
    }

    /// `[BODY for NAME in LIST …]`.
    pub fn comprehension(
        &mut self,
        body: &Expression,
        loops: &[Loop],
        span: &Span,
        scope: &Scope,
    ) -> Evaluated<Value> {
        let mut items = Vec::new();
        self.each(loops, scope, &mut |evaluator, scope| {
            items.push(evaluator.item_value(body, scope)?);
            if items.len() > MAX_LIST { Err(list_too_long().at(span)) } else { Ok(()) }
        })?;
        Ok(items.into())
    }

    /// A list inside a list is charged in full, since sharing would hide an exponential size.
    fn item_value(&mut self, expression: &Expression, scope: &Scope) -> Evaluated<Value> {
        let value = self.value(expression, scope)?;
        if let Value::List(_) = value {
            self.spend(bulk(&value)).at(&expression.span)?;
            if value.depth() >= MAX_LIST_DEPTH {
                return Err(Code::Limit
                    .fault(format!("lists are nested more than {MAX_LIST_DEPTH} deep"))
                    .help("collect the items in one list, as in `[k^2 for k in 1..9]`")
                    .at(&expression.span));
            }
        }
        Ok(value)
    }

    /// The item at `place`, from 1. An expression in a bare `x` has one for each variable, and `M` one
    /// for each factor of a product.
    pub fn item(&self, list: &Value, place: i64) -> Fallible<Value> {
        match (list, &self.building) {
            (Value::Number(number), Some(building)) if number.has_each() => {
                Ok(number.at(index_of(place, building.variables.count()?)?).into())
            }
            (Value::Matrix(matrix), Some(building))
                if let Some(blocks) = building.variables.blocks_of(matrix) =>
            {
                Ok(Value::Matrix(blocks[index_of(place, blocks.len())?].clone()))
            }
            (Value::Matrix(_), _) => Err(list
                .mismatch("a list")
                .help("only the eigenvalues of `M` are known; write `x[1]` for one variable")),
            _ => {
                let items = list.list()?;
                Ok(items[index_of(place, items.len())?].clone())
            }
        }
    }

    /// Runs `body` for each choice of the loops' variables.
    pub fn each(
        &mut self,
        loops: &[Loop],
        scope: &Scope,
        body: &mut dyn FnMut(&mut Self, &Scope) -> Evaluated<()>,
    ) -> Evaluated<()> {
        let Some((Loop { name, list }, inner)) = loops.split_first() else {
            return body(self, scope);
        };
        check_free(name)?;

        let names = std::slice::from_ref(name);
        for locals in self.choices(list, scope)?.chunks(1) {
            self.each(inner, &Scope::Inner { names, locals, outer: scope }, body)?;
        }
        Ok(())
    }

    /// What the variable of a loop over `list` stands for, in turn.
    fn choices<'s>(
        &mut self,
        list: &'s Expression,
        scope: &'s Scope<'s>,
    ) -> Evaluated<Vec<Local<'s>>> {
        if let ExpressionKind::List(items) = &list.kind {
            return self.arguments(items, scope);
        }

        let value = self.value(list, scope)?;
        if let (Value::Number(number), Some(building)) = (&value, &self.building)
            && number.has_each()
        {
            let indices = 0..building.variables.count().at(&list.span)?;
            return Ok(indices.map(|index| self.local(number.at(index).into())).collect());
        }
        Ok(value.list().at(&list.span)?.iter().map(|item| self.local(item.clone())).collect())
    }
}

/// From a place that counts from 1 to an index that counts from 0.
fn index_of(place: i64, length: usize) -> Fallible<usize> {
    if let Ok(place) = usize::try_from(place)
        && (1..=length).contains(&place)
    {
        return Ok(place - 1);
    }
    let fault = Code::Type.fault(format!("there is no item {place} among {length}"));
    Err(if place < 1 { fault.help("indices start at 1") } else { fault })
}
