//! One or more recordings over the input angle, as a table and as plots.

use std::io::Write;

use super::chart::{Chart, Series, stacked};
use crate::analysis::envelope::Bin;
use crate::signal::channel::Channel;
use crate::table::write::{heading, marked_numbers};
use crate::units::Shown;

#[derive(Debug, Default)]
pub struct Overlay {
    curves: Vec<Curve>,
    /// A curve, or what it was held against, comes from the twin.
    pub simulated: bool,
    /// Of a linear axis: the metres for each radian of the input.
    pub lead: Option<f64>,
}

#[derive(Debug)]
struct Curve {
    recording: String,
    channel: Channel,
    bins: Vec<Bin>,
}

impl Curve {
    fn shown(&self, value: f64) -> f64 {
        self.channel.dim.shown().of(value)
    }

    fn points(&self, along: Shown, value: impl Fn(&Bin) -> f64) -> Vec<(f64, f64)> {
        self.bins.iter().map(|bin| (along.of(bin.at), self.shown(value(bin)))).collect()
    }
}

type Column = (&'static str, fn(&Bin) -> f64);

const COLUMNS: [Column; 5] = [
    ("predicted", |bin| bin.predicted),
    ("measured", |bin| bin.measured),
    ("residual", residual),
    ("lowest residual", |bin| bin.lowest_residual),
    ("highest residual", |bin| bin.highest_residual),
];

fn residual(bin: &Bin) -> f64 {
    bin.measured - bin.predicted
}

impl Overlay {
    /// The first recording of each sensor gives the prediction and the band.
    pub fn add(&mut self, recording: &str, channel: &Channel, bins: &[Bin]) {
        if !bins.is_empty() {
            self.curves.push(Curve { recording: recording.to_owned(), channel: channel.clone(), bins: bins.to_vec() });
        }
    }

    fn along(&self) -> Shown {
        Shown::of_input(self.lead)
    }

    fn heading(&self) -> String {
        heading(if self.lead.is_some() { "position" } else { "input" }, self.along().symbol)
    }

    /// Each row holds one bin of one curve, at the mean angle of its own readings: nothing is resampled.
    pub fn write_csv(&self, file: &mut dyn Write) -> std::io::Result<()> {
        let several = self.curves.iter().any(|curve| curve.recording != self.curves[0].recording);
        let mut headings = vec![self.heading()];
        for Curve { recording, channel, .. } in &self.curves {
            let name = if several { format!("{recording}: {}", channel.name) } else { channel.name.clone() };
            headings.extend(COLUMNS.map(|(what, _)| heading(&format!("{name} {what}"), channel.dim.shown().symbol)));
        }
        let bins = |(index, curve): (usize, &Curve)| curve.bins.clone().into_iter().map(move |bin| (index, bin));
        let mut bins: Vec<_> = self.curves.iter().enumerate().flat_map(bins).collect();
        bins.sort_by(|a, b| a.1.at.total_cmp(&b.1.at));
        let rows = bins.iter().map(|(index, bin)| {
            let mut row = vec![f64::NAN; headings.len()];
            row[0] = self.along().of(bin.at);
            for (cell, (_, value)) in row[1 + index * COLUMNS.len()..].iter_mut().zip(COLUMNS) {
                *cell = self.curves[*index].shown(value(bin));
            }
            row
        });
        marked_numbers(file, &headings, rows, self.simulated)
    }

    /// For each sensor, the curves and their mean residuals.
    pub fn charts(&self) -> Vec<Chart> {
        let mut charts = Vec::new();
        for (index, first) in self.curves.iter().enumerate() {
            let Channel { name, dim, tolerance, .. } = &first.channel;
            let same = |curve: &&Curve| curve.channel.name == *name;
            if self.curves[..index].iter().any(|curve| same(&curve)) {
                continue;
            }
            let chart = |title: String, what| Chart::new(title, self.heading(), heading(what, dim.shown().symbol));
            let mut values = chart(name.clone(), "value");
            let mut residuals = chart(format!("{name}: measured less predicted"), "residual");
            if let Some(tolerance) = tolerance {
                let edges = |bin: &Bin| {
                    (
                        self.along().of(bin.at),
                        -first.shown(tolerance + bin.widening_below),
                        first.shown(tolerance + bin.widening_above),
                    )
                };
                residuals = residuals.with("band", Series::Band(first.bins.iter().map(edges).collect()));
            }
            for curve in self.curves.iter().filter(same) {
                values = values.with(&curve.recording, Series::Dots(curve.points(self.along(), |bin| bin.measured)));
                residuals = residuals.with(&curve.recording, Series::Dots(curve.points(self.along(), residual)));
            }
            // The prediction comes last, so that each recording has one colour in both charts.
            charts.extend([
                values.with("predicted", Series::Line(first.points(self.along(), |bin| bin.predicted))),
                residuals,
            ]);
        }
        charts
    }

    pub fn svg(&self) -> String {
        stacked(&self.charts())
    }
}
