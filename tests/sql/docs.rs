//! The commands in the README and the docs run as written, and print what they say.

use brknn_harness::{source, source_files};

use crate::files::Shell;
use crate::markdown::{Block, Page};
use crate::openstreetmap::has_importer;
use crate::{grid, town};

fn pages() -> Vec<String> {
    let mut pages = source_files("docs", ".md");
    pages.extend(["README.md", "CHANGELOG.md", "ARCHITECTURE.md", "CONTRIBUTING.md"].map(String::from));
    pages
}

/// Runs a page's `sql` and `sh` blocks in order, on the town in a database `gis`. Returns how many there were.
fn check_examples(page: &str) -> Option<usize> {
    let mut examples = Page::read(page).blocks();
    // The Makefile's targets run this very test.
    examples.retain(|block| block.language == "sql" || (block.language == "sh" && !block.code.starts_with("make ")));
    if examples.is_empty()
        || (examples.iter().any(|block| block.code.contains("brknn-osm")) && has_importer().is_none())
    {
        return Some(0);
    }
    let (cluster, mut db) = if page == "README.md" { town::start() } else { town::loaded() }?;
    // The real osm2pgrouting makes `ways`.
    db.run(&format!("{}; DROP TABLE ways", town::IMPORTS));
    drop(db);
    cluster.connect_to("template1", "postgres").run("ALTER DATABASE postgres RENAME TO gis");
    let mut shell = Shell::new(&cluster, "gis");
    if examples.iter().any(|block| block.language == "sh") {
        let Some(with_importers) = shell.with_importers() else { return Some(0) };
        shell = with_importers;
        shell.export_town();
    }
    for Block { language, code, output } in &examples {
        std::fs::write(shell.folder.join("example.sql"), code).unwrap();
        println!("{page}:\n{code}");
        let printed =
            shell.run(if language == "sh" { code } else { "psql -Xq -v ON_ERROR_STOP=1 -P footer=off -f example.sql" });
        let is_as_shown = |shown: &String| shown.split_whitespace().eq(printed.split_whitespace());
        assert!(output.as_ref().is_none_or(is_as_shown), "{page}:\n{code}prints\n{printed}");
    }
    Some(examples.len())
}

#[test]
fn every_example_runs_on_the_town() {
    let ran: Option<usize> = pages().iter().map(|page| check_examples(page)).sum();
    assert!(ran.is_none_or(|ran| ran > 30));
}

fn leads_somewhere(page: &str, link: &str) -> bool {
    let (file, anchor) = link.split_once('#').map_or((link, None), |(file, anchor)| (file, Some(anchor)));
    let target = if file.is_empty() { source(page) } else { source(page).with_file_name(file) };
    let has_anchor = |anchor: &str| Page(std::fs::read_to_string(&target).unwrap()).anchors().contains(&anchor.into());
    link.starts_with("https:") || (target.exists() && anchor.is_none_or(has_anchor))
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    for page in pages() {
        for link in Page::read(&page).links() {
            assert!(leads_somewhere(&page, &link), "{page} links to {link}");
        }
    }
    for broken in ["docs/absent.md", "docs/reference.md#absent", "#absent"] {
        assert!(!leads_somewhere("README.md", broken), "{broken}");
    }
}

#[test]
fn the_reference_has_every_function_setting_and_counter() {
    let (_cluster, mut db) = grid::loaded();
    let reference = Page::read("docs/reference.md");
    // Each row is a thing and its parts, which one section must all name. A `_text` twin has its sibling's.
    let things = db.lines(
        "SELECT array_to_string(regexp_replace(proname, '_text$', '') || proargnames, ' ') FROM pg_proc
             WHERE proname LIKE 'brknn%' AND obj_description(oid) NOT LIKE 'internal%'
         UNION SELECT relname || ' ' || string_agg(attname, ' ') FROM pg_class JOIN pg_attribute ON attrelid = oid
             WHERE relname LIKE 'brknn%' AND relkind = 'v' GROUP BY relname
         UNION SELECT name FROM pg_settings WHERE name LIKE 'brknn.%'
         UNION SELECT 'brknn_stats ' || jsonb_object_keys(brknn_stats())",
    );
    let sections = reference.sections();
    let is_described = |thing: &str| sections.iter().any(|section| thing.split(' ').all(|name| section.mentions(name)));
    assert_eq!(things.iter().filter(|thing| !is_described(thing)).collect::<Vec<_>>(), [""; 0]);
    assert!(things.len() > 20 && !is_described("brknn_load k"));
}
