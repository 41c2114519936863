//! Numbers that are stored as text, as a CSV import leaves them.

use super::Field;

/// What may pad a number.
pub const PADDING: [char; 4] = [' ', '\t', '\r', '\n'];

#[derive(Debug, Clone, Copy)]
pub enum Parsed {
    Number(f64),
    Blank,
    /// A form like `12,500`, whose comma may be a decimal one or may group thousands.
    Ambiguous,
    NotANumber,
}

pub fn parse(field: Field, text: &[u8]) -> Parsed {
    let Ok(text) = str::from_utf8(text).map(|text| text.trim_matches(PADDING)) else { return Parsed::NotANumber };
    // These fields have no thousands.
    let is_small = matches!(field, Field::Lon | Field::Lat | Field::Fraction);
    let number = match text.split_once(',') {
        None if text.is_empty() => return Parsed::Blank,
        None => text.parse(),
        Some((whole, rest)) if !is_small && groups_thousands(whole, rest) => return Parsed::Ambiguous,
        // Nobody writes a longer number, and a copy of a huge text could fail.
        Some(_) if text.len() > 400 => return Parsed::NotANumber,
        Some((whole, rest)) => format!("{whole}.{rest}").parse(),
    };
    number.map_or(Parsed::NotANumber, Parsed::Number)
}

fn groups_thousands(whole: &str, rest: &str) -> bool {
    let whole = whole.strip_prefix(['-', '+']).unwrap_or(whole);
    let has_digits = (1..=3).contains(&whole.len()) && rest.len() == 3 && !whole.starts_with('0');
    has_digits && whole.bytes().chain(rest.bytes()).all(|byte| byte.is_ascii_digit())
}
