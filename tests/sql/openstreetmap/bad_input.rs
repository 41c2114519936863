//! Files, profiles and arguments that are refused before any SQL is written.

use std::fs;
use std::path::Path;
use std::process::Stdio;

use super::map::{Map, edited_profile, scratch};
use super::{errors, has_importer, importer};

fn street() -> Map {
    let mut map = Map::with_nodes(&[[0, 0], [100, 0]]);
    map.way(1, &[1, 2], "highway=residential");
    map
}

#[track_caller]
fn refusal(extract: &Path, arguments: &[&str]) -> String {
    let output = importer().arg(extract).args(arguments).output().unwrap();
    let errors = errors(&output);
    assert!(matches!(output.status.code(), Some(1 | 2)) && output.stdout.is_empty(), "{}: {errors}", output.status);
    errors
}

#[track_caller]
fn check_refused(extract: &Path, arguments: &[&str], words: &str) {
    let errors = refusal(extract, arguments);
    assert!(errors.contains(words), "{errors}");
}

fn written(bytes: &[u8]) -> std::path::PathBuf {
    let file = scratch("bad.osm.pbf");
    fs::write(&file, bytes).unwrap();
    file
}

#[test]
fn a_file_that_is_no_extract_is_named_with_the_reason() {
    let Some(()) = has_importer() else { return };
    let absent = scratch("absent.osm.pbf");
    check_refused(&absent, &[], "absent.osm.pbf: No such file");
    check_refused(absent.parent().unwrap(), &[], "not a regular file");
    check_refused(&written(b""), &[], "it is empty");
    check_refused(&written(b"<html>404 Not Found</html>"), &[], "not in the PBF format");
    for format in ["osm", "osm.gz", "osm.bz2"] {
        check_refused(&street().file_as(format), &[], "osmium cat");
    }
    check_refused(&street().file_as("osh.pbf"), &[], "history");
    check_refused(&street().file_as("pbf,pbf_compression=lz4"), &[], "zlib");
    check_refused(&Map::with_nodes(&[[0, 0]]).file(), &[], "has no roads");
    check_refused(&Map::default().way(1, &[1, 2], "highway=primary").file(), &[], "lacks their nodes");
    check_refused(&street().way(1 << 60, &[1, 2], "highway=primary").file(), &[], "too large an id");
}

#[test]
fn a_file_that_is_cut_off_anywhere_is_refused() {
    let Some(()) = has_importer() else { return };
    let (whole, file) = (fs::read(street().file()).unwrap(), written(b""));
    let mut said_so = 0;
    for length in 0..whole.len() {
        fs::write(&file, &whole[..length]).unwrap();
        said_so += usize::from(refusal(&file, &[]).contains("cut off"));
    }
    // The others end before the format's mark, or between two blocks.
    assert!(said_so > whole.len() - 20, "{said_so} of {}", whole.len());
}

#[test]
fn a_damaged_byte_never_crashes_the_program() {
    let Some(()) = has_importer() else { return };
    let mut map = street();
    map.relation(1, "w1@from,n2@via,w1@to", "type=restriction, restriction=no_u_turn");
    // Without compression no checksum stands between the damage and the reader.
    let (whole, file) = (fs::read(map.file_as("pbf,pbf_compression=none")).unwrap(), written(b""));
    let mut refused = 0;
    for at in 0..whole.len() {
        let mut damaged = whole.clone();
        damaged[at] ^= [0x04, 0x80, 0x7f][at % 3];
        fs::write(&file, damaged).unwrap();
        let output = importer().arg(&file).output().unwrap();
        match output.status.code() {
            Some(0) => assert!(output.stdout.ends_with(b"COMMIT;\n")),
            Some(1) if output.stdout.is_empty() => refused += 1,
            _ => panic!("byte {at}: {}", errors(&output)),
        }
    }
    assert!(refused > whole.len() / 4);
}

#[test]
fn a_wrong_profile_is_refused_with_its_line() {
    let Some(()) = has_importer() else { return };
    let extract = street().file();
    let edits = [
        ("obeys_oneway", "obeys_one_way", "unknown field `obeys_one_way`"),
        ("primary = 65", "primary = -65", "primary = -65"),
        ("primary = 65", "primary = nan", "primary = nan"),
        ("primary = 65", "primary = \"fast\"", "primary = \"fast\""),
        ("share = 0.85", "share = 0,85", "share = 0,85"),
        ("share = 0.85", "share = 0", "limits.share is 0"),
        ("uses_areas = false", "", "missing field `uses_areas`"),
        ("[\"motorcar\", \"motor_vehicle\", \"vehicle\"]", "[]", "modes is empty"),
        ("allowed = [", "allowed = [\"delivery\", ", "\"delivery\" is in two lists"),
        ("others = \"closed\"", "others = \"closed\"\nclosed = [\"gate\"]", "both open and closed"),
    ];
    for (old, new, words) in edits {
        let errors = refusal(&extract, &["--profile", &edited_profile("car", "van", &[(old, new)])]);
        assert!(errors.contains("van.toml") && errors.contains(words), "{errors}");
    }
    check_refused(&extract, &["--profile", "lorry"], "lorry: it is not car, bike or foot, nor a file");
    check_refused(&extract, &["--profile", extract.to_str().unwrap()], "not text");
    check_refused(&extract, &["--profile", "car", "--profile", &edited_profile("foot", "car", &[])], "two profiles");
    check_refused(&extract, &["--profile", &edited_profile("car", &"n".repeat(50), &[])], "rename its file");
    check_refused(&extract, &["--schema", &"n".repeat(64)], "1 to 63 bytes");
    check_refused(&extract, &["--schema", ""], "1 to 63 bytes");
    check_refused(Path::new("--print-profile"), &["lorry"], "not car, bike or foot");
}

#[test]
fn a_full_disk_is_an_error() {
    let Some(()) = has_importer() else { return };
    let full = Stdio::from(fs::File::options().write(true).open("/dev/full").unwrap());
    let output = importer().arg(street().file()).stdout(full).output().unwrap();
    assert!(output.status.code() == Some(1) && errors(&output).contains("cannot write the SQL"), "{}", errors(&output));
}
