//! Drives in which one belt couples two inputs to two outputs (Gössner 2013).

mod forces;
pub mod layout;
pub mod named;
pub mod planar;
mod sketch;
mod solve;
#[cfg(test)]
mod tests;
pub mod toroid;

use nalgebra::Vector3;

use super::machine::Motion;
use super::{Axes, MAX_AXES};

/// What a belt drive tells beyond its motion.
pub trait BeltDrive {
    fn mobility(&self) -> Mobility;

    /// The force in every free span during this motion of the inputs.
    fn strands(&self, motion: &Motion) -> Vec<Strand>;

    /// The name, and the least and the greatest force of every strand over these `motions`, which are at least one.
    fn strand_ranges(&self, motions: &[Motion]) -> Vec<(String, f64, f64)> {
        let mut ranges: Vec<_> =
            self.strands(&motions[0]).into_iter().map(|it| (it.name, it.force, it.force)).collect();
        for motion in motions {
            for ((_, least, most), strand) in ranges.iter_mut().zip(self.strands(motion)) {
                (*least, *most) = (least.min(strand.force), most.max(strand.force));
            }
        }
        ranges
    }

    /// The force that a locked tensioner leaves in the belt. `None` where forces on slides keep it taut.
    fn pretension(&self) -> Option<f64>;

    /// The pulley on each input that has one.
    fn drive_pulleys(&self) -> [Option<DrivePulley>; MAX_AXES];

    /// The distance from tooth to tooth, if the rig states it.
    fn pitch(&self) -> Option<f64>;

    /// The outputs that aim the tool at a point in space, on a drive that pans and tilts.
    fn pointing(&self, _target: Vector3<f64>) -> Option<Axes> {
        None
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct Strand {
    pub name: String,
    /// Tension is positive.
    pub force: f64,
}

#[derive(Debug, Clone, PartialEq)]
pub struct DrivePulley {
    /// The key of its radius among the mechanism's parameters.
    pub key: String,
    pub radius: f64,
}

/// Grübler's count. A free span of the belt is a joint that removes one freedom.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Mobility {
    /// The freedoms of a free link: 3 in the plane, 6 in space.
    pub space: i32,
    /// With the frame.
    pub links: i32,
    /// How many joints remove one freedom, two, and so on.
    pub joints: [i32; 5],
}

impl Mobility {
    pub fn freedoms(&self) -> i32 {
        self.space * (self.links - 1) - self.joints.iter().zip(1..).map(|(count, removed)| count * removed).sum::<i32>()
    }
}

/// The count written out, as in `3·(5 − 1) − 1·4 − 2·3 = 2`.
impl std::fmt::Display for Mobility {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}·({} − 1)", self.space, self.links)?;
        for (count, removed) in self.joints.iter().zip(1..).filter(|(count, _)| **count > 0) {
            write!(f, " − {removed}·{count}")?;
        }
        write!(f, " = {}", self.freedoms())
    }
}
