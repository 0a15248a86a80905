//! Terms, numbers and tables as people read them.

use std::io::{self, Write};

use hornet::{Game, Move, Result, Role, Term};

/// The columns of a plain terminal.
pub(crate) const WIDTH: usize = 80;

/// Whether a terminal acts on a character instead of showing it: a control character, or one that reorders a line.
pub(crate) fn is_obeyed(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// Like [`printable`], for text whose line breaks and tabs are its layout.
pub(crate) fn printable_lines(text: &str) -> String {
    let piece = |piece: &str| {
        let content = piece.strip_suffix(['\n', '\t']).unwrap_or(piece);
        printable(content) + &piece[content.len()..]
    };
    text.split_inclusive(['\n', '\t']).map(piece).collect()
}

/// Text from the user's files with its control characters spelled out, so that a terminal does not obey them.
pub(crate) fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for c in text.chars() {
        if is_obeyed(c) { shown.extend(c.escape_default()) } else { shown.push(c) }
    }
    shown
}

/// The first characters of a text, and dots if it has more.
pub(crate) fn cut_short(text: &str, max_chars: usize) -> String {
    let Some((end, _)) = text.char_indices().nth(max_chars) else { return text.to_owned() };
    format!("{}...", &text[..end])
}

/// A term in the syntax of the game's rules.
pub(crate) fn term(game: &Game, term: &Term) -> String {
    printable(&term.display(game.syntax()).to_string())
}

pub(crate) fn terms(game: &Game, terms: &[Term]) -> Vec<String> {
    terms.iter().map(|one| term(game, one)).collect()
}

pub(crate) fn role(game: &Game, role: Role) -> Result<String> {
    Ok(term(game, &game.role_term(role)?))
}

pub(crate) fn roles(game: &Game) -> Result<Vec<String>> {
    game.roles().iter().map(|&one| role(game, one)).collect()
}

pub(crate) fn moves(game: &Game, moves: &[Move]) -> Result<Vec<String>> {
    Ok(terms(game, &move_terms(game, moves)?))
}

pub(crate) fn role_terms(game: &Game) -> Result<Vec<Term>> {
    game.roles().iter().map(|&role| game.role_term(role)).collect()
}

pub(crate) fn move_terms(game: &Game, moves: &[Move]) -> Result<Vec<Term>> {
    moves.iter().map(|&mv| game.move_term(mv)).collect()
}

/// A whole number with commas between its thousands.
pub(crate) fn grouped(number: impl Into<u128>) -> String {
    let mut digits = number.into().to_string();
    for at in (1..digits.len()).rev().skip(2).step_by(3) {
        digits.insert(at, ',');
    }
    digits
}

/// `1 match`, `1,000 matches`.
pub(crate) fn counted(count: u64, one: &str, many: &str) -> String {
    format!("{} {}", grouped(count), if count == 1 { one } else { many })
}

/// Writes rows in columns. `alignments` has `<` or `>` for each column.
pub(crate) fn write_table(out: &mut dyn Write, alignments: &str, rows: &[Vec<String>]) -> io::Result<()> {
    let width = |column| {
        rows.iter().filter_map(|row| row.get(column)).map(|cell: &String| cell.chars().count()).max()
    };
    let widths: Vec<usize> = (0..alignments.len()).map(|column| width(column).unwrap_or(0)).collect();
    for row in rows {
        let cells = row.iter().zip(&widths).zip(alignments.chars()).map(|((cell, width), alignment)| {
            let padding = " ".repeat(width - cell.chars().count());
            if alignment == '<' { format!("{cell}{padding}") } else { padding + cell }
        });
        writeln!(out, "{}", cells.collect::<Vec<_>>().join("  ").trim_end())?;
    }
    Ok(())
}

/// Writes items after a label, in lines that fit a terminal and break only between items.
pub(crate) fn write_wrapped(out: &mut dyn Write, label: &str, items: &[String]) -> io::Result<()> {
    let mut column = label.chars().count();
    let indent = column.min(WIDTH / 2);
    write!(out, "{label}")?;
    for (at, item) in items.iter().enumerate() {
        let length = 1 + item.chars().count();
        if at > 0 && column + length > WIDTH {
            write!(out, "\n{}", " ".repeat(indent))?;
            column = indent;
        }
        write!(out, " {item}")?;
        column += length;
    }
    writeln!(out)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lines_after_a_long_label_are_filled() {
        let (mut out, label) = (Vec::new(), "r".repeat(WIDTH));
        write_wrapped(&mut out, &label, &["a", "b", "c"].map(String::from)).unwrap();
        assert_eq!(String::from_utf8(out).unwrap(), format!("{label} a\n{} b c\n", " ".repeat(WIDTH / 2)));
    }

    #[test]
    fn thousands_are_grouped() {
        assert_eq!(
            [0_u64, 999, 1000, 255_168, 1_234_567].map(grouped),
            ["0", "999", "1,000", "255,168", "1,234,567"]
        );
    }
}
