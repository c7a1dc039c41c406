//! The rigid bodies of a linkage, and the groups in which they were joined on. The layout only names points.

use super::joint::{Frame, Heading, Joint, PointId, Pose};
use super::layout::Layout;
use super::measure::Measure;

pub type BodyId = usize;
pub const GROUND: BodyId = 0;

/// Bodies whose joint forces follow from their own balance, once those of all later groups are known.
#[derive(Debug, Clone, Copy)]
pub enum Group {
    /// All cranks on one pivot.
    Shaft {
        body: BodyId,
        pivot: PointId,
    },
    /// A pin on a body that is there already.
    Pin {
        body: BodyId,
        point: PointId,
    },
    Revolute {
        point: PointId,
        ends: [PointId; 2],
        bodies: [BodyId; 2],
    },
    Slider {
        point: PointId,
        from: PointId,
        rod: BodyId,
        block: BodyId,
        guide: BodyId,
    },
    Lever {
        tip: PointId,
        pivot: PointId,
        pin: PointId,
        lever: BodyId,
        block: BodyId,
    },
    /// A body that the points do not imply. It hangs on its origin, and either slides through the point that it
    /// heads for, or is kept from turning by the frame.
    Hung {
        body: BodyId,
        frame: Frame,
    },
}

#[derive(Debug, Clone)]
pub struct Body {
    /// It turns as this frame does.
    pub turns_with: Frame,
    points: Vec<PointId>,
}

#[derive(Debug, Clone)]
pub struct Bodies {
    pub bodies: Vec<Body>,
    pub groups: Vec<Group>,
    /// For each point, the body that holds its pin and takes the loads on it.
    pub owners: Vec<BodyId>,
    pub of_links: Vec<BodyId>,
    /// A counterweight on a shaft of its own has none.
    pub of_counterweights: Vec<Option<BodyId>>,
    /// For each load on an angle: the body that it turns, and the one that it turns against.
    pub of_loads: Vec<[BodyId; 2]>,
}

impl Bodies {
    pub fn of(layout: &Layout) -> Self {
        let (start, end) = layout.travel.span();
        let poses = [0.07, 0.29, 0.43, 0.71, 0.89].map(|share| layout.pose(start + share * (end - start)));
        let mut all = Self {
            bodies: vec![Body { turns_with: Frame::upright(0), points: Vec::new() }],
            groups: Vec::new(),
            owners: Vec::new(),
            of_links: Vec::new(),
            of_counterweights: Vec::new(),
            of_loads: Vec::new(),
        };
        for (point, (_, joint)) in layout.points.iter().enumerate() {
            let owner = all.join(point, joint, &poses);
            all.owners.push(owner);
        }
        all.of_links = layout.links.iter().map(|link| all.carrying(link.frame, &poses)).collect();
        for weight in &layout.counterweights {
            let body = weight.link().map(|frame| all.carrying(frame, &poses));
            all.of_counterweights.push(body);
        }
        for load in &layout.loads {
            let pairs = if let Measure::Angle { of, against } = load.on { [Some(of), against] } else { [None; 2] };
            let turned =
                pairs.map(|pair| pair.map_or(GROUND, |[from, to]| all.carrying(Frame::between(from, to), &poses)));
            all.of_loads.push(turned);
        }
        all
    }

    fn add(&mut self, turns_with: Frame, points: &[PointId]) -> BodyId {
        self.bodies.push(Body { turns_with, points: points.to_vec() });
        self.bodies.len() - 1
    }

    fn bar(&mut self, from: PointId, to: PointId) -> BodyId {
        self.add(Frame::between(from, to), &[from, to])
    }

    fn pin(&mut self, body: BodyId, point: PointId) -> BodyId {
        self.bodies[body].points.push(point);
        self.groups.push(Group::Pin { body, point });
        body
    }

    /// Adds the bodies that make `point`, and returns its owner.
    fn join(&mut self, point: PointId, joint: &Joint, poses: &[Pose]) -> BodyId {
        match *joint {
            Joint::Fixed(_) => self.pin(GROUND, point),
            Joint::Crank { pivot, .. } => {
                let on_pivot = |group: &Group| match *group {
                    Group::Shaft { body, pivot: known } if known == pivot => Some(body),
                    _ => None,
                };
                let body = self.groups.iter().find_map(on_pivot).unwrap_or_else(|| {
                    let body = self.add(Frame::between(pivot, point), &[pivot]);
                    self.groups.push(Group::Shaft { body, pivot });
                    body
                });
                self.pin(body, point)
            }
            Joint::Revolute { from, to, .. } => {
                let bodies = [self.bar(from, point), self.bar(to, point)];
                self.groups.push(Group::Revolute { point, ends: [from, to], bodies });
                bodies[1]
            }
            Joint::Slider { from, guide: frame, .. } => {
                let (guide, rod, block) =
                    (self.carrying(frame, poses), self.bar(from, point), self.add(frame, &[point]));
                self.groups.push(Group::Slider { point, from, rod, block, guide });
                block
            }
            Joint::Lever { pivot, pin, .. } => {
                let (lever, block) = (self.bar(pivot, point), self.add(Frame::between(pivot, point), &[pin]));
                self.groups.push(Group::Lever { tip: point, pivot, pin, lever, block });
                lever
            }
            Joint::Carried { on, .. } => {
                let body = self.carrying(on, poses);
                self.pin(body, point)
            }
        }
    }

    /// The body that moves with `frame`: one that holds its origin and turns as it does.
    fn carrying(&mut self, frame: Frame, poses: &[Pose]) -> BodyId {
        let rate = |frame: Frame, pose: &Pose| frame.span(pose).rotation().0;
        let holds_both = |body: &Body| {
            matches!(frame.heading, Heading::Towards(other) if body.points.contains(&other))
                && body.points.contains(&frame.origin)
        };
        let turns_alike = |body: &Body| {
            body.points.contains(&frame.origin)
                && poses.iter().all(|pose| (rate(body.turns_with, pose) - rate(frame, pose)).abs() < 1e-9)
        };
        self.bodies.iter().position(holds_both).or_else(|| self.bodies.iter().position(turns_alike)).unwrap_or_else(
            || {
                let body = self.add(frame, &[frame.origin]);
                self.groups.push(Group::Hung { body, frame });
                body
            },
        )
    }
}
