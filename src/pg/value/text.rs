//! Text in the database's encoding, which need not be UTF-8 or even valid.
//!
//! Each byte becomes the `char` of the same number. Every server encoding leaves ASCII as it is, so
//! such a string can be quoted, formatted and parsed as JSON, and goes back byte for byte.

use std::ffi::{CStr, CString, c_char};

use pgrx::pg_sys;

pub fn decode(bytes: &[u8]) -> String {
    bytes.iter().copied().map(char::from).collect()
}

/// The most bytes of an id or a number that a message shows.
pub(in crate::pg) const MAX_SHOWN: usize = 250;

/// The size of what [`decode`] returns.
pub(in crate::pg) fn decoded_length(bytes: &[u8]) -> usize {
    bytes.len() + bytes.iter().filter(|byte| !byte.is_ascii()).count()
}

/// As many whole characters as a message shows, and "..." if there are more.
pub(in crate::pg) fn start_of(bytes: &[u8]) -> String {
    if bytes.len() <= MAX_SHOWN {
        return decode(bytes);
    }
    // SAFETY: There are more bytes than it may look at.
    let end = unsafe { pg_sys::pg_mbcliplen(bytes.as_ptr().cast(), MAX_SHOWN as i32 + 1, MAX_SHOWN as i32) };
    decode(&bytes[..end as usize]) + "..."
}

pub fn encode(text: &str) -> CString {
    let byte = |letter: char| u8::try_from(letter).ok().filter(|&byte| byte != 0).unwrap_or(b'?');
    CString::new(text.chars().map(byte).collect::<Vec<u8>>()).unwrap_or_default()
}

/// # Safety
///
/// `text` must be null or a C string.
pub(in crate::pg) unsafe fn from_c(text: *const c_char) -> Option<String> {
    // SAFETY: The caller's promise.
    (!text.is_null()).then(|| decode(unsafe { CStr::from_ptr(text) }.to_bytes()))
}

/// A copy in the current memory context.
pub(in crate::pg) fn to_c(text: &str) -> *mut c_char {
    // SAFETY: The argument is a C string.
    unsafe { pg_sys::pstrdup(encode(text).as_ptr()) }
}

pub fn quote_identifier(name: &str) -> String {
    let name = encode(name);
    // SAFETY: The result is a C string, possibly the argument, which is still alive.
    unsafe { from_c(pg_sys::quote_identifier(name.as_ptr())) }.unwrap_or_default()
}

/// A literal that means the same whatever `standard_conforming_strings` is.
pub fn quote_literal(text: &str) -> String {
    // SAFETY: It takes and returns a C string.
    unsafe { from_c(pg_sys::quote_literal_cstr(encode(text).as_ptr())) }.unwrap_or_default()
}

/// As many whole characters as fit, padded with zeros.
pub fn to_field<const N: usize>(text: &str) -> [u8; N] {
    let text = encode(text);
    // SAFETY: The length is that of the string.
    let len = unsafe { pg_sys::pg_mbcliplen(text.as_ptr(), text.count_bytes() as i32, N as i32) };
    let mut field = [0; N];
    field[..len as usize].copy_from_slice(&text.as_bytes()[..len as usize]);
    field
}

pub fn from_field(field: &[u8]) -> String {
    decode(field.split(|&byte| byte == 0).next().unwrap_or_default())
}
