//! What a mechanism looks like, in metres, for the screen and for drawings.

pub type Point = nalgebra::Vector2<f64>;

#[derive(Debug, Clone, PartialEq)]
pub enum Shape {
    /// A rigid bar.
    Link(Point, Point),
    /// A moving revolute joint.
    Joint(Point),
    /// A revolute joint in the frame.
    Pivot(Point),
    /// The straight way of a slider.
    Guide(Point, Point),
    /// A slider at a point, turned to the direction of its guide.
    Slider(Point, f64),
    Spring(Point, Point),
    /// A pulley or roller.
    Circle {
        centre: Point,
        radius: f64,
    },
    /// A cam contour, belt, band or path.
    Curve(Vec<Point>),
    /// The point whose motion is the output.
    Tool(Point),
}

impl Shape {
    /// This shape moved, turned or mirrored by `map`.
    pub fn mapped(self, map: impl Fn(Point) -> Point) -> Self {
        match self {
            Self::Link(from, to) => Self::Link(map(from), map(to)),
            Self::Joint(at) => Self::Joint(map(at)),
            Self::Pivot(at) => Self::Pivot(map(at)),
            Self::Guide(from, to) => Self::Guide(map(from), map(to)),
            Self::Slider(at, angle) => {
                let along = map(at + Point::new(angle.cos(), angle.sin())) - map(at);
                Self::Slider(map(at), along.y.atan2(along.x))
            }
            Self::Spring(from, to) => Self::Spring(map(from), map(to)),
            Self::Circle { centre, radius } => Self::Circle { centre: map(centre), radius },
            Self::Curve(points) => Self::Curve(points.into_iter().map(map).collect()),
            Self::Tool(at) => Self::Tool(map(at)),
        }
    }
}
