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
