//! The gaps of each point to those below it, for a sum over triples.
//!
//! There a cross row serves one block, and making it would cost half as much as its nodes. But it is
//! a stretch of the point's gaps times one more gap, so it can be read where it lies.

use super::places::Computed;
use crate::closures::VECTOR_LANES;

/// The gaps of this many points take 16 MB. More would not stay in any cache.
const MAX_POINTS: usize = 2048;

/// Zeros complete the last vector of each row.
pub struct Triangle<W> {
    buffer: Vec<W>,
    /// The entries of the buffer before the first row. With them, no vector straddles two cache lines.
    skipped: usize,
    /// The first vector of each point's row.
    pub starts: Vec<usize>,
}

impl Triangle<f64> {
    /// There is none where it would not pay.
    pub fn new(source: &dyn Computed<f64>, points: usize, subset: usize) -> Option<Self> {
        if subset != 3 || points > MAX_POINTS {
            return None;
        }
        let vectors: usize = (0..points).map(|point| point.div_ceil(VECTOR_LANES)).sum();
        let mut buffer = vec![0.0; (vectors + 1) * VECTOR_LANES];
        let skipped =
            buffer.as_ptr().align_offset(VECTOR_LANES * size_of::<f64>()).min(VECTOR_LANES);

        let (mut starts, mut start) = (Vec::new(), 0);
        for point in 0..points {
            let row = &mut buffer[skipped + start * VECTOR_LANES..][..point];
            source.repel(Some(1.0), point, 0..point, row);
            starts.push(start);
            start += point.div_ceil(VECTOR_LANES);
        }
        Some(Triangle { buffer, skipped, starts })
    }
}

impl<W> Triangle<W> {
    /// Row after row.
    #[inline]
    pub fn gaps(&self) -> &[W] {
        &self.buffer[self.skipped..]
    }
}
