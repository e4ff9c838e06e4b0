//! Where a function can fail to be analytic.

use super::{Expr, Function, Kind};

impl Expr {
    /// Functions whose zeros are all the places where its outermost function is not analytic on the real line.
    pub fn critical_functions(&self) -> Vec<Expr> {
        let one = Expr::integer(1);
        let with_cut = |inner: &Expr| vec![inner.clone(), inner.apply(Function::Im)];
        let whole = match self.kind() {
            Kind::Power(base, ..0) => vec![base.clone()],
            Kind::Raise(base, _) => with_cut(base),
            Kind::Max(parts) => {
                let pairs = (0..parts.len()).flat_map(|k| (0..k).map(move |j| (j, k)));
                pairs.map(|(j, k)| &parts[k] - &parts[j]).collect()
            }
            Kind::Apply(function, inner) => match function {
                Function::Abs | Function::Sign => vec![inner.clone()],
                Function::Sqrt | Function::Log | Function::Arg => with_cut(inner),
                Function::Acos => vec![inner - &one, inner + &one, inner.apply(Function::Im)],
                Function::Atan => {
                    vec![inner - Expr::i(), inner + Expr::i(), inner.apply(Function::Re)]
                }
                Function::Tanh => vec![(inner * Expr::integer(2)).apply(Function::Exp) + one],
                Function::Exp
                | Function::Sin
                | Function::Cos
                | Function::Re
                | Function::Im
                | Function::Conj
                | Function::Gamma
                | Function::Erf
                | Function::Erfc => Vec::new(),
            },
            _ => Vec::new(),
        };
        whole.iter().flat_map(vanishing_factors).collect()
    }
}

/// The parts whose zeros are those of the whole, and are more likely to be simple.
fn vanishing_factors(function: &Expr) -> Vec<Expr> {
    match function.kind() {
        _ if function.is_constant() => Vec::new(),
        Kind::Product(factors) => factors.iter().flat_map(vanishing_factors).collect(),
        Kind::Power(_, ..0) | Kind::Apply(Function::Exp, _) => Vec::new(),
        Kind::Power(inner, _)
        | Kind::Raise(inner, _)
        | Kind::Apply(Function::Abs | Function::Sqrt | Function::Conj, inner) => {
            vanishing_factors(inner)
        }
        _ => vec![function.clone()],
    }
}
