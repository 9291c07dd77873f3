//! One SVG panel. The SVG is written directly, which keeps hundreds of panels small and needs no fonts.

use super::axis::Axis;
use super::palette::{GREY, INK};
use super::text::{escaped, truncated};

pub const WIDTH: f64 = 340.0;
pub const HEIGHT: f64 = 230.0;
const LEFT: f64 = 54.0;
const TOP: f64 = 24.0;
const PLOT_WIDTH: f64 = WIDTH - LEFT - 14.0;
const PLOT_HEIGHT: f64 = HEIGHT - TOP - 38.0;

pub type Xy = [f64; 2];

pub struct Chart {
    title: String,
    x: Axis,
    y: Axis,
    marks: String,
}

impl Chart {
    pub fn new(title: &str, x: Axis, y: Axis) -> Self {
        Self { title: title.into(), x, y, marks: String::new() }
    }

    /// Returns a point's coordinates in the plot area. Points far outside it are clamped, to keep the SVG
    /// short.
    fn position(&self, [x, y]: Xy) -> Xy {
        let tenths = |value: f64| (10.0 * value).round() / 10.0;
        [
            tenths(PLOT_WIDTH * self.x.share(x).clamp(-9.0, 9.0)),
            tenths(PLOT_HEIGHT * (1.0 - self.y.share(y).clamp(-9.0, 9.0))),
        ]
    }

    fn path(&self, points: impl IntoIterator<Item = Xy>) -> String {
        let positions = points
            .into_iter()
            .filter(|point| point.iter().all(|value| value.is_finite()))
            .map(|point| self.position(point));
        positions.map(|[x, y]| format!("{x} {y}")).collect::<Vec<_>>().join(" ")
    }

    pub fn line(&mut self, points: impl IntoIterator<Item = Xy>, colour: &str, width: f64) {
        let path = self.path(points);
        if !path.is_empty() {
            self.marks += &format!(r#"<path d="M{path}" stroke="{colour}" stroke-width="{width}"/>"#);
        }
    }

    /// Draws separate line segments as one path.
    pub fn segments(&mut self, segments: &[[Xy; 2]], colour: &str, width: f64) {
        let path: String = segments.iter().map(|&segment| format!("M{}", self.path(segment))).collect();
        if !path.is_empty() {
            self.marks += &format!(r#"<path d="{path}" stroke="{colour}" stroke-width="{width}"/>"#);
        }
    }

    /// Fills the area between two lines. Each row holds x, the lower y and the upper y.
    pub fn band(&mut self, rows: &[[f64; 3]], colour: &str, opacity: f64) {
        let path = self.path(
            rows.iter().map(|&[x, low, _]| [x, low]).chain(rows.iter().rev().map(|&[x, _, high]| [x, high])),
        );
        if !path.is_empty() {
            self.marks += &format!(r#"<path d="M{path}z" fill="{colour}" opacity="{opacity}"/>"#);
        }
    }

    pub fn area_under(&mut self, edge: impl IntoIterator<Item = Xy>, colour: &str) {
        let path = self.path(edge.into_iter().chain([[self.x.high, self.y.low], [self.x.low, self.y.low]]));
        self.marks += &format!(r#"<path d="M{path}z" fill="{colour}"/>"#);
    }

    pub fn area(&mut self, [left, low]: Xy, [right, high]: Xy, colour: &str, opacity: f64) {
        self.band(&[[left, low, high], [right, low, high]], colour, opacity);
    }

    /// Draws a dashed grey line between two points.
    pub fn dashed_line(&mut self, from: Xy, to: Xy) {
        self.marks +=
            &format!(r#"<path d="M{}" stroke="{GREY}" stroke-dasharray="4 3"/>"#, self.path([from, to]));
    }

    /// Draws a dashed horizontal line at `y`.
    pub fn reference_line(&mut self, y: f64) {
        self.dashed_line([self.x.low, y], [self.x.high, y]);
    }

    /// Draws points as a single path with round caps, which takes far less text than one circle each.
    pub fn dots(&mut self, points: impl IntoIterator<Item = Xy>, colour: &str, size: f64, opacity: f64) {
        let path: String = points
            .into_iter()
            .map(|point| self.path([point]))
            .filter(|position| !position.is_empty())
            .map(|position| format!("M{position}h0"))
            .collect();
        if !path.is_empty() {
            self.marks += &format!(
                r#"<path d="{path}" stroke="{colour}" stroke-width="{size:.1}" stroke-opacity="{opacity}"/>"#
            );
        }
    }

    /// Draws a large point that shows `name` as a tooltip.
    pub fn marker(&mut self, point: Xy, colour: &str, name: &str) {
        let [x, y] = self.position(point);
        self.marks += &format!(
            r##"<circle cx="{x}" cy="{y}" r="4.5" fill="{colour}" stroke="#fff"><title>{}</title></circle>"##,
            escaped(name)
        );
    }

    pub fn text(&mut self, point: Xy, text: &str, anchor: &str, colour: &str) {
        let [x, y] = self.position(point);
        self.marks += &format!(
            r#"<text x="{x}" y="{y}" text-anchor="{anchor}" font-size="9" fill="{colour}">{}</text>"#,
            truncated(text, 62)
        );
    }

    pub fn svg(self) -> String {
        let (mut gridlines, mut x_ticks, mut y_ticks) = (String::new(), String::new(), String::new());
        for (value, label) in self.x.ticks() {
            let x = LEFT + self.position([value, 0.0])[0];
            gridlines += &format!("M{x:.1} {TOP}v{PLOT_HEIGHT}");
            x_ticks += &format!(r#"<text x="{x:.0}" y="{}">{label}</text>"#, TOP + PLOT_HEIGHT + 14.0);
        }
        for (value, label) in self.y.ticks() {
            let y = TOP + self.position([0.0, value])[1];
            gridlines += &format!("M{LEFT} {y:.1}h{PLOT_WIDTH}");
            y_ticks += &format!(r#"<text x="{}" y="{:.0}">{label}</text>"#, LEFT - 5.0, y + 4.0);
        }
        let (title, x_label, y_label, marks) = (
            truncated(&self.title, 40),
            truncated(&self.x.label, 48),
            truncated(&self.y.label, 36),
            self.marks,
        );
        let (centre, middle, bottom) = (LEFT + PLOT_WIDTH / 2.0, TOP + PLOT_HEIGHT / 2.0, HEIGHT - 6.0);
        format!(
            r##"<svg viewBox="0 0 {WIDTH} {HEIGHT}" role="img" aria-label="{title}: {y_label} against {x_label}" font-size="11" fill="{INK}"><path d="{gridlines}" stroke="#e6e6e6"/><svg x="{LEFT}" y="{TOP}" width="{PLOT_WIDTH}" height="{PLOT_HEIGHT}" fill="none" stroke-linecap="round" stroke-linejoin="round">{marks}</svg><rect x="{LEFT}" y="{TOP}" width="{PLOT_WIDTH}" height="{PLOT_HEIGHT}" fill="none" stroke="#bbb"/><text x="{LEFT}" y="16" font-size="12" font-weight="600">{title}</text><g text-anchor="end">{y_ticks}</g><g text-anchor="middle">{x_ticks}<text x="{centre}" y="{bottom}">{x_label}</text><text transform="translate(12 {middle}) rotate(-90)">{y_label}</text></g></svg>"##
        )
    }
}
