//! A picture as an SVG image: its grids, a legend, and the other fluents.

use std::collections::HashMap;

use super::layout::{Grid, Layer};
use super::picture::Picture;
use crate::base::markup::{Anchor, Svg, shortened, visible};
use crate::base::sort::DynSort;
use crate::term::Term;

const MARGIN: f64 = 12.0;
const LINE: f64 = 18.0;

/// About the width of a character of a label.
const CHARACTER: f64 = 7.0;

/// Text and layers go on to another line past this width.
const MAX_WIDTH: f64 = 720.0;
const MIN_TEXT_WIDTH: f64 = 300.0;

/// The most characters in a cell.
const MAX_SIGN: usize = 6;

const CELL_FILL: &str = "#e9e4d8";
const CHANGED_FILL: &str = "#ffd866";

/// A piece's colour, and that of the sign on it.
#[derive(Clone, Copy)]
struct Paint {
    fill: &'static str,
    ink: &'static str,
}

const fn dark(fill: &'static str) -> Paint {
    Paint { fill, ink: "#fff" }
}

const fn light(fill: &'static str) -> Paint {
    Paint { fill, ink: "#000" }
}

/// A content with one of these words in it gets that colour. Other sides take what is left, in this order.
const PAINTS: [(&str, Paint); 8] = [
    ("blue", dark("#3674b5")),
    ("orange", light("#e8833a")),
    ("green", dark("#3d9960")),
    ("purple", dark("#8a5fbf")),
    ("red", dark("#d1433b")),
    ("yellow", light("#f2c230")),
    ("black", dark("#2b2f36")),
    ("white", light("#fdfdfb")),
];

/// Their places in [`PAINTS`].
const BLACK_AND_WHITE: [usize; 2] = [6, 7];

const PLAIN: Paint = light("#cfd6de");

/// Scenery fills its cell. The commonest kind, which is most often a wall, gets the first of these.
const SCENERY_FILLS: [&str; 5] = ["#9aa0a8", "#b5dcb0", "#b3d1ee", "#eebfc4", "#d5c3ea"];

/// How a content is drawn.
#[derive(Clone)]
struct Look {
    sign: String,
    paint: Paint,
}

impl Picture {
    /// An SVG image. The cells that differ from those of `before` are highlighted.
    pub fn to_svg(&self, before: Option<&Picture>) -> String {
        self.svg_parts(before, &self.other_fluents).concat()
    }

    /// The grids with their legend, and these fluents below them.
    pub(crate) fn svg_parts(&self, before: Option<&Picture>, listed: &[Term]) -> Vec<String> {
        let mut svg = Svg::new("A state of the game");
        let mut width = 0.0_f64;
        let mut top = MARGIN;
        let mut words = Vec::new();
        for (at, grid) in self.grids.iter().enumerate() {
            let drawing = Drawing::new(grid, self.grids.len() > 1);
            let (right, bottom) = drawing.draw(&mut svg, before.and_then(|before| before.grids.get(at)), top);
            width = width.max(right);
            top = bottom;
            words.extend(drawing.legend());
        }
        words.extend(listed.iter().map(ToString::to_string));
        let limit = if self.grids.is_empty() { MAX_WIDTH } else { width.max(MIN_TEXT_WIDTH) };
        for line in wrapped(&words, ((limit - MARGIN) / CHARACTER) as usize) {
            svg.label((MARGIN, top + LINE / 2.0), Anchor::Start, &line);
            width = width.max(MARGIN + CHARACTER * line.chars().count() as f64);
            top += LINE;
        }
        svg.into_parts(width + MARGIN, top + MARGIN)
    }
}

fn wrapped(words: &[String], max_chars: usize) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in words.iter().map(|word| visible(word)) {
        match lines.last_mut().filter(|line| line.chars().count() + 2 + word.chars().count() <= max_chars) {
            Some(line) => line.extend(["\u{2003}", &word]),
            None => lines.push(word),
        }
    }
    lines
}

struct Drawing<'a> {
    grid: &'a Grid,
    pieces: HashMap<&'a str, Look>,
    /// The side of a cell.
    cell: f64,
    has_titles: bool,
}

impl<'a> Drawing<'a> {
    fn new(grid: &'a Grid, is_one_of_several: bool) -> Self {
        let (mut scenery, signs): (Vec<_>, Vec<_>) =
            grid.signs().into_iter().partition(|(name, _)| is_scenery(grid, name));
        let paints = paints(&Vec::from_iter(signs.iter().map(|&(name, _)| name)));
        let mut counts: HashMap<&str, usize> = HashMap::new();
        for content in cells(grid).flatten() {
            *counts.entry(content).or_default() += 1;
        }
        scenery.dyn_sort_by_key(|(name, _)| std::cmp::Reverse(counts.get(name)));
        let painted = signs
            .into_iter()
            .zip(paints)
            .chain(scenery.into_iter().zip(SCENERY_FILLS.map(light).into_iter().cycle()));
        let pieces = painted.map(|((name, sign), paint)| (name, Look { sign, paint })).collect();
        let is_layered = grid.layers.iter().flatten().any(|layer| !layer.coordinates.is_empty());
        let cell = if is_layered || grid.columns.len().max(grid.rows.len()) > 12 { 30.0 } else { 44.0 };
        Self { grid, pieces, cell, has_titles: is_layered || is_one_of_several }
    }

    /// Returns the right and the bottom edge.
    fn draw(&self, svg: &mut Svg, before: Option<&Grid>, mut top: f64) -> (f64, f64) {
        let Grid { name, columns, rows, layers, .. } = self.grid;
        let before = before.filter(|before| (&before.columns, &before.rows) == (columns, rows));
        let longest_label = rows.iter().map(|row| shortened(row, 6).chars().count()).max().unwrap_or(0);
        let labels = CHARACTER * longest_label as f64 + 6.0;
        let width = labels + self.cell * columns.len() as f64 + MARGIN;
        let mut right = 0.0_f64;
        for group in layers.iter().flat_map(|row| row.chunks(((MAX_WIDTH / width) as usize).max(1))) {
            top += if self.has_titles { LINE } else { 0.0 };
            for (layer, left) in group.iter().zip((0..).map(|at| MARGIN + labels + width * f64::from(at))) {
                if self.has_titles {
                    let title = format!("{name} {}", layer.coordinates.join(" "));
                    let title = shortened(&title, (width / CHARACTER) as usize);
                    svg.label((left, top - LINE / 2.0), Anchor::Start, &title);
                }
                let mut earlier = before.into_iter().flat_map(|grid| grid.layers.iter().flatten());
                let earlier = earlier.find(|it| it.coordinates == layer.coordinates);
                self.draw_layer(svg, layer, earlier, (left, top));
                right = right.max(left + self.cell * columns.len() as f64);
            }
            top += self.cell * rows.len() as f64 + LINE + 4.0;
        }
        (right, top)
    }

    fn draw_layer(&self, svg: &mut Svg, layer: &Layer, before: Option<&Layer>, (left, top): (f64, f64)) {
        let Grid { columns, rows, blank, .. } = self.grid;
        let side = self.cell;
        let middle = |start: f64, at: usize| start + side * (at as f64 + 0.5);
        for (column, label) in columns.iter().enumerate() {
            let place = (middle(left, column), top + side * rows.len() as f64 + LINE / 2.0);
            svg.label(place, Anchor::Middle, &shortened(label, (side / CHARACTER) as usize));
        }
        for (row, (label, cells)) in rows.iter().zip(&layer.cells).enumerate() {
            svg.label((left - 5.0, middle(top, row)), Anchor::End, &shortened(label, 6));
            for (column, contents) in cells.iter().enumerate() {
                // Where empty cells have a fluent, a cell without one is off the board.
                if blank.is_some() && contents.is_empty() {
                    continue;
                }
                let has_changed = before.is_some_and(|before| before.cells[row][column] != *contents);
                self.draw_cell(svg, (middle(left, column), middle(top, row)), contents, has_changed);
            }
        }
    }

    /// A square, with a smaller square on it for any scenery, and a disc for any pieces.
    fn draw_cell(&self, svg: &mut Svg, (x, y): (f64, f64), contents: &[String], has_changed: bool) {
        let side = self.cell;
        let mut square = |length: f64, fill: &str, tooltip: &str| {
            svg.rectangle((x - length / 2.0, y - length / 2.0), (length, length), fill, tooltip);
        };
        square(side - 2.0, if has_changed { CHANGED_FILL } else { CELL_FILL }, "");
        let tooltip = contents.join(", ");
        let (scenery, pieces): (Vec<_>, Vec<_>) = contents.iter().partition(|it| is_scenery(self.grid, it));
        let scenery = self.look(&scenery);
        let piece = self.look(&pieces);
        if let Some(look) = &scenery {
            square(side - 6.0, look.paint.fill, &tooltip);
        }
        if let Some(look) = &piece {
            let radius = if scenery.is_some() { 0.34 } else { 0.4 };
            svg.disc((x, y), radius * side, look.paint.fill, &tooltip);
        }
        let Look { sign, paint } = match (piece, scenery) {
            (Some(piece), Some(below)) => Look { sign: format!("{}+{}", piece.sign, below.sign), ..piece },
            (Some(only), None) | (None, Some(only)) => only,
            (None, None) => return,
        };
        let sign = shortened(&sign, MAX_SIGN);
        let size = (1.25 * side / sign.chars().count() as f64).min(0.4 * side);
        svg.text((x, y), Anchor::Middle, size, paint.ink, &sign);
    }

    /// That of things that share a cell, unless all are blank.
    fn look(&self, contents: &[&String]) -> Option<Look> {
        let known = Vec::from_iter(contents.iter().filter_map(|content| self.pieces.get(content.as_str())));
        match known[..] {
            [] => None,
            [only] => Some(only.clone()),
            _ => {
                Some(Look { sign: Vec::from_iter(known.iter().map(|it| &*it.sign)).join("+"), paint: PLAIN })
            }
        }
    }

    /// The signs on the grid that do not speak for themselves.
    fn legend(&self) -> Vec<String> {
        let is_present = |content: &&String| cells(self.grid).any(|cell| cell.contains(content));
        let present = self.grid.contents.iter().filter(is_present);
        let entry = |content: &String| {
            let sign = &self.pieces.get(&**content)?.sign;
            (*sign != content.replace(' ', ",")).then(|| format!("{sign} = {content}"))
        };
        present.filter_map(entry).collect()
    }
}

fn cells(grid: &Grid) -> impl Iterator<Item = &Vec<String>> {
    grid.layers.iter().flatten().flat_map(|layer| layer.cells.iter().flatten())
}

fn is_scenery(grid: &Grid, content: &str) -> bool {
    grid.scenery.binary_search_by(|known| known.as_str().cmp(content)).is_ok()
}

/// Pieces of one side tend to share a colour word or an initial. With many sides, colours would not help.
fn paints(names: &[&str]) -> Vec<Paint> {
    const MAX_SIDES: usize = 4;
    let by_word = |name: &str| {
        let name = name.to_lowercase();
        PAINTS.iter().position(|(colour, _)| name.split([' ', '_', '-']).any(|word| word.starts_with(colour)))
    };
    let initial =
        |name: &str| name.chars().next().filter(|_| by_word(name).is_none()).map(|c| c.to_ascii_lowercase());
    let mut sides = Vec::from_iter(names.iter().filter_map(|name| initial(name)));
    sides.sort_unstable();
    sides.dedup();
    let mut free =
        Vec::from_iter((0..PAINTS.len()).filter(|&at| names.iter().all(|name| by_word(name) != Some(at))));
    if sides == ['b', 'w'] && free.ends_with(&BLACK_AND_WHITE) {
        free = BLACK_AND_WHITE.to_vec();
    }
    let by_side = |name: &str| {
        let side =
            sides.iter().position(|&side| Some(side) == initial(name)).filter(|_| sides.len() <= MAX_SIDES);
        free.get(side?).copied()
    };
    let paint = |name: &&str| by_word(name).or_else(|| by_side(name)).map_or(PLAIN, |at| PAINTS[at].1);
    names.iter().map(paint).collect()
}
