//! A whole rule file in another syntax, with its comments and paragraphs.

use super::ast::{Description, TermKind, Translation};
use super::print::Printer;
use super::stanford::Purpose;
use super::{ParsedFile, detect, infix, read};
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::limits::Limits;
use crate::base::sort::DynSort;
use crate::base::source::{Source, Span};
use crate::base::stack;
use crate::term::Syntax;

/// A longer rule has a line for each literal.
const LINE_WIDTH: usize = 100;

/// Writes a rule file in another syntax, with its comments. The game plays the same, with the same moves and fluents.
/// Stanford's dialect comes out as ordinary rules.
///
/// ```
/// use hornet::{Limits, Source, Syntax};
///
/// let infix = hornet::convert(&Source::new("rules", "(role me) ; alone"), Syntax::Infix, &Limits::default())?;
/// assert_eq!(infix, "role(me)  % alone\n");
/// # Ok::<(), hornet::Error>(())
/// ```
///
/// # Errors
/// If the rules cannot be read, or use a part of Stanford's dialect that has no ordinary rules.
pub fn convert(source: &Source, to: Syntax, limits: &Limits) -> Result<String> {
    stack::with_room(limits.max_levels_in(source.text()), || rewrite(source, to, limits))
}

fn rewrite(source: &Source, to: Syntax, limits: &Limits) -> Result<String> {
    let file = read(source, limits)?.whole()?;
    let mut text = source.text().to_owned();
    for sign in &file.foreign_comments {
        text.replace_range(sign.range(), &";".repeat(sign.range().len()));
    }
    let mut asides = file.asides.clone();
    asides.dyn_sort_by(Ord::cmp);
    let Description { syntax: from, rules, translation: Translation { implied, .. }, .. } =
        portable(file, to)?;
    let printer = Printer::new(to, rules.iter().chain(&implied));
    let mut output = Output { source: &text, asides: &asides, from, to, copied: 0, text: String::new() };
    for rule in &rules {
        output.copy_comments(rule.span.start as usize, Stretch::BetweenRules);
        // A comment inside a rule goes above it, since the rule's lines break elsewhere now.
        output.copy_comments(rule.span.end as usize, Stretch::InRule);
        output.add_line(&printer.rule(rule, LINE_WIDTH));
    }
    output.copy_comments(source.text().len(), Stretch::BetweenRules);
    if !implied.is_empty() {
        output.end_paragraph();
        output.add_line(&format!("{} What Stanford's dialect takes for granted", comment_sign(to)));
        implied.iter().for_each(|rule| output.add_line(&printer.rule(rule, LINE_WIDTH)));
    }
    if to == Syntax::Infix && detect::of_rules(&output.text) != to {
        // Quoted names can hide the marks of infix, and a comment at the top settles it.
        output.text.insert_str(0, "% In infix syntax\n");
    }
    Ok(output.text.trim_end().to_owned() + "\n")
}

/// The rules as the match protocol sends them: KIF on one line, without comments or an outer list.
pub(crate) fn to_kif_line(source: &Source, limits: &Limits) -> Result<String> {
    stack::with_room(limits.max_levels_in(source.text()), || {
        let description = portable(read(source, limits)?.whole()?, Syntax::Kif)?;
        let all = description.rules.iter().chain(&description.translation.implied);
        let printer = Printer::new(Syntax::Kif, all.clone());
        Ok(all.map(|rule| printer.rule(rule, usize::MAX)).collect::<Vec<_>>().join(" "))
    })
}

/// The rules of a file in a form that other reasoners accept.
fn portable(file: ParsedFile, to: Syntax) -> Result<Description> {
    let mut description = file.translate(Purpose::Print);
    if !description.translation.refused.is_empty() {
        return Err(Error::diagnosed(ErrorKind::Rules, description.translation.refused));
    }
    // A text that starts with a parenthesis is sure to be read back as KIF, and a line that does is not taken for prose.
    for (index, rule) in description.rules.iter_mut().enumerate() {
        let is_plain = rule.head.name.starts_with(|first: char| first.is_lowercase() || first.is_numeric());
        if to == Syntax::Kif && rule.body.is_empty() && (index == 0 || !is_plain) {
            rule.head.kind = TermKind::Compound(rule.head.arguments().to_vec());
        }
    }
    Ok(description)
}

fn comment_sign(syntax: Syntax) -> char {
    if syntax == Syntax::Kif { ';' } else { '%' }
}

/// Where a part of the source lies.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Stretch {
    BetweenRules,
    InRule,
}

struct Output<'a> {
    source: &'a str,
    /// Those of [`ParsedFile::asides`] that have not been written, in order.
    asides: &'a [Span],
    from: Syntax,
    to: Syntax,
    /// The comments before this place in the source have been written.
    copied: usize,
    text: String,
}

impl Output<'_> {
    fn add_line(&mut self, line: &str) {
        self.text.extend([line, "\n"]);
    }

    fn end_paragraph(&mut self) {
        if !self.text.is_empty() && !self.text.ends_with("\n\n") {
            self.text.push('\n');
        }
    }

    /// Copies the comments up to `end`, and the blank lines too if this text lies between rules. Asides become comments.
    fn copy_comments(&mut self, end: usize, stretch: Stretch) {
        while let Some(aside) =
            self.asides.first().map(|aside| aside.range()).filter(|aside| aside.start < end)
        {
            self.asides = &self.asides[1..];
            // A directive may have a comment inside it.
            if aside.start < self.copied {
                continue;
            }
            self.copy_line_comments(aside.start, stretch);
            let text = &self.source[aside.clone()];
            let words = text.strip_prefix("/*").and_then(|rest| rest.strip_suffix("*/")).unwrap_or(text);
            for line in words.trim().lines() {
                self.add_line(format!("{} {}", comment_sign(self.to), line.trim()).trim_end());
            }
            self.copied = aside.end;
        }
        self.copy_line_comments(end, stretch);
    }

    fn copy_line_comments(&mut self, end: usize, stretch: Stretch) {
        let is_between_rules = stretch == Stretch::BetweenRules;
        let text = self.source.get(self.copied..end).unwrap_or_default();
        let follows_rule = is_between_rules && self.copied > 0;
        self.copied = self.copied.max(end);
        for (number, line) in text.split_inclusive('\n').enumerate() {
            let Some(comment) = self.comment_in(line) else {
                if is_between_rules && number > 0 && line.ends_with('\n') && line.trim().is_empty() {
                    self.end_paragraph();
                }
                continue;
            };
            if number == 0 && follows_rule {
                self.text.pop();
                self.text.push_str("  ");
            }
            let words = comment.trim_start_matches(comment_sign(self.from));
            let signs = comment_sign(self.to).to_string().repeat(comment.len() - words.len());
            self.add_line(&(signs + words.trim_end()));
        }
    }

    fn comment_in<'a>(&self, line: &'a str) -> Option<&'a str> {
        // In infix, the sign may also be part of a quoted name.
        let last_token = if self.from == Syntax::Infix { infix::tokens(line).last() } else { None };
        let rest = &line[last_token.map_or(0, |(_, span)| span.end as usize)..];
        rest.find(comment_sign(self.from)).map(|at| &rest[at..])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn infix_whose_quoted_names_hide_its_marks_still_reads_as_infix() {
        let limits = Limits::default();
        let printed = convert(&Source::new("odd", "(x) (f %) a b c d"), Syntax::Infix, &limits).unwrap();
        let reading = read(&Source::new("printed", &printed), &limits).unwrap().whole().unwrap();
        assert_eq!((reading.syntax, reading.rules.len()), (Syntax::Infix, 6), "{printed}");
        assert!(printed.starts_with('%'), "{printed}");
    }
}
