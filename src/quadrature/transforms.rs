//! The sixteen discrete cosine and sine transforms of Remark 6.

use super::Flags;
use crate::fault::{Code, Fallible};
use crate::graph::{Expr, Function};

/// A kernel is held entry by entry.
const MAX_SIZE: usize = 1024;

/// Which half of the table in Remark 6 is meant.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Wave {
    Cosine,
    Sine,
}

/// The orthogonal matrix of a weight's Chebyshev polynomials at the points of one of its rules.
pub struct Transform {
    flags: Flags,
    auxiliary: Flags,
    size: usize,
}

impl Transform {
    pub fn new(flags: Flags, auxiliary: Flags, size: usize) -> Fallible<Self> {
        let transform = Transform { flags, auxiliary, size };
        if size > MAX_SIZE {
            return Err(Code::Limit.fault(format!("a transform has at most {MAX_SIZE} points")));
        } else if size == 0 || transform.period() == 0 {
            return Err(Code::Type.fault(format!("this transform does not exist at size {size}")));
        }
        Ok(transform)
    }

    /// The transform of a `kind` from 1 to 8, by the table in Remark 6.
    pub fn of_type(wave: Wave, kind: i64, size: usize) -> Fallible<Self> {
        // For each type: ε₊, ε̃₋ and ε̃₊.
        const COSINE: [[u8; 3]; 8] = [
            [0, 0, 0],
            [1, 0, 1],
            [0, 1, 1],
            [1, 1, 0],
            [0, 0, 1],
            [1, 0, 0],
            [0, 1, 0],
            [1, 1, 1],
        ];
        const SINE: [[u8; 3]; 8] = [
            [1, 1, 1],
            [0, 1, 0],
            [1, 0, 0],
            [0, 0, 1],
            [1, 1, 0],
            [0, 1, 1],
            [1, 0, 1],
            [0, 0, 0],
        ];

        let table = if wave == Wave::Cosine { COSINE } else { SINE };
        let row = usize::try_from(kind - 1).ok().and_then(|row| table.get(row));
        let [plus, aux_minus, aux_plus] = row
            .ok_or_else(|| Code::Type.fault("the type of a transform is from 1 to 8"))?
            .map(|flag| flag == 1);
        Self::new(
            Flags { plus, minus: wave == Wave::Sine },
            Flags { plus: aux_plus, minus: aux_minus },
            size,
        )
    }

    /// 2L.
    fn period(&self) -> i64 {
        2 * (self.size as i64 - 1) + self.flags.sum() + self.auxiliary.sum()
    }

    /// θ_l in units of π/2L.
    fn angle(&self, row: usize) -> i64 {
        2 * row as i64 + i64::from(self.flags.minus) + i64::from(self.auxiliary.minus)
    }

    /// Ψ, as rows.
    pub fn kernel(&self) -> Vec<Vec<Expr>> {
        let Transform { flags, auxiliary, size } = self;
        let period = self.period();
        let function = if flags.minus { Function::Sin } else { Function::Cos };
        let waves: Vec<Expr> = (0..4 * period)
            .map(|step| (Expr::pi() * Expr::ratio(step, 2 * period)).apply(function))
            .collect();
        // An entry is divided by √2 for each of up to four edges that it lies on.
        let scales: Vec<Expr> = (0..=4)
            .map(|halvings| Expr::ratio(4, period << halvings).apply(Function::Sqrt))
            .collect();

        let entry = |row: usize, column: usize| {
            let halved = [
                row == 0 && !flags.minus && !auxiliary.minus,
                row + 1 == *size && !flags.plus && !auxiliary.plus,
                column == 0 && flags.sum() == 0,
                column + 1 == *size && auxiliary.sum() == 0,
            ];
            let step = self.angle(row) * (2 * column as i64 + flags.sum()) % (4 * period);
            &scales[halved.into_iter().filter(|&is| is).count()] * &waves[step as usize]
        };
        (0..*size).map(|row| (0..*size).map(|column| entry(row, column)).collect()).collect()
    }

    /// J, as rows: Ψ J = diag(2 cos θ_l) Ψ.
    pub fn jacobi_matrix(&self) -> Vec<Vec<Expr>> {
        let last = self.size - 1;
        let corner = |flags: Flags, here: bool| {
            if here { i64::from(flags.plus) - i64::from(flags.minus) } else { 0 }
        };

        let entry = |row: usize, column: usize| match row.abs_diff(column) {
            0 if last == 0 => {
                (Expr::pi() * Expr::ratio(self.angle(0), self.period())).apply(Function::Cos)
                    * Expr::integer(2)
            }
            0 => Expr::integer(corner(self.flags, row == 0) + corner(self.auxiliary, row == last)),
            1 => {
                let ends =
                    [(self.flags, row.min(column) == 0), (self.auxiliary, row.max(column) == last)];
                let doublings =
                    ends.iter().filter(|(flags, here)| *here && flags.sum() == 0).count();
                Expr::integer(1 << doublings).apply(Function::Sqrt)
            }
            _ => Expr::integer(0),
        };
        (0..self.size)
            .map(|row| (0..self.size).map(|column| entry(row, column)).collect())
            .collect()
    }
}
