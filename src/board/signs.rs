//! Abbreviations for what stands on a board.

use super::layout::Grid;

impl Grid {
    /// Each of the [`contents`](Self::contents) but the blank, with a short sign that no other has.
    pub fn signs(&self) -> Vec<(&str, String)> {
        let pieces = self.contents.iter().filter(|&content| Some(content) != self.blank.as_ref());
        let pieces = Vec::from_iter(pieces.map(String::as_str));
        pieces.iter().copied().zip(signs(&pieces)).collect()
    }
}

fn length(text: &str) -> usize {
    text.chars().count()
}

/// A short sign for each name, all different. A name that is short, or is a number, stands for itself.
fn signs(names: &[&str]) -> Vec<String> {
    let mut signs: Vec<Option<String>> = vec![None; names.len()];
    let longest = names.iter().map(|name| length(name)).max().unwrap_or(0);
    for round in 0..=longest {
        let attempt = |(name, sign): (&&str, &Option<String>)| match sign {
            Some(settled) => settled.clone(),
            None if round == longest => name.to_string(),
            None => abbreviation(name, round),
        };
        let attempts: Vec<String> = names.iter().zip(&signs).map(attempt).collect();
        for ((sign, attempt), name) in signs.iter_mut().zip(&attempts).zip(names) {
            let is_unique = attempts.iter().filter(|&other| other == attempt).count() == 1;
            if attempt == name || (is_unique && !names.contains(&attempt.as_str())) {
                *sign = Some(attempt.clone());
            }
        }
    }
    signs.into_iter().flatten().map(|sign| sign.replace(' ', ",")).collect()
}

/// The initials, and after round 0 one more letter of the last word, taken from further along in each round.
fn abbreviation(name: &str, round: usize) -> String {
    let is_kept = length(name) <= 2 || name.split(' ').all(|word| word.parse::<i32>().is_ok());
    let words: Vec<&str> = name.split([' ', '_', '-']).filter(|word| !word.is_empty()).collect();
    let Some(last) = words.last().filter(|_| !is_kept) else { return name.to_owned() };
    let initials = words.iter().flat_map(|word| word.chars().take(if length(word) == 2 { 2 } else { 1 }));
    initials.chain(last.chars().nth(round).filter(|_| round > 0)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn signs_are_short_and_all_different() {
        assert_eq!(signs(&["black", "red"]), ["b", "r"]);
        assert_eq!(signs(&["white king", "white knight", "white pawn"]), ["wki", "wkn", "wp"]);
        assert_eq!(signs(&["b", "black", "100", "redking", "redpawn"]), ["b", "bl", "100", "rk", "rp"]);
        assert_eq!(signs(&["red pawn", "rose pawn"]), ["red,pawn", "rose,pawn"]);
    }
}
