//! Each module imports only from the layers below it, and `unsafe` stays in `src/pg`.

use std::collections::HashMap;

use brknn_harness::{read_source, source_files};
use proc_macro2::{Delimiter, TokenStream, TokenTree};

/// A module may import those to its left, but none of its own layer.
const EXTENSION: &str = "local, columns < pg < settings, error < extension < catalog < cache, fresh < network < read < layers < query < api";
const ENGINE: &str = "base < geo < roads < snap, facilities < index < query < choice";

fn tokens(code: &str) -> Vec<TokenTree> {
    code.parse::<TokenStream>().unwrap().into_iter().collect()
}

fn is_word(token: &TokenTree, word: &str) -> bool {
    matches!(token, TokenTree::Ident(ident) if ident == word)
}

fn is_sign(token: &TokenTree, sign: char) -> bool {
    matches!(token, TokenTree::Punct(punct) if punct.as_char() == sign)
}

fn inside(token: &TokenTree) -> Vec<TokenTree> {
    let TokenTree::Group(group) = token else { return Vec::new() };
    group.stream().into_iter().collect()
}

/// Every identifier, also in macros, but not in comments or strings.
fn words(tokens: &[TokenTree]) -> Vec<String> {
    let of = |token: &TokenTree| match token {
        TokenTree::Ident(ident) => vec![ident.to_string()],
        _ => words(&inside(token)),
    };
    tokens.iter().flat_map(of).collect()
}

/// The names at the crate's root that the rest of a path reaches, from a module `depth` below the root.
fn follow(path: &[TokenTree], depth: usize) -> Vec<String> {
    match path {
        [word, colon, _, rest @ ..] if is_sign(colon, ':') && is_word(word, "crate") => follow(rest, 0),
        [word, colon, _, rest @ ..] if is_sign(colon, ':') && is_word(word, "super") => follow(rest, depth - 1),
        [list @ TokenTree::Group(group), ..] if group.delimiter() == Delimiter::Brace => {
            inside(list).split(|token| is_sign(token, ',')).flat_map(|branch| follow(branch, depth)).collect()
        }
        [name, ..] if depth == 0 => vec![name.to_string()],
        _ => Vec::new(),
    }
}

/// The names at the crate's root that any path in these tokens reaches.
fn imports(tokens: &[TokenTree], depth: usize) -> Vec<String> {
    let at = |n: usize| {
        if is_word(&tokens[n], "crate") || is_word(&tokens[n], "super") {
            return follow(&tokens[n..], depth);
        }
        let is_inline_module = n >= 2 && is_word(&tokens[n - 2], "mod");
        imports(&inside(&tokens[n]), depth + usize::from(is_inline_module))
    };
    (0..tokens.len()).flat_map(at).collect()
}

struct Layering {
    /// The layer of each module, and of each name that the crate's root imports from a module.
    homes: HashMap<String, (usize, String)>,
}

impl Layering {
    fn new(order: &str, root: &str) -> Self {
        let mut homes = HashMap::new();
        for (layer, modules) in order.split(" < ").enumerate() {
            homes.extend(modules.split(", ").map(|module| (module.to_owned(), (layer, module.to_owned()))));
        }
        for item in tokens(root).split(|token| is_sign(token, ';')) {
            let Some(start) = item.iter().position(|token| is_word(token, "use")) else { continue };
            let names = words(&item[start..]);
            let Some(home) = names.iter().find_map(|name| homes.get(name).filter(|home| home.1 == *name)).cloned()
            else {
                continue;
            };
            for name in names {
                homes.entry(name).or_insert_with(|| home.clone());
            }
        }
        Self { homes }
    }

    /// What the file at `path`, which starts at its top module, may not import.
    fn faults(&self, path: &str, code: &str) -> Vec<String> {
        let modules: Vec<&str> = path.trim_end_matches(".rs").trim_end_matches("/mod").split('/').collect();
        let own = self.homes.get(modules[0]).unwrap_or_else(|| panic!("{path} is in no layer"));
        let is_allowed = |name: &String| self.homes.get(name).is_some_and(|home| home == own || home.0 < own.0);
        let names = imports(&tokens(code), modules.len());
        names.into_iter().filter(|name| !is_allowed(name)).map(|name| format!("{path} imports {name}")).collect()
    }
}

fn check_crate(folder: &str, order: &str) {
    let root = format!("{folder}/lib.rs");
    let layering = Layering::new(order, &read_source(&root));
    let files = source_files(folder, ".rs").into_iter().filter(|file| *file != root);
    let faults: Vec<String> =
        files.flat_map(|file| layering.faults(&file[folder.len() + 1..], &read_source(&file))).collect();
    assert_eq!(faults, [""; 0], "the order is {order}");
}

#[test]
fn the_extensions_modules_import_in_order() {
    check_crate("src", EXTENSION);
}

#[test]
fn the_engines_modules_import_in_order() {
    check_crate("engine/src", ENGINE);
}

#[test]
fn every_way_of_importing_against_the_order_is_found() {
    let layering = Layering::new("low < left, right < high", "pub use high::a::{Top, Old as New}; pub use low::Base;");
    for (path, code) in [
        ("left/mod.rs", "use crate::high::Top;"),
        ("left/mod.rs", "use crate::right;"),
        ("left/mod.rs", "use crate::{low::Base, high::{a, b}};"),
        ("left/mod.rs", "use crate::{Base, Top};"),
        ("left/mod.rs", "use crate::New;"),
        ("left/mod.rs", "use crate::*;"),
        ("left.rs", "use super::high;"),
        ("left/a.rs", "use super::{b, super::high};"),
        ("left/a.rs", "fn f() { g!(super::super::Top::new()) }"),
        ("left.rs", "mod tests { use super::super::high; }"),
    ] {
        assert_eq!(layering.faults(path, code).len(), 1, "{code}");
    }
    let allowed =
        "/// [`crate::Top`]\nuse crate::{Base, left::b}; pub(crate) use super::high; mod tests { use super::*; }";
    assert_eq!(layering.faults("left/a.rs", allowed), [""; 0]);
}

#[test]
fn unsafe_code_stays_in_pg_and_pgrx_out_of_the_engine() {
    let having = |folder: &str, word: &str| {
        let mut files = source_files(folder, ".rs");
        files.retain(|file| words(&tokens(&read_source(file))).contains(&word.to_owned()));
        files
    };
    let with_unsafe = having("src", "unsafe");
    assert!(!with_unsafe.is_empty() && with_unsafe.iter().all(|file| file.starts_with("src/pg/")), "{with_unsafe:?}");
    assert_eq!([having("engine", "unsafe"), having("engine", "pgrx")].concat(), [""; 0]);
}
