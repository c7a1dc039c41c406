//! Reports that can be filed: one HTML file with no outside reference, the verdict first.

mod calibration;
mod channels;
mod measurement;
mod page;
mod plots;
mod run;

use serde::Serialize;

use crate::record;
pub use calibration::calibration;
pub use measurement::measurement;
pub use run::run;

/// A page, and the same figures for programs.
pub struct Report {
    pub html: String,
    pub figures: serde_json::Value,
}

/// Where the data came from, and when the report was made.
#[derive(Debug, Serialize)]
pub struct Origin {
    pub source: String,
    /// Of the file that holds the data.
    pub sha256: String,
    pub operator: Option<String>,
    /// The one that the data names, where the report names another.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub recorded_operator: Option<String>,
    /// When the data was taken, if it says so.
    pub date: Option<String>,
    pub report_date: String,
    pub program: String,
}

impl Origin {
    pub fn new(source: &std::path::Path, sha256: String, operator: Option<String>, date: Option<String>) -> Self {
        let (report_date, program) = (record::stamp(&jiff::ZonedDateTime::now()), record::PROGRAM.to_owned());
        Self {
            source: source.display().to_string(),
            sha256,
            operator,
            recorded_operator: None,
            date,
            report_date,
            program,
        }
    }

    /// Names the operator of the report, and keeps the recorded one beside them.
    fn with_operator(self, named: Option<String>) -> Self {
        match named.filter(|named| Some(named) != self.operator.as_ref()) {
            Some(named) => Self { operator: Some(named), recorded_operator: self.operator, ..self },
            None => self,
        }
    }

    fn facts(&self) -> Vec<(&'static str, String)> {
        let stated = |fact: &Option<String>| fact.clone().unwrap_or_else(|| "not recorded".to_owned());
        let recorded = self.recorded_operator.as_ref().map(|name| format!(" (the recording names {name})"));
        vec![
            ("Operator", stated(&self.operator) + &recorded.unwrap_or_default()),
            ("Measured", stated(&self.date)),
            ("Data", self.source.clone()),
            ("SHA-256 of the data", self.sha256.clone()),
            ("Report made", format!("{} by {}", self.report_date, self.program)),
        ]
    }
}
