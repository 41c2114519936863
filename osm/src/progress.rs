//! What is shown on standard error.

use std::fmt::Arguments;
use std::io::{self, Write};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

/// Prints a line. Unlike `eprintln!`, it does not panic when nobody reads it.
pub fn say(line: Arguments) {
    let _ = writeln!(io::stderr(), "{line}");
}

/// A bar on a terminal, which goes when it is dropped. A log gets one line instead.
pub fn bar(step: &str, length: usize) -> ProgressBar {
    let style = ProgressStyle::with_template("{msg:24} {wide_bar} {percent:>3}%").expect("the template is valid");
    let bar = ProgressBar::new(length as u64).with_style(style).with_finish(ProgressFinish::AndClear);
    if bar.is_hidden() {
        say(format_args!("{step}"));
    }
    bar.with_message(step.to_owned())
}
