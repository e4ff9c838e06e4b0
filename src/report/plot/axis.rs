//! An axis with round ticks, for any range of doubles.

use std::ops::Range;

/// Values that differ by less than this part of their size differ by rounding alone.
const FLAT: f64 = 1e-12;

/// The room left at each end, as a part of the range.
const MARGIN: f64 = 0.04;

/// The powers of ten at which a label is short enough without an exponent.
const PLAIN_EXPONENTS: Range<i32> = -3..6;

/// A range of values that is never empty, with `low` and `high` counted in `unit`.
pub struct Axis {
    /// A power of ten near the largest value. Counting in it keeps differences from overflowing.
    unit: f64,
    low: f64,
    high: f64,
    /// Each tick's position, from 0 to 1, and its label.
    pub ticks: Vec<(f64, String)>,
}

impl Axis {
    /// An axis that holds all `values`, with about this many `intervals` between its ticks.
    pub fn covering(values: &[f64], intervals: usize) -> Self {
        let least = values.iter().copied().reduce(f64::min).unwrap_or(0.0);
        let greatest = values.iter().copied().reduce(f64::max).unwrap_or(0.0);
        let modulus = least.abs().max(greatest.abs());

        // The unit must be a normal double.
        let exponent =
            if modulus > 0.0 { modulus.log10().floor().clamp(-307.0, 308.0) as i32 } else { 0 };
        let unit = decimal(1, exponent);

        let low = least / unit;
        let high = greatest / unit;
        let margin = if high - low > FLAT * modulus / unit { (high - low) * MARGIN } else { 1.0 };
        let mut axis = Axis { unit, low: low - margin, high: high + margin, ticks: Vec::new() };
        axis.ticks = axis.round_ticks(exponent, intervals.max(2));
        axis
    }

    /// Where a value lies, from 0 to 1.
    pub fn position(&self, value: f64) -> f64 {
        ((value / self.unit - self.low) / (self.high - self.low)).clamp(0.0, 1.0)
    }

    /// The multiples of a step of 1, 2 or 5 times a power of ten. The unit is 10^`exponent`.
    fn round_ticks(&self, exponent: i32, intervals: usize) -> Vec<(f64, String)> {
        let rough = (self.high - self.low) / intervals as f64;
        let power = rough.log10().floor() as i32;
        // The nearest in ratio: the borders are about √2, √10 and √50.
        let leading = match rough / decimal(1, power) {
            ..1.5 => 1,
            ..3.2 => 2,
            ..7.1 => 5,
            _ => 10,
        };
        let step = decimal(leading, power);

        let multiples = (self.low / step).ceil() as i64..=(self.high / step).floor() as i64;
        let mut values: Vec<_> =
            multiples.map(|k| decimal(k * leading, power + exponent)).collect();
        values.dedup();

        let is_plain = PLAIN_EXPONENTS.contains(&exponent);
        let label = |value: f64| {
            if is_plain || value == 0.0 { value.to_string() } else { format!("{value:e}") }
        };
        let finite = values.into_iter().filter(|value| value.is_finite());
        finite.map(|value| (self.position(value), label(value))).collect()
    }
}

/// The double nearest to `digits` × 10^`exponent`, which prints without stray digits.
fn decimal(digits: i64, exponent: i32) -> f64 {
    format!("{digits}e{exponent}").parse().unwrap_or(f64::NAN)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(values: &[f64]) -> String {
        let ticks = Axis::covering(values, 4).ticks.into_iter();
        ticks.map(|(_, label)| label).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn ticks_are_round_at_any_scale() {
        assert_eq!(labels(&[0.0, 0.4]), "0 0.1 0.2 0.3 0.4");
        assert_eq!(labels(&[-1e300, 1e300]), "-1e300 -5e299 0 5e299 1e300");
        assert_eq!(labels(&[0.0, 4e-300]), "0 1e-300 2e-300 3e-300 4e-300");
        assert_eq!(labels(&[5.0, 5.000000000000001]), "4 4.5 5 5.5 6");
    }
}
