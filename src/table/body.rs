//! Finding the separator and the block of data in the first lines of a file.

use super::cells::Content;
use super::clock;
use super::format::{Format, Separator};
use super::line::{self, Line, Numbered};

/// The first lines of a file, cut by one separator.
pub struct Body<'a> {
    pub separator: Separator,
    pub lines: Vec<Line<'a>>,
    /// The index of the first line of data.
    pub start: usize,
    /// The columns that surely hold values.
    pub numeric: Vec<usize>,
}

impl<'a> Body<'a> {
    /// `None` if no line holds a number.
    pub fn find(head: &'a [Numbered], format: &Format) -> Option<Self> {
        use Separator::{Bar, Colon, Comma, Semicolon, Space, Tab};
        if let Some(separator) = format.separator.or_else(|| declared_separator(head)) {
            return Self::cut(head, separator, format);
        }
        let occurs = |separator: &Separator| {
            separator.byte().is_none_or(|byte| head.iter().any(|line| line.1.as_bytes().contains(&byte)))
        };
        let bodies = [Colon, Space, Comma, Bar, Semicolon, Tab]
            .into_iter()
            .filter(occurs)
            .filter_map(|separator| Self::cut(head, separator, format))
            .filter(|body| body.separator != Colon || body.is_parted_by_colons());
        // Of equals, the last one wins.
        bodies.map(|body| (body.score(), body)).max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, body)| body)
    }

    /// Colons also stand in clocks and after labels, so they part cells only in rows of bare numbers.
    fn is_parted_by_colons(&self) -> bool {
        let is_named =
            self.preamble().iter().any(|line| line.width() == self.width() && line.could_be_names(&self.numeric));
        let is_cells = |row: &&Line| row.values() > 1 && row.text_columns().next().is_none();
        let are_clocks =
            2 * self.rows().filter(|row| clock::parse(row.text.trim()).is_some()).count() > self.rows().count();
        2 * self.rows().filter(is_cells).count() > self.rows().count() && (is_named || !are_clocks)
    }

    fn cut(head: &'a [Numbered], separator: Separator, format: &Format) -> Option<Self> {
        let lines: Vec<_> = head.iter().map(|line| Line::new(line, separator)).collect();
        let first_allowed = format.data_line.or(format.header_line.map(|line| line.saturating_add(1))).unwrap_or(0);
        let from = lines.iter().position(|line| line.number >= first_allowed)?;
        let seed = seed(&lines[from..])?;
        let reach = reach(seed.iter().copied());
        let mut numeric: Vec<_> = seed
            .iter()
            .filter(|line| line.cells.len() <= reach)
            .flat_map(|line| line.columns(Content::is_value))
            .collect();
        numeric.sort_unstable();
        numeric.dedup();
        let start = from + if format.data_line.is_some() { 0 } else { start(&lines[from..], &seed, &numeric) };
        Some(Self { separator, lines, start, numeric })
    }

    pub fn preamble(&self) -> &[Line<'a>] {
        &self.lines[..self.start]
    }

    pub fn rows(&self) -> impl Iterator<Item = &Line<'a>> + Clone {
        self.lines[self.start..].iter().filter(|line| line.is_row(&self.numeric))
    }

    /// The first line of a block of bare numbers above the data: another table, perhaps.
    pub fn other_table(&self) -> Option<usize> {
        self.other_rows().next()
    }

    /// The lines above the data that belong to no other table.
    pub fn own_preamble(&self) -> impl Iterator<Item = &Line<'a>> {
        let other = self.other_rows().last();
        self.preamble().iter().filter(move |line| Some(line.number) > other)
    }

    /// The lines above the data that start three lines of bare numbers.
    fn other_rows(&self) -> impl Iterator<Item = usize> {
        let is_numbers = |line: &Line| !line.is_comment && line.values() > 0 && line.text_columns().next().is_none();
        self.preamble().windows(3).filter(move |lines| lines.iter().all(is_numbers)).map(|lines| lines[0].number)
    }

    /// Of each row, the narrowest first.
    pub fn widths(&self) -> Vec<usize> {
        let mut widths: Vec<_> = self.rows().map(Line::width).collect();
        widths.sort_unstable();
        widths
    }

    /// The number of columns that hold something.
    pub fn width(&self) -> usize {
        let reach = reach(self.rows());
        self.rows().filter(|row| row.cells.len() <= reach).map(Line::width).max().unwrap_or(0)
    }

    fn score(&self) -> f64 {
        let weight = |line: &Line| match self.separator {
            _ if line.cells.len() == 1 => 0.2,
            Separator::Space if line.text.trim().contains(['\t', ';', '|']) => 0.4,
            _ => 1.0,
        };
        // Spaces and colons also stand within cells, so any other separator that does as well is the better one.
        let handicap = match self.separator {
            Separator::Colon => 0.98,
            Separator::Space => 0.99,
            _ => 1.0,
        };
        handicap * self.rows().map(|line| weight(line) * line.coverage()).sum::<f64>()
    }
}

/// The most cells in a row, leaving out the few rows that are longer because two ran together.
fn reach<'l, 'a: 'l>(rows: impl Iterator<Item = &'l Line<'a>>) -> usize {
    let mut counts: Vec<_> = rows.map(|line| line.cells.len()).collect();
    counts.sort_unstable();
    let outliers = (counts.len() / 25).max(usize::from(counts.len() > 3));
    counts.iter().rev().nth(outliers).copied().unwrap_or(0)
}

/// Excel's `sep=;`.
fn declared_separator(head: &[Numbered]) -> Option<Separator> {
    let mark = head.first()?.1.trim_matches('"').strip_prefix("sep=")?;
    match mark.bytes().next()? {
        b' ' => Some(Separator::Space),
        byte => Separator::ALL.into_iter().find(|separator| separator.byte() == Some(byte)),
    }
}

/// Lines that are surely data: the run of lines with text in the same places that holds the most values.
fn seed<'l, 'a>(lines: &'l [Line<'a>]) -> Option<Vec<&'l Line<'a>>> {
    let spoken: Vec<_> = lines.iter().filter(|line| !line.is_silent()).collect();
    let runs = spoken.chunk_by(|a, b| a.values() > 0 && b.values() > 0 && a.text_columns().eq(b.text_columns()));
    // One value after a word is more often a setting than a row.
    let worth =
        |line: &&Line| if line.values() == 1 && line.content(0) == Content::Text { 1 } else { 8 * line.values() };
    let best = runs.max_by_key(|run| run.iter().map(worth).sum::<usize>())?;
    (best[0].values() > 0).then(|| best.to_vec())
}

/// Walks up from the seed, so that a message or a spoilt row in the data does not hide the rows above it.
fn start(lines: &[Line], seed: &[&Line], numeric: &[usize]) -> usize {
    let fewest = seed.iter().map(|line| line.values()).min().unwrap_or(1);
    let is_like_seed = |line: &Line| {
        !line.is_comment
            && line.count(numeric).0 >= fewest
            && line.text_columns().all(|column| seed[0].content(column) == Content::Text)
            && (line.content(0) == Content::Clock) == (seed[0].content(0) == Content::Clock)
    };
    let mut start = lines.partition_point(|line| line.number < seed[0].number);
    let (mut in_a_row, mut names_between) = (0, false);
    for index in (0..start).rev() {
        let line = &lines[index];
        in_a_row = if is_like_seed(line) { in_a_row + 1 } else { 0 };
        // The last row of a block of properties may hold numbers, but starts with its key.
        let is_property = || {
            line.content(0) == Content::Text
                && seed[0].content(0) != Content::Text
                && lines[..index].iter().any(|above| above.width() == line.width() && line::has_unit_key(above))
        };
        let adjoins = index + 1 == start && line.is_row(numeric) && !line.has_numbered_names(numeric) && !is_property();
        if adjoins || in_a_row >= if names_between { 3 } else { 1 } {
            (start, names_between) = (index, false);
        }
        // Names that stand higher up as well are only repeated here.
        let is_names = (line.could_be_names(numeric) || line.has_numbered_names(numeric))
            && lines[..index].iter().all(|above| above.text != line.text);
        names_between |= is_names;
        // A few results stand above the curve's own names and units.
        let has_units = || line::is_units(&lines[index + 1], numeric) || line::has_units(line, numeric);
        if is_names
            && has_units()
            && 3 * lines[..index].iter().filter(|above| is_like_seed(above)).count() <= seed.len()
        {
            break;
        }
    }
    start
}
