//! The band cam that takes up a torque with a spring, or that makes a prescribed transfer function.

mod faults;
mod fit;
mod flank;
mod hain;
mod law;
mod plate;
mod scale;
mod search;
mod station;
#[cfg(test)]
mod tests;

use std::sync::Arc;

pub use law::Method;
pub use plate::Plate;
pub use station::Station;

use crate::error::Error;
use crate::mechanism::band::end::End;
use crate::mechanism::band::{BandCam, Parts, Purpose, Side, Spring};
use crate::mechanism::{Mechanism, Travel};
use crate::numeric::spline::Spline;
use crate::text::figure;
use flank::Flank;
use scale::Scale;

/// Between the points of the contour. The polygon then lies within 0.0003 mm of a flank of 100 mm radius.
const STATION_STEP: f64 = 0.25f64.to_radians();
/// Of the load's greatest torque: what a fitted cam may leave unless the user says otherwise, and what counts as little.
const MOST_LEFT: f64 = 0.2;
const LITTLE_LEFT: f64 = 0.02;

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
    /// The most torque that the cam may leave.
    pub remaining: Option<f64>,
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
    /// Why the cam is fragile, if it is.
    pub weakness: Option<String>,
}

/// What the user has left to the search.
#[derive(Debug, Clone, Copy)]
pub struct Freedom {
    pub preload: bool,
    /// A fitted cam may stand in where the exact method gives no sound one.
    pub method: bool,
}

/// Why there is no design, with the figures of the cam that comes nearest.
#[derive(Debug, Clone)]
pub struct Refusal {
    pub error: Error,
    /// See [`faults::Fault::limit`].
    pub limit: &'static str,
    pub spring: Option<Spring>,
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

    pub fn spring(&self) -> Option<Spring> {
        if let Purpose::Balancer(spring) = self.purpose { Some(spring) } else { None }
    }

    fn most_left(&self, spring: Spring) -> f64 {
        self.limits.remaining.unwrap_or_else(|| MOST_LEFT * Scale::of(self, spring).torque)
    }

    /// The greatest torque of the load.
    pub fn peak_torque(&self) -> Option<f64> {
        self.spring().map(|spring| Scale::of(self, spring).torque)
    }

    /// This task with what was free chosen: the preload that gives the roundest cam, or the best fit.
    pub fn settled(&self, free: Freedom) -> Result<Self, Refusal> {
        let Some(spring) = self.spring() else { return Ok(self.clone()) };
        if self.method == Method::Fit {
            let fitted = fit::best(self, free.preload);
            return fitted.ok_or_else(|| self.refusal("no cam can be fitted: ", &Flank::fine(self)));
        }
        if !free.preload {
            return Ok(self.clone());
        }
        let choice = search::preload(self, spring);
        let fitted = (free.method && choice.is_none_or(|choice| !choice.is_sound)).then(|| fit::best(self, true));
        let fitted = fitted.flatten().filter(|fitted| {
            let flank = Flank::fine(fitted);
            let is_better = || {
                let left = fitted.spring().map(|spring| flank.share_left(fitted, spring));
                scale::weakness(fitted, &flank).is_none() && left < Some(LITTLE_LEFT)
            };
            flank.faults.is_empty() && (choice.is_none() || is_better() && self.limits.remaining.is_none())
        });
        fitted.or(choice.map(|choice| self.with_spring(choice.spring))).ok_or_else(|| {
            let nearest = search::nearest_miss(self, spring);
            let lead = format!("no preload gives a cam that can be built; with {:.1} mm, ", nearest.preload * 1e3);
            let nearest = self.with_spring(nearest);
            nearest.refusal(&lead, &Flank::fine(&nearest))
        })
    }

    /// Flags that give a sound cam, or what else to try.
    pub fn remedy(&self) -> String {
        self.spring().map_or(search::OTHER_REMEDIES.to_owned(), |spring| search::remedy(self, spring))
    }

    /// The flags of another spring whose cam cancels all of the torque.
    pub fn exact_spring(&self) -> Option<String> {
        search::other_rate(&Self { method: Method::Exact, ..self.clone() }, self.spring()?)
    }

    /// `lead` is followed by the faults of the `flank`.
    fn refusal(&self, lead: &str, flank: &Flank) -> Refusal {
        Refusal {
            error: Error::infeasible(format!("{lead}{}", faults::worded(&flank.faults))).hint(self.remedy()),
            limit: flank.faults.first().map_or("contour", |fault| fault.limit),
            spring: self.spring(),
            max_radius: flank.max_radius(),
            min_curvature_radius: flank.min_curvature_radius(),
        }
    }

    /// Refuses a cam that cannot be built, with the angles at fault and a spring that works.
    pub fn design(&self) -> Result<Design, Refusal> {
        let flank = Flank::fine(self);
        let refused = |cause: &str| self.refusal(&format!("the cam cannot be built: {cause}"), &flank);
        if !flank.faults.is_empty() {
            return Err(refused(""));
        }
        let is_bounded = self.limits.remaining.is_some() || matches!(self.method, Method::Series(_));
        if let Some(spring) = self.spring().filter(|_| is_bounded) {
            let (left, most) =
                (flank.share_left(self, spring) * Scale::of(self, spring).torque, self.most_left(spring));
            if left > most {
                let lead =
                    format!("the best cam leaves {} Nm, and --max-remaining is {} Nm", figure(left), figure(most));
                return Err(Refusal { limit: "max-remaining", ..self.refusal(&lead, &flank) });
            }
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
            weakness: scale::weakness(self, &flank),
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
