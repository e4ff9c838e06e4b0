//! Formulas as text, which reads back into cub, PARI/GP and SymPy.

use std::fmt;
use std::sync::Arc;

use dashu_base::Abs;
use dashu_ratio::RBig;

use super::{Formula, Powers, Sparse};

fn power(base: &str, exponent: usize) -> String {
    if exponent == 1 { base.into() } else { format!("{base}^{exponent}") }
}

impl Sparse {
    /// By ascending or by descending total degree. Within one degree, the earlier symbols come first.
    pub fn in_order(&self, is_ascending: bool) -> Vec<(&Powers, &RBig)> {
        let mut terms: Vec<_> = self.0.iter().rev().collect();
        let sign = if is_ascending { 1 } else { -1 };
        terms.sort_by_key(|(powers, _)| sign * powers.iter().sum::<usize>() as i64);
        terms
    }

    fn text(&self, symbols: &[Arc<str>], is_ascending: bool) -> String {
        let mut text = String::new();
        for (powers, coefficient) in self.in_order(is_ascending) {
            let present = symbols.iter().zip(powers).filter(|(_, exponent)| **exponent > 0);
            let mut factors: Vec<String> =
                present.map(|(name, &exponent)| power(name, exponent)).collect();
            let size = coefficient.clone().abs();
            if factors.is_empty() || !size.is_one() {
                factors.insert(0, size.to_string());
            }
            text += match (text.is_empty(), *coefficient < RBig::ZERO) {
                (true, true) => "-",
                (true, false) => "",
                (false, true) => " - ",
                (false, false) => " + ",
            };
            text += &factors.join("*");
        }
        if text.is_empty() { "0".into() } else { text }
    }

    fn as_factor(&self, symbols: &[Arc<str>], is_ascending: bool) -> String {
        let text = self.text(symbols, is_ascending);
        if text.contains([' ', '/']) { format!("({text})") } else { text }
    }
}

impl Formula {
    /// A series starts low, and so does a function that has one. A polynomial starts high.
    pub fn is_ascending(&self) -> bool {
        self.order.is_some() || self.denominator.iter().any(|(base, _)| base.0.len() > 1)
    }

    /// What stands for the unknown terms of a series.
    pub fn ending(&self) -> Option<String> {
        let base = if let [only] = &self.symbols[..] {
            only.to_string()
        } else {
            format!("({})", self.symbols.join(", "))
        };
        self.order.map(|order| format!("O({})", power(&base, order + 1)))
    }
}

impl fmt::Display for Formula {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Formula { symbols, numerator, denominator, .. } = self;
        let is_ascending = self.is_ascending();
        if denominator.is_empty() {
            let terms = numerator.text(symbols, is_ascending);
            return match self.ending() {
                Some(ending) if numerator.0.is_empty() => write!(formatter, "{ending}"),
                Some(ending) => write!(formatter, "{terms} + {ending}"),
                None => write!(formatter, "{terms}"),
            };
        }

        let factor = |(base, exponent): &(Sparse, usize)| {
            let text = base.text(symbols, true);
            let is_name = symbols.iter().any(|name| **name == text);
            power(&if is_name { text } else { format!("({text})") }, *exponent)
        };
        let below = denominator.iter().map(factor).collect::<Vec<_>>().join("*");
        let below = if denominator.len() > 1 { format!("({below})") } else { below };
        write!(formatter, "{}/{below}", numerator.as_factor(symbols, is_ascending))
    }
}
