//! A pre-gear ahead of a mechanism: a five-bar on two fixed cams that turns an even input into an uneven one.
//! Its motion is found from the contours alone.

pub mod contour;
pub mod five_bar;
mod reactions;

use std::sync::Arc;

use super::forces::Forces;
use super::linkage::track::{cross, length, point};
use super::machine::Motion;
use super::shape::{Point, Shape};
use super::{Axes, Dynamics, Input, Kinematics, Load, Mechanism, Output, Parameter, Transfer, Travel, nested};
use crate::error::{Error, Result};
use contour::{Contour, Roller};
use five_bar::{FiveBar, Lead, Pose, Sizes};

/// Beyond this the two contours do not belong together: the rollers would jam or rattle.
const MOST_PLAY: f64 = 0.2e-3;
const SKETCHED_POINTS: usize = 180;

#[derive(Debug, Clone)]
pub struct PreGear {
    five_bar: FiveBar,
    contours: Arc<[Contour; 2]>,
    lead: Arc<Lead>,
    play: f64,
    driven: Arc<dyn Mechanism>,
    input: [Input; 1],
}

impl PreGear {
    /// The inner contour gives the motion; the outer one must agree with it.
    pub fn new(sizes: Sizes, contours: [Contour; 2], driven: Arc<dyn Mechanism>) -> Result<Self> {
        require_full_turn(&*driven)?;
        let [inner, outer] = Roller::BOTH.map(|roller| contours[roller as usize].follow(&sizes, roller));
        let (inner, outer) = (inner?, outer?);
        let gaps = inner.iter().zip(&outer).map(|(a, b)| (length((a.lever - b.lever) * sizes.rollers[1]), a.sample[0]));
        let (play, at) = gaps.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
        if play > MOST_PLAY {
            let cause = format!("at {:.1} deg they differ by {:.2} mm at the roller", at.to_degrees(), play * 1e3);
            return Err(Error::input(format!("the contours are not conjugate for this five-bar: {cause}")));
        }
        let samples: Vec<_> = inner.iter().map(|solved| solved.sample).collect();
        Ok(Self {
            five_bar: FiveBar::new(sizes),
            contours: Arc::new(contours),
            lead: Arc::new(Lead::through(&samples).ok_or_else(|| Error::input("the contour gives no smooth motion"))?),
            play,
            driven,
            input: [Input { name: "input".to_owned(), travel: Travel::Endless }],
        })
    }

    pub fn sizes(&self) -> &Sizes {
        &self.five_bar.sizes
    }

    pub fn contours(&self) -> &[Contour; 2] {
        &self.contours
    }

    /// The most by which the two contours disagree, at the outer roller.
    pub fn play(&self) -> f64 {
        self.play
    }

    pub fn lead(&self) -> &Lead {
        &self.lead
    }

    pub fn pose(&self, input: f64) -> Pose {
        self.five_bar.pose(input, self.lead.at(input))
    }

    /// How the input of the driven mechanism moves.
    fn output_motion(&self, motion: &Motion) -> Motion {
        let lead = self.lead.at(motion.position[0]);
        let ratio = 1.0 + lead.first;
        Motion::of_one(
            motion.position[0] + lead.value,
            ratio * motion.speed[0],
            motion.acceleration_by(ratio, lead.second),
        )
    }

    /// The links and rollers.
    pub fn linkwork(&self, input: f64) -> Vec<Shape> {
        let Pose { pivot, knee, pin, rollers, .. } = self.pose(input);
        let ([pivot, knee, pin], shaft) = ([pivot, knee, pin].map(|track| track.position()), Point::zeros());
        let mut shapes = vec![Shape::Link(shaft, pivot), Shape::Link(pivot, knee), Shape::Link(knee, pin)];
        shapes.extend([
            Shape::Link(pin, shaft),
            Shape::Pivot(shaft),
            Shape::Joint(pivot),
            Shape::Joint(knee),
            Shape::Joint(pin),
        ]);
        for centre in rollers.map(|track| track.position()) {
            shapes.extend([Shape::Link(pivot, centre), Shape::Circle { centre, radius: self.sizes().roller_radius }]);
        }
        shapes
    }
}

pub fn require_full_turn(driven: &dyn Mechanism) -> Result<()> {
    match driven.inputs() {
        [Input { travel: Travel::Endless, .. }] => Ok(()),
        _ => Err(Error::input("a pre-gear drives a mechanism with one input that turns fully")),
    }
}

/// The load at the input of a five-bar whose output, `lead` ahead, turns a mechanism that has the load `driven` there.
pub fn reduced(five_bar: &FiveBar, lead: Transfer, driven: Load) -> Load {
    let (ratio, (own, own_slope)) = (1.0 + lead.first, five_bar.inertia(lead));
    Load {
        inertia: own + driven.inertia * ratio * ratio,
        inertia_slope: own_slope + ratio * (driven.inertia_slope * ratio * ratio + 2.0 * driven.inertia * lead.second),
        static_torque: driven.static_torque * ratio,
        coulomb: driven.coulomb * ratio.abs(),
        viscous: driven.viscous * ratio * ratio,
    }
}

/// The worse of the transmission angles at the two ends of the link; negative if the five-bar has folded over.
pub fn transmission(pose: &Pose) -> f64 {
    let (link, lever, crank) = (pose.pin.at - pose.knee.at, pose.knee.at - pose.pivot.at, pose.pin.at);
    let sine = (cross(lever, link) / length(lever)).min(cross(crank, link) / length(crank)) / length(link);
    sine.clamp(-1.0, 1.0).asin()
}

impl Mechanism for PreGear {
    fn inputs(&self) -> &[Input] {
        &self.input
    }

    fn outputs(&self) -> &[Output] {
        self.driven.outputs()
    }

    fn kinematics(&self, input: Axes) -> Kinematics {
        let lead = self.lead.at(input[0]);
        let (ratio, Transfer { value, first, second }) =
            (1.0 + lead.first, self.driven.transfer(input[0] + lead.value));
        Transfer { value, first: first * ratio, second: second * ratio * ratio + first * lead.second }.into()
    }

    fn dynamics(&self, input: Axes) -> Dynamics {
        let lead = self.lead.at(input[0]);
        reduced(&self.five_bar, lead, self.driven.dynamics(Axes::new(input[0] + lead.value, 0.0)).load()).into()
    }

    fn forces(&self, motion: &Motion) -> Option<Forces> {
        Some(reactions::solve(self, motion))
    }

    fn contact_force(&self, motion: &Motion) -> Option<f64> {
        self.driven.contact_force(&self.output_motion(motion))
    }

    fn sketch(&self, input: Axes) -> Vec<Shape> {
        let cams = self.contours.iter().map(Contour::points).map(|points| {
            let thinned = points.iter().step_by(points.len().div_ceil(SKETCHED_POINTS)).chain(&points[..1]);
            Shape::Curve(thinned.copied().map(point).collect())
        });
        let driven = self.driven.sketch(Axes::new(input[0] + self.lead.at(input[0]).value, 0.0));
        cams.chain(self.linkwork(input[0])).chain(driven).collect()
    }

    fn parameters(&self) -> Vec<Parameter> {
        nested::parameters("driven", &*self.driven)
    }

    fn varied(&self, values: &[f64]) -> Result<Arc<dyn Mechanism>> {
        Ok(Arc::new(Self { driven: self.driven.varied(values)?, ..self.clone() }))
    }

    fn transmission_angle(&self, input: Axes) -> Option<f64> {
        let driven = self.driven.transmission_angle(Axes::new(input[0] + self.lead.at(input[0]).value, 0.0));
        Some(transmission(&self.pose(input[0])).min(driven.unwrap_or(f64::INFINITY)))
    }

    fn remarks(&self) -> Vec<String> {
        self.driven.remarks()
    }

    fn inner(&self) -> Option<&Arc<dyn Mechanism>> {
        Some(&self.driven)
    }
}
