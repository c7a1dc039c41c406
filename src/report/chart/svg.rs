//! Charts as SVG. Series differ in pattern as well as in colour, so they survive a black-and-white printer.

use std::collections::BTreeSet;

use super::axis::Axis;
use super::{Chart, Series};
use crate::report::markup::escape;

const WIDTH: f64 = 760.0;
const LEFT: f64 = 76.0;
const PLOT_WIDTH: f64 = WIDTH - LEFT - 24.0;
const LEGEND_ROW: f64 = 18.0;
/// A generous mean width of a character.
const CHARACTER: f64 = 6.8;
/// From Okabe and Ito's palette for colour-blind readers.
const COLOURS: [&str; 6] = ["#0072b2", "#d55e00", "#009e73", "#222222", "#cc79a7", "#e69f00"];
const LINE_PATTERNS: [&str; 4] = ["none", "14 3 2 3", "2 2.5", "14 3 2 3 2 3"];
const DASH_PATTERNS: [&str; 3] = ["6 4", "3 5", "11 6"];
const BAND_FILLS: [&str; 3] = ["#8fa3b3", "#c2410c", "#009e73"];

type Pixel = (f64, f64);

/// Several charts in one SVG, one below the other. It has no ids and no style sheet, so it can be part of a page.
pub fn stacked(charts: &[Chart]) -> String {
    let mut body = String::new();
    let height = charts.iter().fold(0.0, |top, chart| draw(chart, top, &mut body));
    let titles: Vec<_> = charts.iter().map(|chart| escape(&chart.title)).collect();
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{WIDTH}\" height=\"{height}\" viewBox=\"0 0 {WIDTH} {height}\" \
         style=\"max-width:100%;height:auto\" role=\"img\" aria-label=\"{}\" font-family=\"Helvetica,Arial,sans-serif\" \
         font-size=\"12\" fill=\"#222\">\n<rect width=\"{WIDTH}\" height=\"{height}\" fill=\"#fff\"/>\n{body}</svg>\n",
        titles.join("; ")
    )
}

/// Appends a chart that starts at `top`, and returns where it ends.
fn draw(chart: &Chart, top: f64, svg: &mut String) -> f64 {
    let paints = paints(chart);
    *svg += &text((LEFT, top + 22.0), "font-size=\"14\" font-weight=\"bold\"", &chart.title);
    let plot = Plot::new(chart, legend(chart, &paints, top + 32.0, svg));
    plot.draw_axes(chart, svg);
    let mut painted: Vec<_> = chart.series.iter().map(|(_, series)| series).zip(&paints).collect();
    painted.sort_by_key(|(series, _)| match series {
        Series::Band(_) => 0,
        Series::Dots(_) => 1,
        Series::Line(_) | Series::Dashed(_) => 2,
    });
    for (series, paint) in painted {
        *svg += &path(&plot.outline(series), paint);
    }
    plot.bottom() + 48.0
}

/// The attributes of each series.
fn paints(chart: &Chart) -> Vec<String> {
    let mut colours = COLOURS.iter().cycle();
    let (mut lines, mut dashes) = (LINE_PATTERNS.iter().cycle(), DASH_PATTERNS.iter().cycle());
    let (mut fills, mut caps) = (BAND_FILLS.iter().cycle(), ["round", "square"].iter().cycle());
    let next = |choices: &mut dyn Iterator<Item = &&'static str>| choices.next().copied().unwrap_or_default();
    let stroke = |colour, width: f64| format!("fill=\"none\" stroke=\"{colour}\" stroke-width=\"{width}\"");
    let line =
        |colour, pattern| format!("{} stroke-linejoin=\"round\" stroke-dasharray=\"{pattern}\"", stroke(colour, 1.6));
    let paint = |(_, series): &(String, Series)| match series {
        Series::Line(_) => line(next(&mut colours), next(&mut lines)),
        Series::Dashed(_) => line(next(&mut colours), next(&mut dashes)),
        Series::Dots(points) => {
            let size = if points.len() > 150 { 2.4 } else { 5.0 };
            format!("{} stroke-linecap=\"{}\"", stroke(next(&mut colours), size), next(&mut caps))
        }
        Series::Band(_) => {
            format!("fill=\"{0}\" fill-opacity=\".28\" stroke=\"{0}\" stroke-width=\".6\"", next(&mut fills))
        }
    };
    chart.series.iter().map(paint).collect()
}

/// Appends the legend in rows from `top`, and returns where it ends.
fn legend(chart: &Chart, paints: &[String], top: f64, svg: &mut String) -> f64 {
    let (mut x, mut bottom) = (f64::INFINITY, top);
    for ((name, series), paint) in chart.series.iter().zip(paints).filter(|((name, _), _)| !name.is_empty()) {
        let width = 50.0 + CHARACTER * name.chars().count() as f64;
        if x + width > WIDTH {
            (x, bottom) = (LEFT, bottom + LEGEND_ROW);
        }
        let y = bottom - 12.0;
        let sample = match series {
            Series::Line(_) | Series::Dashed(_) => format!("M{x:.1} {y}h32"),
            Series::Dots(_) => format!("M{:.1} {y}h.01m10 0h.01m10 0h.01", x + 6.0),
            Series::Band(_) => format!("M{x:.1} {}h32v10h-32z", y - 5.0),
        };
        *svg += &(path(&sample, paint) + &text((x + 38.0, y + 4.0), "", name));
        x += width;
    }
    bottom
}

struct Plot {
    x: Axis,
    y: Axis,
    top: f64,
    height: f64,
}

impl Plot {
    fn new(chart: &Chart, top: f64) -> Self {
        let mut points = Vec::new();
        for (_, series) in &chart.series {
            match series {
                Series::Line(own) | Series::Dashed(own) | Series::Dots(own) => points.extend(own),
                Series::Band(own) => points.extend(own.iter().flat_map(|&(x, low, high)| [(x, low), (x, high)])),
            }
        }
        points.retain(|(x, y)| x.is_finite() && y.is_finite());
        let (xs, mut ys): (Vec<_>, Vec<_>) = points.into_iter().unzip();
        chart.y_range.into_iter().for_each(|range| ys = range.to_vec());
        let axis = |values: Vec<f64>, label: &str, is_logarithmic: bool| match is_logarithmic {
            true => Axis::logarithmic(values.into_iter()),
            false => Axis::around(values.into_iter(), label),
        };
        let (x, y) = (axis(xs, &chart.x_label, chart.logarithmic_x), axis(ys, &chart.y_label, chart.logarithmic_y));
        if !chart.equal_scales {
            return Self { x, y: y.spanning(1.1 * y.span()), top, height: 220.0 };
        }
        let height = (PLOT_WIDTH * y.span() / x.span()).clamp(220.0, 440.0).round();
        let per_pixel = 1.1 * (x.span() / PLOT_WIDTH).max(y.span() / height);
        Self { x: x.spanning(per_pixel * PLOT_WIDTH), y: y.spanning(per_pixel * height), top, height }
    }

    fn bottom(&self) -> f64 {
        self.top + self.height
    }

    fn pixel(&self, (x, y): (f64, f64)) -> Pixel {
        (LEFT + PLOT_WIDTH * self.x.fraction(x), self.bottom() - self.height * self.y.fraction(y).clamp(0.0, 1.0))
    }

    fn draw_axes(&self, chart: &Chart, svg: &mut String) {
        let (top, height, bottom) = (self.top, self.height, self.bottom());
        let grid = |value: f64| if value == 0.0 { "stroke=\"#aaa\"" } else { "stroke=\"#e4e4e4\"" };
        for (value, label) in self.x.ticks(11.0) {
            let x = self.pixel((value, 0.0)).0;
            *svg += &path(&format!("M{x:.1} {top}v{}", height + 4.0), grid(value));
            *svg += &text((x, bottom + 17.0), "text-anchor=\"middle\"", &label);
        }
        for (value, label) in self.y.ticks(if chart.equal_scales { 11.0 * height / PLOT_WIDTH } else { 8.0 }) {
            let y = self.pixel((0.0, value)).1;
            *svg += &path(&format!("M{} {y:.1}h{}", LEFT - 4.0, PLOT_WIDTH + 4.0), grid(value));
            *svg += &text((LEFT - 7.0, y + 4.0), "text-anchor=\"end\"", &label);
        }
        *svg += &path(&format!("M{LEFT} {top}h{PLOT_WIDTH}v{height}H{LEFT}z"), "fill=\"none\" stroke=\"#555\"");
        *svg += &text((LEFT + PLOT_WIDTH / 2.0, bottom + 35.0), "text-anchor=\"middle\"", &chart.x_label);
        let upright = "text-anchor=\"middle\" transform=\"rotate(-90)\"";
        *svg += &text((-top - height / 2.0, 16.0), upright, &chart.y_label);
    }

    /// The path data of a series.
    fn outline(&self, series: &Series) -> String {
        let broken = |(x, y): &(f64, f64)| !(self.x.has_place_for(*x) && self.y.has_place_for(*y));
        match series {
            Series::Line(points) | Series::Dashed(points) => {
                points.split(broken).map(|piece| self.polyline(piece.iter().copied())).collect()
            }
            Series::Dots(points) => {
                let pixels = points.iter().filter(|point| !broken(point)).map(|point| self.pixel(*point));
                let grain = if points.len() > 2000 { 1.0 } else { 10.0 };
                let cells: BTreeSet<_> =
                    pixels.map(|(x, y)| ((x * grain).round() as i32, (y * grain).round() as i32)).collect();
                cells.iter().map(|&(x, y)| format!("M{} {}h.01", f64::from(x) / grain, f64::from(y) / grain)).collect()
            }
            Series::Band(rows) => {
                let pieces = rows.split(|&(x, low, high)| broken(&(x, low)) || broken(&(x, high)));
                let around = |piece: &[(f64, f64, f64)]| {
                    let (lower, upper) = (piece.iter().map(|r| (r.0, r.1)), piece.iter().rev().map(|r| (r.0, r.2)));
                    self.polyline(lower.chain(upper)) + "z"
                };
                pieces.filter(|piece| !piece.is_empty()).map(around).collect()
            }
        }
    }

    /// Of the points in one column of pixels it keeps the first, the last and the extremes, so no spike is lost.
    fn polyline(&self, points: impl Iterator<Item = (f64, f64)>) -> String {
        let pixels: Vec<_> = points.map(|point| self.pixel(point)).collect();
        let mut data = String::new();
        for column in pixels.chunk_by(|a, b| a.0.floor() == b.0.floor()) {
            let by_height = |a: &usize, b: &usize| column[*a].1.total_cmp(&column[*b].1);
            let extremes = [(0..column.len()).min_by(by_height), (0..column.len()).max_by(by_height)];
            for index in BTreeSet::from_iter(extremes.into_iter().flatten().chain([0, column.len() - 1])) {
                let (x, y) = column[index];
                data += &format!("{}{x:.1} {y:.1}", if data.is_empty() { 'M' } else { ' ' });
            }
        }
        data
    }
}

fn path(data: &str, paint: &str) -> String {
    format!("<path d=\"{data}\" {paint}/>\n")
}

fn text((x, y): Pixel, attributes: &str, content: &str) -> String {
    if content.is_empty() {
        return String::new();
    }
    format!("<text x=\"{x:.1}\" y=\"{y:.1}\" {attributes}>{}</text>\n", escape(content))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_stays_text_and_gaps_break_the_line() {
        let points = vec![(0.0, 0.0), (1.0, 1.0), (2.0, f64::NAN), (3.0, 1.0), (4.0, 0.0)];
        let chart = Chart::new("<script>", "\"x\"", "a&b").with("</svg>", Series::Line(points));
        let svg = chart.svg();
        assert!(!svg.contains("<script") && !svg.contains("NaN") && svg.matches("</svg>").count() == 1, "{svg}");
        assert_eq!(Plot::new(&chart, 0.0).outline(&chart.series[0].1), "M76.0 210.0 241.0 10.0M571.0 10.0 736.0 210.0");
    }

    #[test]
    fn a_long_recording_stays_small_and_keeps_its_spike() {
        let points = (0..200_000).map(|i| (f64::from(i), f64::from(i == 77_777))).collect();
        let chart = Chart::default().with("", Series::Line(points));
        assert!(chart.svg().len() < 40_000);
        assert!(Plot::new(&chart, 0.0).outline(&chart.series[0].1).contains("332.7 10.0"));
    }
}
