//! The steps of a match as sections of a web page.
//!
//! The figure of the initial state is written once, a part to a line. Each step has its text, and the edits that turn
//! the figure before it into its own. So the page grows with what changes, whatever the size of a state.

use std::collections::{HashMap, HashSet};
use std::hash::{BuildHasher, RandomState};

use super::edits::edits;
use super::format::Record;
use super::replay::Step;
use crate::base::error::{Error, Result};
use crate::base::markup::escaped;
use crate::board::{Board, Picture};
use crate::game::{Game, State};
use crate::term::Term;

#[derive(Debug)]
pub(super) struct SectionWriter {
    game: Game,
    board: Board,
    /// The parts of the figure that every match starts from.
    pub(super) start: Vec<String>,
}

/// A step as it is shown, which the next is compared with.
struct ShownStep {
    step: Step,
    picture: Picture,
    fluents: Vec<Term>,
    figure: Vec<String>,
}

impl SectionWriter {
    pub(super) fn new(board: Board) -> Self {
        Self { game: board.game().clone(), board, start: Vec::new() }
    }

    /// Lets the grids grow to take in a state's cells.
    pub(super) fn make_room_for(&mut self, state: &State) -> Result<()> {
        self.board.picture(state).map(drop)
    }

    pub(super) fn draw_start(&mut self) -> Result<()> {
        let picture = self.board.picture(&self.game.initial_state())?;
        self.start = self.figure(&picture, None);
        Ok(())
    }

    /// A section for each step that fits in `room` bytes, and the number of the first that does not. The `error` is
    /// what ended the steps.
    pub(super) fn sections(
        &mut self,
        record: &Record,
        steps: impl Iterator<Item = Result<Step>>,
        error: Option<&Error>,
        room: usize,
    ) -> Result<(String, Option<usize>)> {
        let mut steps = steps.peekable();
        if let (None, Some(error)) = (steps.peek(), error) {
            let section = format!("<section>{}</section>", element("p", "fault", &error.to_string()));
            return Ok(if section.len() <= room { (section, None) } else { (String::new(), Some(0)) });
        }
        let mut sections = String::new();
        let mut before: Option<ShownStep> = None;
        // By the hash of each state, since the states themselves would take steps times cells.
        let mut seen = HashMap::new();
        let hasher = RandomState::new();
        while let Some(step) = steps.next().transpose()? {
            let mut faults = self.faults(&step)?;
            let earlier = seen.insert(hasher.hash_one(&step.state), step.number);
            if let Some(earlier) = earlier.filter(|_| step.goals.is_none()) {
                faults.push(format!("this is the state of step {earlier} again, so play can go on for ever"));
            }
            if steps.peek().is_none() {
                faults.extend(error.map(ToString::to_string));
            }
            let picture = self.board.picture(&step.state)?;
            let figure = self.figure(&picture, before.as_ref().map(|before| &before.picture));
            let shown = ShownStep { fluents: self.game.fluents(&step.state)?, step, picture, figure };
            let section = self.section(record, &shown, before.as_ref(), &faults)?;
            if sections.len() + section.len() > room {
                return Ok((sections, Some(shown.step.number)));
            }
            sections += &section;
            before = Some(shown);
        }
        Ok((sections, None))
    }

    fn section(
        &self,
        record: &Record,
        shown: &ShownStep,
        before: Option<&ShownStep>,
        faults: &[String],
    ) -> Result<String> {
        let mut text: String = faults.iter().map(|fault| element("p", "fault", fault)).collect();
        text += &self.goals(&shown.step)?;
        if let Some(before) = before {
            text += &self.moves(record, &before.step)?;
            text += &self.changes(&before.fluents, &shown.fluents);
        }
        let earlier_figure = before.map_or(&self.start, |before| &before.figure);
        let edits = serde_json::json!(edits(earlier_figure, &shown.figure)).to_string();
        // The parts are markup already, and have no single quote.
        Ok(format!("<section data-edits='{}'><div>{text}</div></section>\n", edits.replace('&', "&amp;")))
    }

    /// The parts of a state's markup. The browser wraps the other fluents, so that a new one does not move the rest.
    fn figure(&self, picture: &Picture, before: Option<&Picture>) -> Vec<String> {
        let mut parts = Vec::new();
        if !picture.grids.is_empty() {
            parts = picture.svg_parts(before, &[]);
        }
        parts.push("<figcaption>".to_owned());
        parts
            .extend(picture.other_fluents.iter().map(|fluent| element("span", "fluent", &self.text(fluent))));
        parts.push("</figcaption>".to_owned());
        parts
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
                let role = self.role(role.index())?;
                faults.push(format!("`{role}` has the goal {goal}, which is not from 0 to 100"));
            }
        }
        Ok(faults)
    }

    fn goals(&self, step: &Step) -> Result<String> {
        let Some(goals) = &step.goals else { return Ok(String::new()) };
        let mut rows = Vec::new();
        for (&role, goal) in self.game.roles().iter().zip(goals) {
            let goal = match goal {
                Some(goal) => goal.to_string(),
                None if Some(role) == self.game.random_role() => continue,
                None => "none".to_owned(),
            };
            rows.push(vec![self.role(role.index())?, goal]);
        }
        Ok(table("The game is over", "goals", rows))
    }

    /// The joint move that was made in a step, with each role's percepts.
    fn moves(&self, record: &Record, step: &Step) -> Result<String> {
        let mut rows = Vec::new();
        for (role, &mv) in step.played.iter().flatten().enumerate() {
            let mut row = vec![self.role(role)?, self.text(&self.game.move_term(mv)?)];
            // The first row of errors is for the start of the match.
            let error = record.errors.get(step.number + 1).and_then(|errors| errors.get(role));
            if let Some(error) = error.filter(|error| !error.is_empty()) {
                row.push(format!("chosen by the host ({error})"));
            }
            let percepts =
                Vec::from_iter(step.sees.iter().flat_map(|sees| &sees[role]).map(|it| self.text(it)));
            if !percepts.is_empty() {
                row.push(format!("sees {}", percepts.join(" ")));
            }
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
        let added = only_in(after, before, "ins");
        let removed = only_in(before, after, "del");
        format!("<h2>Changes</h2><p>{added}</p><p>{removed}</p>")
    }
}

pub(super) fn element(tag: &str, class: &str, text: &str) -> String {
    format!("<{tag} class=\"{class}\">{}</{tag}>", escaped(text))
}

fn table(heading: &str, class: &str, rows: Vec<Vec<String>>) -> String {
    let row = |cells: &Vec<String>| {
        let cells: String = cells.iter().map(|cell| format!("<td>{}</td>", escaped(cell))).collect();
        format!("<tr>{cells}</tr>")
    };
    format!("<h2>{heading}</h2><table class=\"{class}\">{}</table>", String::from_iter(rows.iter().map(row)))
}
