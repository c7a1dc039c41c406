//! Single readings that lie far from their neighbours, as after a damaged frame or a typing error.

use crate::analysis::diagnose::scene::{Candidate, Effect, Reading, Scene};
use crate::numeric::statistics::median;
use crate::signal::channel::Channel;

/// An outlier lies this many times as far from both of its neighbours as readings usually do from theirs.
const FAR: f64 = 12.0;
/// Its neighbours lie within this share of that distance of each other.
const ALONE: f64 = 0.25;
/// More than this share of the readings, or three in a short table, are no outliers but noise.
const MOST: f64 = 0.02;

pub fn each(scene: &Scene) -> Vec<Candidate> {
    scene.channels().filter_map(|(sensor, channel)| candidate(scene, sensor, channel)).collect()
}

fn candidate(scene: &Scene, sensor: usize, channel: &Channel) -> Option<Candidate> {
    let own: Vec<_> = scene.readings_of(sensor).filter(|reading| reading.judged.doubt.is_finite()).collect();
    let usual = median(own.windows(2).map(|pair| (pair[1].rest - pair[0].rest).abs()));
    let last = own.len().checked_sub(1).filter(|last| *last >= 2)?;
    let height = |index: usize| {
        let [before, after] = match index {
            0 => [1, 2],
            _ if index == last => [last - 1, last - 2],
            _ => [index - 1, index + 1],
        };
        let height = own[index].rest - own[before].rest.midpoint(own[after].rest);
        let timing = own[index].judged.timing.0.max(own[index].judged.timing.1);
        let is_alone = (own[before].rest - own[after].rest).abs() < ALONE * height.abs();
        (is_alone && height.abs() > FAR * usual + timing).then_some((own[index], height))
    };
    let outliers: Vec<(&Reading, f64)> = (0..own.len()).filter_map(height).collect();
    let &(worst, largest) = outliers.iter().max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()))?;
    // What comes again at the same angle is the mechanism's doing.
    let step = 2.0 * median(own.windows(2).map(|pair| (pair[1].judged.input - pair[0].judged.input).amax()));
    let repeats =
        outliers.iter().filter(|(other, _)| (other.judged.input - worst.judged.input).amax() <= step).count() > 1;
    if repeats || outliers.len() as f64 > (MOST * own.len() as f64).max(3.0) {
        return None;
    }
    let column = scene.column(|reading| {
        outliers.iter().find(|(outlier, _)| std::ptr::eq(*outlier, reading)).map_or(0.0, |(_, height)| height / largest)
    });
    let which = if outliers.len() == 1 {
        "one reading".to_owned()
    } else {
        format!("the largest of {} single readings", outliers.len())
    };
    let when = if scene.timed { format!(" and {:.3} s", worst.judged.time) } else { String::new() };
    let note = format!("{which}, at {:.1}°{when}", worst.judged.input[0].to_degrees());
    Some(Candidate {
        searched: 1,
        note,
        ..Candidate::new("outlier", &channel.name, channel.dim, Effect::Linear(column))
    })
}
