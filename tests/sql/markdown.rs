//! As much of Markdown as the tests of the manual need.

use brknn_harness::read_source;

/// A fenced block of code.
pub struct Block {
    pub language: String,
    pub code: String,
    /// The `text` block that comes right after this one.
    pub output: Option<String>,
}

pub struct Page(pub String);

impl Page {
    pub fn read(path: &str) -> Self {
        Self(read_source(path))
    }

    pub fn blocks(&self) -> Vec<Block> {
        let parts: Vec<&str> = self.0.split("```").collect();
        let block = |n: usize| {
            let (language, code) = parts[n].split_once('\n').unwrap();
            let next = parts.get(n + 2).filter(|_| parts[n + 1].trim().is_empty());
            let output = next.and_then(|next| next.strip_prefix("text\n")).map(String::from);
            Block { language: language.into(), code: code.into(), output }
        };
        (1..parts.len()).step_by(2).map(block).collect()
    }

    /// The text outside fenced blocks.
    fn prose(&self) -> String {
        self.0.split("```").step_by(2).collect()
    }

    /// The target of each link and image.
    pub fn links(&self) -> Vec<String> {
        let outside_code: String = self.prose().split('`').step_by(2).collect();
        outside_code.split("](").skip(1).map(|rest| rest.split(')').next().unwrap().into()).collect()
    }

    /// The anchor that GitHub gives each heading.
    pub fn anchors(&self) -> Vec<String> {
        let anchor = |line: &str| {
            let title = line.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
            title.chars().filter(|letter| letter.is_alphanumeric() || "-_".contains(*letter)).collect()
        };
        self.prose().lines().filter(|line| line.starts_with('#')).map(anchor).collect()
    }

    /// The parts between second-level headings.
    pub fn sections(&self) -> Vec<Self> {
        self.0.split("\n## ").map(|section| Self(section.into())).collect()
    }

    /// Whether a heading or a span of inline code has `name` as a whole word.
    pub fn mentions(&self, name: &str) -> bool {
        let prose = self.prose();
        let code = prose.split('`').skip(1).step_by(2).chain(prose.lines().filter(|line| line.starts_with('#')));
        code.flat_map(|code| code.split(|letter: char| !letter.is_alphanumeric() && !"_.".contains(letter)))
            .any(|word| word == name)
    }
}

#[test]
fn only_whole_words_in_code_are_mentions() {
    let page = Page("The k of `brknn.method` and `rank(n integer)`.\n```sql\nSELECT x\n```\n### brknn_drop".into());
    assert_eq!(["brknn.method", "rank", "n", "brknn_drop"].map(|name| page.mentions(name)), [true; 4]);
    assert_eq!(["k", "method", "x", "int"].map(|name| page.mentions(name)), [false; 4]);
}

#[test]
fn headings_outside_code_are_anchors() {
    let page = Page("# What's `new`, in 1.1?\n```sh\n# comment\n```\n## brknn_load\n[a](b.md#c) `x[1](y)`".into());
    assert_eq!(page.anchors(), ["whats-new-in-11", "brknn_load"]);
    assert_eq!(page.links(), ["b.md#c"]);
}
