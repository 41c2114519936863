//! Does what a hint says, as a user would: by copying from it.

use brknn_harness::Db;

pub struct Hint {
    /// The message, the detail and the hint.
    pub report: String,
    pub text: String,
}

impl Hint {
    /// The hint of the error that `sql` raises. `words` are a fixed part of it, and say which hint the test follows.
    #[track_caller]
    pub fn of_error(db: &mut Db, sql: &str, words: &str) -> Self {
        Self::among(vec![db.error(sql).to_string()], words)
    }

    /// The same, for one of the warnings and notices that `sql` gives.
    #[track_caller]
    pub fn of_warning(db: &mut Db, sql: &str, words: &str) -> Self {
        db.notices();
        db.run(sql);
        Self::among(db.notices(), words)
    }

    #[track_caller]
    fn among(reports: Vec<String>, words: &str) -> Self {
        let hint =
            |report: &String| Some(Self { report: report.clone(), text: report.split_once("\nHINT: ")?.1.into() });
        let mut found: Vec<Self> = reports.iter().filter_map(hint).filter(|hint| hint.text.contains(words)).collect();
        assert!(found.len() == 1, "{reports:#?}\ndo not have exactly one hint with {words:?}");
        found.remove(0)
    }

    /// Runs the hint's statements, each of which has a line of its own.
    #[track_caller]
    pub fn follow(&self, db: &mut Db) {
        self.rows(db);
    }

    /// The same, and returns the rows that they give.
    #[track_caller]
    pub fn rows(&self, db: &mut Db) -> Vec<String> {
        let statements: Vec<&str> = self.text.lines().filter(|line| line.ends_with(';')).collect();
        assert!(!statements.is_empty(), "there is no statement in {:?}", self.text);
        statements.into_iter().flat_map(|statement| db.lines(statement)).collect()
    }

    /// The first `name => value` in the hint.
    #[track_caller]
    pub fn argument(&self, name: &str) -> &str {
        let lead = format!("{name} => ");
        let rest = &self.text[self.text.find(&lead).unwrap_or_else(|| panic!("{:?} has no {lead}", self.text))..];
        let mut is_quoted = false;
        let end = rest[lead.len()..].find(|letter: char| {
            is_quoted ^= letter == '\'';
            !(is_quoted || letter == '\'' || letter == '.' || letter.is_alphanumeric())
        });
        // A point may be part of a number, or end the sentence.
        rest[..end.map_or(rest.len(), |end| lead.len() + end)].trim_end_matches('.')
    }
}
