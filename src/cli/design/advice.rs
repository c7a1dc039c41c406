//! What a design says beside its figures: that it is fragile, or why there is none.

use serde_json::{Value, json};

use crate::cli::output::{Answer, remark, warn};
use crate::error::Error;

/// A design that works as computed, but not with the errors of real parts or on a real bench.
pub struct Weakness {
    pub cause: String,
    pub remedy: String,
}

/// Warns of each weakness, and lists them under `warnings`.
pub fn with_warnings(mut answer: Answer, weaknesses: impl IntoIterator<Item = Weakness>) -> Answer {
    let listed = weaknesses.into_iter().map(|Weakness { cause, remedy }| {
        warn(&cause);
        remark(format_args!("help: {remedy}"));
        json!({ "cause": cause, "remedy": remedy })
    });
    answer.json["warnings"] = listed.collect();
    answer
}

/// Reports `error` as any other, and adds the limit that binds and the figures of the nearest result.
pub fn refusal(error: &Error, binding: &str, nearest: Value) -> Answer {
    format!("error: {error}").lines().for_each(remark);
    let exit_code = error.kind().exit_code();
    let json = json!({ "error": error.to_string(), "exit_code": exit_code, "binding": binding, "nearest": nearest });
    Answer { text: String::new(), json, exit_code }
}
