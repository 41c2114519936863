//! Each hint in the product is named by a test that follows hints.

use brknn_harness::{read_source, source_files};

/// Enough to tell one hint from another.
const LEAST_WORDS: usize = 3;

/// The text of each string literal in `code`, up to the first bracket or semicolon that closes what `code` starts in.
fn literals(code: &str, ends_early: bool) -> Vec<String> {
    let (mut found, mut depth, mut rest) = (Vec::new(), 0, code);
    while let Some(letter) = rest.chars().next() {
        let after = &rest[letter.len_utf8()..];
        rest = if let Some(raw) = rest.strip_prefix("r#\"") {
            let (text, after) = raw.split_once("\"#").unwrap();
            found.push(text.into());
            after
        } else if letter == '"' {
            let mut is_escaped = false;
            let ends = |letter: char| {
                !std::mem::replace(&mut is_escaped, false) && {
                    is_escaped = letter == '\\';
                    letter == '"'
                }
            };
            let (text, after) = after.split_at(after.find(ends).unwrap());
            found.push(text.split("\\\n").map(str::trim_start).collect::<String>().replace("\\\"", "\""));
            &after[1..]
        } else if rest.starts_with("//") {
            rest.split_once('\n').map_or("", |(_, after)| after)
        } else {
            depth += i32::from("([{".contains(letter)) - i32::from(")]}".contains(letter));
            if ends_early && (depth < 0 || (depth == 0 && letter == ';')) {
                break;
            }
            after.strip_prefix("\"'").filter(|_| letter == '\'').unwrap_or(after)
        };
    }
    found
}

/// The words of each hint that `code` gives, also by way of a constant or a variable in `all`.
fn hints(code: &str, all: &str) -> Vec<String> {
    let sites = [".hint(", " hint: "]
        .into_iter()
        .flat_map(|lead| code.match_indices(lead))
        .map(|(at, lead)| &code[at + lead.len()..]);
    let words = sites.map(|site| {
        let name: String = site.chars().take_while(|letter| letter.is_alphanumeric() || *letter == '_').collect();
        let named =
            [format!("const {name}: "), format!("let {name} = ")].iter().find_map(|lead| Some(all.split_once(lead)?.1));
        literals(named.filter(|_| name.len() > 1).unwrap_or(site), true).join(" ")
    });
    words.collect()
}

/// The phrases in the tests and helpers that use `Hint`.
fn phrases(tests: &str) -> Vec<String> {
    let following = tests.split("\n}\n").filter(|function| function.contains("Hint::of_"));
    let phrases = following.flat_map(|function| literals(function, false));
    phrases.filter(|phrase| phrase.split_whitespace().count() >= LEAST_WORDS).collect()
}

fn untested(hints: Vec<String>, phrases: &[String]) -> Vec<String> {
    hints.into_iter().filter(|hint| !phrases.iter().any(|phrase| hint.contains(phrase))).collect()
}

#[test]
fn every_hint_has_a_test() {
    let read = |folder: &str, skipped: &[&str]| -> Vec<String> {
        let paths =
            source_files(folder, ".rs").into_iter().filter(|path| !skipped.iter().any(|end| path.ends_with(end)));
        paths.map(|path| read_source(&path)).collect()
    };
    // These two carry hints to the client, and have none of their own.
    let product = read("src", &["pg/guard.rs", "pg/report.rs"]);
    let all = product.concat();
    let hints: Vec<String> = product.iter().flat_map(|code| hints(code, &all)).collect();
    assert!(hints.len() > 60);
    let phrases = phrases(&read("tests/sql", &["hints/coverage.rs"]).concat());
    assert_eq!(untested(hints, &phrases), [""; 0], "no test that uses `Hint` has {LEAST_WORDS} words of these hints");
}

#[test]
fn a_hint_without_a_test_is_noticed() {
    let code = r#"const KEPT: &str = "Stop the engine now."; a.hint(KEPT); b.hint(format!("Turn the {key} twice.")); c("Other words.")"#;
    let tests =
        "fn a() {\n Hint::of_error(db, sql, \"Stop the engine\")\n}\nfn b() {\n refuses(\"Turn the {key}\")\n}\n";
    assert_eq!(untested(hints(code, code), &phrases(tests)), ["Turn the {key} twice."]);
}
