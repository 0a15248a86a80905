//! Matches as one web page that needs nothing else.

use super::format::Record;
use super::sections::{SectionWriter, element};
use crate::base::error::Result;
use crate::base::markup::{escaped, shortened};
use crate::board::Board;
use crate::game::{Game, Reasoner};

const TEMPLATE: &str = include_str!("page.html");

/// The most characters of a match's title in the notice that the page is cut.
const MAX_NOTICE_TITLE: usize = 60;
/// Bytes that are kept free for that notice, and for closing tags.
const RESERVE: usize = 1024;

/// A page that steps through matches by slider and keys. It shows the board, what changed, the moves, the percepts, and
/// any fault of the rules that the match runs into.
///
/// ```
/// use hornet::record::{Page, Record};
///
/// let game = hornet::Game::bundled("tic-tac-toe")?;
/// let (moves, _) = game.reasoner().play_text(&game.initial_state(), "(mark 2 2) (mark 1 1)")?;
/// let mut page = Page::new(&game);
/// page.add("An opening", &Record::new(&game, &moves)?)?;
/// assert!(page.to_html().contains("(mark 2 2)"));
/// # Ok::<(), hornet::Error>(())
/// ```
#[derive(Debug)]
pub struct Page {
    reasoner: Reasoner,
    writer: SectionWriter,
    /// An `article` for each match, with a `section` for each step.
    matches: String,
    match_count: usize,
    max_matches: usize,
    max_size: usize,
    /// The title of the match in which a limit was reached, and its first step that is left out.
    cut: Option<(String, usize)>,
}

impl Page {
    /// A page of no matches. Finding the game's board takes a few seconds at most.
    pub fn new(game: &Game) -> Self {
        Self::with_board(Board::new(game))
    }

    /// A page of no matches of the board's game, which are drawn on that board.
    pub fn with_board(board: Board) -> Self {
        Self {
            reasoner: board.game().reasoner(),
            writer: SectionWriter::new(board),
            matches: String::new(),
            match_count: 0,
            max_matches: usize::MAX,
            max_size: usize::MAX,
            cut: None,
        }
    }

    /// Ends the page, with a notice, before it would pass this many matches or bytes. By default it has no limits.
    #[must_use]
    pub fn with_limits(self, matches: usize, bytes: usize) -> Self {
        Self { max_matches: matches, max_size: bytes, ..self }
    }

    /// If a limit has ended the page, how many steps it has of the match at which that happened; perhaps none.
    pub fn cut_at(&self) -> Option<usize> {
        self.cut.as_ref().map(|&(_, step)| step)
    }

    /// Adds a match under a title, as far as the [limits](Self::with_limits) allow.
    ///
    /// # Errors
    /// If it cannot be replayed to its end. The page then has the steps up to there, and the error.
    pub fn add(&mut self, title: &str, record: &Record) -> Result<()> {
        if self.match_count == self.max_matches {
            self.cut.get_or_insert_with(|| (title.to_owned(), 0));
        }
        if self.cut.is_some() {
            return Ok(());
        }
        // A grid grows with the cells that it meets, and should not do so between two pictures. Replaying twice spares
        // keeping all the states.
        let mut step_count = 0;
        let mut outcome = Ok(());
        for step in record.replay(&mut self.reasoner) {
            match step {
                Ok(step) => {
                    self.writer.make_room_for(&step.state)?;
                    step_count += 1;
                }
                Err(error) => outcome = Err(error),
            }
        }
        if self.match_count == 0 {
            self.writer.draw_start()?;
        }

        let opening = format!("<article data-title=\"{}\">\n", escaped(title));
        let room = self.max_size.saturating_sub(self.size() + opening.len() + RESERVE);
        let steps = record.replay(&mut self.reasoner).take(step_count);
        let (sections, cut_at) = self.writer.sections(record, steps, outcome.as_ref().err(), room)?;
        self.cut = cut_at.map(|step| (title.to_owned(), step));
        if !sections.is_empty() {
            self.matches.extend([&opening, &sections, "</article>\n"]);
            self.match_count += 1;
        } else if self.match_count == 0 {
            self.writer.start.clear();
        }
        outcome
    }

    /// About the bytes of the page so far.
    pub fn size(&self) -> usize {
        let title = escaped(self.reasoner.game().source().name());
        let start: usize = self.writer.start.iter().map(|part| part.len() + 1).sum();
        TEMPLATE.len() + 2 * title.len() + start + self.matches.len()
    }

    /// The page.
    pub fn to_html(&self) -> String {
        let (head, tail) = TEMPLATE.split_once("{matches}").unwrap_or_default();
        let head = head.replace("{title}", &escaped(self.reasoner.game().source().name()));
        let figure = format!("<figure>{}</figure>\n", self.writer.start.join("\n"));
        [&head, &self.notice(), &figure, &self.matches, tail].concat()
    }

    fn notice(&self) -> String {
        let Some((title, step)) = &self.cut else { return String::new() };
        let title = shortened(title, MAX_NOTICE_TITLE);
        let place = if *step == 0 { title } else { format!("step {step} of {title}") };
        element("p", "notice", &format!("This page is cut short by its limit. It ends before {place}."))
    }
}
