//! Formulas as text, which reads back into cub, PARI/GP and SymPy, and as LaTeX.

use std::fmt;
use std::sync::Arc;

use dashu_base::Abs;
use dashu_ratio::RBig;

use super::{Formula, Powers, Sparse};

/// The names that LaTeX has a letter for.
const GREEK: &str = "alpha beta gamma delta epsilon zeta eta iota kappa lambda mu nu xi pi rho sigma \
                     tau upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega";

#[derive(Clone, Copy, PartialEq)]
enum Notation {
    Plain,
    Latex,
}

impl Notation {
    fn name(self, name: &str) -> String {
        if self == Notation::Plain {
            return name.into();
        }
        let unnumbered = name.trim_end_matches(|letter: char| letter.is_ascii_digit());
        let index = &name[unnumbered.len()..];
        let stem =
            unnumbered.strip_suffix('_').filter(|stem| !stem.is_empty() && !index.is_empty());
        let stem = stem.unwrap_or(unnumbered);
        let letters = match stem {
            _ if GREEK.split(' ').any(|letter| letter == stem) => format!("\\{stem}"),
            _ if stem.chars().count() == 1 && stem != "_" => stem.into(),
            _ => format!("\\mathit{{{}}}", stem.replace('_', "\\_")),
        };
        match index {
            "" => letters,
            index => format!("{letters}_{{{index}}}"),
        }
    }

    fn power(self, base: &str, exponent: usize) -> String {
        match self {
            _ if exponent == 1 => base.into(),
            Notation::Plain => format!("{base}^{exponent}"),
            Notation::Latex => format!("{base}^{{{exponent}}}"),
        }
    }

    fn number(self, number: &RBig) -> String {
        match self {
            Notation::Latex if !number.is_int() => {
                format!("\\frac{{{}}}{{{}}}", number.numerator(), number.denominator())
            }
            Notation::Plain | Notation::Latex => number.to_string(),
        }
    }

    fn product(self, factors: &[String]) -> String {
        factors.join(if self == Notation::Plain { "*" } else { " " })
    }
}

impl Sparse {
    /// By ascending or by descending total degree. Within one degree, the earlier symbols come first.
    pub fn in_order(&self, is_ascending: bool) -> Vec<(&Powers, &RBig)> {
        let mut terms: Vec<_> = self.0.iter().rev().collect();
        let sign = if is_ascending { 1 } else { -1 };
        terms.sort_by_key(|(powers, _)| sign * powers.iter().sum::<usize>() as i64);
        terms
    }

    fn text(&self, symbols: &[Arc<str>], is_ascending: bool, notation: Notation) -> String {
        let mut text = String::new();
        for (powers, coefficient) in self.in_order(is_ascending) {
            let present = symbols.iter().zip(powers).filter(|(_, exponent)| **exponent > 0);
            let mut factors: Vec<String> = present
                .map(|(name, &exponent)| notation.power(&notation.name(name), exponent))
                .collect();
            let size = coefficient.clone().abs();
            if factors.is_empty() || !size.is_one() {
                factors.insert(0, notation.number(&size));
            }
            text += match (text.is_empty(), *coefficient < RBig::ZERO) {
                (true, true) => "-",
                (true, false) => "",
                (false, true) => " - ",
                (false, false) => " + ",
            };
            text += &notation.product(&factors);
        }
        if text.is_empty() { "0".into() } else { text }
    }
}

impl Formula {
    /// A series starts low, and so does a function that has one. A polynomial starts high.
    fn is_ascending(&self) -> bool {
        self.order.is_some() || self.denominator.iter().any(|(base, _)| base.0.len() > 1)
    }

    /// What stands for the unknown terms of a series.
    pub fn ending(&self) -> Option<String> {
        self.ending_in(Notation::Plain)
    }

    fn ending_in(&self, notation: Notation) -> Option<String> {
        let names: Vec<String> = self.symbols.iter().map(|name| notation.name(name)).collect();
        let base =
            if let [only] = &names[..] { only.clone() } else { format!("({})", names.join(", ")) };
        self.order.map(|order| format!("O({})", notation.power(&base, order + 1)))
    }

    /// For LaTeX's mathematical mode.
    pub fn latex(&self) -> String {
        self.text(Notation::Latex)
    }

    fn text(&self, notation: Notation) -> String {
        let Formula { symbols, numerator, denominator, .. } = self;
        let above = numerator.text(symbols, self.is_ascending(), notation);
        if denominator.is_empty() {
            return match self.ending_in(notation) {
                Some(ending) if numerator.0.is_empty() => ending,
                Some(ending) => format!("{above} + {ending}"),
                None => above,
            };
        }

        let is_alone = notation == Notation::Latex && matches!(denominator[..], [(_, 1)]);
        let factor = |(base, exponent): &(Sparse, usize)| {
            let text = base.text(symbols, true, notation);
            let is_name = symbols.iter().any(|name| notation.name(name) == text);
            notation.power(&if is_name || is_alone { text } else { format!("({text})") }, *exponent)
        };
        let below = notation.product(&denominator.iter().map(factor).collect::<Vec<_>>());
        if notation == Notation::Latex {
            return format!("\\frac{{{above}}}{{{below}}}");
        }
        let above = if above.contains([' ', '/']) { format!("({above})") } else { above };
        let below = if denominator.len() > 1 { format!("({below})") } else { below };
        format!("{above}/{below}")
    }
}

impl fmt::Display for Formula {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.text(Notation::Plain))
    }
}
