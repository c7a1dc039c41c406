//! Where the band goes from the cam, and how its constant length moves that end.
//!
//! The shaft is at the origin, the anchor is on +x, and the cam turns anticlockwise.

use std::f64::consts::PI;
use std::sync::Arc;

use super::outline::Outline;
use crate::mechanism::linkage::track::{Plane, direction, dot, point, unit};
use crate::mechanism::linkage::{Linkage, PointId};
use crate::mechanism::shape::Shape;
use crate::numeric::scalar::root;

/// An end has `moved` by a length: a turning one, at its `radius`.
#[derive(Debug, Clone)]
pub enum Form {
    /// A spring in line with the band, which swivels on the anchor.
    Spring,
    Eyelet,
    Pulley {
        radius: f64,
        crossed: bool,
    },
    /// At the anchor before it has moved.
    Slider {
        direction: f64,
    },
    Rocker {
        radius: f64,
        start: f64,
    },
    /// A point of a linkage whose origin is at the anchor, and whose input is at `start`.
    Linkage {
        linkage: Arc<Linkage>,
        point: PointId,
        radius: f64,
        start: f64,
    },
}

#[derive(Debug, Clone)]
pub struct End {
    /// From the shaft.
    pub anchor: f64,
    pub form: Form,
}

/// A band on a cam.
#[derive(Debug, Clone, Copy)]
pub struct Band<'a> {
    pub outline: &'a Outline,
    /// 1 if the band winds on as the input grows, −1 if it winds off.
    pub winding: f64,
    /// From the outline to the middle of the band.
    pub offset: f64,
}

/// The straight part of the band.
#[derive(Debug, Clone, Copy)]
pub struct Span {
    pub from: Plane,
    pub to: Plane,
    /// The length of the whole band, up to a constant.
    pub length: f64,
}

impl End {
    /// The radius of an end that turns.
    pub fn radius(&self) -> Option<f64> {
        match self.form {
            Form::Pulley { radius, .. } | Form::Rocker { radius, .. } | Form::Linkage { radius, .. } => Some(radius),
            Form::Spring | Form::Eyelet | Form::Slider { .. } => None,
        }
    }

    /// The radius of a pulley, negative if the band crosses over to it; zero for any other end.
    pub fn wrap_radius(&self) -> f64 {
        match self.form {
            Form::Pulley { radius, crossed: true } => -radius,
            Form::Pulley { radius, .. } => radius,
            _ => 0.0,
        }
    }

    /// Where the band is headed. If it is fastened there: also how fast that point goes as the end moves.
    pub fn place(&self, moved: f64) -> (Plane, Option<Plane>) {
        let (at, velocity) = match &self.form {
            Form::Spring | Form::Eyelet | Form::Pulley { .. } => (Plane::default(), None),
            Form::Slider { direction } => (unit(*direction) * moved, Some(unit(*direction))),
            Form::Rocker { radius, start } => {
                let arm = unit(start + moved / radius);
                (arm * radius, Some(arm * Plane::i()))
            }
            Form::Linkage { linkage, point, radius, start } => {
                let track = linkage.layout().pose(start + moved / radius)[*point];
                (track.at, Some(track.first / radius))
            }
        };
        (at + self.anchor, velocity)
    }

    /// `None` if the cam runs into the end.
    pub fn span(&self, band: Band, input: f64, moved: f64) -> Option<Span> {
        let (target, velocity) = self.place(moved);
        let (radius, turned) = (self.wrap_radius(), unit(input));
        let seen = target * turned.conj();
        let gap = |normal: f64| dot(seen, unit(normal)) + radius - band.outline.reach(normal) - band.offset;
        let facing = direction(target) - input;
        let normal = root(gap, facing, facing + band.winding * PI).filter(|_| gap(facing) > 0.0)?;
        let (outward, (corner, arc)) = (unit(normal), band.outline.support(normal));
        let free = dot(seen - corner, -Plane::i() * outward);
        let wrapped = radius * (normal + input) - arc - band.offset * normal;
        let drawn_in = if velocity.is_none() { moved } else { 0.0 };
        Some(Span {
            from: (corner + outward * band.offset) * turned,
            to: target + outward * turned * radius,
            length: band.winding * (free + wrapped) - drawn_in,
        })
    }

    /// How far the end has moved at `input` if the band has this `length` (Newton's method, from `guess`).
    pub fn follow(&self, band: Band, input: f64, length: f64, guess: f64) -> Option<f64> {
        let mut moved = guess;
        for _ in 0..20 {
            let span = self.span(band, input, moved)?;
            let along = unit(direction(span.to - span.from));
            let Some(velocity) = self.place(moved).1 else { return Some(moved + span.length - length) };
            let step = (length - span.length) / dot(velocity, along);
            moved += step;
            if step.abs() < 1e-9 * self.anchor {
                return Some(moved);
            }
        }
        None
    }

    pub fn sketch(&self, span: Span, moved: f64) -> Vec<Shape> {
        let (anchor, from, to) = (point(self.anchor.into()), point(span.from), point(span.to));
        let band = Shape::Curve(vec![from, to]);
        match &self.form {
            Form::Spring => {
                // The spring's own length is not known: draw it a fifth of the frame long, plus what it has moved.
                let hook = to.lerp(&from, ((0.35 * self.anchor + moved) / (to - from).norm()).clamp(0.1, 0.95));
                vec![Shape::Curve(vec![from, hook]), Shape::Spring(hook, to), Shape::Pivot(anchor), Shape::Tool(hook)]
            }
            Form::Eyelet => vec![band, Shape::Pivot(anchor)],
            Form::Pulley { radius, .. } => {
                vec![band, Shape::Circle { centre: anchor, radius: *radius }, Shape::Pivot(anchor)]
            }
            Form::Slider { direction } => {
                let way = point(unit(*direction)) * (0.25 * self.anchor).max(moved.abs());
                vec![band, Shape::Guide(anchor - way, anchor + way), Shape::Slider(to, *direction), Shape::Tool(to)]
            }
            Form::Rocker { .. } => vec![band, Shape::Link(anchor, to), Shape::Pivot(anchor), Shape::Tool(to)],
            Form::Linkage { linkage, radius, start, .. } => {
                let shapes = linkage.layout().sketch(start + moved / radius);
                shapes.into_iter().map(|shape| shape.mapped(|at| at + anchor)).chain([band]).collect()
            }
        }
    }
}
