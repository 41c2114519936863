//! The SQL in the README and the docs runs as written, and prints what they say.

use brknn_harness::{Cluster, run, source, source_files};

use crate::markdown::{Block, Page};
use crate::{grid, town};

fn pages() -> Vec<String> {
    let mut pages = source_files("docs", ".md");
    pages.extend(["README.md", "ARCHITECTURE.md", "CONTRIBUTING.md"].map(String::from));
    pages
}

/// Runs an `sql` block with psql, and compares what it prints with the output that the page shows.
pub fn check_example(cluster: &Cluster, Block { code, output, .. }: &Block) {
    let file = cluster.folder.join("example.sql");
    std::fs::write(&file, code).unwrap();
    let printed =
        run(cluster.client("psql").args(["-Xq", "-v", "ON_ERROR_STOP=1", "-P", "footer=off", "-f"]).arg(file));
    let is_as_shown = |shown: &String| shown.split_whitespace().eq(printed.split_whitespace());
    assert!(output.as_ref().is_none_or(is_as_shown), "{code}prints\n{printed}");
}

#[test]
fn every_example_runs_on_the_town() {
    let mut ran = 0;
    for page in pages() {
        let mut examples = Page::read(&page).blocks();
        examples.retain(|block| block.language == "sql");
        if examples.is_empty() {
            continue;
        }
        let Some((cluster, mut db)) = (if page == "README.md" { town::start() } else { town::loaded() }) else {
            return;
        };
        db.run(town::IMPORTS);
        println!("{page}");
        examples.iter().for_each(|example| check_example(&cluster, example));
        ran += examples.len();
    }
    assert!(ran > 15);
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
