//! Each module imports only from the layers below it, no files import each other in a circle, and `unsafe` stays in `src/pg`.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use brknn_harness::{read_source, source_files};
use proc_macro2::{Delimiter, TokenStream, TokenTree};

/// A module may import those to its left, but none of its own layer.
const EXTENSION: &str = "local, columns < pg < settings, error < extension < catalog < store, tracking < network < input < layers < query < diagnose < functions, compat";
const ENGINE: &str = "base < geo < import < topology < metric < roads < search, snap, diagnose < facilities, hierarchy, cch < knn, trips < analysis";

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

type Path = Vec<String>;

/// The paths that start at these tokens: one, or those of a list in braces.
fn paths(tokens: &[TokenTree]) -> Vec<Path> {
    match tokens {
        [TokenTree::Ident(name), colon, again, rest @ ..] if is_sign(colon, ':') && is_sign(again, ':') => {
            paths(rest).into_iter().map(|tail| [vec![name.to_string()], tail].concat()).collect()
        }
        [TokenTree::Ident(name), ..] => vec![vec![name.to_string()]],
        [list @ TokenTree::Group(_), ..] => inside(list)
            .split(|token| is_sign(token, ','))
            .filter(|branch| !branch.is_empty())
            .flat_map(paths)
            .collect(),
        _ => vec![Vec::new()],
    }
}

/// The paths from the crate's root that the code of `module` names, each with whether it only re-exports it.
fn named_paths(tokens: &[TokenTree], module: &[String]) -> Vec<(Path, bool)> {
    let from_root = |path: Path| {
        let supers = path.iter().take_while(|name| *name == "super").count();
        let (start, skipped) = if path[0] == "crate" { (0, 1) } else { (module.len() - supers, supers) };
        module[..start].iter().chain(&path[skipped..]).filter(|name| *name != "self").cloned().collect()
    };
    let at = |n: usize| {
        let before = |back: usize| n.checked_sub(back).map(|at| &tokens[at]);
        let starts_path = ["crate", "super", "self"].iter().any(|word| is_word(&tokens[n], word))
            && tokens.get(n + 1).is_some_and(|next| is_sign(next, ':'))
            && !before(1).is_some_and(|token| is_sign(token, ':'));
        if starts_path {
            let is_export = (2..=3).filter_map(before).any(|token| is_word(token, "pub"));
            paths(&tokens[n..]).into_iter().map(|path| (from_root(path), is_export)).collect()
        } else if before(2).is_some_and(|token| is_word(token, "mod")) {
            Vec::new()
        } else {
            named_paths(&inside(&tokens[n]), module)
        }
    };
    (0..tokens.len()).flat_map(at).collect()
}

/// The files that import each other in a circle, given the code of each module.
fn in_circles(modules: &[(String, String)]) -> Vec<String> {
    let path_of = |name: &String| name.split('/').map(String::from).collect::<Path>();
    let named: BTreeMap<Path, _> =
        modules.iter().map(|(name, code)| (path_of(name), named_paths(&tokens(code), &path_of(name)))).collect();
    // An item lives in the file that defines it, however many others pass it on.
    let home = |path: &Path| {
        let mut path = path.clone();
        loop {
            let depth = (1..=path.len()).rfind(|&depth| named.contains_key(&path[..depth]))?;
            let passed_on = |(source, is_export): &&(Path, bool)| *is_export && source.last() == path.get(depth);
            match named[&path[..depth]].iter().find(passed_on) {
                Some((source, _)) if !path.starts_with(source) => path = source.clone(),
                _ => return Some(path[..depth].to_vec()),
            }
        }
    };
    let imports = |(module, paths): (&Path, &Vec<(Path, bool)>)| {
        let homes = paths.iter().filter(|(_, is_export)| !is_export).filter_map(|(path, _)| home(path));
        (module.clone(), homes.filter(|home| home != module).collect())
    };
    let mut left: BTreeMap<Path, BTreeSet<Path>> = named.iter().map(imports).collect();
    // What imports nothing that is left, or is imported by nothing that is left, is in no circle.
    let is_loose = |left: &BTreeMap<Path, BTreeSet<Path>>, module: &Path| {
        !left[module].iter().any(|import| left.contains_key(import)) || !left.values().any(|of| of.contains(module))
    };
    while let Some(module) = left.keys().find(|module| is_loose(&left, module)).cloned() {
        left.remove(&module);
    }
    left.into_keys().map(|module| module.join("/")).collect()
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    for folder in ["src", "engine/src", "formats/src"] {
        let module = |file: String| {
            (file[folder.len() + 1..].trim_end_matches(".rs").trim_end_matches("/mod").to_owned(), read_source(&file))
        };
        let files = source_files(folder, ".rs").into_iter().filter(|file| !file.ends_with("/lib.rs"));
        assert_eq!(in_circles(&files.map(module).collect::<Vec<_>>()), [""; 0], "in {folder}");
    }
}

#[test]
fn a_circle_is_found_through_a_re_export_and_through_a_parent() {
    let circles = |modules: &[(&str, &str)]| {
        in_circles(&modules.iter().map(|&(name, code)| (name.to_owned(), code.to_owned())).collect::<Vec<_>>())
    };
    let (parent, first) = (("m", "pub use self::a::A; pub use self::b::B;"), ("m/a", "use super::{B, c::C};"));
    assert_eq!(circles(&[parent, first, ("m/b", "fn f() { crate::m::A::new(); }"), ("m/c", "")]), ["m/a", "m/b"]);
    assert_eq!(circles(&[parent, first, ("m/b", "use super::c::C;"), ("m/c", "")]), [""; 0]);
    assert_eq!(circles(&[("m", "use self::a::A; pub struct M;"), ("m/a", "use super::M;")]), ["m", "m/a"]);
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

/// The allocator logs every large allocation that is not marked, and the harness fails a test on that.
#[test]
fn every_allocation_that_can_fail_tells_the_allocator() {
    let files = ["src", "engine/src"].into_iter().flat_map(|folder| source_files(folder, ".rs"));
    let lines: Vec<String> =
        files.flat_map(|file| read_source(&file).lines().map(String::from).collect::<Vec<_>>()).collect();
    let reserving: Vec<_> = lines.iter().filter(|line| line.contains(".try_reserve")).collect();
    assert!(reserving.len() > 4 && reserving.iter().all(|line| line.contains("fallibly(")), "{reserving:#?}");
}
