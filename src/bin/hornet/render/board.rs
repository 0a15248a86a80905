//! A state as people read it: its grids, a legend, and the other fluents. Colours are for `anstream` to strip.

use std::collections::HashMap;
use std::io::{self, Write};

use clap::builder::styling::{AnsiColor, Style};
use hornet::board::{Board, Grid, Layer, Picture};
use hornet::{Game, State};

use crate::exit::Failure;
use crate::render::text::{self, WIDTH, printable, write_wrapped};

const FAINT: Style = Style::new().dimmed();

/// Contents that are named for a colour get it, and the others take what is left, in this order.
const COLOURS: [(&str, AnsiColor); 6] = [
    ("cyan", AnsiColor::Cyan),
    ("yellow", AnsiColor::Yellow),
    ("magenta", AnsiColor::Magenta),
    ("green", AnsiColor::Green),
    ("red", AnsiColor::Red),
    ("blue", AnsiColor::Blue),
];

pub(crate) fn write_state(
    out: &mut dyn Write,
    game: &Game,
    board: &mut Board,
    state: &State,
) -> Result<(), Failure> {
    let Picture { grids, other_fluents, .. } = board.picture(state)?;
    for grid in &grids {
        Drawing::new(grid).write(out, grids.len() > 1)?;
    }
    if !other_fluents.is_empty() {
        write_wrapped(out, " ", &text::terms(game, &other_fluents))?;
    }
    Ok(())
}

/// What is written for a content or a cell.
#[derive(Clone)]
struct Sign {
    text: String,
    style: Style,
}

impl Sign {
    fn new(text: &str, style: Style) -> Self {
        Self { text: printable(text), style }
    }
}

struct Drawing<'a> {
    grid: &'a Grid,
    signs: HashMap<&'a str, Sign>,
}

impl<'a> Drawing<'a> {
    fn new(grid: &'a Grid) -> Self {
        let is_scenery = |name: &str| grid.scenery.iter().any(|known| known == name);
        let (scenery, pieces): (Vec<_>, Vec<_>) =
            grid.signs().into_iter().partition(|(name, _)| is_scenery(name));
        let styles = styles(&Vec::from_iter(pieces.iter().map(|&(name, _)| name)));
        let mut signs = HashMap::new();
        signs.extend(pieces.iter().zip(styles).map(|((name, sign), style)| (*name, Sign::new(sign, style))));
        signs.extend(scenery.iter().map(|(name, sign)| (*name, Sign::new(sign, Style::new()))));
        signs.extend(grid.blank.as_deref().map(|blank| (blank, Sign::new(".", FAINT))));
        Self { grid, signs }
    }

    fn cell(&self, contents: &[String]) -> Sign {
        let is_shown = |content: &&String| contents.len() == 1 || Some(*content) != self.grid.blank.as_ref();
        let signs = Vec::from_iter(contents.iter().filter(is_shown).map(|content| &self.signs[&**content]));
        match signs[..] {
            // Where empty cells have a fluent, a cell without one is off the board.
            [] => Sign::new(if self.grid.blank.is_some() { " " } else { "." }, FAINT),
            [only] => only.clone(),
            _ => Sign::new(&Vec::from_iter(signs.iter().map(|it| &*it.text)).join("+"), Style::new().bold()),
        }
    }

    fn cells(&self) -> impl Iterator<Item = &Vec<String>> {
        self.grid.layers.iter().flatten().flat_map(|layer| layer.cells.iter().flatten())
    }

    fn write(&self, out: &mut dyn Write, is_one_of_several: bool) -> io::Result<()> {
        let Grid { name, columns, rows, layers, .. } = self.grid;
        let signs = self.cells().map(|cell| self.cell(cell).text);
        let texts = signs.chain(columns.iter().map(|label| printable(label)));
        let cell_width = texts.map(|text| length(&text)).max().unwrap_or(1);
        let margin = 2 + rows.iter().map(|label| length(&printable(label))).max().unwrap_or(1);
        let grid_width = margin + 1 + columns.len() * (cell_width + 1);
        let title = |layer: &Layer| printable(&format!("  {name} {}", layer.coordinates.join(" ")));
        let width = layers.iter().flatten().map(|layer| length(&title(layer))).fold(grid_width, usize::max);
        for group in layers.iter().flat_map(|row| row.chunks((WIDTH / (width + 1)).max(1))) {
            if is_one_of_several || !group[0].coordinates.is_empty() {
                let titles: String = group.iter().map(|layer| format!("{:width$} ", title(layer))).collect();
                writeln!(out, "{}", titles.trim_end())?;
            }
            let blocks: Vec<_> = group.iter().map(|layer| self.lines(layer, margin, cell_width)).collect();
            for line in 0..=rows.len() {
                let parts: Vec<&str> = blocks.iter().map(|block| &*block[line]).collect();
                writeln!(out, "{}", parts.join(&" ".repeat(width - grid_width + 1)).trim_end())?;
            }
        }
        let legend = self.legend();
        if legend.is_empty() { Ok(()) } else { write_wrapped(out, "", &legend) }
    }

    /// The signs on the grid that do not speak for themselves.
    fn legend(&self) -> Vec<String> {
        let mut legend = Vec::new();
        for content in &self.grid.contents {
            let sign = &self.signs[content.as_str()].text;
            let is_plain = *sign == content.replace(' ', ",") || Some(content) == self.grid.blank.as_ref();
            if !is_plain && self.cells().any(|cell| cell.contains(content)) {
                legend.push(format!(" {sign}={}", printable(content)));
            }
        }
        legend
    }

    /// A layer's rows, and below them the labels of its columns.
    fn lines(&self, layer: &Layer, margin: usize, width: usize) -> Vec<String> {
        let paint = |Sign { text, style }| match text.as_str() {
            " " => format!(" {text:>width$}"),
            _ => format!(" {style}{text:>width$}{style:#}"),
        };
        let rows = self.grid.rows.iter().zip(&layer.cells).map(|(label, cells)| {
            let cells: String = cells.iter().map(|cell| paint(self.cell(cell))).collect();
            format!("{FAINT}{:>margin$}{FAINT:#} {cells}", printable(label))
        });
        let labels: String = self.grid.columns.iter().map(|label| paint(Sign::new(label, FAINT))).collect();
        rows.chain([format!("{:margin$} {labels}", "")]).collect()
    }
}

fn length(text: &str) -> usize {
    text.chars().count()
}

/// Pieces of one side tend to share a colour word or an initial. With many sides, colours would not help.
fn styles(names: &[&str]) -> Vec<Style> {
    let named = |name: &str| COLOURS.iter().position(|(colour, _)| name.to_lowercase().starts_with(colour));
    let others = names.iter().filter(|name| named(name).is_none());
    let mut initials: Vec<Option<char>> = others.map(|name| name.chars().next()).collect();
    // The names are sorted.
    initials.dedup();
    let free: Vec<usize> =
        (0..COLOURS.len()).filter(|&at| names.iter().all(|name| named(name) != Some(at))).collect();
    let colour = |name: &str| {
        let side = initials.iter().position(|&initial| initial == name.chars().next());
        named(name).or(side.filter(|_| initials.len() <= free.len().min(4)).map(|side| free[side]))
    };
    let style = |name: &&str| Style::new().bold().fg_color(colour(name).map(|at| COLOURS[at].1.into()));
    names.iter().map(style).collect()
}
