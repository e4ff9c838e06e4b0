//! The expected numbers are from the tables in Bourbaki's *Lie Groups and Lie Algebras*, chapters
//! 6 and 8.

use super::Letter::{A, B, C, D, E, F, G};
use super::*;
use crate::algebra::Basis;

fn roots(letter: Letter, rank: usize) -> RootSystem {
    RootSystem::new(Diagram { letter, rank }).unwrap()
}

#[test]
fn fundamental_representations_have_their_rows_in_bourbakis_order() {
    let table: [(Letter, &[usize]); 9] = [
        (A, &[5, 10, 10, 5]),
        (B, &[7, 21, 8]),
        (C, &[6, 14, 14]),
        (D, &[2, 2]),
        (D, &[10, 45, 120, 16, 16]),
        (G, &[7, 14]),
        (F, &[52, 1274, 273, 26]),
        (E, &[27, 78, 351, 2925, 351, 27]),
        (E, &[133, 912, 8645, 365_750, 27_664, 1539, 56]),
    ];
    for (letter, rows) in table {
        let roots = roots(letter, rows.len());
        assert_eq!(roots.positive.len(), roots.diagram.positive_roots());
        for (vertex, &expected) in rows.iter().enumerate() {
            let labels: Labels = (0..rows.len()).map(|own| i32::from(own == vertex)).collect();
            assert_eq!(
                irreducible(&roots, &labels).unwrap().rows(),
                expected,
                "{letter:?}{vertex}"
            );
        }
    }
}

#[test]
fn the_square_of_the_adjoint_of_e8_falls_into_its_known_parts() {
    let roots = roots(E, 8);
    let of = |labels: [i32; 8]| irreducible(&roots, &labels).unwrap();
    let adjoint = irreducible(&roots, &roots.diagram.highest_roots()[0]).unwrap();
    assert_eq!((adjoint.rows(), adjoint.zeros()), (248, 8));

    let wedge = adjoint.plus(&of([0, 0, 0, 0, 0, 0, 1, 0])).unwrap();
    assert_eq!(adjoint.series(Basis::Elementary, 2).unwrap(), wedge);
    let symmetric = of([0; 8]).plus(&of([1, 0, 0, 0, 0, 0, 0, 0])).unwrap();
    let symmetric = symmetric.plus(&of([0, 0, 0, 0, 0, 0, 0, 2])).unwrap();
    assert_eq!(adjoint.series(Basis::Complete, 2).unwrap(), symmetric);
    assert_eq!(adjoint.times(&adjoint).unwrap(), wedge.plus(&symmetric).unwrap());
}

#[test]
fn stepping_and_numbering_agree_on_every_node() {
    for (letter, rank) in [(A, 1), (A, 3), (B, 3), (D, 2), (D, 4), (G, 2), (F, 4), (E, 8)] {
        for level in [0, 1, 4, 7] {
            let alcove = Alcove::new(Diagram { letter, rank }, level);
            let completions = alcove.completions();
            let mut labels = vec![0; rank];
            let mut count = 0_u64;
            loop {
                assert_eq!(alcove.node(count, &completions), labels);
                count += 1;
                if alcove.advance(&mut labels).is_none() {
                    break;
                }
            }
            assert_eq!(alcove.count(), count.into(), "{letter:?}{rank} at {level}");
        }
    }
    assert_eq!(Alcove::new(Diagram { letter: E, rank: 8 }, 4).count(), 10_u8.into());
}
