//! A plot of curves over one axis.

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
}
