//! Text and shapes for HTML and SVG. Whatever comes from a rule file passes through [`escaped`], so it stays text.

/// Safe in an element and in a quoted attribute. XML cannot hold control characters, so those are spelled out.
pub(crate) fn escaped(text: &str) -> String {
    let escape = |c: char| match c {
        '&' | '<' | '>' | '"' | '\'' => format!("&#{};", u32::from(c)),
        _ if c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}') => c.escape_default().to_string(),
        _ => c.to_string(),
    };
    text.chars().map(escape).collect()
}

/// At most this many characters, the last of them dots if some are left out.
pub(crate) fn shortened(text: &str, max_chars: usize) -> String {
    match text.chars().nth(max_chars) {
        Some(_) => text.chars().take(max_chars - 1).chain(['…']).collect(),
        None => text.to_owned(),
    }
}

/// The end of a text that lies at its position.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Anchor {
    Start,
    Middle,
    End,
}

type Point = (f64, f64);

/// An image that is being drawn. It has no ids and no style sheet, so any number can share a page.
#[derive(Debug)]
pub(crate) struct Svg {
    description: String,
    shapes: String,
}

impl Svg {
    pub(crate) const INK: &str = "#24292f";

    pub(crate) fn new(description: &str) -> Self {
        Self { description: escaped(description), shapes: String::new() }
    }

    pub(crate) fn rectangle(&mut self, (x, y): Point, (width, height): Point, fill: &str, tooltip: &str) {
        let place = format!(r#"x="{x:.1}" y="{y:.1}" width="{width:.1}" height="{height:.1}""#);
        self.shape("rect", &format!(r#"{place} fill="{fill}""#), tooltip);
    }

    pub(crate) fn disc(&mut self, (x, y): Point, radius: f64, fill: &str, tooltip: &str) {
        let attributes = format!(r##"cx="{x:.1}" cy="{y:.1}" r="{radius:.1}" fill="{fill}" stroke="#0006""##);
        self.shape("circle", &attributes, tooltip);
    }

    fn shape(&mut self, tag: &str, attributes: &str, tooltip: &str) {
        self.shapes += &match tooltip {
            "" => format!("<{tag} {attributes}/>"),
            _ => format!("<{tag} {attributes}><title>{}</title></{tag}>", escaped(tooltip)),
        };
    }

    /// Text in the usual size and colour, centred on `y`.
    pub(crate) fn label(&mut self, at: Point, anchor: Anchor, text: &str) {
        self.text(at, anchor, (12.0, Self::INK), text);
    }

    pub(crate) fn text(&mut self, (x, y): Point, anchor: Anchor, (size, fill): (f64, &str), text: &str) {
        let anchor = ["start", "middle", "end"][anchor as usize];
        self.shapes += &format!(
            r#"<text x="{x:.1}" y="{:.1}" text-anchor="{anchor}" font-size="{size:.0}" fill="{fill}">{}</text>"#,
            y + 0.35 * size,
            escaped(text)
        );
    }

    /// The white ground keeps the image readable on a dark page.
    pub(crate) fn finish(self, width: f64, height: f64) -> String {
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" role=\"img\" aria-label=\"{}\" width=\"{width:.0}\" \
             height=\"{height:.0}\" viewBox=\"0 0 {width:.0} {height:.0}\" font-family=\"system-ui,sans-serif\">\
             <rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>{}</svg>",
            self.description, self.shapes
        )
    }
}
