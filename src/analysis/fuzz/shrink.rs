//! Makes a faulty match shorter, by leaving out runs of steps while the same kind of fault still shows.

use crate::analysis::trace::{FaultKind, MatchTrace};
use crate::base::clock::Deadline;
use crate::base::error::Result;
use crate::game::{Move, Reasoner};

/// The most steps to play in all attempts together.
const MAX_STEPS: usize = 100_000;

pub(crate) fn shrink(
    reasoner: &mut Reasoner,
    kind: FaultKind,
    mut best: MatchTrace,
    deadline: &Deadline,
) -> Result<MatchTrace> {
    // Whether a match outlasts the limit on steps cannot be seen from a shorter one.
    if kind == FaultKind::Endless && best.repeats.is_none() {
        return Ok(best);
    }
    let mut played = 0;
    let mut length = best.moves.len() / 2;
    while length > 0 {
        let before = best.moves.len();
        let mut start = 0;
        while start + length <= best.moves.len() {
            if played > MAX_STEPS || deadline.has_passed() {
                return Ok(best);
            }
            let plan: Vec<&[Move]> =
                best.moves[..start].iter().chain(&best.moves[start + length..]).map(Vec::as_slice).collect();
            let attempt = follow(reasoner, &plan)?;
            played += 1 + attempt.moves.len();
            if attempt.has(kind) { best = attempt } else { start += length.div_ceil(4) }
        }
        length = match length {
            // A cut may have made room for others.
            1 if best.moves.len() < before => best.moves.len() / 2,
            // Every small length is tried, since only whole rounds of turns can go.
            ..=8 => length - 1,
            _ => (length / 2).max(8),
        };
    }
    Ok(best)
}

/// Plays a plan. A role whose move is not legal any more makes its first legal one.
fn follow(reasoner: &mut Reasoner, plan: &[&[Move]]) -> Result<MatchTrace> {
    MatchTrace::play(reasoner, &mut |_, turn| {
        let mend = |(mv, legal): (&Move, &Vec<Move>)| if legal.contains(mv) { *mv } else { legal[0] };
        Ok(plan.get(turn.step).map(|planned| planned.iter().zip(turn.legal).map(mend).collect()))
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Game;

    #[test]
    fn the_steps_that_do_not_matter_go() {
        let game = Game::parse(
            "(role r) (init (at 0)) (init (time 0))
             (after 0 1) (after 1 2) (after 2 3) (after 3 4) (after 4 5) (after 5 6) (after 6 7) (after 7 8)
             (legal r wait) (legal r go)
             (<= (next (time ?later)) (true (time ?now)) (after ?now ?later))
             (<= (next (at ?there)) (does r go) (true (at ?here)) (after ?here ?there))
             (<= (next (at ?here)) (does r wait) (true (at ?here)))
             (<= terminal (true (at 2)))",
        )
        .unwrap();
        let [wait, go] = ["wait", "go"].map(|text| [game.parse_move(text).unwrap()]);
        let mut reasoner = game.reasoner();
        let long = follow(&mut reasoner, &[&wait, &wait, &go, &wait, &wait, &wait, &go]).unwrap();
        assert_eq!(
            shrink(&mut reasoner, FaultKind::NoGoal, long, &Deadline::default()).unwrap().moves,
            [go, go]
        );
    }
}
