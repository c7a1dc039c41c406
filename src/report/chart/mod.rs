//! A plot of curves over one axis.

mod axis;
mod svg;

pub use svg::stacked;

/// Points are in the units that the axis labels name. A NaN point breaks a line.
#[derive(Debug, Clone, PartialEq)]
pub enum Series {
    Line(Vec<(f64, f64)>),
    Dashed(Vec<(f64, f64)>),
    Dots(Vec<(f64, f64)>),
    /// x, lower edge, upper edge.
    Band(Vec<(f64, f64, f64)>),
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Chart {
    pub title: String,
    pub x_label: String,
    pub y_label: String,
    /// Each with its name in the legend.
    pub series: Vec<(String, Series)>,
    /// Both axes to one scale, as for a path.
    pub equal_scales: bool,
    /// Points at or below zero have no place on such an axis, and are left out.
    pub logarithmic_x: bool,
    pub logarithmic_y: bool,
    /// The ends of the y axis, if not those of the points. Points beyond them are drawn at the edge.
    pub y_range: Option<[f64; 2]>,
}

impl Chart {
    /// An axis label carries its unit: `input [deg]`.
    pub fn new(title: impl Into<String>, x_label: impl Into<String>, y_label: impl Into<String>) -> Self {
        Self { title: title.into(), x_label: x_label.into(), y_label: y_label.into(), ..Self::default() }
    }

    /// Adds a series. One with an empty name stays out of the legend.
    pub fn with(mut self, name: impl Into<String>, series: Series) -> Self {
        self.series.push((name.into(), series));
        self
    }

    #[cfg(test)]
    pub fn svg(&self) -> String {
        stacked(std::slice::from_ref(self))
    }
}
