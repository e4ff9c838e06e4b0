//! The coefficients of a series as straight-line sums of products, which every node of a rule runs.

use std::collections::HashMap;

use super::Coefficients;
use crate::fault::Fallible;
use crate::graph::{Coordinate, Expr, Kind, Meaning};

/// The number of a gate.
pub type Wire = usize;

pub enum Gate {
    /// A function of the variables, or a constant.
    Input(Expr),
    /// The sum of some products of earlier gates.
    Dot(Vec<[Wire; 2]>),
}

/// Gates in the order in which they can be run.
#[derive(Default)]
pub struct Circuit {
    gates: Vec<Gate>,
    /// For each gate, whether it is proved a polynomial in the eigenvalues with whole, real coefficients.
    is_whole: Vec<bool>,
    inputs: HashMap<Expr, Wire>,
    pub outputs: Vec<Wire>,
}

/// Any factor in front of cos θ is not looked at, and whatever is no polynomial is refused later.
fn has_whole_coefficients(function: &Expr) -> bool {
    let parts = |node: &Expr| match node.kind() {
        Kind::Named { meaning: Meaning::Polynomial { alphabet, .. }, .. } => {
            Some(alphabet.letters.iter().chain(&alphabet.fixed).cloned().collect::<Vec<_>>())
        }
        _ => None,
    };
    function.nodes(|node| parts(node).is_some()).iter().all(|node| {
        match (node.kind(), parts(node)) {
            (_, Some(letters)) => letters.iter().all(has_whole_coefficients),
            (Kind::Exact(_), _) => node.as_rational().is_some_and(|own| own.is_int()),
            (Kind::Variable(coordinate, _), _) => *coordinate == Coordinate::Z,
            _ => true,
        }
    })
}

impl Circuit {
    fn push(&mut self, gate: Gate, is_whole: bool) -> Wire {
        self.gates.push(gate);
        self.is_whole.push(is_whole);
        self.gates.len() - 1
    }

    fn constant(&self, wire: Wire) -> Option<&Expr> {
        if let Gate::Input(own) = &self.gates[wire] {
            own.is_constant().then_some(own)
        } else {
            None
        }
    }

    pub fn is_one(&self, wire: Wire) -> bool {
        self.constant(wire).is_some_and(Expr::is_one)
    }

    /// The gates that some output needs, in order.
    pub fn live(&self) -> impl Iterator<Item = (Wire, &Gate)> {
        let mut is_live = vec![false; self.gates.len()];
        self.outputs.iter().for_each(|&wire| is_live[wire] = true);
        for (wire, gate) in self.gates.iter().enumerate().rev() {
            if let (true, Gate::Dot(pairs)) = (is_live[wire], gate) {
                pairs.as_flattened().iter().for_each(|&source| is_live[source] = true);
            }
        }
        self.gates.iter().enumerate().filter(move |(wire, _)| is_live[*wire])
    }

    pub fn inputs(&self) -> impl Iterator<Item = &Expr> {
        self.live()
            .filter_map(|(_, gate)| if let Gate::Input(own) = gate { Some(own) } else { None })
    }

    /// Those that one node takes.
    pub fn products(&self) -> usize {
        self.live().map(|(_, gate)| if let Gate::Dot(pairs) = gate { pairs.len() } else { 0 }).sum()
    }

    /// Some bound for each output, from those of the inputs. A gate with whole coefficients has the
    /// bound `of_whole`, if there is one.
    pub fn bounds<T: Clone>(
        &self,
        of_input: &mut dyn FnMut(&Expr) -> Fallible<T>,
        [plus, times]: [fn(&T, &T) -> T; 2],
        of_whole: Option<T>,
    ) -> Fallible<Vec<T>> {
        let mut bounds: Vec<Option<T>> = vec![None; self.gates.len()];
        for (wire, gate) in self.live() {
            let at = |source: Wire| bounds[source].as_ref().expect("it comes earlier");
            bounds[wire] = match gate {
                _ if self.is_whole[wire] && of_whole.is_some() => of_whole.clone(),
                Gate::Input(own) => Some(of_input(own)?),
                Gate::Dot(pairs) => pairs
                    .iter()
                    .map(|&[a, b]| times(at(a), at(b)))
                    .reduce(|sum, own| plus(&sum, &own)),
            };
        }
        Ok(self.outputs.iter().filter_map(|&wire| bounds[wire].clone()).collect())
    }

    /// With each input in another form.
    pub fn rewrite(&mut self, same: &dyn Fn(&Expr) -> Fallible<Expr>) -> Fallible<()> {
        for gate in &mut self.gates {
            if let Gate::Input(own) = gate {
                *own = same(own)?;
            }
        }
        Ok(())
    }
}

impl Coefficients for Circuit {
    type Value = Wire;

    fn of(&mut self, expression: &Expr) -> Fallible<Wire> {
        if let Some(&known) = self.inputs.get(expression) {
            return Ok(known);
        }
        let wire = self.push(Gate::Input(expression.clone()), has_whole_coefficients(expression));
        self.inputs.insert(expression.clone(), wire);
        Ok(wire)
    }

    /// What is constant is multiplied out at once.
    fn dot(&mut self, pairs: Vec<[Wire; 2]>) -> Fallible<Option<Wire>> {
        let folded = |&[a, b]: &[Wire; 2]| Some(self.constant(a)? * self.constant(b)?);
        if let Some(terms) = pairs.iter().map(folded).collect::<Option<Vec<_>>>() {
            let sum = Expr::sum(terms).checked()?;
            return (!sum.is_zero()).then(|| self.of(&sum)).transpose();
        }
        Ok(Some(match pairs[..] {
            [[one, other]] | [[other, one]] if self.is_one(one) => other,
            _ => {
                let is_whole = pairs.as_flattened().iter().all(|&wire| self.is_whole[wire]);
                self.push(Gate::Dot(pairs), is_whole)
            }
        }))
    }

    fn is_whole(&self, wire: &Wire) -> bool {
        self.is_whole[*wire]
    }

    fn note_whole(&mut self, wire: &Wire) {
        self.is_whole[*wire] = true;
    }
}
