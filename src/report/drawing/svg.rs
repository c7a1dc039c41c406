//! A drawing as SVG, one unit to the millimetre.

use super::{Figure, Pen, Sheet, TEXT};
use crate::mechanism::shape::Point;
use crate::report::markup::escape;
use crate::units::MM_PER_M;

pub(super) enum Size {
    True,
    Fitted,
}

pub(super) fn write(sheet: &Sheet, size: Size) -> String {
    let symbol = sheet.symbol * MM_PER_M;
    let (low, high) = sheet.bounds();
    let (left, top) = (low.x * MM_PER_M - 4.0 * symbol, -high.y * MM_PER_M - 4.0 * symbol);
    let extent = ((high - low) * MM_PER_M).add_scalar(8.0 * symbol);
    let (width, height) = (extent.x, extent.y);
    let (size, hairline) = match size {
        Size::True => (format!("width=\"{width:.3}mm\" height=\"{height:.3}mm\""), 0.1),
        Size::Fitted => {
            ("style=\"width:100%;max-width:760px;max-height:440px\" role=\"img\"".to_owned(), 0.25 * symbol)
        }
    };
    let mut svg = format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" {size} viewBox=\"{left:.3} {top:.3} {width:.3} {height:.3}\" \
         fill=\"none\" stroke-linejoin=\"round\" font-family=\"Helvetica,Arial,sans-serif\" font-size=\"{:.3}\">\n",
        TEXT * symbol
    );
    for layer in &sheet.layers {
        let (colour, width, dashes) = match layer.pen {
            Pen::Cut => ("#f00", hairline, "none".to_owned()),
            Pen::Solid => ("#000", 0.25 * symbol, "none".to_owned()),
            Pen::Dashed => ("#00f", 0.14 * symbol, format!("{symbol:.3} {:.3}", 0.6 * symbol)),
        };
        svg += &format!(
            "<g class=\"{}\" stroke=\"{colour}\" stroke-width=\"{width:.3}\" stroke-dasharray=\"{dashes}\">\n",
            layer.name
        );
        svg.extend(layer.figures.iter().map(element));
        svg += "</g>\n";
    }
    svg + "</svg>\n"
}

fn element(figure: &Figure) -> String {
    // SVG counts y downwards.
    let place = |point: &Point| (point.x * MM_PER_M, 0.0 - point.y * MM_PER_M);
    let path = |points: &[Point], end: &str| {
        let pairs: Vec<_> = points.iter().map(place).map(|(x, y)| format!("{x:.4} {y:.4}")).collect();
        format!("<path d=\"M{}{end}\"/>\n", pairs.join(" "))
    };
    let circle = |centre: &Point, radius: f64, fill: &str| {
        let (x, y) = place(centre);
        format!("<circle cx=\"{x:.4}\" cy=\"{y:.4}\" r=\"{:.4}\"{fill}/>\n", radius * MM_PER_M)
    };
    match figure {
        Figure::Open(points) => path(points, ""),
        Figure::Closed(points) => path(points, "z"),
        Figure::Circle(centre, radius) => circle(centre, *radius, ""),
        Figure::Pin(centre, radius) => circle(centre, *radius, " fill=\"#fff\""),
        Figure::Label(at, text) => {
            let (x, y) = place(at);
            format!("<text x=\"{x:.3}\" y=\"{y:.3}\" fill=\"#000\" stroke=\"none\">{}</text>\n", escape(text))
        }
    }
}
