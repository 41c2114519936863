//! Codes for text ids keep the texts' order, and outlast a change.

use std::collections::BTreeSet;

use brknn_engine::{Buffer, Dictionary, DictionaryBuilder, Watch, whole_number};
use fastrand::Rng;

/// By length and then by bytes.
type Ordered = BTreeSet<(usize, Vec<u8>)>;

fn builder(texts: &Ordered, rng: &mut Rng) -> DictionaryBuilder {
    let mut twice: Vec<_> = texts.iter().chain(texts).collect();
    rng.shuffle(&mut twice);
    let mut builder = DictionaryBuilder::default();
    twice.into_iter().for_each(|(_, text)| builder.add(text, &Watch::never()).unwrap());
    builder
}

fn draw(rng: &mut Rng) -> (usize, Vec<u8>) {
    let len = rng.usize(..20);
    (len, (0..len).map(|_| b"01\xff"[rng.usize(..3)]).collect())
}

/// The codes of the texts, which must be in order and lead back to them.
fn codes(dictionary: &Dictionary, texts: &Ordered) -> Vec<i64> {
    let codes: Vec<i64> = texts.iter().map(|(_, text)| dictionary.code(text).unwrap()).collect();
    assert!(codes.is_sorted_by(|a, b| a < b));
    assert!(codes.iter().zip(texts).all(|(&code, (_, text))| dictionary.text(code) == Some(text)));
    codes
}

#[test]
fn codes_count_texts_by_length_and_then_by_bytes() {
    for seed in 0..50 {
        let rng = &mut Rng::with_seed(seed);
        let texts: Ordered = (0..seed * seed).map(|_| draw(rng)).collect();
        let buffer = builder(&texts, rng).finish(&Watch::never()).unwrap();
        let dictionary = Dictionary::open(buffer.bytes()).unwrap();
        assert_eq!(codes(&dictionary, &texts), Vec::from_iter(0..texts.len() as i64));
        assert_eq!([-1, texts.len() as i64].map(|code| dictionary.text(code)), [None; 2]);
        for other in (0..200).map(|_| draw(rng)) {
            assert_eq!(dictionary.code(&other.1).is_some(), texts.contains(&other));
        }
        let not_whole = texts.iter().map(|(_, text)| &text[..]).find(|text| whole_number(text).is_none());
        assert_eq!(dictionary.first_not_whole(), not_whole);
    }
}

/// Makes each change in turn, and counts those that gave some remaining text another code.
fn renumberings(changes: usize, mut change: impl FnMut(&mut Ordered, &mut Rng)) -> usize {
    let (rng, mut texts, mut earlier) = (&mut Rng::with_seed(7), Ordered::new(), None::<Buffer>);
    let renumbers = |_: &usize| {
        change(&mut texts, rng);
        let before = earlier.as_ref().map(|buffer| Dictionary::open(buffer.bytes()).unwrap());
        let buffer = builder(&texts, rng).finish_after(before.as_ref(), &Watch::never()).unwrap();
        let now = codes(&Dictionary::open(buffer.bytes()).unwrap(), &texts);
        let kept = texts.iter().map(|(_, text)| before?.code(text));
        let has_moved = kept.zip(now).any(|(kept, now)| kept.is_some_and(|kept| kept != now));
        earlier = Some(buffer);
        has_moved
    };
    (0..changes).filter(renumbers).count()
}

#[test]
fn texts_that_come_and_go_leave_the_others_their_codes() {
    let churn = |texts: &mut Ordered, rng: &mut Rng| {
        texts.retain(|_| rng.u8(..) > 5);
        texts.extend((0..rng.usize(..6)).map(|_| draw(rng)));
    };
    assert_eq!(renumberings(300, churn), 0);
}

#[test]
fn a_gap_that_is_used_up_starts_the_codes_anew() {
    let into_one_gap = |texts: &mut Ordered, _: &mut Rng| {
        texts.insert((1, vec![255]));
        texts.insert((1, vec![texts.len() as u8]));
    };
    assert_eq!(renumberings(50, into_one_gap), 1);
}

#[test]
fn only_plain_digits_are_a_whole_number() {
    for number in [0, 7, -7, 1000, i64::MIN, i64::MAX] {
        assert_eq!(whole_number(number.to_string().as_bytes()), Some(number));
    }
    for text in ["", "007", "+7", "-0", "-", "7.0", " 7", "7 ", "1e3", "9223372036854775808"] {
        assert_eq!(whole_number(text.as_bytes()), None, "{text}");
    }
}
