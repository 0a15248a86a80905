//! Numbers as people type them.

use std::time::Duration;

/// Parses a whole number, which may have separators or an exponent: `100,000`, `100_000` or `1e5`.
pub(crate) fn count<T: TryFrom<u64>>(text: &str) -> Result<T, &'static str> {
    let number = whole_number(text).ok_or("expected a whole number, such as 100000, 100,000 or 1e5")?;
    T::try_from(number).map_err(|_| "this number is too large")
}

pub(crate) fn positive_count(text: &str) -> Result<u64, &'static str> {
    Some(count(text)?).filter(|&count| count > 0).ok_or("expected a number above 0")
}

fn whole_number(text: &str) -> Option<u64> {
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    // Some countries swap the comma and the point, so `1,5` and `1.000` are refused.
    let has_odd_group = whole.split(',').skip(1).any(|group| group.len() != 3);
    let has_point_without_exponent = mantissa == text && whole != text;
    if has_odd_group || has_point_without_exponent {
        return None;
    }
    let digits = whole.replace([',', '_'], "") + fraction;
    let zeros = exponent.parse::<u32>().ok()?.checked_sub(fraction.len() as u32)?;
    digits.parse::<u64>().ok()?.checked_mul(10_u64.checked_pow(zeros)?)
}

/// In bytes.
pub(crate) fn mebibytes(count: u64) -> u64 {
    count.saturating_mul(1 << 20)
}

/// Parses a number of threads.
pub(crate) fn threads(text: &str) -> Result<usize, &'static str> {
    text.parse().ok().filter(|count| (1..=4096).contains(count)).ok_or("expected a number from 1 to 4096")
}

/// Parses a positive number of seconds, which may have a fraction.
pub(crate) fn seconds(text: &str) -> Result<Duration, &'static str> {
    const TEN_YEARS: f64 = 315_360_000.0;
    let seconds = text.parse::<f64>().ok().filter(|&seconds| seconds > 0.0 && seconds <= TEN_YEARS);
    seconds.map(Duration::from_secs_f64).ok_or("expected a positive number of seconds, up to ten years")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_count_may_have_separators_or_an_exponent() {
        for text in ["2500000", "2,500,000", "2_500_000", "25e5", "2.5e6", "2.5E+6"] {
            assert_eq!(count(text), Ok(2_500_000_u64), "{text}");
        }
        for text in ["", "1,5", "1.000", "1.25e1", "1e-3", "-1", "1e20", "e5", "ten"] {
            assert!(count::<u64>(text).is_err(), "{text}");
        }
    }
}
