//! The words for what goes wrong with the options of `brknn_alter`.

use pgrx::PgSqlErrorCode::{ERRCODE_INVALID_PARAMETER_VALUE, ERRCODE_SUCCESSFUL_COMPLETION};

use super::{Topic, alter_statement};
use crate::pg::report::{Level, Report};

#[derive(Debug)]
pub enum AlterError {
    /// `load` is the statement that loads the network as plain lines, if that would keep its meaning.
    NotPlainLines { network: String, load: Option<String>, options: String },
}

impl AlterError {
    pub(super) fn report(&self) -> Report {
        let invalid = |message: String| Report::new(ERRCODE_INVALID_PARAMETER_VALUE, message);
        match self {
            Self::NotPlainLines { network, load, options } => {
                let report = invalid(format!("network \"{network}\" has no plain lines to join"))
                    .detail("Its edges meet where their source and target columns say so.");
                let Some(load) = load else { return report };
                report.hint(format!(
                    "Let the lines decide where roads meet:\n{load}\n{}",
                    alter_statement(network, options)
                ))
            }
        }
    }
}

pub fn warn_of_reset_options(network: &str, options: &str) {
    let message = format!("loading network \"{network}\" again resets the options of brknn_alter");
    let report = Report::new(ERRCODE_SUCCESSFUL_COMPLETION, message)
        .hint(format!("To have them back, run:\n{}", alter_statement(network, options)));
    Topic { network, kind: "reset options", table: "" }.tell(Level::Notice, &report);
}
