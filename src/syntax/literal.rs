//! Decimal literals as exact rationals.

use dashu_int::UBig;
use dashu_ratio::RBig;

use super::abridged;
use super::limits::{
    MAX_DIGITS, MAX_EXPONENT, MAX_FRACTION_DIGITS, MAX_TOTAL_DIGITS, ORDINARY_DIGITS,
};
use super::token::MINUS_SIGNS;
use crate::fault::{Code, Fallible};

/// Reads the literals of one file, and bounds the memory that they take together.
#[derive(Default)]
pub struct Literals {
    spent_digits: u64,
}

impl Literals {
    /// The value of a decimal, or of two with `/` between them.
    pub fn read_fraction(&mut self, text: &str) -> Fallible<RBig> {
        let Some((above, below)) = text.split_once('/') else { return self.read(text) };
        let (above, below) = (self.read(above.trim_end())?, self.read(below.trim_start())?);
        if below.is_zero() {
            return Err(Code::NotFinite.fault("division by zero"));
        }
        Ok(above / below)
    }

    /// The value of text such as `-1_000.5e-3`. Anything else is a syntax fault.
    pub fn read(&mut self, text: &str) -> Fallible<RBig> {
        let malformed = || Code::Syntax.fault(format!("`{}` is not a number", abridged(text)));
        let (negative, unsigned) = split_sign(text);
        let (mantissa, exponent) = unsigned.split_once(['e', 'E']).unwrap_or((unsigned, "0"));
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        let (shrinks, exponent) = split_sign(exponent);
        let [Some(whole), Some(fraction), Some(exponent)] = [whole, fraction, exponent].map(digits)
        else {
            return Err(malformed());
        };
        let written = whole + &fraction;
        if written.is_empty() || exponent.is_empty() {
            return Err(malformed());
        }

        if written.len() > MAX_DIGITS {
            return Err(Code::Limit.fault(format!("this number has more than {MAX_DIGITS} digits")));
        }
        let Ok(exponent @ ..=MAX_EXPONENT) = exponent.parse::<u64>() else {
            let message = format!("the exponent of this number is beyond ±{MAX_EXPONENT}");
            return Err(Code::Limit.fault(message));
        };
        self.spend(written.len() as u64 + exponent)?;

        let exponent = if shrinks { -(exponent as i64) } else { exponent as i64 };
        let shift = exponent - fraction.len() as i64;
        if shift < 0 && written.len() > MAX_FRACTION_DIGITS {
            let message = format!("this decimal has more than {MAX_FRACTION_DIGITS} digits");
            return Err(Code::Limit.fault(message));
        }

        let significand: UBig = written.parse().map_err(|_| malformed())?;
        let scale = UBig::from(10u8).pow(shift.unsigned_abs() as usize);
        let modulus = if shift < 0 {
            RBig::from_parts(significand.into(), scale)
        } else {
            RBig::from(significand * scale)
        };
        Ok(if negative { -modulus } else { modulus })
    }

    fn spend(&mut self, digits: u64) -> Fallible<()> {
        let spent = self.spent_digits + digits.saturating_sub(ORDINARY_DIGITS);
        if spent > MAX_TOTAL_DIGITS {
            return Err(Code::Limit.fault(format!(
                "written out, the long numbers so far have more than {MAX_TOTAL_DIGITS} digits"
            )));
        }
        self.spent_digits = spent;
        Ok(())
    }
}

fn split_sign(text: &str) -> (bool, &str) {
    match text.strip_prefix(MINUS_SIGNS) {
        Some(rest) => (true, rest),
        None => (false, text.strip_prefix('+').unwrap_or(text)),
    }
}

/// A run of digits, perhaps empty, without the underscores between them.
fn digits(text: &str) -> Option<String> {
    let is_group = |group: &str| !group.is_empty() && group.bytes().all(|b| b.is_ascii_digit());
    (text.is_empty() || text.split('_').all(is_group)).then(|| text.replace('_', ""))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> Result<String, Code> {
        Literals::default().read(text).map(|value| value.to_string()).map_err(|fault| fault.code)
    }

    #[test]
    fn decimals_are_exact() {
        for (text, value) in [
            ("0.1", "1/10"),
            ("-.5", "-1/2"),
            ("2.", "2"),
            ("007", "7"),
            ("+1_000", "1000"),
            ("1.25E+2", "125"),
            ("−2.5e−3", "-1/400"),
        ] {
            assert_eq!(read(text).as_deref(), Ok(value), "{text}");
        }
    }

    #[test]
    fn other_text_is_refused() {
        for text in ["", ".", "e5", "1e", "1e1.5", "--1", "1_", "1.2.3", "0x10", "nan", "1 000"] {
            assert_eq!(read(text), Err(Code::Syntax), "{text}");
        }
    }

    #[test]
    fn size_is_limited_singly_and_in_all() {
        for text in ["1e1000001", "1e-99999999999999999999999", &"7".repeat(MAX_DIGITS + 1)] {
            assert_eq!(read(text), Err(Code::Limit));
        }
        assert_eq!(read(&format!("0.{}", "7".repeat(MAX_FRACTION_DIGITS))), Err(Code::Limit));
        let mut literals = Literals { spent_digits: MAX_TOTAL_DIGITS - 1000 };
        assert!(literals.read("1e1000").is_ok());
        assert_eq!(literals.read("1e1000").unwrap_err().code, Code::Limit);
        assert!(literals.read("1e300").is_ok());
    }
}
