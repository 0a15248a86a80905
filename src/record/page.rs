//! Matches as one web page that needs nothing else. Every step is written out, and the script only shows one at a time.

use std::collections::{HashMap, HashSet};

use super::format::Record;
use super::replay::Step;
use crate::base::error::Result;
use crate::base::markup::escaped;
use crate::board::{Board, Picture};
use crate::game::{Game, Reasoner};
use crate::term::Term;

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
    game: Game,
    reasoner: Reasoner,
    board: Board,
    /// An `article` for each match, with a `section` for each step.
    matches: String,
}

impl Page {
    /// A page of no matches. Finding the game's board takes up to about a second.
    pub fn new(game: &Game) -> Self {
        Self {
            game: game.clone(),
            reasoner: game.reasoner(),
            board: Board::new(game),
            matches: String::new(),
        }
    }

    /// Adds a match under a title.
    ///
    /// # Errors
    /// If it cannot be replayed to its end. The page then has the steps up to there, and the error.
    pub fn add(&mut self, title: &str, record: &Record) -> Result<()> {
        let (mut steps, mut outcome) = (Vec::new(), Ok(()));
        for step in record.replay(&mut self.reasoner) {
            outcome = step.map(|step| steps.push(step));
        }
        // A grid grows with the cells that it meets, and must not do so between two pictures.
        steps.iter().try_for_each(|step| self.board.picture(&step.state).map(drop))?;
        let (mut sections, mut before, mut seen) =
            (String::new(), None::<(Picture, Vec<Term>)>, HashMap::new());
        for step in &steps {
            let (picture, fluents) = (self.board.picture(&step.state)?, self.game.fluents(&step.state)?);
            let mut faults = self.faults(step)?;
            if let Some(earlier) = seen.insert(&step.state, step.number).filter(|_| step.goals.is_none()) {
                faults.push(format!("this is the state of step {earlier} again, so play can go on for ever"));
            }
            faults.extend(
                outcome.as_ref().err().filter(|_| step.number + 1 == steps.len()).map(ToString::to_string),
            );
            let svg = picture.to_svg(before.as_ref().map(|before| &before.0));
            let changes = before.map(|(_, earlier)| self.changes(&earlier, &fluents)).unwrap_or_default();
            let faults: String = faults.iter().map(|fault| element("p", "fault", fault)).collect();
            let led_here =
                step.number.checked_sub(1).map(|last| self.moves(record, &steps[last])).transpose()?;
            let (led_here, goals) = (led_here.unwrap_or_default(), self.goals(step)?);
            sections += &format!(
                "<section><figure>{svg}</figure><div>{faults}{goals}{led_here}{changes}</div></section>\n"
            );
            before = Some((picture, fluents));
        }
        if let (Err(error), []) = (&outcome, &steps[..]) {
            sections = format!("<section>{}</section>", element("p", "fault", &error.to_string()));
        }
        self.matches += &format!("<article data-title=\"{}\">\n{sections}</article>\n", escaped(title));
        outcome
    }

    /// About the bytes of the page so far.
    pub fn size(&self) -> usize {
        self.matches.len()
    }

    /// The page.
    pub fn to_html(&self) -> String {
        let (head, tail) = include_str!("page.html").split_once("{matches}").unwrap_or_default();
        [&head.replace("{title}", &escaped(self.game.source().name())), &self.matches, tail].concat()
    }

    fn text(&self, term: &Term) -> String {
        term.display(self.game.syntax()).to_string()
    }

    fn role(&self, index: usize) -> Result<String> {
        Ok(self.text(&self.game.role_term(self.game.roles()[index])?))
    }

    fn faults(&self, step: &Step) -> Result<Vec<String>> {
        let mut faults = step.warnings.clone();
        for role in self.game.player_roles() {
            let goal = step.goals.as_ref().and_then(|goals| goals[role.index()]);
            if let Some(goal) = goal.filter(|goal| !(0..=100).contains(goal)) {
                faults.push(format!(
                    "`{}` has the goal {goal}, which is not from 0 to 100",
                    self.role(role.index())?
                ));
            }
        }
        Ok(faults)
    }

    fn goals(&self, step: &Step) -> Result<String> {
        let Some(goals) = &step.goals else { return Ok(String::new()) };
        let row = |(role, goal): (usize, &Option<i32>)| {
            Ok(vec![self.role(role)?, goal.map_or("none".to_owned(), |goal| goal.to_string())])
        };
        Ok(table("The game is over", "goals", goals.iter().enumerate().map(row).collect::<Result<_>>()?))
    }

    /// The joint move that was made in a step, with each role's percepts.
    fn moves(&self, record: &Record, step: &Step) -> Result<String> {
        let mut rows = Vec::new();
        for (role, &mv) in step.played.iter().flatten().enumerate() {
            let mut row = vec![self.role(role)?, self.text(&self.game.move_term(mv)?)];
            // The first row of errors is for the start of the match.
            let error = record.errors.get(step.number + 1).and_then(|errors| errors.get(role));
            row.extend(
                error.filter(|error| !error.is_empty()).map(|error| format!("chosen by the host ({error})")),
            );
            let percepts =
                Vec::from_iter(step.sees.iter().flat_map(|sees| &sees[role]).map(|it| self.text(it)));
            row.extend((!percepts.is_empty()).then(|| format!("sees {}", percepts.join(" "))));
            rows.push(row);
        }
        Ok(table("Moves", "moves", rows))
    }

    fn changes(&self, before: &[Term], after: &[Term]) -> String {
        let only_in = |these: &[Term], others: &[Term], tag| -> String {
            let others: HashSet<&Term> = others.iter().collect();
            let changed = these.iter().filter(|fluent| !others.contains(fluent));
            changed.map(|fluent| element(tag, "fluent", &self.text(fluent)) + " ").collect()
        };
        format!(
            "<h2>Changes</h2><p>{}</p><p>{}</p>",
            only_in(after, before, "ins"),
            only_in(before, after, "del")
        )
    }
}

fn element(tag: &str, class: &str, text: &str) -> String {
    format!("<{tag} class=\"{class}\">{}</{tag}>", escaped(text))
}

fn table(heading: &str, class: &str, rows: Vec<Vec<String>>) -> String {
    let row = |cells: &Vec<String>| {
        format!(
            "<tr>{}</tr>",
            String::from_iter(cells.iter().map(|cell| format!("<td>{}</td>", escaped(cell))))
        )
    };
    format!("<h2>{heading}</h2><table class=\"{class}\">{}</table>", String::from_iter(rows.iter().map(row)))
}
