//! The unordered pairs of distinct points, numbered {0, 1}, {0, 2}, {1, 2}, {0, 3} and so on.

/// The number of pairs among `points` points.
#[inline]
pub fn pair_count(points: usize) -> usize {
    points * points.saturating_sub(1) / 2
}

/// The number of the pair of two distinct points, in either order: j(j − 1)/2 + k for k < j.
#[inline]
pub fn pair_index(a: usize, b: usize) -> usize {
    let upper = a.max(b);
    upper * (upper - 1) / 2 + a.min(b)
}

/// The pair with this number, with its lower point first.
pub fn pair_at(index: usize) -> (usize, usize) {
    // j(j − 1)/2 ≤ index < j(j + 1)/2 says that 2j − 1 ≤ √(8 index + 1) < 2j + 1.
    let upper = (8 * index + 1).isqrt().div_ceil(2);
    (index - pair_count(upper), upper)
}
