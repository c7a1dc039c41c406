//! The samples of two columns of a table. Reading is half the work, so a second thread does it.

use std::sync::mpsc::{SyncSender, sync_channel};

use super::pairing::Timed;
use crate::cli::output;
use crate::error::{Error, Place, Result};
use crate::table::{Field, Rows};
use crate::units::Dim;

/// Rows are handed over in batches of this size, so many of them in flight.
const BATCH: usize = 8192;
const IN_FLIGHT: usize = 4;

struct Row {
    time: f64,
    values: [f64; 2],
}

/// Without a column of `time`, the rows are counted.
pub fn read(
    rows: &mut Rows,
    fields: &[Field; 2],
    time: Option<&Field>,
    mut take: impl FnMut([Option<Timed>; 2]) -> Result<()>,
) -> Result<()> {
    let clock = time.map(|time| time.factor(Dim::TIME).map(|seconds| (time.index, seconds))).transpose()?;
    let columns = fields.each_ref().map(|field| field.index);
    std::thread::scope(|scope| {
        let ((hand_over, batches), rows) = (sync_channel(IN_FLIGHT), &mut *rows);
        let reading = scope.spawn(move || read_batches(rows, columns, clock, &hand_over));
        for batch in batches {
            for Row { time, values } in batch {
                take(values.map(|value| (!value.is_nan()).then_some(Timed { time, value })))?;
            }
        }
        reading.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })?;
    rows.warnings().iter().for_each(output::warn);
    Ok(())
}

/// `clock` is the column of the time, with its unit in seconds. It stops early when nobody listens any more.
fn read_batches(
    rows: &mut Rows,
    columns: [usize; 2],
    clock: Option<(usize, f64)>,
    hand_over: &SyncSender<Vec<Row>>,
) -> Result<()> {
    let (origin, mut batch) = (rows.header().origin.clone(), Vec::with_capacity(BATCH));
    let (mut latest, mut count) = (f64::NEG_INFINITY, 0.0);
    while let Some(row) = rows.read()? {
        count += 1.0;
        let time = clock.map_or(count, |(column, seconds)| row.values[column] * seconds);
        if time < latest {
            let error = Error::input("the time goes backwards").at(Place::line(&origin, row.line));
            return Err(error.hint(
                "for a counter that overflows, pass --unwrap COL=PERIOD; for several runs in one file, --where",
            ));
        }
        let values = columns.map(|column| row.values[column]);
        if values.iter().any(|value| value.abs() > 1e100) {
            return Err(Error::input("a value is too large to compute with").at(Place::line(&origin, row.line)));
        }
        if time.is_finite() {
            latest = time;
            batch.push(Row { time, values });
        }
        if batch.len() == BATCH && hand_over.send(std::mem::replace(&mut batch, Vec::with_capacity(BATCH))).is_err() {
            return Ok(());
        }
    }
    let _ = hand_over.send(batch);
    Ok(())
}
