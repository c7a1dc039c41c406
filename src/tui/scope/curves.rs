//! The points of each plot of the scope, in the units of its axes.

use super::{Base, Scope};
use crate::analysis::spectrum;
use crate::mechanism::Travel;
use crate::numeric::statistics::extent;
use crate::session::engine::Snapshot;
use crate::signal::channel::Measurand;
use crate::signal::table::{ChannelId, ChannelInfo, DriveSignal, Source};
use crate::units::Dim;

pub struct Curve<'a> {
    pub channel: &'a ChannelInfo,
    pub points: Vec<(f64, f64)>,
}

impl Curve<'_> {
    /// The value of the newest point that lies nearest to `x`.
    pub fn at(&self, x: f64) -> Option<f64> {
        let nearest = self.points.iter().rev().min_by(|a, b| (a.0 - x).abs().total_cmp(&(b.0 - x).abs()));
        nearest.map(|(_, value)| *value)
    }

    /// The lowest and the highest of each run of points, so that about `count` are left and no spike is lost.
    pub fn thinned(&self, count: usize) -> Vec<(f64, f64)> {
        let length = (2 * self.points.len()).div_ceil(count);
        if length <= 2 {
            return self.points.clone();
        }
        let ends = |run: &[(f64, f64)]| {
            let by_value = |a: &usize, b: &usize| run[*a].1.total_cmp(&run[*b].1);
            let [low, high] =
                [(0..run.len()).min_by(by_value), (0..run.len()).max_by(by_value)].map(Option::unwrap_or_default);
            [run[low.min(high)], run[low.max(high)]]
        };
        self.points.chunks(length).flat_map(ends).collect()
    }
}

/// The plots share their horizontal axis.
pub struct Curves<'a> {
    pub name: &'a str,
    pub unit: &'a str,
    pub from: f64,
    pub to: f64,
    pub curves: Vec<Curve<'a>>,
}

impl Scope {
    /// The channel that tells where the first input is.
    pub(super) fn input(&self) -> Option<&ChannelInfo> {
        let of_drive = |signal| self.table.with_source(Source::Drive { drive: 0, signal });
        let sensor = self.table.sensors().iter().position(|sensor| sensor.measures == Measurand::Input(0));
        let of_sensor = || self.table.with_source(Source::Sensor(sensor?));
        of_drive(DriveSignal::Position).or(of_drive(DriveSignal::Input)).or_else(of_sensor)
    }

    pub fn curves(&self, snapshot: &Snapshot) -> Curves<'_> {
        let (history, end) = (self.history(snapshot), self.end(snapshot));
        let start = end - self.span();
        let against = match self.base {
            Base::Input => self.input(),
            Base::Channel => self.channels.first().map(|id| &self.table[*id]),
            Base::Time | Base::Frequency => None,
        };
        let mechanism = &snapshot.rig.machine.mechanism;
        let wraps = self.base == Base::Input && mechanism.inputs()[0].travel == Travel::Endless;
        let curve = |id: &ChannelId| {
            let channel = &self.table[*id];
            let Some(other) = against else {
                let points: Vec<_> =
                    history.points(*id, start, end).map(|(time, value)| (time, channel.unit.of(value))).collect();
                return Curve {
                    channel,
                    points: if self.base == Base::Time { points } else { spectrum::amplitudes(&points) },
                };
            };
            // Each value goes with the newest one of the other channel.
            let mut x = history.points(other.id, f64::NEG_INFINITY, start).last().map(|(_, x)| x);
            let wrap = |x: f64| if wraps && other.unit.dim == Dim::ANGLE { Travel::Endless.fold(x) } else { x };
            let points = history.rows(start, end).filter_map(|row| {
                x = row.value(other.id).or(x);
                Some((other.unit.of(wrap(x?)), channel.unit.of(row.value(*id)?)))
            });
            Curve { channel, points: points.collect() }
        };
        let curves: Vec<_> = self.channels.iter().skip(usize::from(self.base == Base::Channel)).map(curve).collect();
        let [from, to] = match self.base {
            Base::Time => [start, end],
            _ => extent(curves.iter().flat_map(|curve| &curve.points).map(|(x, _)| *x)),
        };
        let (name, unit) = match against {
            Some(other) => (other.name.as_str(), other.unit.symbol.as_str()),
            None if self.base == Base::Frequency => ("frequency", "Hz"),
            None => ("time", "s"),
        };
        Curves { name, unit, from, to, curves }
    }
}
