//! An integrand with an expression in the place of each variable: along a line, a ray, or as it is.

use crate::algebra::Basis;
use crate::graph::{Alphabet, Coordinate, Expr, Function, Kind, Slot};
use crate::quadrature::{Beta, Domain};

/// What stands for one variable.
#[derive(Clone)]
pub struct Coordinates {
    x: Expr,
    theta: Expr,
    z: Expr,
}

impl Coordinates {
    /// A variable itself.
    pub fn of(slot: Slot) -> Self {
        let [x, theta, z] =
            [Coordinate::X, Coordinate::Theta, Coordinate::Z].map(|own| Expr::variable(own, slot));
        Coordinates { x, theta, z }
    }

    /// With this θ where there are angles, and else with this x.
    pub fn at(position: Expr, domain: Domain) -> Self {
        let x =
            if domain == Domain::Line { position.clone() } else { position.apply(Function::Cos) };
        Coordinates { x, z: (Expr::i() * &position).apply(Function::Exp), theta: position }
    }

    fn get(&self, coordinate: Coordinate) -> Expr {
        match coordinate {
            Coordinate::X => self.x.clone(),
            Coordinate::Theta => self.theta.clone(),
            Coordinate::Z | Coordinate::Eigenvalue => self.z.clone(),
        }
    }

    /// A function of one variable, here.
    pub fn put_in(&self, body: &Expr) -> Expr {
        body.substitute(|coordinate, _| Some(self.get(coordinate)))
    }

    /// The factor by which two variables repel each other.
    pub fn repulsion(&self, other: &Self, domain: Domain, beta: Beta) -> Expr {
        let distance = match domain {
            Domain::Circle => (&self.z - &other.z).apply(Function::Abs),
            _ if beta.power() % 2 == 1 => (&self.x - &other.x).apply(Function::Abs),
            Domain::Line | Domain::HalfCircle => &self.x - &other.x,
        };
        distance.power(beta.power())
    }
}

/// With no reductions left.
pub fn written_at(function: &Expr, variables: &[Coordinates]) -> Expr {
    function.rewrite(&mut |node| match node.kind() {
        _ if node.is_constant() => Some(node.clone()),
        Kind::Variable(coordinate, Slot::Index(index)) => Some(variables[*index].get(*coordinate)),
        Kind::Reduce { reduction, body, .. } => {
            Some(Expr::joined(*reduction, variables.iter().map(|variable| variable.put_in(body))))
        }
        Kind::Series { basis, order, alphabet } => {
            Some(series_at(*basis, *order, alphabet, variables))
        }
        _ => None,
    })
}

/// One letter after another: e_k gains the letter times the old e_{k−1}, and h_k times the new h_{k−1}.
fn series_at(basis: Basis, order: usize, alphabet: &Alphabet, variables: &[Coordinates]) -> Expr {
    let moving = variables
        .iter()
        .flat_map(|variable| alphabet.letters.iter().map(|letter| variable.put_in(letter)));
    let mut series = vec![Expr::integer(0); order + 1];
    series[0] = Expr::integer(1);
    for letter in moving.chain(alphabet.fixed.iter().cloned()) {
        for step in 1..=order {
            let k = if basis == Basis::Elementary { order + 1 - step } else { step };
            series[k] = &series[k] + &series[k - 1] * &letter;
        }
    }
    series.remove(order)
}
