//! The SQL in the README and the docs runs as written, and prints what they say.

use brknn_harness::{read_source, run, source};

use crate::{grid, town};

/// Each `sql` block, with the `text` block after it if there is one.
fn examples(page: &str) -> Vec<(String, Option<String>)> {
    let text = read_source(page);
    let pieces: Vec<&str> = text.split("```").collect();
    let shown = |n: usize| {
        pieces.get(n + 2).filter(|_| pieces[n + 1].trim().is_empty())?.strip_prefix("text\n").map(String::from)
    };
    (1..pieces.len()).step_by(2).filter_map(|n| Some((pieces[n].strip_prefix("sql\n")?.into(), shown(n)))).collect()
}

fn pages() -> Vec<String> {
    let docs =
        std::fs::read_dir(source("docs")).unwrap().map(|file| format!("docs/{}", file.unwrap().file_name().display()));
    docs.filter(|page| page.ends_with(".md"))
        .chain(["README.md", "ARCHITECTURE.md", "CONTRIBUTING.md"].map(String::from))
        .collect()
}

#[test]
fn every_example_runs_on_the_town() {
    let mut ran = 0;
    for page in pages().into_iter().filter(|page| !examples(page).is_empty()) {
        let Some((cluster, mut db)) = (if page == "README.md" { town::start() } else { town::loaded() }) else {
            return;
        };
        db.run(town::IMPORTS);
        for (sql, shown) in examples(&page) {
            let file = cluster.folder.join("example.sql");
            std::fs::write(&file, &sql).unwrap();
            let printed =
                run(cluster.client("psql").args(["-Xq", "-v", "ON_ERROR_STOP=1", "-P", "footer=off", "-f"]).arg(file));
            let words = |text: &str| text.split_whitespace().map(String::from).collect::<Vec<_>>();
            assert!(shown.is_none_or(|shown| words(&shown) == words(&printed)), "{page}:\n{sql}prints\n{printed}");
            ran += 1;
        }
    }
    assert!(ran > 15);
}

#[test]
fn every_link_leads_somewhere() {
    for page in pages() {
        for target in read_source(&page).split("](").skip(1).map(|rest| rest.split([')', '#']).next().unwrap()) {
            let is_there = target.starts_with("https:") || source(&page).parent().unwrap().join(target).exists();
            assert!(is_there, "{page} links to {target}");
        }
    }
}

#[test]
fn the_reference_has_every_function_setting_and_counter() {
    let (_cluster, mut db) = grid::loaded();
    let reference = read_source("docs/reference.md");
    let names = db.lines(
        "SELECT unnest(proname::text || proargnames) FROM pg_proc WHERE proname LIKE 'brknn%' AND obj_description(oid) NOT LIKE 'internal%'
         UNION SELECT attname FROM pg_attribute WHERE attrelid IN ('brknn_networks'::regclass, 'brknn_progress'::regclass)
         UNION SELECT name FROM pg_settings WHERE name LIKE 'brknn.%' UNION SELECT jsonb_object_keys(brknn_stats())",
    );
    assert_eq!(names.iter().filter(|name| !reference.contains(*name)).collect::<Vec<_>>(), [""; 0]);
}
