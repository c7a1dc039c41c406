//! The position of every part, from the constant length of the belt.
//!
//! A span of length l and direction α, between pulleys of signed radii ρ and angles θ, keeps
//! l − (ρ₂ − ρ₁)·α + ρ₂·θ₂ − ρ₁·θ₁ constant. Summed from one driven pulley or clamp to the next, the
//! idlers drop out, which leaves one equation for each body that no input moves.

use arrayvec::ArrayVec;
use nalgebra::Matrix3;

use super::layout::{Layout, MAX_BODIES, MAX_WHEELS, Part};
use crate::mechanism::Axes;
use crate::mechanism::dual::{Dual, DualPoint};
use crate::mechanism::shape::Point;

/// Two driven pulleys cut an open belt in three.
const MAX_FREE: usize = 3;

pub fn left_of(vector: Point) -> Point {
    Point::new(-vector.y, vector.x)
}

/// Takes a point of a body from home to where it is now.
#[derive(Debug, Clone, Copy, Default)]
pub struct Pose {
    pub angle: Dual,
    /// The unit vector at `angle`; none on a body that only slides.
    heading: Option<DualPoint>,
    shift: DualPoint,
}

impl Pose {
    #[inline]
    pub fn vector(&self, vector: Point) -> DualPoint {
        self.heading.as_ref().map_or(vector.into(), |heading| heading.turn(vector))
    }

    #[inline]
    pub fn point(&self, point: Point) -> DualPoint {
        self.shift + self.vector(point)
    }

    /// Turned to `angle`, with its point `pivot` at `place`.
    fn turned(angle: Dual, pivot: Point, place: DualPoint) -> Self {
        let heading = angle.direction();
        Self { angle, heading: Some(heading), shift: place - heading.turn(pivot) }
    }
}

#[derive(Debug, Clone, Copy, Default)]
pub struct Span {
    pub length: f64,
    pub direction: Point,
}

impl Span {
    /// The tangent between two circles whose centres lie `apart` and whose signed radii differ by `step`.
    #[inline]
    pub fn between(apart: Point, step: f64) -> Self {
        let (x, y) = (apart.x, apart.y);
        let square = x * x + y * y;
        let length = (square - step * step).sqrt();
        Self { length, direction: Point::new((x * length + y * step) / square, (y * length - x * step) / square) }
    }
}

#[derive(Debug, Clone, Default)]
pub struct Position {
    pub travels: ArrayVec<Dual, MAX_BODIES>,
    poses: ArrayVec<Pose, MAX_BODIES>,
    pub centres: ArrayVec<DualPoint, MAX_WHEELS>,
    pub spans: ArrayVec<Span, MAX_WHEELS>,
    /// The angle of each pulley in the frame.
    pub spins: [Dual; MAX_WHEELS],
    /// How much longer than the belt each stretch between driven pulleys and clamps has become.
    excess: [Dual; MAX_FREE],
}

impl Position {
    #[inline]
    pub fn body(&self, body: Option<usize>) -> Pose {
        body.map_or_else(Pose::default, |body| self.poses[body])
    }

    pub fn angle(&self, part: Part) -> Dual {
        match part {
            Part::Body(body) => self.poses[body].angle,
            Part::Wheel(wheel) => self.spins[wheel],
        }
    }

    /// Where the point of `part` is that lies at `home` when the drive is at home.
    pub fn point(&self, layout: &Layout, part: Part, home: Point) -> DualPoint {
        match part {
            Part::Body(body) => self.poses[body].point(home),
            Part::Wheel(wheel) if home == layout.wheels[wheel].centre => self.centres[wheel],
            Part::Wheel(wheel) => {
                Pose::turned(self.spins[wheel], layout.wheels[wheel].centre, self.centres[wheel]).point(home)
            }
        }
    }

    /// How a point that rides on `carrier` moves for each unit of the travel of `body`.
    pub fn lever(&self, layout: &Layout, point: Point, carrier: Option<usize>, body: usize) -> Point {
        let pose = &self.poses[body];
        match layout.bodies[body].slide {
            _ if layout.chain(carrier).all(|below| below != body) => Point::zeros(),
            Some(direction) => pose.vector(direction).value(),
            None => left_of(point - pose.point(layout.bodies[body].origin).value()),
        }
    }

    /// How much belt `span` takes up for each unit of the travel of `body`.
    pub fn uptake(&self, layout: &Layout, span: usize, body: usize) -> f64 {
        let lever = |wheel: usize| self.lever(layout, self.centres[wheel].value(), layout.wheels[wheel].on, body);
        self.spans[span].direction.dot(&(lever(layout.next(span)) - lever(span)))
    }
}

#[derive(Debug, Clone)]
pub struct Solver {
    /// The bodies that no input moves.
    pub free: Vec<usize>,
    pub home: Vec<Span>,
    /// For each span, the body against which its direction stays within half a turn.
    references: Vec<Option<usize>>,
    /// Every span, starting at a driven pulley or a clamp, with the stretch of belt that it belongs to.
    order: Vec<(usize, usize)>,
    /// The rate of each free body at home, which predicts where it is elsewhere.
    rates: [[f64; 2]; MAX_FREE],
    /// The determinant of the equations at home. Its sign names the branch.
    determinant: f64,
}

impl Solver {
    /// `layout` has a mobility of two. `None` if the belt does not hold its bodies.
    pub fn new(layout: &Layout) -> Option<Self> {
        let count = layout.span_count();
        let anchored = |wheel: usize| layout.wheels[wheel].is_clamp() || layout.input_of(Part::Wheel(wheel)).is_some();
        let first = (0..count).find(|&wheel| anchored(wheel))?;
        let order = (0..count).map(|step| (first + step) % count).scan(0, |stretch, span| {
            *stretch += usize::from(span != first && anchored(span));
            Some((span, *stretch))
        });
        let ends = |span: usize| (&layout.wheels[span], &layout.wheels[layout.next(span)]);
        let mut solver = Self {
            free: (0..layout.bodies.len()).filter(|&body| layout.input_of(Part::Body(body)).is_none()).collect(),
            home: (0..count).map(ends).map(|(a, b)| Span::between(b.centre - a.centre, b.radius - a.radius)).collect(),
            references: (0..count).map(|span| reference(layout, span)).collect(),
            order: order.collect(),
            rates: Default::default(),
            determinant: 0.0,
        };
        let position = solver.place(layout, Dual::inputs(Axes::zeros()), &Default::default());
        solver.determinant = solver.slopes(layout, &position).determinant();
        let position = solver.solve(layout, Axes::zeros()).filter(|_| solver.determinant.abs() > 1e-9)?;
        for (rate, &body) in solver.rates.iter_mut().zip(&solver.free) {
            *rate = position.travels[body].first;
        }
        Some(solver)
    }

    /// Newton's method on the travels and their derivatives at once. A uniform drive needs no step.
    pub fn solve(&self, layout: &Layout, input: Axes) -> Option<Position> {
        let inputs = Dual::inputs(input);
        let mut travels = self.rates.map(|[first, second]| inputs[0] * first + inputs[1] * second);
        let tolerance = 1e-14 * (1.0 + input.amax());
        for _ in 0..40 {
            let position = self.place(layout, inputs, &travels);
            let steepest = travels.iter().map(Dual::steepest).fold(1.0, f64::max);
            let closed = |excess: &Dual| excess.value.abs() < tolerance && excess.steepest() < 1e-12 * steepest;
            if position.excess.iter().all(closed) {
                return Some(position);
            }
            let slopes = self.slopes(layout, &position);
            let inverse = slopes.try_inverse().filter(|_| slopes.determinant() / self.determinant > 0.0)?;
            let [a, b, c] = position.excess;
            for (row, travel) in travels.iter_mut().enumerate().take(self.free.len()) {
                *travel = *travel - (a * inverse[(row, 0)] + b * inverse[(row, 1)] + c * inverse[(row, 2)]);
            }
        }
        None
    }

    /// The derivative of each stretch's excess by the travel of each free body.
    fn slopes(&self, layout: &Layout, position: &Position) -> Matrix3<f64> {
        let mut slopes = Matrix3::identity();
        for (column, &body) in self.free.iter().enumerate() {
            slopes[(column, column)] = 0.0;
            for &(span, stretch) in &self.order {
                slopes[(stretch, column)] += position.uptake(layout, span, body);
            }
        }
        slopes
    }

    fn place(&self, layout: &Layout, inputs: [Dual; 2], free: &[Dual; MAX_FREE]) -> Position {
        let mut position = Position::default();
        let mut free = free.iter().copied();
        for (index, body) in layout.bodies.iter().enumerate() {
            let travel = match layout.input_of(Part::Body(index)) {
                Some(input) => inputs[input] * layout.drives[input].lead,
                None => free.next().unwrap_or_default(),
            };
            let below = position.body(body.on);
            position.poses.push(match body.slide {
                Some(direction) => Pose { shift: below.shift + below.vector(direction).scaled(travel), ..below },
                None => Pose::turned(below.angle + travel, body.origin, below.point(body.origin)),
            });
            position.travels.push(travel);
        }
        for wheel in &layout.wheels {
            position.centres.push(wheel.on.map_or(wheel.centre.into(), |on| position.poses[on].point(wheel.centre)));
        }
        for span in 0..self.home.len() {
            let next = layout.next(span);
            let apart = position.centres[next].value() - position.centres[span].value();
            position.spans.push(Span::between(apart, layout.wheels[next].radius - layout.wheels[span].radius));
        }
        self.thread(layout, inputs, &mut position);
        position
    }

    /// Follows the belt, turning each idler by the length that has run over it.
    fn thread(&self, layout: &Layout, inputs: [Dual; 2], position: &mut Position) {
        for (drive, input) in layout.drives.iter().zip(inputs) {
            if let Part::Wheel(wheel) = drive.part {
                position.spins[wheel] = input;
            }
        }
        for &(span, stretch) in &self.order {
            let next = layout.next(span);
            let passed = position.spins[span] * layout.wheels[span].radius - self.taken_up(layout, position, span);
            let radius = layout.wheels[next].radius;
            if radius == 0.0 || layout.input_of(Part::Wheel(next)).is_some() {
                position.excess[stretch] = position.spins[next] * radius - passed;
            } else {
                position.spins[next] = passed * radius.recip();
            }
        }
    }

    /// The growth of l − Δρ·α since home. Its gradient is the span's direction t, its Hessian n·nᵀ/l.
    #[inline]
    fn taken_up(&self, layout: &Layout, position: &Position, span: usize) -> Dual {
        let (next, Span { length, direction }) = (layout.next(span), position.spans[span]);
        let apart = position.centres[next] - position.centres[span];
        let step = layout.wheels[next].radius - layout.wheels[span].radius;
        let unwound = if step == 0.0 { 0.0 } else { step * self.swing(position, span) };
        Dual { value: length - self.home[span].length - unwound, ..apart.along(direction) }
            .bent(apart.along(left_of(direction)).first, length.recip())
    }

    /// The angle through which a span has turned since home.
    pub fn swing(&self, position: &Position, span: usize) -> f64 {
        let (mut carried, mut angle) = (self.home[span].direction, 0.0);
        if let Some(body) = self.references[span] {
            (carried, angle) = (position.poses[body].vector(carried).value(), position.poses[body].angle.value);
        }
        let now = position.spans[span].direction;
        angle + carried.perp(&now).atan2(carried.dot(&now))
    }
}

/// The highest body that carries both ends of a span. A pulley on a carrier's pivot counts as carried.
fn reference(layout: &Layout, span: usize) -> Option<usize> {
    let carries = |body: usize, wheel: usize| {
        let (body_part, wheel) = (&layout.bodies[body], &layout.wheels[wheel]);
        let coaxial = body_part.slide.is_none() && body_part.on == wheel.on && body_part.origin == wheel.centre;
        coaxial || layout.chain(wheel.on).any(|below| below == body)
    };
    (0..layout.bodies.len()).rfind(|&body| carries(body, span) && carries(body, layout.next(span)))
}
