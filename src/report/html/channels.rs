//! Every channel of a run over time.

use super::page::Page;
use crate::analysis::series::{Step, TimeSeries};
use crate::report::chart::{Chart, Series};
use crate::signal::table::{ChannelInfo, ChannelTable, Direction};
use crate::table::write::heading;

/// A sensor that the model predicts has plots of its own, and what was planned or sent goes with what was measured.
pub fn plots(page: &mut Page, table: &ChannelTable, series: &[TimeSeries]) {
    let steps = |channel: &ChannelInfo| series[channel.id.0].steps();
    let is_plotted = |channel: &&ChannelInfo| {
        channel.predicted.is_none() && channel.measured_as.is_none() && !steps(channel).is_empty()
    };
    for (index, channel) in table.channels().iter().filter(is_plotted).enumerate() {
        if index == 0 {
            page.heading("Channels over the whole run");
        }
        let shown = |value: f64| channel.unit.of(value);
        let means = |steps: &[Step]| steps.iter().map(|step| (step.time, shown(step.mean()))).collect();
        let range = steps(channel).iter().map(|step| (step.time, shown(step.lowest), shown(step.highest)));
        let mut chart = Chart::new(&channel.name, "time [s]", heading(&channel.name, channel.unit.symbol))
            .with("mean", Series::Line(means(steps(channel))))
            .with("lowest to highest", Series::Band(range.collect()));
        for other in table.channels().iter().filter(|other| other.measured_as == Some(channel.id)) {
            if !steps(other).is_empty() {
                let name = if other.direction == Direction::Sent { "sent" } else { "planned" };
                chart = chart.with(name, Series::Dashed(means(steps(other))));
            }
        }
        page.chart(chart);
    }
}
