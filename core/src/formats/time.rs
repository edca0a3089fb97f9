//! Dates as providers write them.

/// Unix milliseconds from RFC 3339, such as `2026-07-31T09:10:23.5+03:00`. `None` without an offset.
pub(crate) fn milliseconds(text: &str) -> Option<i64> {
    let number = |text: &str, at: usize, length: usize, most: i64| {
        let digits =
            text.get(at..at + length).filter(|it| it.bytes().all(|b| b.is_ascii_digit()))?;
        digits.parse::<i64>().ok().filter(|&number| number <= most)
    };
    let (year, month, day) =
        (number(text, 0, 4, 9999)?, number(text, 5, 2, 12)?, number(text, 8, 2, 31)?);
    let seconds =
        number(text, 11, 2, 23)? * 3600 + number(text, 14, 2, 59)? * 60 + number(text, 17, 2, 60)?;
    let (fraction, zone) = text.get(19..)?.split_at(text[19..].find(['Z', 'z', '+', '-'])?);
    let thousandths =
        number(&format!("{:0<3}", fraction.strip_prefix('.').unwrap_or(fraction)), 0, 3, 999)?;
    let offset = match zone.as_bytes() {
        [b'Z' | b'z'] => 0,
        [sign @ (b'+' | b'-'), _, _, b':', _, _] => {
            (number(zone, 1, 2, 23)? * 3600 + number(zone, 4, 2, 59)? * 60)
                * if *sign == b'+' { 1 } else { -1 }
        }
        _ => return None,
    };
    if month == 0 || day == 0 {
        return None;
    }
    // Years that start in March have their leap day last.
    let (year, month) = if month < 3 { (year - 1, month + 9) } else { (year, month - 3) };
    let days =
        year * 365 + year / 4 - year / 100 + year / 400 + (month * 153 + 2) / 5 + day - 719_469;
    Some((days * 86_400 + seconds - offset) * 1000 + thousandths)
}

#[cfg(test)]
mod tests {
    use super::milliseconds;

    /// The numbers are GNU date's.
    #[test]
    fn reads_a_date_or_nothing() {
        for (text, expected) in [
            ("1970-01-01T00:00:00Z", 0),
            ("2026-07-31T09:10:23+03:00", 1_785_478_223_000),
            ("2024-02-29T23:59:59.123456Z", 1_709_251_199_123),
            ("2100-03-01T00:00:00.5-05:30", 4_107_562_200_500),
        ] {
            assert_eq!(milliseconds(text), Some(expected), "{text}");
        }
        for text in [
            "",
            "2026-07-31",
            "2026-07-31 09:10:23",
            "2026-13-01T00:00:00Z",
            "2026-07-31T09:10:2é+03:00",
        ] {
            assert_eq!(milliseconds(text), None, "{text}");
        }
    }
}
