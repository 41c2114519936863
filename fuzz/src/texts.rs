//! Numbers, speeds, flags, codes, ids and functions' bodies as text. Each input is a list of texts with a zero byte between them.

#![no_main]

use brknn_engine::{Buffer, Dictionary, DictionaryBuilder, Watch, compare_texts, whole_number};
use brknn_formats::body::{self, Name};
use brknn_formats::columns::code_lists::{CodeLists, LISTS};
use brknn_formats::columns::number::{self, Parsed};
use brknn_formats::columns::{Field, flags, lookalikes, speed};

fn check_number(text: &[u8]) {
    let shown = |field: Field, text: &[u8]| format!("{:?}", number::parse(field, text));
    for field in [Field::Cost, Field::Lon] {
        assert_eq!(shown(field, &[b" \t", text, b"\r\n"].concat()), shown(field, text), "padding changes nothing");
        let with_point: Vec<u8> = text.iter().map(|&byte| if byte == b',' { b'.' } else { byte }).collect();
        match number::parse(field, text) {
            Parsed::Number(number) => {
                assert_eq!(shown(field, &with_point), shown(field, text), "a comma is a decimal one");
                assert_eq!(shown(field, number.to_string().as_bytes()), shown(field, text));
            }
            Parsed::Ambiguous => {
                assert_eq!(field, Field::Cost, "longitudes have no thousands");
                assert!(matches!(number::parse(field, &with_point), Parsed::Number(_)));
            }
            Parsed::Blank => assert!(text.trim_ascii().is_empty()),
            Parsed::NotANumber => assert_eq!(whole_number(text), None),
        }
    }
    let printed = str::from_utf8(text).ok().and_then(|text| text.parse().ok().filter(|n: &i64| n.to_string() == text));
    assert_eq!(whole_number(text), printed, "an id is a number only if that prints as the id");
}

fn check_flags(text: &[u8]) {
    let meanings = |text: &[u8]| (flags::oneway(text), flags::snappable(text));
    assert_eq!(meanings(&[b" ", &text.to_ascii_uppercase()[..], b"\t"].concat()), meanings(text));
    if let Parsed::Number(number) = number::parse(Field::Cost, text) {
        let (as_text, as_number) = (meanings(text), meanings(number.to_string().as_bytes()));
        assert!(as_text == (None, None) || as_text == as_number, "a number is no other number's code");
    }
}

fn check_speed(text: &[u8]) {
    let (number, unit) = speed::split_unit(text);
    assert!(text.starts_with(number) && unit.is_some() == (number.len() < text.len()));
    if let Parsed::Number(_) = number::parse(Field::Speed, text) {
        assert_eq!(unit, None, "a plain number has no unit");
        let in_miles = [text, b"MPH "].concat();
        assert_eq!(speed::split_unit(&in_miles), (text, Some(speed::Unit::MilesPerHour)));
    }
}

/// A code that a list has taken means what that list says, however it is padded.
fn check_codes(texts: &[&[u8]]) {
    let held: Vec<Option<String>> =
        texts.iter().map(|text| Some(text.iter().copied().map(char::from).collect())).collect();
    let (mut lists, mut taken) = (CodeLists::default(), Vec::new());
    for ((&text, written), (_, meaning)) in texts.iter().zip(&held).zip(LISTS.into_iter().cycle()) {
        let number = serde_json::from_slice(text).ok().filter(serde_json::Value::is_number);
        if lists.add(number.clone().unwrap_or(written.as_deref().into()), meaning).is_ok() {
            taken.push((number.map_or(text.to_vec(), |number| number.to_string().into_bytes()), meaning));
        }
    }
    for (text, meaning) in taken {
        assert_eq!(lists.meaning(Some(&[b" ", &text[..], b"\t"].concat())), Some(meaning));
    }
    let name = held[0].as_deref().unwrap_or_default();
    let is_likely = lookalikes::is_named_direction(name) || lookalikes::may_hold_directions(&held[1..]);
    assert!(is_likely || !lookalikes::holds_directions(name, &held[1..]));
    assert!(lookalikes::levels(&held).is_none_or(|levels| levels.len() <= held.len()));
}

/// No text that is quoted or commented out shows a name, or hides the one after it.
fn check_body(text: &[u8]) {
    let length = |name| match name {
        Name::Word(bytes) | Name::Quoted(bytes) | Name::Operator(bytes) => bytes.len(),
    };
    assert!(body::names(text).map(length).sum::<usize>() <= text.len());
    let doubled = |signs: &[u8]| -> Vec<u8> {
        text.iter().flat_map(|&byte| std::iter::repeat_n(byte, 1 + usize::from(signs.contains(&byte)))).collect()
    };
    let without = |signs: &[u8]| -> Vec<u8> { text.iter().copied().filter(|byte| !signs.contains(byte)).collect() };
    for (start, inside, end) in [
        ("'", doubled(b"'"), "'"),
        ("E'", doubled(b"'\\"), "'"),
        ("$a$", without(b"a"), "$a$"),
        ("--", without(b"\r\n"), "\n"),
        ("/* /* ", without(b"/"), " */ */"),
    ] {
        let hidden = [start.as_bytes(), &inside, end.as_bytes(), b"user"].concat();
        assert_eq!(Vec::from_iter(body::names(&hidden)), [Name::Word(b"user")]);
    }
}

fn dictionary_of(texts: &[&[u8]], earlier: Option<&Dictionary>) -> Buffer {
    let (mut builder, watch) = (DictionaryBuilder::default(), Watch::never());
    texts.iter().for_each(|text| builder.add(text, &watch).unwrap());
    builder.finish_after(earlier, &watch).unwrap()
}

fn check_dictionary(dictionary: &Dictionary, texts: &[&[u8]], others: &[&[u8]]) {
    let mut sorted = texts.to_vec();
    sorted.sort_by(|a, b| compare_texts(a, b));
    sorted.dedup();
    let codes: Vec<i64> = sorted.iter().map(|text| dictionary.code(text).unwrap()).collect();
    assert!(codes.is_sorted_by(|a, b| a < b), "codes are in the order of their ids");
    assert!(codes.iter().map(|&code| dictionary.text(code).unwrap()).eq(sorted.iter().copied()));
    assert!(others.iter().all(|other| dictionary.code(other).is_some() == texts.contains(other)));
    assert_eq!(dictionary.first_not_whole(), sorted.into_iter().find(|text| whole_number(text).is_none()));
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let texts: Vec<&[u8]> = bytes.split(|&byte| byte == 0).take(40).collect();
    for text in &texts {
        check_number(text);
        check_flags(text);
        check_speed(text);
    }
    check_codes(&texts);
    check_body(&bytes[..bytes.len().min(200)]);
    let (before, after) = (&texts[..texts.len() * 2 / 3], &texts[texts.len() / 3..]);
    let earlier = dictionary_of(before, None);
    let earlier = Dictionary::open(earlier.bytes()).unwrap();
    check_dictionary(&earlier, before, &texts);
    let later = dictionary_of(after, Some(&earlier));
    let later = Dictionary::open(later.bytes()).unwrap();
    check_dictionary(&later, after, &texts);
    let kept = |text: &&[u8]| earlier.code(text).is_none_or(|code| later.code(text) == Some(code));
    assert!(after.iter().all(kept), "an id that stays keeps its code");
});
