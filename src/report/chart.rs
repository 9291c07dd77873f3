//! One SVG panel. The SVG is written directly, which keeps hundreds of panels small and needs no fonts.

use super::axis::{Axis, Xy};
use super::palette::{GREY, INK, Style};
use super::placement::Placement;
use super::text::{BOLD, escaped, shortened, two_lines, width};

/// The usual width and height of a panel, in pixels.
pub const SIZE: Xy = [340.0, 256.0];
/// The margins around the plot area. They leave room for two lines of each title.
const LEFT: f64 = 72.0;
const RIGHT: f64 = 16.0;
const TOP: f64 = 36.0;
const BOTTOM: f64 = 46.0;
/// The font sizes of an axis, and of a label within the plot area.
const AXIS_FONT: f64 = 11.0;
const LABEL_FONT: f64 = 10.0;

pub struct Chart {
    title: String,
    /// A line under the title, or an empty string.
    note: &'static str,
    pub size: Xy,
    x: Axis,
    y: Axis,
    marks: String,
}

impl Chart {
    pub fn new(title: &str, x: Axis, y: Axis) -> Self {
        Self { title: title.into(), note: "", size: SIZE, x, y, marks: String::new() }
    }

    /// Sets the size of a panel that has no marks yet.
    pub fn with_size(self, size: Xy) -> Self {
        Self { size, ..self }
    }

    pub fn with_note(self, note: &'static str) -> Self {
        Self { note, ..self }
    }

    fn plot_size(&self) -> Xy {
        [self.size[0] - LEFT - RIGHT, self.size[1] - TOP - BOTTOM]
    }

    /// Returns a point's coordinates in the plot area. Points far outside it are clamped, to keep the SVG
    /// short.
    fn position(&self, [x, y]: Xy) -> Xy {
        let ([plot_width, plot_height], tenths) =
            (self.plot_size(), |value: f64| (10.0 * value).round() / 10.0);
        [
            tenths(plot_width * self.x.share(x).clamp(-9.0, 9.0)),
            tenths(plot_height * (1.0 - self.y.share(y).clamp(-9.0, 9.0))),
        ]
    }

    fn positions(&self, points: impl IntoIterator<Item = Xy>) -> impl Iterator<Item = Xy> {
        points
            .into_iter()
            .filter(|point| point.iter().all(|value| value.is_finite()))
            .map(|point| self.position(point))
    }

    fn path(&self, points: impl IntoIterator<Item = Xy>) -> String {
        self.positions(points).map(|[x, y]| format!("{x} {y}")).collect::<Vec<_>>().join(" ")
    }

    pub fn line(&mut self, points: impl IntoIterator<Item = Xy>, style: impl Into<Style>, width: f64) {
        let path = self.path(points);
        if !path.is_empty() {
            self.marks += &style.into().line(&format!("M{path}"), width);
        }
    }

    /// Draws black line segments with a white edge, which keeps them visible on a dark background.
    pub fn outlined_segments(&mut self, segments: &[[Xy; 2]], width: f64) {
        self.segments(segments, "#fff", width + 1.5);
        self.segments(segments, INK, width);
    }

    /// Draws separate line segments as one path.
    pub fn segments(&mut self, segments: &[[Xy; 2]], colour: &'static str, width: f64) {
        let path: String = segments.iter().map(|&segment| format!("M{}", self.path(segment))).collect();
        if !path.is_empty() {
            self.marks += &Style::from(colour).line(&path, width);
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

    /// Draws a dashed horizontal line at `y`, with a label at its left end.
    pub fn labelled_reference_line(&mut self, y: f64, label: &str) {
        self.reference_line(y);
        self.text_at([3.0, self.position([0.0, y])[1] - 3.0], label, "start", true);
    }

    pub fn dots(
        &mut self,
        points: impl IntoIterator<Item = Xy>,
        style: impl Into<Style>,
        size: f64,
        opacity: f64,
    ) {
        let positions: Vec<Xy> = self.positions(points).collect();
        if !positions.is_empty() {
            self.marks += &style.into().points(&positions, size, opacity);
        }
    }

    /// Draws a large point with a white edge, which shows `name` as a tooltip.
    pub fn marker(&mut self, point: Xy, style: impl Into<Style>, name: &str) {
        let (position, style) = ([self.position(point)], style.into());
        let edge = Style { colour: "#fff", ..style }.points(&position, 10.5, 1.0);
        self.marks +=
            &format!("<g><title>{}</title>{edge}{}</g>", escaped(name), style.points(&position, 8.5, 1.0));
    }

    /// Writes text that starts at a point, with a white outline that keeps it legible over lines.
    pub fn text(&mut self, point: Xy, text: &str) {
        let position = self.position(point);
        self.text_at(position, &shortened(text, self.plot_size()[0] - 6.0, LABEL_FONT), "start", true);
    }

    /// Writes a value in the middle of a cell of a heat map, whose columns are one unit wide.
    pub fn cell_text(&mut self, centre: Xy, text: &str) {
        let ([x, y], room) = (self.position(centre), self.plot_size()[0] / (self.x.high - self.x.low) - 2.0);
        let size = (room / width(text, 1.0)).min(LABEL_FONT);
        self.marks += &format!(
            r#"<text x="{x}" y="{:.1}" text-anchor="middle" font-size="{size:.1}" fill="{INK}">{}</text>"#,
            y + 0.35 * size,
            escaped(text)
        );
    }

    fn text_at(&mut self, [x, y]: Xy, text: &str, anchor: &str, is_outlined: bool) {
        let outline =
            if is_outlined { r##" stroke="#fff" stroke-width="2.5" paint-order="stroke""## } else { "" };
        self.marks += &format!(
            r#"<text x="{x:.1}" y="{y:.1}" text-anchor="{anchor}" font-size="{LABEL_FONT}" fill="{INK}"{outline}>{}</text>"#,
            escaped(text)
        );
    }

    /// Labels horizontal or vertical lines and points, so that no label covers a point or another label. Returns
    /// whether there was room for the label of every point.
    pub fn label(&mut self, lines: &[([Xy; 2], String)], points: &[(Xy, &str)]) -> bool {
        let size_of = |text: &str| [width(text, LABEL_FONT) + 5.0, LABEL_FONT + 3.0];
        let mut placement =
            Placement::new(self.plot_size(), points.iter().map(|&(point, _)| self.position(point)));
        for (line, text) in lines {
            let (ends, text) = (line.map(|end| self.position(end)), shortened(text, 220.0, LABEL_FONT));
            let (size, across) = (size_of(&text), usize::from(line[0][1] == line[1][1]));
            let centres = (0..60).flat_map(|step| {
                [-0.5, 0.5].map(|side| {
                    let mut centre =
                        [0, 1].map(|i| ends[0][i] + (ends[1][i] - ends[0][i]) * f64::from(step) / 60.0);
                    centre[across] += side * (size[across] + 2.0);
                    centre
                })
            });
            if let Some([x, y]) = placement.first_free(centres, size) {
                self.text_at([x, y + 3.5], &text, "middle", false);
            }
        }
        let mut placed = Vec::new();
        for &(point, text) in points {
            placed.extend(placement.beside(self.position(point), size_of(text)).map(|place| (place, text)));
        }
        for &((_, [[x, y], [to_x, to_y]]), _) in &placed {
            self.marks += &Style::from(INK).line(&format!("M{x:.1} {y:.1} {to_x:.1} {to_y:.1}"), 0.7);
        }
        placed.iter().for_each(|&(([x, y], _), text)| self.text_at([x, y + 3.5], text, "middle", true));
        placed.len() == points.len()
    }

    /// Returns the SVG of the grid lines, and that of the labels of the tick marks.
    fn ticks(&self) -> [String; 2] {
        let [plot_width, plot_height] = self.plot_size();
        let (mut gridlines, mut x_labels, mut y_labels) = (String::new(), String::new(), String::new());
        let x_ticks = self.x.ticks();
        let room = x_ticks
            .get(1)
            .map_or(plot_width, |next| plot_width * (self.x.share(next.0) - self.x.share(x_ticks[0].0)));
        for (value, label) in &x_ticks {
            let x = LEFT + self.position([*value, 0.0])[0];
            gridlines += &format!("M{x:.1} {TOP}v{plot_height}");
            // The last label moves left if it would reach beyond the panel.
            let x = x.min(self.size[0] - 0.5 * width(label, AXIS_FONT).min(room));
            x_labels += &format!(
                r#"<text x="{x:.0}" y="{}"{}"#,
                TOP + plot_height + 14.0,
                tick_text(label, room - 3.0)
            );
        }
        for (value, label) in self.y.ticks() {
            let y = TOP + self.position([0.0, value])[1];
            gridlines += &format!("M{LEFT} {y:.1}h{plot_width}");
            y_labels += &format!(
                r#"<text x="{}" y="{:.0}"{}"#,
                LEFT - 4.0,
                (y + 4.0).min(TOP + plot_height),
                tick_text(&label, 42.0)
            );
        }
        [
            format!(r##"<path d="{gridlines}" stroke="#e6e6e6"/>"##),
            format!(r#"<g text-anchor="middle">{x_labels}</g><g text-anchor="end">{y_labels}</g>"#),
        ]
    }

    /// Returns the SVG of the title and the note, which together have at most two lines.
    fn heading(&self) -> String {
        let (room, size) = (self.size[0] - LEFT - 4.0, 12.0 * BOLD);
        let lines =
            if self.note.is_empty() { two_lines(&self.title, room, size) } else { vec![self.title.as_str()] };
        let bold =
            lines.iter().map(|line| (r#" font-size="12" font-weight="600""#, shortened(line, room, size)));
        let all = bold.chain((!self.note.is_empty()).then(|| ("", self.note.to_owned())));
        let line = |((font, text), y): ((&str, String), f64)| {
            format!(r#"<text x="{LEFT}" y="{y}"{font}>{}</text>"#, escaped(&text))
        };
        all.rev().zip([TOP - 7.0, TOP - 21.0]).map(line).collect()
    }

    pub fn svg(self) -> String {
        let ([width, height], [plot_width, plot_height]) = (self.size, self.plot_size());
        let ([gridlines, tick_labels], heading) = (self.ticks(), self.heading());
        let (centre, middle) = (LEFT + plot_width / 2.0, TOP + plot_height / 2.0);
        let x_title = axis_title(
            &self.x.label,
            2.0 * (width - centre) - 4.0,
            &format!("translate({centre} {})", height - 17.0),
            1,
        );
        let y_title =
            axis_title(&self.y.label, 2.0 * middle - 8.0, &format!("translate(11 {middle}) rotate(-90)"), 10);
        let description = escaped(&format!(
            "{}. Horizontal axis: {}. Vertical axis: {}",
            self.title, self.x.label, self.y.label
        ));
        let plot = format!(r#"x="{LEFT}" y="{TOP}" width="{plot_width}" height="{plot_height}" fill="none""#);
        format!(
            r##"<svg viewBox="0 0 {width} {height}" role="img" aria-label="{description}" font-size="{AXIS_FONT}" fill="{INK}">{gridlines}<svg {plot} stroke-linecap="round" stroke-linejoin="round">{}</svg><rect {plot} stroke="#bbb"/>{heading}{tick_labels}{x_title}{y_title}</svg>"##,
            self.marks
        )
    }
}

/// The font size of axis text that is too long for the usual size.
const SMALL_FONT: f64 = 9.0;

/// Returns the end of a tick label's element, from its last attribute. The label is at most `room` pixels wide.
fn tick_text(label: &str, room: f64) -> String {
    if width(label, AXIS_FONT) <= room {
        return format!(">{}</text>", escaped(label));
    }
    // A number is never shortened, because its other digits would mislead.
    let is_a_number = label.starts_with(|c: char| c.is_ascii_digit() || c == '-') && label.len() <= 12;
    let label = if is_a_number { label.into() } else { shortened(label, room, SMALL_FONT) };
    format!(r#" font-size="{SMALL_FONT}">{}</text>"#, escaped(&label))
}

/// Returns the SVG of an axis title, in one or two lines of at most `room` pixels. A title of one line is
/// moved by `single_offset` pixels towards the place of the second.
fn axis_title(title: &str, room: f64, transform: &str, single_offset: u8) -> String {
    let fits = two_lines(title, room, AXIS_FONT).iter().all(|line| width(line, AXIS_FONT) <= room);
    let size = if fits { AXIS_FONT } else { SMALL_FONT };
    let line =
        |(line, y): (&str, u8)| format!(r#"<text y="{y}">{}</text>"#, escaped(&shortened(line, room, size)));
    let lines = two_lines(title, room, size);
    let offsets = if lines.len() == 1 { [single_offset, 0] } else { [0, 12] };
    let lines: String = lines.into_iter().zip(offsets).map(line).collect();
    format!(r#"<g transform="{transform}" text-anchor="middle" font-size="{size}">{lines}</g>"#)
}
