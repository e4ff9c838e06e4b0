//! One random matrix: from an ensemble, or from a simply connected group inside a classical one.

use std::hash::{Hash, Hasher};
use std::sync::{Arc, OnceLock};

use super::{Domain, Ensemble, Flags, Group, Measure};
use crate::fault::Fallible;
use crate::graph::{Alphabet, Coordinate, Expr, Function, Indices, Kind, Slot, Source};
use crate::lie::{Character, Diagram, Labels, Letter, RootSystem, irreducible};

/// On a group of rank 1, a matrix of up to this many rows is written out in the one angle.
const MAX_WRITTEN_ROWS: usize = 2000;

#[derive(Clone)]
pub struct Factor {
    /// It says what `x`, `theta` and `M` are. It is their law too, unless there is a subgroup.
    pub ambient: Ensemble,
    subgroup: Option<Diagram>,
    /// Found when they are first needed.
    roots: Arc<OnceLock<Fallible<Arc<RootSystem>>>>,
    character: Arc<OnceLock<Fallible<Arc<Character>>>>,
}

impl Hash for Factor {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (&self.ambient, self.subgroup).hash(state);
    }
}

impl From<Ensemble> for Factor {
    fn from(ambient: Ensemble) -> Self {
        Factor { ambient, subgroup: None, roots: Arc::default(), character: Arc::default() }
    }
}

/// The highest weight of `M`, which is that of the smallest matrices, or on `Spin(N)` of the rotation.
fn defining_labels(Diagram { letter, rank }: Diagram) -> Labels {
    let mut labels = vec![0; rank];
    match (letter, rank) {
        (Letter::B, 1) => labels[0] = 2,
        (Letter::D, 2) => labels.fill(1),
        (Letter::F, _) | (Letter::E, 7..) => labels[rank - 1] = 1,
        _ => labels[0] = 1,
    }
    labels
}

impl Ensemble {
    /// The classical group that a representation maps into, as far as its eigenvalues go.
    pub(super) fn around(character: &Character) -> Self {
        let moving = character.rows() - character.zeros();
        let (variables, measure) = match character.is_self_dual() {
            true => (moving / 2, Measure::Chebyshev(Flags::BOTH)),
            false => (moving, Measure::Circle),
        };
        Ensemble { fixed: vec![1; character.zeros()], ..Self::on_line(variables, measure, true) }
    }
}

impl Factor {
    pub(super) fn within(ambient: Ensemble, subgroup: Diagram) -> Self {
        Factor { subgroup: Some(subgroup), ..ambient.into() }
    }

    pub(super) fn exceptional(diagram: Diagram) -> Fallible<Self> {
        let roots = Arc::new(RootSystem::new(diagram)?);
        let character = Arc::new(irreducible(&roots, &defining_labels(diagram))?);
        Ok(Factor {
            ambient: Ensemble::around(&character),
            subgroup: Some(diagram),
            roots: Arc::new(Ok(roots).into()),
            character: Arc::new(Ok(character).into()),
        })
    }

    /// Whether its rules are those of a root system, and not lifted ones.
    pub fn is_subgroup(&self) -> bool {
        self.subgroup.is_some()
    }

    /// Whether `M` has the law of the ambient ensemble, as on `Spin(N)`.
    pub(super) fn covers_ambient(&self) -> bool {
        self.ambient.group == Some(Group::SpecialOrthogonal)
    }

    /// Whether it is the part of the ambient group that has the determinant 1.
    pub fn is_special_unitary(&self) -> bool {
        self.is_subgroup() && self.ambient.group == Some(Group::Unitary)
    }

    /// That of its Lie algebra, if it is a connected group with a finite centre.
    pub fn diagram(&self) -> Option<Diagram> {
        let rank = self.ambient.variables;
        let letter = match self.ambient.group {
            _ if self.is_subgroup() => return self.subgroup,
            Some(Group::Symplectic) => Letter::C,
            Some(Group::SpecialOrthogonal) if self.ambient.rows() < 3 => return None,
            Some(Group::SpecialOrthogonal) if self.ambient.fixed.is_empty() => Letter::D,
            Some(Group::SpecialOrthogonal) => Letter::B,
            Some(Group::Orthogonal | Group::Unitary) | None => return None,
        };
        Some(Diagram { letter, rank })
    }

    /// It must have a diagram.
    pub fn roots(&self) -> Fallible<Arc<RootSystem>> {
        let diagram = self.diagram().expect("only a group with a diagram is asked");
        self.roots.get_or_init(|| RootSystem::new(diagram).map(Arc::new)).clone()
    }

    /// That of `M`. It must have a diagram.
    pub fn character(&self) -> Fallible<Arc<Character>> {
        let roots = self.roots()?;
        let character = || irreducible(&roots, &defining_labels(roots.diagram)).map(Arc::new);
        self.character.get_or_init(character).clone()
    }

    /// The weight of each variable of `source`, with the number of variables that share it.
    pub fn weights_of(&self, source: &Source) -> Fallible<Vec<(Labels, usize)>> {
        let (character, is_paired) = match &source.character {
            Some(character) => (character.clone(), character.is_self_dual()),
            None => (self.character()?, self.ambient.measure.domain() == Domain::HalfCircle),
        };
        Ok(character.moving(is_paired).map(|(weight, times)| (weight.clone(), times)).collect())
    }

    /// On a group of rank 1, the same function of the angle of `Sp(2)`.
    pub(super) fn in_one_angle(&self, function: &Expr) -> Option<(Ensemble, Expr)> {
        let is_one_number = !function.has_each() && function.indices() == Indices::None;
        let is_possible = self.diagram()?.rank == 1 && is_one_number;
        let sourced = is_possible.then(|| function.over(&Source::of_factor(0)))?;

        let mut written = Vec::new();
        for (part, source, inner) in sourced.sourced_parts() {
            let weights = self.weights_of(&source).ok()?.into_iter();
            let each = weights.flat_map(|(weight, times)| std::iter::repeat_n(weight[0], times));
            let powers: Vec<i32> = each.take(MAX_WRITTEN_ROWS + 1).collect();
            let is_own_matrix =
                powers == [1] || source.character.is_none() && self.is_special_unitary();
            if powers.len() > MAX_WRITTEN_ROWS || !is_own_matrix && !is_for_any_power(&inner) {
                return None;
            }
            written.push((part, at_powers(&inner, &powers)));
        }

        let replacement = |node: &Expr| written.iter().find(|(part, _)| part == node);
        let plain = sourced.rewrite(&mut |node| replacement(node).map(|(_, own)| own.clone()));
        let symplectic = Ensemble::on_line(1, Measure::Chebyshev(Flags::BOTH), true);
        Some((symplectic, plain.checked().ok()?))
    }
}

/// Whether `inner` can be written out at any powers. It cannot if it tells an angle from its negative,
/// and the lifted rules take no series with more than two letters for a variable.
fn is_for_any_power(inner: &Expr) -> bool {
    let is_unfit = |node: &Expr| {
        matches!(node.kind(), Kind::Variable(Coordinate::Theta, _) | Kind::Series { .. })
    };
    let is_even = || {
        let is_z = |node: &Expr| matches!(node.kind(), Kind::Variable(Coordinate::Z, _));
        inner.rewrite(&mut |node| is_z(node).then(|| node.power(-1))) == *inner
    };
    !inner.nodes(|_| false).iter().any(is_unfit) && is_even()
}

/// `inner`, where its variables are these powers of the one variable e^(iθ).
fn at_powers(inner: &Expr, powers: &[i32]) -> Expr {
    let theta = Expr::each(Coordinate::Theta);
    let at = |body: &Expr, index: usize| {
        let power = Expr::integer(powers[index].into());
        let turns = Expr::integer(if powers[index] < 0 { 2 } else { 0 });
        body.substitute(|coordinate, _| {
            Some(match coordinate {
                Coordinate::X => (&power * &theta).apply(Function::Cos),
                Coordinate::Theta => &power * &theta + &turns * Expr::pi(),
                Coordinate::Z | Coordinate::Eigenvalue => {
                    Expr::each(Coordinate::Z).power(powers[index].into())
                }
            })
        })
    };
    let at_all = |body: &Expr| (0..powers.len()).map(|index| at(body, index)).collect::<Vec<_>>();

    inner.rewrite(&mut |node| match (node.kind(), node.sole_variable()) {
        (_, Some(Slot::Index(index))) => Some(at(node, index).at(0)),
        (Kind::Reduce { reduction, body, .. }, _) => {
            Some(Expr::joined(*reduction, at_all(body)).at(0))
        }
        (Kind::Series { basis, order, alphabet }, _) => {
            let letters = alphabet.letters.iter().flat_map(at_all).collect();
            Some(Alphabet::new(1, letters, alphabet.fixed.clone()).series(*basis, *order))
        }
        _ => None,
    })
}
