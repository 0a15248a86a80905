//! Finds the rules in a text that has more, as when a game is copied from a chat or a README.
//!
//! If the text has Markdown's fences, the rules are the fenced blocks that look like rules. If it has none, they are all
//! but its lines of prose. What is left out is only marked, so every place in the text stays as it is.

use super::error::SyntaxError;
use super::infix::{self, Token};
use super::parsed_file::{blanked, end_of_line};
use super::{ParsedFile, detect};
use crate::base::diagnostic::{Diagnostic, Rank};
use crate::base::source::Span;

/// A fence that names one of these holds no rules, whatever its lines look like.
const OTHER_LANGUAGES: &str = "bash sh shell zsh console powershell python py json yaml xml html diff java \
    javascript js rust c cpp mermaid";

/// A line with two of these is prose even without a capital.
const COMMON_WORDS: [&str; 10] = ["the", "this", "that", "here", "is", "are", "you", "for", "with", "of"];

/// The text round the rules.
#[derive(Debug, Default)]
pub(super) struct Surroundings {
    /// The lines that are no part of the rules, in order.
    pub(super) prose: Vec<Span>,
    /// The insides of the fences that hold rules.
    blocks: Vec<Span>,
    /// Why it is in doubt which rules are meant.
    pub(super) error: Option<SyntaxError>,
}

#[derive(Clone, Copy)]
struct Line<'a> {
    /// Without the white space at its ends.
    text: &'a str,
    span: Span,
}

pub(super) fn find(text: &str) -> Surroundings {
    // A comment may hold prose and fences of its own. But in prose, `/*` is no comment.
    let starts_with_rules = first_is_rule(text);
    let has_fence = lines(text).any(|line| Fence::of(line.text).is_some());
    let may_have_comments = (starts_with_rules || !has_fence) && !detect::starts_as_kif(text);
    let comments = if may_have_comments { infix::block_comments(text) } else { Vec::new() };
    let text = blanked(text, &comments);
    let lines: Vec<Line> = lines(&text).collect();
    match fenced_blocks(&lines, starts_with_rules) {
        Some(blocks) => round_fences(&text, &lines, &blocks),
        None => Surroundings { prose: unfenced_prose(&lines), ..Surroundings::default() },
    }
}

impl Surroundings {
    /// Tells the file, once it is read, what was left out.
    pub(super) fn record_in(self, file: &mut ParsedFile) {
        let Some(&first) = self.prose.first() else { return };
        let is_empty = file.sentences().next().is_none() && file.skipped.is_empty();
        let no_rules = || {
            SyntaxError::new("prose", "this text has no rules", first)
                .with_hint("it reads as prose; rules look like `(role white)` or `role(white)`")
        };
        let error = if is_empty { Some(no_rules()) } else { second_version(file, &self.blocks) };
        if let Some(error) = error {
            *file = ParsedFile::new(file.source.clone(), file.syntax);
            file.skipped.push((Span::new(0, file.source.text().len()), error.diagnostic(&file.source)));
            return;
        }
        let line = |block: &Span| {
            let (line, _column) = file.source.position(*block);
            line
        };
        let message = match (&self.blocks[..], self.prose.len()) {
            ([], 1) => "this line is prose, and is not read".to_owned(),
            ([], count) => format!("this is prose, and is not read ({count} lines)"),
            ([only], _) => format!("only the fenced rules are read, from line {}", line(only)),
            (blocks, _) => {
                let starts: Vec<String> = blocks.iter().map(|block| line(block).to_string()).collect();
                format!("only the fenced rules are read, from lines {}", starts.join(", "))
            }
        };
        let mut warning = Diagnostic::warning("prose", message, &file.source, first)
            .with_hint("other reasoners take all of a file as rules; remove the rest, or make it comments");
        warning.rank = Rank::Style;
        file.prose_warning = Some(warning);
        file.asides.extend(self.prose);
    }
}

/// Two blocks that declare the same role are two versions of a game, and together they would be neither.
fn second_version(file: &ParsedFile, blocks: &[Span]) -> Option<SyntaxError> {
    let mut roles = file.rules.iter().filter(|rule| rule.head.is("role", 1) && rule.body.is_empty());
    let first = roles.next()?;
    let block = blocks.iter().find(|block| first.span.start < block.end)?;
    let name = first.head.arguments()[0].functor();
    let again =
        roles.find(|rule| rule.span.start > block.end && rule.head.arguments()[0].functor() == name)?;
    let error = SyntaxError::new("prose", "an earlier fenced block declares this role too", again.span);
    Some(error.with_hint("if the blocks are versions of one game, keep only one of them"))
}

/// A fence at the end of a line counts as a line of its own.
fn lines(text: &str) -> impl Iterator<Item = Line<'_>> {
    let mut next_start = 0;
    text.split_inclusive('\n').flat_map(split_off_fence).map(move |whole| {
        let start = next_start + whole.len() - whole.trim_start().len();
        next_start += whole.len();
        Line { text: whole.trim(), span: Span::new(start, start + whole.trim().len()) }
    })
}

fn split_off_fence(line: &str) -> impl Iterator<Item = &str> {
    let is_fence = |&at: &usize| {
        let (before, fence) = line.split_at(at);
        let is_in_comment = before.contains([';', '%', '#']) || before.contains("//");
        !is_in_comment && fence.trim_start_matches('`').trim_end().chars().all(char::is_alphanumeric)
    };
    let (before, fence) = line.split_at(line.find("```").filter(is_fence).unwrap_or(0));
    [before, fence].into_iter().filter(|part| !part.is_empty())
}

fn is_blank_or_comment(line: &str) -> bool {
    line.is_empty() || line.starts_with([';', '%', '#']) || line.starts_with("//")
}

fn first_is_rule(text: &str) -> bool {
    let first = lines(text).find(|line| !is_blank_or_comment(line.text));
    first.is_some_and(|line| starts_like_a_rule(line.text))
}

/// Whether a line starts as a sentence of either syntax does.
fn starts_like_a_rule(line: &str) -> bool {
    let mut tokens = infix::tokens(line);
    match (tokens.next(), tokens.next()) {
        (Some((Token::Open | Token::If, _)), _) => true,
        (Some((_, name)), Some((Token::Open, open))) => name.end == open.start,
        (_, Some((Token::If | Token::Operation | Token::Definition, _))) => true,
        (Some((Token::Name, _)), None | Some((Token::Stop, _))) => {
            line.starts_with(char::is_lowercase) && tokens.next().is_none()
        }
        _ => line.starts_with("/*"),
    }
}

/// A line such as "```kif".
#[derive(Clone, Copy)]
struct Fence<'a> {
    marks: &'a str,
    language: &'a str,
}

impl<'a> Fence<'a> {
    fn of(line: &'a str) -> Option<Self> {
        let mark = line.chars().next().filter(|mark| matches!(mark, '`' | '~'))?;
        let label = line.trim_start_matches(mark);
        let marks = &line[..line.len() - label.len()];
        let language = label.split_whitespace().next().unwrap_or_default();
        (marks.len() >= 3 && !label.contains(['`', '~', '('])).then_some(Self { marks, language })
    }

    fn closes(self, opening: Self) -> bool {
        self.language.is_empty() && self.marks.starts_with(opening.marks)
    }
}

struct Block<'a> {
    language: &'a str,
    lines: &'a [Line<'a>],
}

impl Block<'_> {
    fn has_rules(&self) -> bool {
        let is_other = OTHER_LANGUAGES.split(' ').any(|other| self.language.eq_ignore_ascii_case(other));
        !is_other && self.lines.iter().any(|line| starts_like_a_rule(line.text))
    }

    fn span(&self) -> Span {
        Span { start: self.lines[0].span.start, end: self.lines[self.lines.len() - 1].span.end }
    }
}

/// `None` if there is no fence. Rules at the very start are a block, and so is all that follows an unclosed fence.
fn fenced_blocks<'a>(lines: &'a [Line<'a>], starts_with_rules: bool) -> Option<Vec<Block<'a>>> {
    let fences = lines.iter().enumerate().filter_map(|(at, line)| Some((at, Fence::of(line.text)?)));
    // Among rules, `~~~` is three negations.
    let fences = fences.filter(|(_, fence)| !starts_with_rules || fence.marks.starts_with('`'));
    let fences: Vec<(usize, Fence)> = fences.collect();
    let &(first_at, first) = fences.first()?;
    let mut blocks = Vec::new();
    if starts_with_rules {
        blocks.push(Block { language: "", lines: &lines[..first_at] });
    }
    // The opening fence is easily missed in copying.
    let is_unopened = first.language.is_empty() && fences.len() % 2 == 1;
    let mut fences = fences.into_iter().skip(usize::from(starts_with_rules && is_unopened));
    while let Some((at, opening)) = fences.next() {
        let closing = fences.find(|(_, fence)| fence.closes(opening));
        let end = closing.map_or(lines.len(), |(end, _)| end);
        blocks.push(Block { language: opening.language, lines: &lines[at + 1..end] });
    }
    Some(blocks)
}

fn round_fences(text: &str, lines: &[Line], all: &[Block]) -> Surroundings {
    let blocks: Vec<Span> = all.iter().filter(|block| block.has_rules()).map(Block::span).collect();
    let fenced: Vec<Span> = all.iter().filter(|block| !block.lines.is_empty()).map(Block::span).collect();
    let is_in = |blocks: &[Span], line: &Line| {
        let next = blocks.partition_point(|block| block.end < line.span.end);
        blocks.get(next).is_some_and(|block| block.start <= line.span.start)
    };
    let outside = || lines.iter().filter(|line| !line.text.is_empty() && !is_in(&blocks, line));
    let mut prose: Vec<Span> = outside().map(|line| line.span).collect();
    if let Some(last) = all.last().filter(|block| block.has_rules()) {
        // Without its closing fence, a block runs on into the prose after it.
        let is_unclosed = prose.last().is_none_or(|line| line.end <= last.span().start);
        if is_unclosed {
            prose.extend(unfenced_prose(last.lines));
        }
    }
    let stray = outside().find(|line| !is_in(&fenced, line) && is_plainly_a_rule(line.text)).map(|line| {
        SyntaxError::new("prose", "this rule is outside the fences", line.span)
            .with_hint("only fenced rules are read; move it into a fence, or remove it")
    });
    Surroundings { error: stray.or_else(|| mixed_syntaxes(text, &blocks)), prose, blocks }
}

/// Prose may start with a parenthesis or a call, but is not a whole line like these.
fn is_plainly_a_rule(line: &str) -> bool {
    let is_whole = line.trim_end_matches('.').ends_with(')');
    let is_keyword_fact = ["(role ", "(init (", "role(", "init("].iter().any(|start| line.starts_with(start));
    let is_infix_rule = starts_like_a_rule(line) && line.contains(":-");
    line.starts_with("(<=") || is_infix_rule || is_keyword_fact && is_whole
}

fn mixed_syntaxes(text: &str, blocks: &[Span]) -> Option<SyntaxError> {
    let syntax = |block: &Span| detect::of_rules(&text[block.range()]);
    let first = syntax(blocks.first()?);
    let other = blocks.iter().find(|block| syntax(block) != first)?;
    let place = Span { end: end_of_line(text, *other), ..*other };
    let error = SyntaxError::new("prose", "this fenced block is in another syntax than the first", place);
    Some(error.with_hint("the blocks are read as one file; keep only those that make the game"))
}

/// The paragraphs of prose between sentences, and if there are any, the lines that [`may_be_prose`].
fn unfenced_prose(lines: &[Line]) -> Vec<Span> {
    let mut found = Vec::new();
    let mut has_prose = false;
    let mut is_in_paragraph = false;
    let mut depth = 0_usize;
    let mut ends_in_operator = false;
    for line in lines {
        let is_between_sentences = depth == 0 && !ends_in_operator;
        let is_wrapped = is_in_paragraph && !is_blank_or_comment(line.text);
        is_in_paragraph =
            is_between_sentences && !starts_like_a_rule(line.text) && (is_wrapped || is_prose(line.text));
        has_prose |= is_in_paragraph;
        if is_in_paragraph || is_between_sentences && may_be_prose(line.text) {
            found.push(line.span);
        } else if !is_blank_or_comment(line.text) {
            let code = line.text.split([';', '%']).next().unwrap_or_default();
            depth = (depth + code.matches('(').count()).saturating_sub(code.matches(')').count());
            let last_token = || infix::tokens(line.text).last().map(|(token, _)| token);
            ends_in_operator =
                depth == 0 && !code.starts_with('(') && last_token().is_some_and(Token::needs_more);
        }
    }
    if has_prose { found } else { Vec::new() }
}

/// A heading, a divider, a word or two with a capital, or a remark in parentheses.
fn may_be_prose(line: &str) -> bool {
    let remark = line.strip_prefix('(').and_then(|rest| rest.strip_suffix(".)").or(rest.strip_suffix(").")));
    let is_title = line.starts_with(char::is_uppercase) && !starts_like_a_rule(line);
    line.starts_with('#') || line == "---" || is_title || remark.is_some_and(is_prose)
}

/// Whether a line starts with a capital or with Markdown's marks and goes on as people write, or is plain English.
fn is_prose(line: &str) -> bool {
    let is_word = |word: &str| {
        let letters = word.trim_matches(|c| "*`\",.:!?".contains(c));
        letters.starts_with(char::is_alphabetic)
            && letters.chars().all(|c| c.is_alphabetic() || "'’-".contains(c))
    };
    let words: Vec<&str> = line.split_whitespace().collect();
    let Some((&first, rest)) = words.split_first() else { return false };
    let is_numbered = first.strip_suffix(['.', ')']).is_some_and(|number| number.parse::<u8>().is_ok());
    if is_numbered || ["-", "*", "•", ">"].contains(&first) || first.starts_with("**") {
        return words.iter().any(|word| is_word(word));
    }
    let small_words =
        rest.iter().filter(|word| word.starts_with(char::is_lowercase) && is_word(word)).count();
    let is_sentence =
        small_words >= 2 || small_words == 1 && line.ends_with('.') || line.ends_with([':', '!']);
    let is_english = COMMON_WORDS.iter().filter(|common| words.contains(common)).count() >= 2;
    let has_comment = line.contains([';', '%']);
    is_word(first) && (first.starts_with(char::is_uppercase) && is_sentence || is_english && !has_comment)
}
