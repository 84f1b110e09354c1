//! Charts, drawn by plotters as SVG.
//!
//! A [`Chart`] finds its own ranges, passes over points that are not finite, and thins its points to
//! what the eye can tell apart, so its size does not grow with the data and no outlier is lost.

use std::collections::HashSet;
use std::ops::Range;

use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};
use serde::Serialize;

use super::axis::Axis;
pub use super::axis::Extent;

pub type Point = (f64, f64);
pub(super) type Plot<'a, 'b> = ChartContext<'a, SVGBackend<'b>, Cartesian2d<Axis, Axis>>;
pub(super) type Drawn = Result<(), DrawingAreaErrorKind<std::io::Error>>;

/// The palette of `page.css`.
pub mod colour {
    use plotters::style::RGBColor;

    pub const BLUE: RGBColor = RGBColor(0x1f, 0x5f, 0xa8);
    pub const GREEN: RGBColor = RGBColor(0x1a, 0x7f, 0x4b);
    pub const RED: RGBColor = RGBColor(0xc0, 0x2b, 0x2b);
    pub const AMBER: RGBColor = RGBColor(0xb2, 0x6a, 0x00);
    pub const GREY: RGBColor = RGBColor(0x5b, 0x66, 0x73);
    pub const INK: RGBColor = RGBColor(0x1b, 0x24, 0x30);
    pub const GRID: RGBColor = RGBColor(0xe3, 0xe7, 0xec);
}

/// The width of a page's column, in pixels.
pub const FULL_WIDTH: u32 = 1000;
const MOST_DOTS: usize = 1200;

/// A chart ready for the `figure` macro.
#[derive(Debug, Clone, Default, Serialize)]
pub struct Figure {
    pub title: String,
    /// A sentence under the chart.
    pub note: String,
    pub svg: String,
    pub legend: Vec<Key>,
}

/// One entry of a legend.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Key {
    name: String,
    shape: &'static str,
    colour: String,
}

impl Key {
    /// `shape` is `line`, `dot`, `band` or `dash`.
    pub(super) fn new(name: &str, shape: &'static str, RGBColor(red, green, blue): RGBColor) -> Self {
        Self { name: name.to_owned(), shape, colour: format!("#{red:02x}{green:02x}{blue:02x}") }
    }
}

enum Layer {
    Line(Vec<Point>),
    Dots(Vec<Point>),
    /// The outline of a shaded area.
    Band(Vec<Point>),
    Level(f64),
    Marker(f64),
    Shade([f64; 2]),
}

/// Layers are drawn in the order given. One with an empty name stays out of the legend.
pub struct Chart {
    figure: Figure,
    labels: [String; 2],
    size: (u32, u32),
    layers: Vec<(Layer, RGBColor)>,
    x_text: Option<Box<dyn Fn(f64) -> String>>,
    columns: Vec<String>,
}

impl Chart {
    pub fn new(title: &str, x_label: &str, y_label: &str) -> Self {
        Self {
            figure: Figure { title: title.to_owned(), ..Figure::default() },
            labels: [x_label.to_owned(), y_label.to_owned()],
            size: (FULL_WIDTH, 300),
            layers: Vec::new(),
            x_text: None,
            columns: Vec::new(),
        }
    }

    /// In pixels. A `grid` of the page takes two charts 490 wide, and a `grid three` three of 320.
    pub fn size(self, width: u32, height: u32) -> Self {
        Self { size: (width, height), ..self }
    }

    pub fn note(mut self, note: impl Into<String>) -> Self {
        self.figure.note = note.into();
        self
    }

    /// Writes the ticks of the x axis as something other than numbers, such as dates.
    pub fn x_text(self, text: impl Fn(f64) -> String + 'static) -> Self {
        Self { x_text: Some(Box::new(text)), ..self }
    }

    /// Makes the x axis a row of named columns: the first from 0 to 1, the next from 1 to 2.
    pub fn columns(self, columns: Vec<String>) -> Self {
        Self { columns, ..self }
    }

    pub fn line(self, name: &str, colour: RGBColor, points: impl IntoIterator<Item = Point>) -> Self {
        self.layer(name, "line", colour, Layer::Line(finite(points)))
    }

    pub fn dots(self, name: &str, colour: RGBColor, points: impl IntoIterator<Item = Point>) -> Self {
        self.layer(name, "dot", colour, Layer::Dots(finite(points)))
    }

    /// Shades from a low to a high value at each x.
    pub fn band(self, name: &str, colour: RGBColor, spans: impl IntoIterator<Item = (f64, f64, f64)>) -> Self {
        let (lows, highs): (Vec<_>, Vec<_>) = spans.into_iter().map(|(x, low, high)| ((x, low), (x, high))).unzip();
        self.layer(name, "band", colour, Layer::Band(finite(lows.into_iter().chain(highs.into_iter().rev()))))
    }

    /// A dashed level across the chart.
    pub fn limit(self, y: f64) -> Self {
        self.layer("limit", "dash", colour::RED, Layer::Level(y))
    }

    /// A dashed upright.
    pub fn marker(self, name: &str, x: f64) -> Self {
        self.layer(name, "dash", colour::AMBER, Layer::Marker(x))
    }

    /// Shades the whole height from one x to another, however close they are.
    pub fn shade(self, name: &str, colour: RGBColor, span: [f64; 2]) -> Self {
        self.layer(name, "band", colour, Layer::Shade(span))
    }

    pub fn figure(self) -> Figure {
        Figure { svg: svg(self.size, |area| self.draw(area)), ..self.figure }
    }

    fn layer(mut self, name: &str, shape: &'static str, colour: RGBColor, layer: Layer) -> Self {
        let empty = match &layer {
            Layer::Line(points) | Layer::Dots(points) | Layer::Band(points) => points.is_empty(),
            Layer::Level(at) | Layer::Marker(at) => !drawable(*at),
            Layer::Shade(span) => !span.iter().copied().all(drawable),
        };
        if !empty {
            let key = Key::new(name, shape, colour);
            if !name.is_empty() && !self.figure.legend.contains(&key) {
                self.figure.legend.push(key);
            }
            self.layers.push((layer, colour));
        }
        self
    }

    fn ranges(&self) -> [Range<f64>; 2] {
        let [mut x, mut y] = [Extent::NONE; 2];
        for (layer, _) in &self.layers {
            match layer {
                Layer::Line(points) | Layer::Dots(points) | Layer::Band(points) => {
                    for point in points {
                        (x, y) = (x.with(point.0), y.with(point.1));
                    }
                }
                Layer::Level(level) => y = y.with(*level),
                Layer::Marker(at) => x = x.with(*at),
                Layer::Shade([from, to]) => x = x.with(*from).with(*to),
            }
        }
        [if self.columns.is_empty() { x.padded(0.03) } else { 0.0..self.columns.len() as f64 }, y.padded(0.1)]
    }

    fn draw(&self, area: &Area) -> Drawn {
        let [x, y] = self.ranges();
        let mut plot = ChartBuilder::on(area)
            .margin(8)
            .margin_right(18)
            .x_label_area_size(if self.labels[0].is_empty() { 22 } else { 38 })
            .y_label_area_size(62)
            .build_cartesian_2d(Axis(x.clone()), Axis(y.clone()))?;
        let x_text = |at: &f64| self.x_text.as_ref().map_or_else(|| tick(*at), |text| text(*at));
        let x_ticks = (self.size.0 / if self.x_text.is_some() { 110 } else { 60 }).clamp(3, 12);
        let y_ticks = (self.size.1 / 28).max(3);
        let ticks = [if self.columns.is_empty() { x_ticks } else { 0 }, y_ticks];
        axes(&mut plot, [&self.labels[0], &self.labels[1]], ticks, &x_text)?;
        for (index, name) in self.columns.iter().enumerate() {
            let (across, down) = plot.backend_coord(&(index as f64 + 0.5, y.start));
            area.draw_text(name, &lettering(colour::INK, HPos::Center), (across, down + 13))?;
        }
        for (layer, colour) in &self.layers {
            let pixels = |points: &[Point]| points.iter().map(|point| plot.backend_coord(point)).collect::<Vec<_>>();
            let dashed = |ends: [Point; 2]| {
                area.draw(&plotters::element::DashedPathElement::new(pixels(&ends), 9, 7, colour.stroke_width(1)))
            };
            match layer {
                Layer::Line(points) => {
                    area.draw(&PathElement::new(thin_line(pixels(points)), colour.stroke_width(2)))?;
                }
                Layer::Band(points) => area.draw(&Polygon::new(thin_line(pixels(points)), colour.mix(0.12)))?,
                Layer::Dots(points) => {
                    let (centres, cell) = thin_dots(pixels(points));
                    let radius = if points.len() > 60 { (cell * 2 / 3).clamp(2, 4) } else { 3 };
                    for centre in centres {
                        area.draw(&Circle::new(centre, radius, colour.filled()))?;
                    }
                }
                Layer::Level(level) => dashed([(x.start, *level), (x.end, *level)])?,
                Layer::Marker(at) => dashed([(*at, y.start), (*at, y.end)])?,
                Layer::Shade([from, to]) => {
                    let [(left, top), (right, bottom)] =
                        [(*from, y.end), (*to, y.start)].map(|at| plot.backend_coord(&at));
                    area.draw(&Rectangle::new([(left - 1, top), (right + 1, bottom)], colour.mix(0.15).filled()))?;
                }
            }
        }
        Ok(())
    }
}

pub(super) type Area<'a> = DrawingArea<SVGBackend<'a>, plotters::coord::Shift>;

pub(super) fn svg(size: (u32, u32), draw: impl FnOnce(&Area) -> Drawn) -> String {
    let mut svg = String::new();
    draw(&SVGBackend::with_string(&mut svg, size).into_drawing_area()).expect("drawing into a string does no I/O");
    svg.replace(" opacity=\"1\"", "")
}

/// The grid, with at most that many ticks on each axis.
pub(super) fn axes(plot: &mut Plot, labels: [&str; 2], ticks: [u32; 2], x_text: &dyn Fn(&f64) -> String) -> Drawn {
    let small = ("sans-serif", 14).into_font().color(&colour::GREY);
    plot.configure_mesh()
        .x_desc(labels[0])
        .y_desc(labels[1])
        .x_labels(ticks[0] as usize)
        .y_labels(ticks[1] as usize)
        .max_light_lines(0)
        .bold_line_style(colour::GRID)
        .axis_style(colour::GREY.mix(0.6))
        .label_style(small.clone())
        .axis_desc_style(small)
        .x_label_formatter(x_text)
        .y_label_formatter(&|at| tick(*at))
        .draw()
}

pub(super) fn lettering(colour: RGBColor, side: HPos) -> TextStyle<'static> {
    ("sans-serif", 15).into_font().color(&colour).pos(Pos::new(side, VPos::Center))
}

pub(super) fn tick(at: f64) -> String {
    ((at * 1e9).round() / 1e9 + 0.0).to_string().replace('-', "−")
}

/// Plotters cannot place ticks among numbers near the ends of the floating-point range.
fn drawable(number: f64) -> bool {
    number.abs() < 1e15
}

fn finite(points: impl IntoIterator<Item = Point>) -> Vec<Point> {
    points.into_iter().filter(|&(x, y)| drawable(x) && drawable(y)).collect()
}

/// Keeps the first, the highest, the lowest and the last point in each column of pixels.
pub(super) fn thin_line(pixels: Vec<(i32, i32)>) -> Vec<(i32, i32)> {
    let mut kept = Vec::new();
    for column in pixels.chunk_by(|a, b| a.0 == b.0) {
        let (first, last) = (column[0], column[column.len() - 1]);
        let (top, bottom) = column.iter().fold((first, first), |(top, bottom), &at| (top.min(at), bottom.max(at)));
        kept.extend(if first.1 <= last.1 { [first, top, bottom, last] } else { [first, bottom, top, last] });
    }
    kept.dedup();
    kept
}

/// Keeps one dot in each cell of a grid, which is made coarser until few enough are left. Returns the cell's size too.
fn thin_dots(mut pixels: Vec<(i32, i32)>) -> (Vec<(i32, i32)>, i32) {
    let mut cell = 2;
    loop {
        let mut taken = HashSet::new();
        pixels.dedup();
        pixels.retain(|&(x, y)| taken.insert((x / cell, y / cell)));
        if pixels.len() <= MOST_DOTS {
            return (pixels, cell);
        }
        cell += 1;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rstest::rstest;

    #[test]
    fn a_chart_of_many_points_is_small_and_keeps_its_outlier() {
        let mut random = fastrand::Rng::with_seed(1);
        let points = (0..50_000).map(|index| (f64::from(index), if index == 777 { 3.0 } else { random.f64() }));
        let svg = Chart::new("", "", "").dots("", colour::BLUE, points).figure().svg;
        assert!(svg.len() < 150_000, "{}", svg.len());
        let picture = roxmltree::Document::parse(&svg).unwrap();
        let heights = picture.descendants().filter_map(|node| node.attribute("cy")?.parse::<u32>().ok());
        assert_eq!(heights.filter(|&height| height < 100).count(), 1);
    }

    #[rstest]
    fn any_numbers_can_be_drawn(#[values(0.0, 1e-300, 1.7e9, 9e14, 1e308, f64::NAN, f64::INFINITY)] odd: f64) {
        let chart = Chart::new("", "<x>", "&").line("", colour::BLUE, [(odd, odd), (odd, -odd)]).limit(odd);
        roxmltree::Document::parse(&chart.figure().svg).unwrap();
    }
}
