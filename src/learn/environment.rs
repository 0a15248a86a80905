//! A batch of matches with the bookkeeping that a learner expects: restarts, truncation and observations.

use super::recall::Recall;
use crate::base::bits;
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::memory::try_vec;
use crate::base::random::Random;
use crate::board::Planes;
use crate::game::{Batch, Encoding, Game, Role, State};

/// Many matches of one game, which start again as they finish.
///
/// Entries, actions and buffers are as in a [`Batch`], and so are the errors for a buffer of the wrong length.
#[derive(Clone, Debug)]
pub struct Environment {
    batch: Batch,
    encoding: Encoding,
    random: Random,
    restarts: bool,
    /// By entry.
    steps: Vec<u32>,
    is_over: Vec<bool>,
    transition: Transition,
    recall: Option<Recall>,
    /// Inferred when they are first asked for.
    planes: Option<Planes>,
    actions: Vec<usize>,
    goals: Vec<Option<i32>>,
}

/// What a step did to each entry of an [`Environment`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Transition {
    /// Whether the match ended with a goal for every player.
    pub terminated: Vec<bool>,
    /// Whether a fault of the rules ended it instead: a role had no legal move, a player no single goal, or the match
    /// passed [`Limits::match_steps`](crate::Limits::match_steps).
    pub truncated: Vec<bool>,
    /// Each role's goal where the match terminated, and otherwise 0.
    pub goals: Vec<i32>,
}

impl Environment {
    /// In place of an action, a uniformly random legal one. The role `random` should always get it.
    pub const RANDOM_ACTION: usize = Batch::NO_ACTION;

    /// This many matches, with a seed for the random actions.
    ///
    /// # Errors
    /// As for [`Game::batch`], or if no move can be made in the initial state.
    pub fn new(game: &Game, len: usize, seed: u64) -> Result<Self> {
        let batch = game.batch(len)?;
        let encoding = game.encoding()?;
        let roles = game.roles().len();
        if game.reasoner().all_legal_moves(&game.initial_state())?.iter().any(Vec::is_empty) {
            return Err(Error::new(ErrorKind::Rules, "no joint move can be made in the initial state"));
        }
        Ok(Self {
            batch,
            recall: game.has_percepts().then(|| Recall::new(game, &encoding, len)).transpose()?,
            encoding,
            random: Random::for_match(seed, 0),
            restarts: true,
            steps: try_vec(0, len)?,
            transition: Transition {
                terminated: try_vec(false, len)?,
                truncated: try_vec(false, len)?,
                goals: try_vec(0, len * roles)?,
            },
            is_over: try_vec(false, len)?,
            planes: None,
            actions: try_vec(0, len * roles)?,
            goals: try_vec(None, len * roles)?,
        })
    }

    /// Leaves a finished match in its last state, where its actions are ignored, until [`reset`](Self::reset).
    #[must_use]
    pub fn without_restarts(self) -> Self {
        Self { restarts: false, ..self }
    }

    /// The number of matches.
    pub fn len(&self) -> usize {
        self.batch.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.batch.is_empty()
    }

    /// The numbers of the fluents and the actions.
    pub fn encoding(&self) -> &Encoding {
        &self.encoding
    }

    /// One entry's true state.
    pub fn state(&self, entry: usize) -> Result<State> {
        self.batch.state(entry)
    }

    /// Starts every match again, and the random actions too if a seed is given.
    pub fn reset(&mut self, seed: Option<u64>) -> Result<()> {
        self.random = seed.map_or(self.random, |seed| Random::for_match(seed, 0));
        self.is_over.fill(true);
        self.restart()
    }

    /// The shape of one entry's observation: `[fluents]`, or in a game that [has percepts](Game::has_percepts)
    /// `[roles, features]`.
    pub fn observation_shape(&self) -> Vec<usize> {
        match &self.recall {
            Some(recall) => vec![self.batch.game().roles().len(), recall.width],
            None => vec![self.encoding.fluents().len()],
        }
    }

    /// What each flag of a role's observation says. It is a fluent, or in a game that has percepts one of `(sees P)` and
    /// `(does M)` for the last step, and `(saw P)` and `(did M)` for any step. Flags past these are false.
    pub fn feature_names(&self, role: Role) -> Result<Vec<String>> {
        self.batch.game().id().check_owns(role.game, "role")?;
        match &self.recall {
            Some(recall) => recall.names(role.index()),
            None => Ok(self.encoding.fluents().iter().map(ToString::to_string).collect()),
        }
    }

    /// Each entry's observation. In a game that has percepts, a role's holds only its own moves and percepts.
    pub fn observations(&mut self, observations: &mut [bool]) -> Result<()> {
        let Some(recall) = &self.recall else { return self.batch.fluents(observations) };
        check_length("observations", observations.len(), recall.observations.len())?;
        observations.copy_from_slice(&recall.observations);
        Ok(())
    }

    /// What each plane holds, and the rows and columns of one.
    ///
    /// # Errors
    /// If the game has percepts, or no [board](crate::board) is found in it.
    pub fn plane_layout(&mut self) -> Result<(&[String], [usize; 2])> {
        let planes = planes_of(&mut self.planes, self.batch.game(), &self.encoding)?;
        Ok((&planes.names, planes.size))
    }

    /// Each entry's board by plane, row from the top and column. Whose turn it is fills a whole plane.
    ///
    /// # Errors
    /// As for [`plane_layout`](Self::plane_layout), or if the system has no room for a copy of the fluents.
    pub fn planes(&mut self, cells: &mut [bool]) -> Result<()> {
        let planes = planes_of(&mut self.planes, self.batch.game(), &self.encoding)?;
        check_length("planes", cells.len(), planes.len() * self.batch.len())?;
        let count = self.encoding.fluents().len();
        let mut fluents = try_vec(false, count * self.batch.len())?;
        self.batch.fluents(&mut fluents)?;
        let boards = cells.chunks_exact_mut(planes.len().max(1));
        for (fluents, cells) in fluents.chunks_exact(count.max(1)).zip(boards) {
            planes.fill(fluents, cells);
        }
        Ok(())
    }

    /// The length of a mask.
    pub fn max_actions(&self) -> usize {
        self.batch.max_actions()
    }

    /// As [`Batch::legal_masks`].
    pub fn masks(&mut self, masks: &mut [bool]) -> Result<()> {
        self.batch.legal_masks(masks)
    }

    /// Picks a legal action for each role in each entry, uniformly.
    pub fn sample_actions(&mut self, actions: &mut [usize]) -> Result<()> {
        self.batch.sample_actions(self.random.next(), actions)
    }

    /// Plays a joint move in each entry.
    ///
    /// # Errors
    /// If an action is not legal. No entry is then changed.
    pub fn step(&mut self, actions: &[usize]) -> Result<&Transition> {
        check_length("actions", actions.len(), self.actions.len())?;
        self.set_actions(actions)?;
        match &mut self.recall {
            Some(recall) => recall.step(&mut self.batch, &self.actions)?,
            None => self.batch.step(&self.actions)?,
        }
        self.find_endings()?;
        if self.restarts {
            self.restart()?;
        }
        // The masks need the legal moves after the restarts, so dead ends are looked for only now.
        self.batch.for_each_without_move(|entry| {
            self.transition.truncated[entry] |= !std::mem::replace(&mut self.is_over[entry], true);
        });
        if self.restarts {
            self.restart()?;
        }
        Ok(&self.transition)
    }

    /// Takes these actions, but draws the random ones and leaves out those of finished matches.
    fn set_actions(&mut self, actions: &[usize]) -> Result<()> {
        if actions.contains(&Self::RANDOM_ACTION) {
            self.batch.sample_actions(self.random.next(), &mut self.actions)?;
            for (played, &given) in self.actions.iter_mut().zip(actions) {
                *played = if given == Self::RANDOM_ACTION { *played } else { given };
            }
        } else {
            self.actions.copy_from_slice(actions);
        }
        if !self.restarts {
            let roles = self.batch.game().roles().len();
            for_each_set(&self.is_over, |entry| {
                self.actions[entry * roles..][..roles].fill(Batch::NO_ACTION)
            });
        }
        Ok(())
    }

    fn find_endings(&mut self) -> Result<()> {
        let Transition { terminated, truncated, goals } = &mut self.transition;
        self.batch.terminal(terminated)?;
        self.batch.goals(&mut self.goals)?;
        goals.fill(0);
        let game = self.batch.game();
        let roles = game.roles().len();
        let chance = game.random_role().map(Role::index);
        let max_steps = game.limits().match_steps;
        // Every match that ends counts as truncated until its goals are found.
        let entries = self.steps.iter_mut().zip(&mut self.is_over).zip(&mut *terminated).zip(&mut *truncated);
        for (((steps, is_over), is_terminal), ends) in entries {
            *steps = steps.saturating_add(1);
            *ends = (*is_terminal | (*steps >= max_steps)) & !*is_over;
            *is_terminal &= *ends;
            *is_over |= *ends;
        }
        for_each_set(terminated, |entry| {
            let found = &self.goals[entry * roles..][..roles];
            if found.iter().enumerate().all(|(role, goal)| goal.is_some() || Some(role) == chance) {
                truncated[entry] = false;
                for (to, goal) in goals[entry * roles..].iter_mut().zip(found) {
                    *to = goal.unwrap_or(0);
                }
            }
        });
        for (is_scored, is_cut) in terminated.iter_mut().zip(truncated) {
            *is_scored &= !*is_cut;
        }
        Ok(())
    }

    /// Puts the finished matches in the initial state.
    fn restart(&mut self) -> Result<()> {
        self.batch.restart(&self.is_over)?;
        for_each_set(&self.is_over, |entry| {
            self.steps[entry] = 0;
            if let Some(recall) = &mut self.recall {
                recall.forget(entry);
            }
        });
        self.is_over.fill(false);
        Ok(())
    }
}

/// Few matches end at a step, so skipping 64 flags at a time beats a branch on each.
fn for_each_set(flags: &[bool], on_entry: impl FnMut(usize)) {
    bits::ones_of(flags.chunks(64).map(bits::pack)).for_each(on_entry);
}

fn planes_of<'a>(known: &'a mut Option<Planes>, game: &Game, encoding: &Encoding) -> Result<&'a Planes> {
    if game.has_percepts() {
        return Err(Error::new(ErrorKind::Unsupported, "planes would show what this game hides"));
    }
    if known.is_none() {
        *known = Planes::new(game, encoding.fluents());
    }
    let no_board = || Error::new(ErrorKind::Unsupported, "this game has no board, and so no planes");
    known.as_ref().ok_or_else(no_board)
}

fn check_length(what: &str, found: usize, wanted: usize) -> Result<()> {
    let message = || format!("the buffer of {what} must hold {wanted}, not {found}");
    if found == wanted { Ok(()) } else { Err(Error::new(ErrorKind::Input, message())) }
}
