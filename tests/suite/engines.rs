//! The choice of engine, the propnet's refusals, and what the engines promise about memory.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::time::Duration;

use hornet::{Engine, ErrorKind, Game, Limit, Options, Playouts, Source};

use crate::support::{on_engine, options_for};

thread_local! {
    static ALLOCATIONS: Cell<u64> = const { Cell::new(0) };
}

/// Counts each thread's allocations.
struct Counting;

// SAFETY: every call goes on to the system's allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        // SAFETY: the caller's promises are passed on.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: as above.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn allocations_in(work: impl FnOnce()) -> u64 {
    let before = ALLOCATIONS.get();
    work();
    ALLOCATIONS.get() - before
}

#[test]
fn a_warm_propnet_allocates_nothing_to_play() {
    for name in ["connect-four", "hex", "goofspiel"] {
        let game = on_engine(&Source::bundled(name).unwrap(), Engine::Propnet);
        let (mut reasoner, initial) = (game.reasoner(), game.initial_state());
        let (mut state, mut joint_move) = (initial.clone(), Vec::new());
        let mut play = |pick: usize| {
            state.clone_from(&initial);
            while !reasoner.is_terminal(&state).unwrap() {
                joint_move.clear();
                for &role in game.roles() {
                    let legal = reasoner.legal_moves(&state, role).unwrap();
                    joint_move.push(legal[pick % legal.len()]);
                }
                reasoner.advance(&mut state, &joint_move).unwrap();
            }
            reasoner.goals(&state).unwrap();
            reasoner.playouts(&initial, Playouts::new(100, pick as u64), |_| {}).unwrap();
        };
        assert!(allocations_in(|| play(0)) > 0, "the counter counts");
        assert_eq!(allocations_in(|| (1..4).for_each(|pick| play(pick * 7))), 0, "{name}");
    }
}

/// A match has two steps, but the relaxed rules count for ever, since no value of the counter ends it.
const UNBOUNDED: &str = "(role p) (init (n z)) (init (t 0)) (legal p go) (goal p 100)
    (<= (next (n (s ?x))) (true (n ?x))) (<= (next (t 1)) (true (t 0))) (<= (next (t 2)) (true (t 1)))
    (<= terminal (true (t 2)))";

#[test]
fn a_game_that_passes_the_budget_is_declined_and_auto_plays_it_on_the_prover() {
    let source = Source::new("unbounded", UNBOUNDED);
    let (mut by_memory, mut by_time) = (Options::default(), Options::default());
    by_memory.limits.propnet_memory = 1 << 20;
    by_time.limits.propnet_time = Duration::from_millis(20);
    for (mut options, limit) in [(by_memory, Limit::PropnetMemory), (by_time, Limit::PropnetTime)] {
        options.limits.term_size = u32::MAX;
        let game = Game::new(&source, &options).unwrap();
        assert_eq!(game.engine(), Engine::Prover);
        let mut steps = 0;
        game.reasoner()
            .playouts(&game.initial_state(), Playouts::new(1, 0), |one| steps = one.steps())
            .unwrap();
        assert_eq!(steps, 2);
        options.engine = Engine::Propnet;
        assert_eq!(Game::new(&source, &options).unwrap_err().kind(), ErrorKind::Limit(limit));
    }
}

#[test]
fn the_propnet_names_a_rule_that_it_cannot_ground() {
    let rules = "(role p) (init a) (legal p go)\n(<= (next (at ?x)) (true a))";
    let error = Game::new(&Source::new("unbound", rules), &options_for(Engine::Propnet)).unwrap_err();
    assert_eq!((error.kind(), error.diagnostics()[0].line()), (ErrorKind::Unsupported, 2));
}

#[test]
fn a_state_that_no_match_reaches_gets_the_same_answers_from_both_engines() {
    // Both roles are in control, which is in no mode that the propnet has seen.
    let answers = [Engine::Prover, Engine::Propnet].map(|engine| {
        let game = on_engine(&Source::new("wide", include_str!("../data/circuits/wide.kif")), engine);
        let (mut reasoner, mut texts) = (game.reasoner(), Vec::new());
        for text in ["(turn big) (turn small) (taken 2 0)", "(taken 1 1)", "(turn small) (taken 5 0)"] {
            let state = game.parse_state(text).unwrap();
            let last = |&role| *reasoner.legal_moves(&state, role).unwrap().last().unwrap();
            let joint_move: Vec<_> = game.roles().iter().map(last).collect();
            texts.push(game.state_text(&reasoner.next_state(&state, &joint_move).unwrap()).unwrap());
        }
        texts
    });
    let expected = ["(taken 2 0) (taken 6 6) (turn big) (turn small)", "", "(turn big)"];
    assert_eq!(answers, [expected, expected]);
}

#[cfg(feature = "cli")]
#[test]
fn inspect_escapes_names_in_its_graph() {
    let rules = r#"(role p) (<= terminal (not a"b\c)) (<= a"b\c (true x))"#;
    let graph = crate::support::hornet_reading("inspect - --dot", rules).exits(0).stdout;
    assert!(
        graph.contains(r#"label="a\"b\\c/0", fillcolor=lightblue"#) && graph.contains("dashed"),
        "{graph}"
    );
}

#[test]
fn the_propnet_grounds_through_a_deep_unchanging_recursion() {
    let chain: String = (0..3000).map(|link| format!("(link {link} {})", link + 1)).collect();
    let rules = "(role p) (init (at 0)) (legal p go) (goal p 0) (<= terminal (true (at ?x)) (far ?x))
        (far 3000) (<= (far ?x) (link ?x ?y) (far ?y) (unbound ?x ?x)) (unbound ?x ?x)";
    let game = on_engine(&Source::new("chain", &(chain + rules)), Engine::Propnet);
    assert!(game.reasoner().is_terminal(&game.initial_state()).unwrap());
}

#[test]
fn the_prover_bounds_an_infinite_relation_before_it_calls_it() {
    let rules = "(role p) (init (count (s (s z)))) (init on)
        (even z) (<= (even (s (s ?x))) (even ?x) (true on))
        (plus z ?y ?y) (<= (plus (s ?x) ?y (s ?z)) (plus ?x ?y ?z))
        (times z ?_y z) (<= (times (s ?x) ?y ?z) (plus ?w ?y ?z) (times ?x ?y ?w))
        (<= (legal p (say ?z)) (even ?x) (true (count ?x)) (times ?x ?x ?z))";
    let mut options = Options::default();
    (options.engine, options.limits.query_work) = (Engine::Prover, 10_000);
    let game = Game::new(&Source::new("peano", rules), &options).unwrap();
    let expected = [game.parse_move("(say (s (s (s (s z)))))").unwrap()];
    assert_eq!(game.reasoner().legal_moves(&game.initial_state(), game.roles()[0]).unwrap(), expected);
}

#[test]
fn ever_larger_fluents_are_declined_before_time_or_memory_runs_out() {
    let mut options = Options::default();
    (options.engine, options.limits.term_size) = (Engine::Propnet, 10_000);
    let error = Game::new(&Source::new("unbounded", UNBOUNDED), &options).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Limit(Limit::TermSize));
}
