//! The closed plate that is cut: the flank, a lead at each end, and a hub around the bore.

use super::Station;
use super::faults::{GRAZE, WALL};
use super::flank::Flank;
use crate::mechanism::band::outline::Outline;
use crate::mechanism::linkage::track::{Plane, length, unit};

const HUB_WALL: f64 = 10e-3;
pub const DEFAULT_BORE: f64 = 8e-3;
/// The flank goes on by this many degrees at each end, for the clamp and for overtravel.
const LEAD_DEGREES: u32 = 20;

#[derive(Debug, Clone)]
pub struct Plate {
    /// As on the left side.
    pub outline: Outline,
    /// The diameter. `None` if the band sweeps over the shaft, so that the cam must sit on a carrier at the shaft's end.
    pub bore: Option<f64>,
    /// Where the band is fastened. From there to the flank, the outline has no corner for it to bend around.
    pub clamp: Plane,
}

impl Plate {
    pub(super) fn around(flank: &Flank, bore: Option<f64>) -> Self {
        let stations = &flank.stations;
        let free = stations.iter().map(Station::reach).fold(f64::INFINITY, f64::min);
        let bore = Some(bore.unwrap_or(DEFAULT_BORE)).filter(|bore| free >= bore / 2.0 + WALL);
        let hub = bore.iter().map(|bore| free.min(bore / 2.0 + HUB_WALL));
        let hub = hub.flat_map(|radius| (0..180).map(move |k| unit(f64::from(2 * k).to_radians()) * radius));
        let mut points: Vec<_> = stations.iter().map(|station| station.contact).chain(hub).collect();
        let [first, last] = [(&stations[0], 1.0), (&stations[stations.len() - 1], -1.0)].map(|(end, sense)| {
            let lead = lead(flank, end, sense);
            points.extend(lead.iter().map(|(point, _)| point));
            lead.iter().take_while(|(_, trimmed)| !trimmed).last().map_or(end.contact, |(point, _)| *point)
        });
        Self { outline: Outline::around(points), bore, clamp: if flank.winding > 0.0 { first } else { last } }
    }

    /// The tool paths for a cut that is `kerf` wide: the outline, and the radius of the bore.
    pub fn cut(&self, kerf: f64) -> (Vec<Plane>, Option<f64>) {
        let outline = if kerf > 0.0 { self.outline.grown(kerf / 2.0) } else { self.outline.corners().to_vec() };
        (outline, self.bore.map(|bore| (bore - kerf) / 2.0))
    }
}

/// An arc on from `end`, anticlockwise if `sense` is 1, as far as it stays out of the band's way. It is trimmed to the
/// flank's largest radius, so the plate needs no more room than the flank. Each point says whether it was.
fn lead(flank: &Flank, end: &Station, sense: f64) -> Vec<(Plane, bool)> {
    let largest = flank.max_radius();
    let radius = end.curvature_radius.clamp(0.25 * largest, largest);
    let centre = end.contact - unit(end.outward) * radius;
    let arc =
        (1..=2 * LEAD_DEGREES).map(|k| centre + unit(end.outward + sense * f64::from(k).to_radians() / 2.0) * radius);
    let clear = |point: &Plane| flank.stations.iter().all(|s| (point * unit(-s.outward)).re <= s.reach() + GRAZE);
    let trim = |point: Plane| (point * (largest / length(point)).min(1.0), length(point) > largest + GRAZE);
    arc.map(trim).take_while(|(point, _)| clear(point)).collect()
}
