//! What a picture is made of, and how much room its text takes.

/// Font sizes. A page that shrinks the picture counts on the smaller one.
pub const NAME_SIZE: f64 = 13.0;
pub const LABEL_SIZE: f64 = 12.0;
/// Of a line of text at the smaller size.
pub const LINE_HEIGHT: f64 = 15.0;
/// What half a window has room for.
pub const PANEL_WIDTH: f64 = 600.0;
pub const PANEL_HEIGHT: f64 = 540.0;
pub const MARGIN: f64 = 6.0;
const LONGEST_LABEL: usize = 32;

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Point {
    pub x: f64,
    pub y: f64,
}

#[derive(Debug, Clone, Copy, Default)]
pub struct Rectangle {
    pub centre: Point,
    pub width: f64,
    pub height: f64,
}

/// A start, a point to bend towards, and an end.
pub type Curve = [Point; 3];

pub struct Line {
    /// From the arrow's tip backwards, so that the dashes of lines that end together fall on each other.
    pub curves: Vec<Curve>,
    pub label: Option<Rectangle>,
}

pub struct Layout {
    pub states: Vec<Rectangle>,
    pub components: Vec<Rectangle>,
    /// One for each stroke.
    pub lines: Vec<Line>,
}

impl Point {
    pub fn towards(self, other: Point, share: f64) -> Point {
        Point { x: self.x + (other.x - self.x) * share, y: self.y + (other.y - self.y) * share }
    }

    pub fn distance(self, other: Point) -> f64 {
        (other.x - self.x).hypot(other.y - self.y)
    }
}

impl Rectangle {
    pub fn around(points: impl IntoIterator<Item = Point>) -> Rectangle {
        let wider = |(low, high): (Point, Point), (it, _): (Point, Point)| {
            (Point { x: low.x.min(it.x), y: low.y.min(it.y) }, Point { x: high.x.max(it.x), y: high.y.max(it.y) })
        };
        let (low, high) = points.into_iter().map(|it| (it, it)).reduce(wider).unwrap_or_default();
        Rectangle { centre: low.towards(high, 0.5), width: high.x - low.x, height: high.y - low.y }
    }

    /// The top left one, and the bottom right one.
    pub fn corners(&self) -> [Point; 2] {
        [-0.5, 0.5].map(|side| Point { x: self.centre.x + side * self.width, y: self.centre.y + side * self.height })
    }

    pub fn padded(self, across: f64, down: f64) -> Rectangle {
        Rectangle { width: self.width + 2.0 * across, height: self.height + 2.0 * down, ..self }
    }

    pub fn overlaps(&self, other: &Rectangle) -> bool {
        (self.centre.x - other.centre.x).abs() < (self.width + other.width) / 2.0
            && (self.centre.y - other.centre.y).abs() < (self.height + other.height) / 2.0
    }

    pub fn contains(&self, point: Point) -> bool {
        self.overlaps(&Rectangle { centre: point, ..Rectangle::default() })
    }

    /// Just outside the border, on the way from the centre to a point.
    pub fn exit(&self, towards: Point) -> Point {
        let share = |half: f64, distance: f64| (half + 2.0) / distance.abs().max(0.001);
        let (across, down) = (towards.x - self.centre.x, towards.y - self.centre.y);
        self.centre.towards(towards, share(self.width / 2.0, across).min(share(self.height / 2.0, down)).min(1.0))
    }
}

pub fn on_curve([start, bend, end]: Curve, share: f64) -> Point {
    start.towards(bend, share).towards(bend.towards(end, share), share)
}

impl Layout {
    pub fn frame(&self) -> Rectangle {
        let labels = self.lines.iter().filter_map(|line| line.label.as_ref());
        let corners = self.components.iter().chain(labels).flat_map(Rectangle::corners);
        let curves = self.lines.iter().flat_map(|line| &line.curves);
        let on_lines = curves.flat_map(|&curve| [0.0, 0.25, 0.5, 0.75, 1.0].map(|share| on_curve(curve, share)));
        // A state may have the initial state's triangle on its left.
        let marks = self.states.iter().flat_map(|state| state.padded(14.0, 0.0).corners());
        Rectangle::around(corners.chain(on_lines).chain(marks)).padded(MARGIN, MARGIN)
    }
}

pub fn cut(label: &str) -> String {
    match label.len() > LONGEST_LABEL {
        true => format!("{}…", &label[..label.floor_char_boundary(LONGEST_LABEL - 1)]),
        false => label.into(),
    }
}

/// Once it is cut, in the widest of the usual monospaced fonts. Other scripts may take two cells a letter.
pub fn text_width(text: &str, size: f64) -> f64 {
    0.605 * size * cut(text).chars().map(|it| if it.is_ascii() || it == '…' { 1.0 } else { 2.0 }).sum::<f64>()
}

pub fn label_box(text: &str) -> Rectangle {
    Rectangle { width: text_width(text, LABEL_SIZE) + 4.0, height: LINE_HEIGHT, ..Rectangle::default() }
}

/// The least that holds a state's name, and the notes below it.
pub fn state_box<'n>(name: &str, notes: impl ExactSizeIterator<Item = &'n str>) -> Rectangle {
    let height = 24.0 + LINE_HEIGHT * notes.len() as f64;
    let of_name = (text_width(name, NAME_SIZE) + 24.0).max(48.0);
    let width = notes.map(|note| text_width(note, LABEL_SIZE) + 14.0).fold(of_name, f64::max);
    Rectangle { width, height, ..Rectangle::default() }
}
