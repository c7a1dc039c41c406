//! What the first lines of a file say about how to read all of it.

use super::aligned::Ruler;
use super::body::Body;
use super::cells::{self, Content, MOST_COLUMNS};
use super::clock::{self, FourFields, Stopwatch};
use super::columns::{Column, Header};
use super::format::{Format, Separator};
use super::headings::{self, Headings};
use super::layout::{Kind, Layout};
use super::line::Numbered;
use super::lines::Source;
use super::marks::{self, Cell};
use super::number;
use super::write::SIMULATED;
use super::{labels, timing, unit_words};
use crate::error::{Error, Place, Result};

/// The layout is found from this many lines (after `--data-line`), or from as many as fit this many bytes.
const HEAD_LINES: usize = 1000;
const HEAD_BYTES: usize = 2 << 20;

impl Layout {
    pub fn find(source: &Source, format: &Format) -> Result<Self> {
        let origin = source.origin.as_str();
        if format.last_line.is_some_and(|last| Some(last) < format.data_line.or(format.header_line)) {
            return Err(Error::input("--last-line lies above the table").at(Place::named(origin)));
        }
        let format = &Format { separator: format.separator.or(source.separator), ..format.clone() };
        let head = head(source, format)?;
        let body = if format.separator == Some(Separator::Labels) { None } else { Body::find(&head, format) };
        let from = head.partition_point(|line| line.0 < format.data_line.unwrap_or(0));
        let (labels, labelled) = labels::recurring(&head[from..]);
        let has_labels = match format.separator {
            Some(separator) => separator == Separator::Labels,
            None => body.as_ref().is_none_or(|body| labels_fit_better(body, &labels, labelled)),
        };
        let mut layout = match &body {
            _ if has_labels && labelled > 0 => Self::labelled(&head[from..], labels, format, origin)?,
            Some(body) => Self::separated(body, format, origin)?,
            None if head.is_empty() && source.size > 0 && format.data_line.or(format.header_line).is_some() => {
                return Err(Error::input("the file does not have so many lines").at(Place::named(origin)));
            }
            None if head.iter().all(|line| line.1.trim().is_empty()) => {
                return Err(Error::input("the file is empty").at(Place::named(origin)));
            }
            None => {
                let error = Error::input(format!("no row of numbers in the first {} line(s)", head.len()));
                return Err(error.at(Place::named(origin)).hint("if there are rows, pass --data-line or --separator"));
            }
        };
        if let Some((line, _)) = head.iter().find(|line| format.encoding.is_none() && looks_misdecoded(&line.1)) {
            layout.notes.push(format!("the text in line {line} may be in another encoding; --encoding names it"));
        }
        layout.notes.splice(0..0, source.note.clone());
        if let Some(step) = format.sample_time {
            timing::add_steps(&mut layout, 0.0, step)?;
        }
        Ok(layout)
    }

    fn separated(body: &Body, format: &Format, origin: &str) -> Result<Self> {
        let widths = body.widths();
        let data_width = body.width();
        let headings = headings::find(body, data_width, format, origin)?;
        let width = data_width.max(headings.names.iter().rposition(|name| !name.is_empty()).map_or(0, |last| last + 1));
        let ruler = Ruler::of(body, width);
        let rows: Vec<_> =
            body.rows().map(|row| (row.number, ruler.place(row.text).unwrap_or_else(|| row.cells.clone()))).collect();
        let mut layout = Self { ruler, ..Self::new(&rows, width, body.separator, &headings, format, origin)? };
        layout.data_line = body.lines[body.start].number;
        layout.preamble = body.preamble().iter().map(|line| (line.number, line.text.to_owned())).collect();
        layout.usual_width = if widths.len() >= 10 { widths[widths.len() / 10] } else { 0 };
        if let Some(line) = body.other_table().filter(|_| format.data_line.or(format.header_line).is_none()) {
            let from = layout.data_line;
            layout.notes.push(format!(
                "the table from line {from} is read, and not the numbers from line {line} (see --data-line)"
            ));
        }
        if layout.header_line.is_none() {
            refuse_split_decimals(body, width, format, origin)?;
        }
        layout.notes.extend(headings.doubt);
        timing::apply(&mut layout, body, headings.is_keyed, format)?;
        Ok(layout)
    }

    fn labelled(head: &[Numbered], labels: Vec<String>, format: &Format, origin: &str) -> Result<Self> {
        let rows = head.iter().filter_map(|(number, line)| Some((*number, labels::cells(line, &labels).ok()?)));
        let rows: Vec<_> = rows.filter(|(_, cells)| cells.iter().any(|cell| !cell.is_empty())).collect();
        let headings = Headings { names: labels.clone(), ..Headings::default() };
        let layout = Self::new(&rows, labels.len(), Separator::Labels, &headings, format, origin)?;
        Ok(Self { labels, data_line: rows.first().map_or(1, |row| row.0), ..layout })
    }

    fn new(
        rows: &[(usize, Vec<&str>)],
        width: usize,
        separator: Separator,
        headings: &Headings,
        format: &Format,
        origin: &str,
    ) -> Result<Self> {
        if width > MOST_COLUMNS {
            return Err(Error::input(format!("more than the limit of {MOST_COLUMNS} columns")).at(Place::named(origin)));
        }
        let surveys: Vec<_> = (0..width).map(|column| Survey::of(rows, column)).collect();
        let numbers: Vec<_> =
            surveys.iter().map(|survey| if survey.is_text() { Vec::new() } else { survey.numbers.clone() }).collect();
        let mut notes = Vec::new();
        let notations = marks::notations(&numbers, separator, format, origin, &mut notes)?;
        let mut layout = Self {
            header: Header { origin: origin.to_owned(), columns: Vec::new(), evident_time: None, is_simulated: false },
            kinds: Vec::new(),
            separator,
            labels: Vec::new(),
            header_line: headings.line,
            data_line: 1,
            preamble: Vec::new(),
            ruler: Ruler::default(),
            width,
            usual_width: 0,
            time_bases: Vec::new(),
            notes,
        };
        let first_stamp =
            surveys.iter().filter(|survey| survey.is_clock()).map(|survey| survey.clocks[0]).min_by_key(|cell| cell.0);
        for (index, (survey, notation)) in surveys.iter().zip(notations).enumerate() {
            let mut column = survey.column(index, headings);
            let kind = match first_stamp.filter(|_| survey.is_clock()) {
                Some((_, first)) => survey.clock(first, &mut column, format, &mut layout.notes),
                _ if survey.is_text() => Kind::Text,
                _ if survey.numbers.len() * 10 < rows.len() => Kind::Open(notation),
                _ => Kind::Number(notation),
            };
            column.is_text = matches!(kind, Kind::Text);
            layout.header.columns.push(column);
            layout.kinds.push(kind);
        }
        layout.header.is_simulated = is_marked_simulated(&layout.header.columns, &surveys);
        Ok(layout)
    }
}

fn head(source: &Source, format: &Format) -> Result<Vec<Numbered>> {
    let mut lines = source.lines(format.encoding)?;
    let from = format.data_line.or(format.header_line).unwrap_or(0);
    let (mut head, mut bytes, mut line) = (Vec::new(), 0, String::new());
    while let Some(number) = lines.read(&mut line)?.filter(|number| format.last_line.is_none_or(|last| *number <= last))
    {
        let is_near = |given: usize| number.abs_diff(given) < HEAD_LINES;
        if is_near(from) || format.header_line.is_some_and(is_near) {
            bytes += line.len();
            head.push((number, line.clone()));
        }
        if number >= from.saturating_add(HEAD_LINES) || bytes > HEAD_BYTES {
            break;
        }
    }
    Ok(head)
}

/// By our column of ones, or by the headings of `survey`. A user's own `simulated [mm]` is no such mark.
fn is_marked_simulated(columns: &[Column], surveys: &[Survey]) -> bool {
    let is_mark = |(column, survey): (&Column, &Survey)| {
        column.heading == SIMULATED && survey.numbers.first().is_some_and(|cell| cell.1.parse() == Ok(1.0))
    };
    columns.iter().zip(surveys).any(is_mark)
        || columns.iter().map(|column| column.name.as_str()).eq(["input", "torque", "friction", SIMULATED])
}

/// Another code page, read as Windows-1252, gives long runs of accented letters and signs.
fn looks_misdecoded(line: &str) -> bool {
    let is_western = |c: char| ('\u{80}'..='\u{17f}').contains(&c) || ('\u{2013}'..='\u{203a}').contains(&c);
    line.split(|c| !is_western(c)).any(|run| run.chars().count() > 3)
}

/// Labels stand in the rows of a log, but also in settings above a table and in remarks within one.
fn labels_fit_better(body: &Body, labels: &[String], labelled: usize) -> bool {
    let names_above = body.preamble().last().is_some_and(|line| {
        line.width() > 1 && line.could_be_names(&body.numeric) && body.separator != Separator::Space
    });
    let rows = body.rows().filter(|row| !labels::pairs(row.text).is_empty()).count();
    let mostly_labelled = 2 * rows > body.rows().count() && !(names_above && body.numeric.len() >= labels.len());
    mostly_labelled || (labelled > 4 * body.rows().count() && !names_above)
}

/// Without a header, `1,05` could be one number or two; nobody writes a second one as `05`.
fn refuse_split_decimals(body: &Body, width: usize, format: &Format, origin: &str) -> Result<()> {
    let whole = body.rows().all(|row| !row.text.contains('.') && !row.cell(1).starts_with('-'));
    match body.rows().find(|row| row.cell(1).len() > 1 && row.cell(1).starts_with('0')) {
        Some(row) if whole && width == 2 && body.separator == Separator::Comma && format.separator.is_none() => {
            Err(Error::input(format!("`{}` could be one number or two", cells::excerpt(row.text)))
                .at(Place::line(origin, row.number))
                .hint("pass --separator none for a decimal comma, or --separator comma"))
        }
        _ => Ok(()),
    }
}

/// What one column holds in the first rows.
#[derive(Default)]
struct Survey<'a> {
    numbers: Vec<Cell<'a>>,
    clocks: Vec<Cell<'a>>,
    texts: usize,
}

impl<'a> Survey<'a> {
    fn of(rows: &[(usize, Vec<&'a str>)], column: usize) -> Self {
        let mut survey = Self::default();
        for cell in rows.iter().filter_map(|(line, cells)| Some((*line, *cells.get(column)?))) {
            match Content::of(cell.1) {
                Content::Empty => {}
                Content::Number => survey.numbers.push(cell),
                Content::Clock => survey.clocks.push(cell),
                Content::Text => survey.texts += 1,
            }
        }
        survey
    }

    fn is_clock(&self) -> bool {
        self.clocks.len() > self.numbers.len().max(self.texts)
    }

    fn is_text(&self) -> bool {
        self.texts > self.numbers.len()
    }

    /// `first` is the file's first stamp.
    fn clock(&self, first: &str, column: &mut Column, format: &Format, notes: &mut Vec<String>) -> Kind {
        let stamps: Vec<_> = self.clocks.iter().filter_map(|cell| clock::parse(cell.1)).collect();
        let name = &column.name;
        let Some((start, fields)) = clock::parse(first).zip(clock::four_fields(&stamps)) else {
            let cell = self.clocks[0].1;
            notes.push(format!(
                "column `{name}` is left as text: the last field of {cell} could count seconds, hundredths or frames"
            ));
            return Kind::Text;
        };
        let how = if fields == FourFields::DaysFirst { " (days first)" } else { "" };
        notes.push(format!("column `{name}` is read as seconds since {first}{how}"));
        column.unit = "s".to_owned();
        Kind::Clock(Stopwatch::new(start, format.date_order.or_else(|| clock::evident_order(&stamps)), fields))
    }

    fn column(&self, index: usize, headings: &Headings) -> Column {
        let heading = headings.names.get(index).cloned().unwrap_or_default();
        let (name, in_heading) = unit_words::split_heading(&heading);
        let in_row = headings.units.get(index).map_or("", String::as_str);
        let in_cells = self.numbers.first().filter(|_| !self.is_text()).map_or("", |cell| number::split_unit(cell.1).1);
        Column {
            name: if name.is_empty() { format!("column {}", index + 1) } else { name.into_owned() },
            unit: [in_heading, in_row, in_cells]
                .into_iter()
                .find(|unit| !unit.is_empty())
                .unwrap_or_default()
                .to_owned(),
            is_unit_assumed: false,
            is_text: false,
            is_aside: heading.is_empty() && self.numbers.is_empty() && self.clocks.is_empty() && self.texts == 0,
            heading: heading.clone(),
        }
    }
}
