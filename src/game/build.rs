//! Gives a game its propnet: at once if the job ahead repays that, when something needs it, or once the prover has
//! worked for long enough.

use std::time::Duration;

use super::context::{Context, Refusal};
use super::loaded::Game;
use super::options::{Engine, Options, Workload};
use crate::base::cancel::CancelToken;
use crate::base::clock::Deadline;
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::fork::process_id;
use crate::base::limits::{Limit, Limits};
use crate::base::stack;
use crate::base::threads::spawn;
use crate::circuit::optimise::PASSES;
use crate::ground;
use crate::propnet::{Propnet, Settings};

/// Nobody notices a wait this short, so it is always worth a try.
const UNNOTICED_WAIT: Duration = Duration::from_millis(100);

/// How often a thread looks whether another's build has ended.
const POLL: Duration = Duration::from_millis(2);

impl Game {
    /// Builds the propnet now, unless the game has it. [`batch`](Self::batch), [`encoding`](Self::encoding) and the jobs
    /// do so by themselves; this chooses the moment, and can be cancelled. A game that was loaded with
    /// [`Engine::Prover`] still answers on the prover.
    ///
    /// ```
    /// use hornet::{CancelToken, Engine, Game};
    ///
    /// let game = Game::bundled("hex")?;
    /// game.build_propnet(&CancelToken::new())?;
    /// assert_eq!(game.engine(), Engine::Propnet);
    /// # Ok::<(), hornet::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the propnet declines the rules, or would pass the game's [limits](Self::limits), or if the token is cancelled.
    pub fn build_propnet(&self, cancel: &CancelToken) -> Result<()> {
        self.any_propnet(&Deadline::on_cancel(cancel)).map(drop)
    }

    /// The propnet, for a job that cannot do without it. Passing the deadline counts as being cancelled.
    pub(crate) fn require_propnet(&self, job: &str, deadline: &Deadline) -> Result<&Propnet> {
        let lacking = |reason: &str| {
            let message =
                format!("{job} needs the game's circuit, but {reason}; it still plays one state at a time");
            Error::new(ErrorKind::Unsupported, message)
        };
        if self.options().engine == Engine::Prover {
            return Err(lacking("it was loaded on the prover"));
        }
        match self.any_propnet(deadline) {
            Err(error) if !error.is_transient() => Err(lacking(&format!("it has none: {error}"))),
            outcome => outcome,
        }
    }

    /// The propnet, whichever engine was asked for. It has all the time that the limits give.
    pub(super) fn any_propnet(&self, deadline: &Deadline) -> Result<&Propnet> {
        let options = self.options().clone().with_workload(Workload::Unknown);
        self.context().build(&options, self.limits().propnet_time, deadline)
    }

    /// Builds the propnet if it was asked for, or if that takes under half of the job's time on the prover. A build that
    /// is given up then makes the job at most half as long again.
    pub(super) fn prepare_engine(&self, cancel: &CancelToken) -> Result<()> {
        let deadline = Deadline::on_cancel(cancel);
        let max_time = self.limits().propnet_time;
        match self.options().engine {
            Engine::Prover => {}
            Engine::Propnet => {
                self.context().build(self.options(), max_time, &deadline)?;
            }
            Engine::Auto => {
                let worthwhile = (self.time_on_prover() / 2).max(UNNOTICED_WAIT);
                if self.context().build(self.options(), worthwhile.min(max_time), &deadline).is_err() {
                    cancel.check()?;
                }
            }
        }
        if self.propnet().is_some() {
            // Settle the form of the states now. A game that shares them but is kept on the prover would choose terms.
            self.catalog_of_states();
        }
        tracing::info!(engine = %self.engine(), reason = self.reason_for_engine());
        Ok(())
    }

    /// Builds the propnet on another thread, which ends early if this game is dropped. Where there are no threads, it
    /// builds on the caller's. The prover serves if the build fails.
    pub(super) fn build_meanwhile(&self, cancel: &CancelToken) {
        if self.context().builds.read().running_in == Some(process_id()) {
            return;
        }
        // A view of its own, so that the thread does not keep this one alive.
        let builder = self.view(self.options().clone());
        let until_dropped = self.until_dropped().clone();
        if spawn(Box::new(move || drop(builder.build_propnet(&until_dropped)))).is_err() {
            let _ = self.build_propnet(cancel);
        }
    }
}

/// The right to build a game's propnet, which one thread has at a time.
struct Turn<'a>(&'a Context);

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        self.0.builds.write().running_in = None;
    }
}

impl Context {
    /// `time` is the counted time that this attempt may take, which is at most the limit.
    fn build(&self, options: &Options, time: Duration, deadline: &Deadline) -> Result<&Propnet> {
        let _turn = loop {
            if let Some(known) = self.propnet.get() {
                return Ok(known);
            }
            if let Some(turn) = self.take_turn(&options.limits, time)? {
                break turn;
            }
            if deadline.has_passed() {
                return Err(Error::cancelled());
            }
            std::thread::sleep(POLL);
        };
        let levels = options.limits.max_levels_in(self.program.source.text());
        match stack::with_room(levels, || self.new_propnet(options, time, deadline)) {
            Ok(propnet) => Ok(self.get_or_make(&self.propnet, || propnet)),
            Err(error) if !error.is_transient() => {
                let refusal = Refusal { limits: options.limits.clone(), time, error: error.clone() };
                self.builds.write().refusals.push(refusal);
                Err(error)
            }
            Err(error) => Err(error),
        }
    }

    /// `None` if another thread is building, or has just finished. Fails if the same attempt has been refused.
    fn take_turn(&self, limits: &Limits, time: Duration) -> Result<Option<Turn<'_>>> {
        let mut builds = self.builds.write();
        if let Some(refusal) = builds.refusals.iter().find(|it| it.limits == *limits && it.time == time) {
            return Err(refusal.error.clone());
        }
        if builds.running_in == Some(process_id()) || self.propnet.get().is_some() {
            return Ok(None);
        }
        builds.running_in = Some(process_id());
        Ok(Some(Turn(self)))
    }

    fn new_propnet(&self, options: &Options, time: Duration, deadline: &Deadline) -> Result<Propnet> {
        let mut budget = ground::budget(&options.limits, time, deadline);
        let mut grounded = ground::ground(&self.program, &options.limits, &mut budget)?;
        let is_partial = grounded.propositions.omits_goals || grounded.propositions.omits_percepts;
        if is_partial && time < options.limits.propnet_time {
            // The propnet stays for good, so it must answer all that one built with the whole time would.
            return Err(Error::limit(
                Limit::PropnetTime,
                format!("its goals or percepts need over {time:.2?}"),
            ));
        }
        grounded.move_terms(&self.program, &mut self.shared_terms_mut());
        // Bitboards are compiled only for a job with enough single steps. A search takes one for each playout.
        let single_steps = match options.workload {
            Workload::States(count) | Workload::Playouts(count) => count,
            Workload::Unknown | Workload::Time(_) | Workload::PlayoutTime(_) => u64::MAX,
        };
        let passes = if options.skips_optimiser { &[] } else { PASSES };
        let settings = Settings { passes, evaluation: options.evaluation, single_steps };
        Propnet::new(self.id, &self.program, grounded, settings, &mut budget)
    }
}
