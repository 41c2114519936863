//! The codes of the columns `oneway` and `snappable`, which are read as text whatever their type.

/// The directions that a row's `oneway` leaves open.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Oneway {
    Both,
    /// From source to target.
    Forward,
    Backward,
    /// In the direction in which the line is drawn.
    AlongLine,
    AgainstLine,
    Closed,
}

const ONEWAY_CODES: [(Oneway, &[&str]); 5] = [
    (Oneway::Both, &["", "no", "false", "n", "0", "b"]),
    (Oneway::Forward, &["yes", "true", "y", "1"]),
    (Oneway::Backward, &["-1", "reverse"]),
    (Oneway::AlongLine, &["f", "ft"]),
    (Oneway::AgainstLine, &["t", "tf"]),
];

const SNAPPABLE_CODES: [(bool, &[&str]); 2] =
    [(true, &["", "true", "t", "yes", "y", "1"]), (false, &["false", "f", "no", "n", "0"])];

pub fn oneway(text: &[u8]) -> Option<Oneway> {
    meaning(&ONEWAY_CODES, text)
}

pub fn snappable(text: &[u8]) -> Option<bool> {
    meaning(&SNAPPABLE_CODES, text)
}

/// Whether `text` is this code, in any letter case, padded, or as a `numeric` prints a whole number.
pub fn is_code(text: &[u8], code: &str) -> bool {
    bare(text).eq_ignore_ascii_case(code.as_bytes())
}

/// A code without its padding, and without the zero decimals of a whole number.
pub(super) fn bare(text: &[u8]) -> &[u8] {
    let text = text.trim_ascii();
    let zeros = text.iter().rev().take_while(|&&byte| byte == b'0').count();
    let whole =
        text[..text.len() - zeros].strip_suffix(b".").filter(|whole| whole.last().is_some_and(u8::is_ascii_digit));
    whole.unwrap_or(text)
}

fn meaning<T: Copy>(codes: &[(T, &[&str])], text: &[u8]) -> Option<T> {
    codes.iter().find(|(_, codes)| codes.iter().any(|code| is_code(text, code))).map(|&(meaning, _)| meaning)
}
