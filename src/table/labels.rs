//! Serial logs in which each number follows its name: `12:00:01.250 -> force: 1.5 N, x=2`.

use super::cells::{self, Content, MOST_COLUMNS};
use super::line::Numbered;
use super::{clock, number, unit_words};

/// The label that a leading time stamp gets.
const STAMP: &str = "time stamp";

/// The labels of a line, each with its cell: a number and perhaps a unit.
pub fn pairs(line: &str) -> Vec<(&str, &str)> {
    let (stamp, mut rest) = split_stamp(line.trim());
    let mut pairs: Vec<_> = stamp.map(|stamp| (STAMP, stamp)).into_iter().collect();
    while let Some((before, after)) = rest.split_once([':', '=']) {
        let label = before.rsplit([',', ';', '\t', '|', '{', '>']).next().unwrap_or_default().trim().trim_matches('"');
        let after = after.trim_start();
        let (cell, tail) = after.split_at(cell_length(after));
        let is_value = !cell.is_empty() && (cells::is_gap(cell) || cell.starts_with(|c: char| !c.is_alphabetic()));
        if is_value && label.contains(char::is_alphabetic) && pairs.len() <= MOST_COLUMNS {
            pairs.push((label, cell));
        }
        rest = if is_value || tail.starts_with([' ', '\t']) { tail } else { after };
    }
    if pairs.len() > usize::from(stamp.is_some()) { pairs } else { Vec::new() }
}

fn split_stamp(line: &str) -> (Option<&str>, &str) {
    let ends = line.match_indices([' ', '\t', ',', ';']).map(|(at, _)| at).take(3).collect::<Vec<_>>();
    let is_stamp =
        |end: &usize| clock::parse(&line[..*end]).is_some() || number::is_number(line[..*end].trim_matches(['[', ']']));
    match ends.into_iter().rfind(|end| is_stamp(end) && !line[..*end].ends_with([' ', ','])) {
        Some(end) => (Some(line[..end].trim_matches(['[', ']'])), &line[end..]),
        None => (None, line),
    }
}

/// The value, and the word after it if that is a unit and not the next label.
fn cell_length(text: &str) -> usize {
    let word = |from: usize| {
        let decimal_comma =
            |at: usize| text[at..].starts_with(',') && text[at + 1..].starts_with(|c: char| c.is_ascii_digit());
        let mut ends = text[from..].match_indices([' ', '\t', ',', ';', '|', '}', ':', '=']).map(|(at, _)| from + at);
        ends.find(|at| !decimal_comma(*at)).unwrap_or(text.len())
    };
    let value = word(0);
    if !text[value..].starts_with(' ') {
        return value;
    }
    let unit = word(value + 1);
    let is_label = text[unit..].trim_start().starts_with([':', '=']);
    if unit_words::is_unit(&text[value + 1..unit]) && !is_label { unit } else { value }
}

/// The labels that recur in the first lines, and the number of lines that have one.
pub fn recurring(head: &[Numbered]) -> (Vec<String>, usize) {
    let lines: Vec<_> =
        head.iter().filter(|line| cells::comment(&line.1).is_none()).map(|line| pairs(&line.1)).collect();
    let mut counts = std::collections::HashMap::new();
    for (line, pairs) in lines.iter().enumerate() {
        for (place, (label, _)) in pairs.iter().enumerate().filter(|(_, pair)| Content::of(pair.1).is_value()) {
            let (count, order) = counts.entry(*label).or_insert((0, (usize::MAX, 0, 0)));
            // The fullest line gives the order, since the first may be cut off.
            (*count, *order) = (*count + 1, (*order).min((usize::MAX - pairs.len(), line, place)));
        }
    }
    counts.retain(|_, (count, _)| *count > 1);
    let mut labels: Vec<_> = counts.keys().copied().collect();
    labels.sort_by_key(|label| counts[label].1);
    let labelled =
        lines.iter().filter(|pairs| pairs.iter().any(|(label, _)| *label != STAMP && counts.contains_key(label)));
    (labels.into_iter().map(str::to_owned).collect(), labelled.count())
}

/// The cells of a line in the order of `labels`, or why it is no row.
pub fn cells<'a>(line: &'a str, labels: &[String]) -> Result<Vec<&'a str>, String> {
    let mut cells = vec![""; labels.len()];
    for (label, cell) in pairs(line) {
        let column = labels.iter().position(|known| known == label);
        let column = column
            .ok_or_else(|| format!("`{}` is not a label that recurs in the first lines", cells::excerpt(label)))?;
        if !std::mem::replace(&mut cells[column], cell).is_empty() {
            return Err(format!("`{label}` occurs twice"));
        }
    }
    Ok(cells)
}
