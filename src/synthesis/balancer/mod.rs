//! The band cam that takes up a torque with a spring, or that makes a prescribed transfer function.

mod faults;
mod flank;
mod hain;
mod law;
mod plate;
mod search;
#[cfg(test)]
mod tests;

use std::sync::Arc;

pub use flank::Station;
pub use law::Method;
pub use plate::Plate;

use crate::error::{Error, Result};
use crate::mechanism::band::end::End;
use crate::mechanism::band::{BandCam, Parts, Purpose, Side, Spring};
use crate::mechanism::{Mechanism, Travel};
use crate::numeric::spline::Spline;
use flank::Flank;

/// Between the points of the contour. The polygon then lies within 0.0003 mm of a flank of 100 mm radius.
const STATION_STEP: f64 = 0.25f64.to_radians();

#[derive(Debug, Clone)]
pub struct Task {
    /// Over the input: the torque with which the load turns the shaft, or the prescribed output.
    pub curve: Arc<Spline>,
    pub purpose: Purpose,
    pub method: Method,
    pub end: End,
    pub side: Side,
    pub thickness: f64,
    pub limits: Limits,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Limits {
    /// The tightest bend that the band takes.
    pub bend_radius: f64,
    /// The largest radius that there is room for.
    pub room: f64,
    /// The most that the spring may stretch.
    pub travel: f64,
    /// The length of the relaxed spring, which must fit between cam and anchor.
    pub spring_length: f64,
    /// The bore's diameter, if the cam must have this one.
    pub bore: Option<f64>,
}

#[derive(Debug, Clone)]
pub struct Design {
    /// As on the left side.
    pub stations: Vec<Station>,
    pub plate: Plate,
    /// Analysed forward from the plate's outline.
    pub cam: BandCam,
    pub max_radius: f64,
    pub min_curvature_radius: f64,
}

impl Task {
    fn travel(&self) -> Travel {
        let (first, last) = self.curve.span();
        Travel::Between(first, last)
    }

    fn with_spring(&self, spring: Spring) -> Self {
        Self { purpose: Purpose::Balancer(spring), ..self.clone() }
    }

    /// This task with the preload that gives the roundest cam. The one that it has is ignored.
    pub fn with_best_preload(&self) -> Result<Self> {
        let Purpose::Balancer(spring) = self.purpose else { return Ok(self.clone()) };
        search::preload(self, spring).map(|found| self.with_spring(found)).ok_or_else(|| {
            let (nearest, faults) = search::nearest_miss(self, spring);
            let error = format!("no preload gives a cam that can be built; with {:.1} mm, {faults}", nearest * 1e3);
            Error::infeasible(error).hint(search::remedy(self, spring))
        })
    }

    /// Refuses a cam that cannot be built, with the angles at fault and a spring that works.
    pub fn design(&self) -> Result<Design> {
        let refused = |cause: &str| Error::infeasible(format!("the cam cannot be built: {cause}"));
        let flank = Flank::fine(self);
        if !flank.faults.is_empty() {
            return Err(refused(&faults::worded(&flank.faults)).hint(match self.purpose {
                Purpose::Balancer(spring) => search::remedy(self, spring),
                Purpose::Function { .. } => search::OTHER_REMEDIES.to_owned(),
            }));
        }
        let plate = Plate::around(&flank, self.limits.bore);
        let cam = BandCam::new(Parts {
            outline: Arc::new(plate.outline.clone()),
            range: self.curve.span(),
            side: self.side,
            winding: flank.winding,
            thickness: self.thickness,
            oversize: 0.0,
            end: self.end.clone(),
            purpose: self.purpose,
            inertia: 0.0,
            end_mass: 0.0,
            balanced: None,
        });
        Ok(Design {
            cam: cam.map_err(|error| refused(error.message()))?,
            max_radius: flank.max_radius(),
            min_curvature_radius: flank.min_curvature_radius(),
            stations: flank.stations,
            plate,
        })
    }

    /// What the finished `cam` leaves of the torque at `input`; for a transfer function, the error of its output.
    pub fn remainder(&self, cam: &BandCam, input: f64) -> f64 {
        let made = match self.purpose {
            Purpose::Balancer(_) => cam.dynamics([input, 0.0].into()).static_torque[0],
            Purpose::Function { .. } => cam.transfer(input).value,
        };
        made - self.curve.value(input)
    }
}
