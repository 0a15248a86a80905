//! Typical slips, applied mechanically to small bundled games. Where play breaks, `check` must say so, and where.

use std::ops::Range;

use hornet::analysis::Fuzzer;
use hornet::{Engine, Game, Limits, Source};

use crate::support::options_for;

/// The figures in `docs/diagnostics.md` are for these games, which are all in KIF.
const GAMES: [&str; 9] = [
    "breakthrough",
    "connect-four",
    "goofspiel",
    "hex",
    "monty-hall",
    "nim",
    "reversi",
    "three-in-a-row",
    "tic-tac-toe",
];

/// Of each kind of slip in each game, about this many are tried. `SLIPS` in the environment overrides it.
const SAMPLE: usize = 6;

pub struct Mutant {
    pub text: String,
    /// Where the changed rule is in `text`; `None` if it was dropped.
    rule: Option<Range<usize>>,
}

/// The parentheses and the words of KIF, without its comments.
fn tokens(text: &str) -> Vec<Range<usize>> {
    let (mut found, mut at) = (Vec::new(), 0);
    while let Some(first) = text[at..].chars().next() {
        let until = |is_end: &dyn Fn(char) -> bool| text[at..].find(is_end).unwrap_or(text.len() - at);
        let length = match first {
            ';' => until(&|c| c == '\n'),
            _ => until(&|c| c.is_whitespace() || "();".contains(c)).max(1),
        };
        found.extend((first != ';' && !first.is_whitespace()).then_some(at..at + length));
        at += length;
    }
    found
}

/// For each kind of slip, every way to make it.
pub fn mutants(text: &str) -> [Vec<Mutant>; 5] {
    let (tokens, mut kinds) = (tokens(text), [const { Vec::new() }; 5]);
    let closing = |open: usize| {
        let mut depth = 0;
        let found = tokens[open..].iter().find(|&token| {
            depth += i32::from(&text[token.clone()] == "(") - i32::from(&text[token.clone()] == ")");
            depth == 0
        });
        found.unwrap().end
    };
    let mut rule = 0..0;
    for (at, token) in tokens.iter().enumerate() {
        if token.start >= rule.end {
            rule = token.start..closing(at);
            kinds[0].push(Mutant { text: [&text[..rule.start], &text[rule.end..]].concat(), rule: None });
        }
        let replace = |range: Range<usize>, new: &str| Mutant {
            text: [&text[..range.start], new, &text[range.end..]].concat(),
            rule: Some(rule.start..rule.end + new.len() - range.len()),
        };
        let word = &text[token.clone()];
        match word {
            "(" | ")" => kinds[1].push(replace(token.clone(), " ")),
            "true" => {
                let end = closing(at - 1);
                kinds[2].push(replace(tokens[at - 1].start..end, &text[token.end..end - 1]));
            }
            _ if word.starts_with('?') => kinds[3].push(replace(token.clone(), &word[1..])),
            _ => {}
        }
        if word.ends_with(char::is_alphabetic) {
            let (start, last) = word.split_at(word.len() - 1);
            let misspelt = match (at % 3, start.trim_start_matches('?').len()) {
                (0, 2..) => start.to_owned(),
                (1, 2..) => [&start[..start.len() - 1], last, &start[start.len() - 1..]].concat(),
                _ => [word, last].concat(),
            };
            kinds[4].push(replace(token.clone(), &misspelt));
        }
    }
    kinds
}

fn is_broken(source: &Source) -> bool {
    let game = Game::new(source, &options_for(Engine::Prover));
    let report = game.and_then(|game| Fuzzer::new(&game).with_seed(7).with_matches(30).with_threads(1).run());
    report.map_or(true, |report| !report.faults.is_empty())
}

#[test]
fn a_slip_that_breaks_a_game_is_flagged_at_its_rule() {
    let sample = std::env::var("SLIPS").map_or(SAMPLE, |sample| sample.parse().unwrap());
    let (mut broken, mut flagged, mut changed, mut located) = (0, 0, 0, 0);
    for name in GAMES {
        let game = Source::bundled(name).unwrap();
        for kind in mutants(game.text()) {
            for Mutant { text, rule } in kind.iter().step_by(kind.len().div_ceil(sample)) {
                let source = Source::new(name, text);
                if !is_broken(&source) {
                    continue;
                }
                let mut found = hornet::check(&source, &Limits::default());
                hornet::sort_by_cause(&mut found);
                let is_located =
                    |rule: &Range<usize>| found.first().is_some_and(|it| rule.contains(&it.range().start));
                if found.is_empty() || rule.as_ref().is_some_and(|rule| !is_located(rule)) {
                    println!(
                        "{name}: {:?} gives {:?}",
                        rule.clone().map(|rule| &text[rule]),
                        found.first().map(ToString::to_string)
                    );
                }
                (broken, flagged) = (broken + 1, flagged + u32::from(!found.is_empty()));
                (changed, located) = (
                    changed + rule.iter().count(),
                    located + rule.iter().filter(|rule| is_located(rule)).count(),
                );
            }
        }
    }
    println!(
        "{flagged} of {broken} broken mutants are flagged, and {located} of {changed} changed rules are located"
    );
    assert!(broken > 100 && flagged * 100 >= broken * 95 && located * 100 >= changed * 75);
}
