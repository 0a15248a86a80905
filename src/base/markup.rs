//! Text and shapes for HTML and SVG. Whatever comes from a rule file passes through [`escaped`], so it stays text.

/// Whether a character reorders text, takes no room, or is not allowed in XML. Beside the controls, these are Unicode's
/// default ignorable code points, its separators of lines, and the format characters that have no glyph.
fn is_hidden(c: char) -> bool {
    c.is_control()
        || matches!(c,
            '\u{ad}' | '\u{34f}' | '\u{61c}' | '\u{115f}' | '\u{1160}' | '\u{17b4}' | '\u{17b5}'
            | '\u{180b}'..='\u{180f}' | '\u{200b}'..='\u{200f}' | '\u{2028}'..='\u{202e}'
            | '\u{2060}'..='\u{206f}' | '\u{3164}' | '\u{fe00}'..='\u{fe0f}' | '\u{feff}' | '\u{ffa0}'
            | '\u{fff0}'..='\u{fffb}' | '\u{fffe}' | '\u{ffff}' | '\u{13430}'..='\u{1343f}'
            | '\u{1bca0}'..='\u{1bca3}' | '\u{1d173}'..='\u{1d17a}' | '\u{e0000}'..='\u{e0fff}')
}

/// Text as it will be seen, with the characters that would not show spelled out.
pub(crate) fn visible(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for c in text.chars() {
        if is_hidden(c) {
            shown.extend(c.escape_default());
        } else {
            shown.push(c);
        }
    }
    shown
}

/// [`visible`], and safe in an element and in a quoted attribute.
pub(crate) fn escaped(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for c in visible(text).chars() {
        match c {
            '&' | '<' | '>' | '"' | '\'' => safe += &format!("&#{};", u32::from(c)),
            _ => safe.push(c),
        }
    }
    safe
}

/// At most this many characters of what is [`visible`], the last of them dots if some are left out.
pub(crate) fn shortened(text: &str, max_chars: usize) -> String {
    let text = visible(text);
    match text.chars().nth(max_chars) {
        Some(_) => text.chars().take(max_chars - 1).chain(['…']).collect(),
        None => text,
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
    shapes: Vec<String>,
}

impl Svg {
    const INK: &str = "#24292f";

    pub(crate) fn new(description: &str) -> Self {
        Self { description: escaped(description), shapes: Vec::new() }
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
        self.shapes.push(match tooltip {
            "" => format!("<{tag} {attributes}/>"),
            _ => format!("<{tag} {attributes}><title>{}</title></{tag}>", escaped(tooltip)),
        });
    }

    /// Text in the usual size and colour, centred on `y`.
    pub(crate) fn label(&mut self, at: Point, anchor: Anchor, text: &str) {
        self.text(at, anchor, 12.0, Self::INK, text);
    }

    pub(crate) fn text(&mut self, (x, y): Point, anchor: Anchor, size: f64, fill: &str, text: &str) {
        let anchor = match anchor {
            Anchor::Start => "start",
            Anchor::Middle => "middle",
            Anchor::End => "end",
        };
        self.shapes.push(format!(
            r#"<text x="{x:.1}" y="{:.1}" text-anchor="{anchor}" font-size="{size:.0}" fill="{fill}">{}</text>"#,
            y + 0.35 * size,
            escaped(text)
        ));
    }

    pub(crate) fn finish(self, width: f64, height: f64) -> String {
        self.into_parts(width, height).concat()
    }

    /// The opening tag, each shape, and the closing tag. A white ground keeps the image readable on a dark page.
    pub(crate) fn into_parts(mut self, width: f64, height: f64) -> Vec<String> {
        let opening = format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" role=\"img\" aria-label=\"{}\" width=\"{width:.0}\" \
             height=\"{height:.0}\" viewBox=\"0 0 {width:.0} {height:.0}\" font-family=\"system-ui,sans-serif\">\
             <rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>",
            self.description
        );
        self.shapes.insert(0, opening);
        self.shapes.push("</svg>".to_owned());
        self.shapes
    }
}
