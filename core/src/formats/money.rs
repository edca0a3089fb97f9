//! Exact decimals and currencies.

use std::sync::atomic::AtomicU8;
use std::sync::atomic::Ordering::Relaxed;

use iso_currency::Currency;
use rust_decimal::Decimal;

/// Reads `-12.50` or `1.25e1` exactly. `None` for other text, and for a value that would have to
/// be rounded to fit 28 digits.
pub(crate) fn decimal(text: &[u8]) -> Option<Decimal> {
    let text = text.trim_ascii();
    let (negative, text) = text.strip_prefix(b"-").map_or((false, text), |rest| (true, rest));
    let (digits, exponent) = match text.iter().position(|b| matches!(b, b'e' | b'E')) {
        Some(at) => (&text[..at], str::from_utf8(&text[at + 1..]).ok()?.parse::<i32>().ok()?),
        None => (text, 0),
    };
    let (whole, mut fraction) = match digits.iter().position(|&b| b == b'.') {
        Some(at) if at + 1 < digits.len() => (&digits[..at], &digits[at + 1..]),
        _ => (digits, &[][..]),
    };
    if whole.is_empty() {
        return None;
    }
    while let [rest @ .., b'0'] = fraction {
        fraction = rest;
    }
    let mut mantissa = 0_i128;
    for &digit in whole.iter().chain(fraction) {
        // The bound keeps the next step far from overflow.
        if !digit.is_ascii_digit() || mantissa >> 96 != 0 {
            return None;
        }
        mantissa = mantissa.wrapping_mul(10) + i128::from(digit - b'0');
    }
    let scale = i64::try_from(fraction.len()).ok()? - i64::from(exponent);
    if scale < 0 {
        mantissa = mantissa.checked_mul(10_i128.checked_pow(u32::try_from(-scale).ok()?)?)?;
    }
    let mantissa = if negative { -mantissa } else { mantissa };
    let value =
        Decimal::try_from_i128_with_scale(mantissa, u32::try_from(scale.max(0)).ok()?).ok()?;
    Some(if exponent < 0 { value.normalize() } else { value })
}

/// `value / 10^places`, exactly.
pub(crate) fn shift(mut value: Decimal, places: u32) -> Option<Decimal> {
    value.set_scale(value.scale() + places).ok().map(|()| value)
}

/// `value * 10^places` where that is whole.
pub(crate) fn minor_units(value: Decimal, places: u32) -> Option<i64> {
    let value = value.normalize();
    let factor = 10_i128.pow(places.checked_sub(value.scale())?);
    i64::try_from(value.mantissa() * factor).ok()
}

/// ISO 4217's digits after the point, for an upper-case code.
pub(crate) fn digits(currency: &str) -> Option<u32> {
    // The crate compares code after code, so each answer is kept: 0 not asked, 1 none, else 2 more.
    static KNOWN: [AtomicU8; 26 * 26 * 26] = [const { AtomicU8::new(0) }; 26 * 26 * 26];
    let code @ [b'A'..=b'Z', b'A'..=b'Z', b'A'..=b'Z'] = currency.as_bytes() else { return None };
    let slot = &KNOWN[code.iter().fold(0, |index, letter| index * 26 + usize::from(letter - b'A'))];
    if slot.load(Relaxed) == 0 {
        let digits = Currency::from_code(currency).and_then(Currency::exponent);
        slot.store(digits.map_or(1, |digits| digits as u8 + 2), Relaxed);
    }
    slot.load(Relaxed).checked_sub(2).map(u32::from)
}

/// Writes `amount` with its currency's digits, and more only where it needs them.
pub(crate) fn padded(amount: Decimal, currency: Option<&str>) -> Decimal {
    let mut amount = amount.normalize();
    if let Some(digits) = currency.and_then(digits).filter(|&digits| digits > amount.scale()) {
        amount.rescale(digits);
    }
    amount
}

#[cfg(test)]
mod tests {
    use super::decimal;

    #[test]
    fn reads_exactly_or_not_at_all() {
        let read = |text: &str| decimal(text.as_bytes()).map(|value| value.to_string());
        let long_zeros = format!("1.99{}", "0".repeat(60));
        for (text, value) in [
            ("1.9900", "1.99"),
            ("-0", "0"),
            ("1.5E2", "150"),
            ("1990e-3", "1.99"),
            (&long_zeros, "1.99"),
        ] {
            assert_eq!(read(text).as_deref(), Some(value), "{text}");
        }
        let too_fine = format!("1.{}1", "0".repeat(30));
        for text in
            ["", "-", ".5", "5.", "1,99", "1_000", "+1", "NaN", "1e", "1e999", "1.2.0", &too_fine]
        {
            assert_eq!(read(text), None, "{text}");
        }
    }
}
