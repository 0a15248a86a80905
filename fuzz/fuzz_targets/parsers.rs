//! Any bytes, as each kind of text that Hornet reads. The answer may be an error, but never a panic or a hang.

#![no_main]

use std::sync::LazyLock;

use hornet::record::RecordReader;
use hornet::{Engine, Game, Options, Playouts, Source, fuzzing, logic};

static GAME: LazyLock<Game> = LazyLock::new(|| load(&Source::bundled("nim").unwrap()).unwrap());

fn load(source: &Source) -> hornet::Result<Game> {
    let mut options = Options::default();
    (options.engine, options.limits) = (Engine::Prover, fuzzing::limits());
    Game::new(source, &options)
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (source, limits) = (Source::from_bytes("input", bytes), fuzzing::limits());
    let text = source.text();

    for diagnostic in hornet::check(&source, &limits) {
        assert!(text.get(diagnostic.range()).is_some() && diagnostic.line() * diagnostic.column() > 0);
        assert!(diagnostic.notes().all(|(range, _)| text.get(range).is_some()));
    }
    if let Ok(game) = load(&source) {
        let _ = game.reasoner().playouts(&game.initial_state(), Playouts::new(1, 0), |_| {});
    }
    if let Some((rules, query)) = text.trim_end().rsplit_once('\n') {
        let _ = fuzzing::explain(rules, query);
    } else {
        let _ = GAME.reasoner().findall(&GAME.initial_state(), text);
    }

    let _ = (GAME.parse_role(text), GAME.parse_move(text), GAME.parse_state(text));
    let _ = GAME.reasoner().play_text(&GAME.initial_state(), text);
    for record in RecordReader::new("input", bytes, &limits).into_iter().flatten().flatten() {
        record.replay(&mut GAME.reasoner()).for_each(drop);
    }
    fuzzing::read_message(text);

    let mut reader = logic::Reader::new().with_limits(limits.clone());
    let _ = reader.term(text);
    if let Ok(formulas) = reader.formulas(&source)
        && let Some((goal, premises)) = formulas.split_last()
    {
        let _ = (goal.clauses(&limits), logic::entails(premises, goal, &limits));
    }
});
