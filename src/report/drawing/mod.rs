//! True-to-scale drawings, for a sketch or for a cutter. Points are in metres; the files are in millimetres.

mod dxf;
mod svg;
mod symbols;

use crate::mechanism::shape::{Point, Shape};

/// What the lines of a layer mean.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Pen {
    /// A tool path: a red hairline, which is what laser cutters take for a cut.
    Cut,
    Solid,
    /// Paths, centre lines and other positions: thin and dashed.
    Dashed,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Drawing {
    layers: Vec<Layer>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Layer {
    name: &'static str,
    pen: Pen,
    shapes: Vec<Shape>,
    figures: Vec<Figure>,
}

/// What both file formats can hold.
#[derive(Debug, Clone, PartialEq)]
enum Figure {
    Open(Vec<Point>),
    Closed(Vec<Point>),
    Circle(Point, f64),
    /// A circle that hides what lies under it.
    Pin(Point, f64),
    /// The left end of its base line.
    Label(Point, String),
}

impl Layer {
    /// Links, joints, circles, open curves and so on. Symbols are sized to suit the whole drawing.
    pub fn shapes(&mut self, shapes: impl IntoIterator<Item = Shape>) -> &mut Self {
        self.shapes.extend(shapes);
        self
    }

    /// A closed outline; the first point need not be repeated.
    pub fn contour(&mut self, points: impl IntoIterator<Item = Point>) -> &mut Self {
        let mut points: Vec<_> = points.into_iter().collect();
        points.dedup();
        if points.len() > 1 && points.first() == points.last() {
            points.pop();
        }
        self.figures.push(Figure::Closed(points));
        self
    }

    /// Text beside a point.
    pub fn label(&mut self, at: Point, text: impl Into<String>) -> &mut Self {
        self.figures.push(Figure::Label(at, text.into()));
        self
    }
}

impl Drawing {
    /// A mechanism in one position, on the layer `MECHANISM`.
    pub fn sketch(shapes: impl IntoIterator<Item = Shape>) -> Self {
        let mut drawing = Self::default();
        drawing.layer("MECHANISM", Pen::Solid).shapes(shapes);
        drawing
    }

    /// The layer of this name, made on first use. Names are capitals, digits and `_`.
    pub fn layer(&mut self, name: &'static str, pen: Pen) -> &mut Layer {
        let index = self.layers.iter().position(|layer| layer.name == name).unwrap_or_else(|| {
            self.layers.push(Layer { name, pen, shapes: Vec::new(), figures: Vec::new() });
            self.layers.len() - 1
        });
        &mut self.layers[index]
    }

    /// A file whose size is declared in millimetres.
    pub fn svg(&self) -> String {
        svg::write(&self.sheet(), svg::Size::True)
    }

    /// For an HTML page: scaled to fit the column.
    pub fn svg_fitted(&self) -> String {
        svg::write(&self.sheet(), svg::Size::Fitted)
    }

    /// DXF 2000, in millimetres.
    pub fn dxf(&self) -> String {
        dxf::write(&self.sheet())
    }

    fn sheet(&self) -> Sheet {
        let (low, high) = self.laid_out(0.0).bounds();
        self.laid_out(((high - low).max() / 90.0).max(1e-4))
    }

    fn laid_out(&self, symbol: f64) -> Sheet {
        let lay_out = |layer: &Layer| {
            let own = layer.figures.iter().map(|figure| match figure {
                Figure::Label(at, text) => Figure::Label(at + Point::repeat(1.3 * symbol), text.clone()),
                other => other.clone(),
            });
            let mut figures: Vec<_> =
                layer.shapes.iter().flat_map(|shape| symbols::figures(shape, symbol)).chain(own).collect();
            figures.retain(|figure| {
                let corners = figure.corners(symbol);
                corners.len() > 1 && corners.iter().all(|point| point.sum().is_finite())
            });
            figures.sort_by_key(|figure| matches!(figure, Figure::Pin(..) | Figure::Label(..)));
            Layer { figures, shapes: Vec::new(), ..*layer }
        };
        Sheet { layers: self.layers.iter().map(lay_out).collect(), symbol }
    }
}

/// A drawing whose shapes have become figures.
struct Sheet {
    layers: Vec<Layer>,
    /// The radius of a joint, by which all that has no size of its own is scaled.
    symbol: f64,
}

/// The font size, in symbols.
const TEXT: f64 = 2.4;

impl Sheet {
    fn bounds(&self) -> (Point, Point) {
        let figures = self.layers.iter().flat_map(|layer| &layer.figures);
        let corners = figures.flat_map(|figure| figure.corners(self.symbol)).map(|point| (point, point));
        corners.reduce(|(low, high), (point, _)| (low.inf(&point), high.sup(&point))).unwrap_or_default()
    }
}

impl Figure {
    fn corners(&self, symbol: f64) -> Vec<Point> {
        match self {
            Self::Open(points) | Self::Closed(points) => points.clone(),
            Self::Circle(centre, radius) | Self::Pin(centre, radius) => {
                vec![centre.add_scalar(-radius), centre.add_scalar(*radius)]
            }
            Self::Label(at, text) => vec![*at, at + TEXT * symbol * Point::new(0.6 * text.chars().count() as f64, 1.0)],
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn plate() -> Drawing {
        let mut drawing = Drawing::default();
        let corners = [(0.0, 0.0), (0.09, 0.0), (0.09, 0.045), (0.0, 0.0)];
        drawing.layer("CUT", Pen::Cut).contour(corners.map(|(x, y)| Point::new(x, y)));
        drawing
    }

    #[test]
    fn the_svg_is_true_to_scale_with_y_upwards() {
        let svg = plate().svg();
        assert!(svg.contains(r#"width="98.000mm" height="53.000mm" viewBox="-4.000 -49.000 98.000 53.000""#), "{svg}");
        assert!(svg.contains("M0.0000 0.0000 90.0000 0.0000 90.0000 -45.0000z"), "{svg}");
    }

    #[test]
    fn a_label_stays_text_and_what_cannot_be_assembled_is_left_out() {
        let mut drawing = plate();
        let layer = drawing.layer("NOTES", Pen::Solid);
        layer.label(Point::zeros(), "<b>\n0\nEOF 5°").shapes([Shape::Joint(Point::repeat(f64::NAN))]);
        let (svg, dxf) = (drawing.svg(), drawing.dxf());
        assert!(svg.contains("&lt;b&gt;") && dxf.contains("\n<b> 0 EOF 5\\U+00B0\n"));
        assert!(!svg.contains("NaN") && !dxf.contains("NaN"));
    }
}
