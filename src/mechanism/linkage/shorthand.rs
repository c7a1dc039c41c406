//! The four-bar, the slider-crank and the parallel crank, each as a general linkage.

use super::form::Form;
use super::joint::{Branch, Frame, Joint};
use super::layout::{Layout, Link, Zero};
use super::measure::Measure;
use crate::mechanism::shape::Point;

/// The crank turns about A0 = (0, 0) and ends at A. The coupler joins A to B, and the rocker B to B0.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct FourBar {
    pub crank: f64,
    pub coupler: f64,
    pub rocker: f64,
    pub rocker_pivot: Point,
    /// Where B is, seen from A towards B0.
    pub branch: Branch,
}

/// The points of the shorthands. A slider-crank has no `B0`.
pub const A0: usize = 0;
pub const A: usize = 1;
pub const B0: usize = 2;
pub const B: usize = 3;

fn with_crank(form: Form, length: f64) -> Layout {
    let mut layout = Layout { form, ..Layout::default() };
    layout.add("A0", Joint::Fixed(Point::zeros()));
    layout.add("A", Joint::Crank { pivot: A0, length, phase: 0.0 });
    layout.links.push(Link::massless("crank", Frame::between(A0, A)));
    layout
}

impl FourBar {
    /// With the rocker's pivot on +x.
    pub fn of([frame, crank, coupler, rocker]: [f64; 4], branch: Branch) -> Self {
        Self { crank, coupler, rocker, rocker_pivot: Point::new(frame, 0.0), branch }
    }

    /// Frame, crank, coupler and rocker.
    pub fn lengths(&self) -> [f64; 4] {
        [self.rocker_pivot.norm(), self.crank, self.coupler, self.rocker]
    }

    /// The least transmission angle in a turn; `None` unless this is a crank-rocker.
    pub fn least_transmission_angle(&self) -> Option<f64> {
        let [frame, crank, coupler, rocker] = self.lengths();
        let cosine = |gap: f64| ((coupler * coupler + rocker * rocker - gap * gap) / (2.0 * coupler * rocker)).abs();
        let worst = cosine(frame - crank).max(cosine(frame + crank));
        (worst < 1.0 && 0.0 < crank && crank < frame).then(|| worst.acos())
    }

    /// The output is the rocker's angle. The links are `crank`, `coupler` and `rocker`, without mass.
    pub fn layout(&self) -> Layout {
        let mut layout = with_crank(Form::FourBar, self.crank);
        layout.add("B0", Joint::Fixed(self.rocker_pivot));
        let (from_length, to_length, branch) = (self.coupler, self.rocker, self.branch);
        layout.add("B", Joint::Revolute { from: A, from_length, to: B0, to_length, branch });
        layout.links.push(Link::massless("coupler", Frame::between(A, B)));
        layout.links.push(Link::massless("rocker", Frame::between(B0, B)));
        Layout { output: Measure::angle(B0, B), ..layout }
    }

    /// With the rocker doubled, so that a `carrier` moves with B and does not turn. The output is its x.
    pub fn parallel_crank(&self) -> Layout {
        let mut layout = Layout { form: Form::ParallelCrank, output: Measure::x(B), ..self.layout() };
        layout.links.push(Link::massless("carrier", Frame::upright(B)));
        layout
    }
}

impl Layout {
    /// The slider B runs along +x at y = `offset`. The output is its travel from the inner dead centre.
    pub fn slider_crank(crank: f64, coupler: f64, offset: f64) -> Self {
        let mut layout = with_crank(Form::SliderCrank, crank);
        let guide = Frame::upright(A0);
        let slider = layout.add("B", Joint::Slider { from: A, length: coupler, guide, offset, branch: Branch::Left });
        layout.links.push(Link::massless("coupler", Frame::between(A, slider)));
        layout.links.push(Link::massless("slider", Frame::upright(slider)));
        Self { output: Measure::x(slider), zero: Zero::Lowest, ..layout }
    }

    /// Adds the point K of a shorthand's coupler, at `at` from A with x towards B.
    pub fn add_coupler_point(&mut self, at: Point) -> usize {
        self.add("K", Joint::Carried { on: self.links[1].frame, at })
    }

    /// The x of a slider-crank's inner dead centre, even if its input does not go that far.
    pub(super) fn inner_dead_centre(&self) -> Option<f64> {
        match (self.form, &self.points[..]) {
            (
                Form::SliderCrank,
                [_, (_, Joint::Crank { length: crank, .. }), (_, Joint::Slider { length, offset, .. }), ..],
            ) if length - crank > offset.abs() => Some(((length - crank).powi(2) - offset * offset).sqrt()),
            _ => None,
        }
    }
}
