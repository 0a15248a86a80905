//! Plays a generated game on the prover, on every evaluator of the propnet and on the Earley solver, and compares each with the naive evaluator.

use std::collections::{BTreeMap, BTreeSet};

use hornet::{
    Answer, Engine, ErrorKind, Evaluation, Game, KnowledgeBase, Options, Playouts, Reasoner, Source, State,
};

use super::generator::{Generator, MOVES, STATE, TOP};
use super::naive::Model;
use super::rules::{Rule, Term};

/// How much of a comparison there was to make.
#[derive(Debug, Default)]
pub struct Coverage {
    pub steps: usize,
    /// Steps after the fifth of a match that changed the state.
    pub late_changes: usize,
    pub answers: usize,
    /// Games that ran both incrementally and as bitboards.
    pub propnets: usize,
}

/// What one comparison may spend, since a debug build is slow.
pub struct Effort {
    pub max_steps: u32,
    pub queries_a_step: usize,
    pub batch_sizes: &'static [u64],
}

/// Panics, with the rules in the message, at any difference. `on_query` gets the text of a knowledge base, a
/// query, and whether that holds.
pub fn compare(
    bytes: &[u8],
    effort: &Effort,
    coverage: &mut Coverage,
    mut on_query: impl FnMut(&str, &str, bool),
) {
    let mut generator = Generator::new(bytes);
    let rules = generator.game();
    let text = rules.iter().map(Rule::to_string).collect::<Vec<_>>().join("\n");
    let mut games = Vec::from_iter(load(&text, Engine::Prover, Evaluation::Auto, effort.max_steps));
    for evaluation in [Evaluation::Incremental, Evaluation::Interpreted, Evaluation::Native] {
        games.extend(load(&text, Engine::Propnet, evaluation, effort.max_steps));
    }
    coverage.propnets += usize::from(games.len() >= 3);
    let mut players: Vec<_> = games.iter().map(|game| (game.reasoner(), game.initial_state())).collect();

    let constant = Model::new().extended([], &rules, 0..STATE);
    let mut fluents = constant.last_arguments("init");
    for step in 0..effort.max_steps {
        let mut position: Vec<String> = fluents.iter().map(|fluent| format!("(true {fluent})")).collect();
        let model = constant.extended(position.clone(), &rules, STATE..MOVES);
        let context = format!("\n{text}\n{}", position.join(" "));
        let legal: Vec<_> =
            generator.roles.iter().map(|role| model.last_arguments(&format!("legal {role}"))).collect();
        for (reasoner, state) in &mut players {
            compare_state(reasoner, state, &model, &legal, &context);
        }
        if let Some((reasoner, state)) = players.last_mut() {
            compare_query(&mut generator, MOVES, &model, &context, |query| reasoner.findall(state, query));
        }
        if model.atoms.contains("terminal") || legal.iter().any(BTreeSet::is_empty) {
            break;
        }

        let moves: Vec<String> =
            legal.iter().map(|legal| generator.pick(&Vec::from_iter(legal)).clone()).collect();
        let mv: Vec<_> =
            generator.roles.iter().zip(&moves).map(|(role, mv)| format!("(does {role} {mv})")).collect();
        position.extend(mv.clone());
        let model = model.extended(mv, &rules, MOVES..TOP);
        let context = format!("\n{text}\n{}", position.join(" "));
        players
            .iter_mut()
            .for_each(|(reasoner, state)| compare_step(reasoner, state, &moves, &model, &context));
        let previous = std::mem::replace(&mut fluents, model.last_arguments("next"));
        coverage.late_changes += usize::from(step >= 5 && previous != fluents);

        let mut knowledge = KnowledgeBase::new();
        knowledge.tell(&context).unwrap_or_else(|error| panic!("{error}{context}"));
        let next = knowledge.findall("(next ?fluent)").unwrap_or_else(|error| panic!("{error}{context}"));
        assert_eq!(
            texts(next.iter().filter_map(|answer| answer.get("?fluent"))),
            fluents,
            "next by the solver{context}"
        );
        for _ in 0..effort.queries_a_step {
            let (query, answers) =
                compare_query(&mut generator, TOP, &model, &context, |query| knowledge.findall(query));
            assert_eq!(knowledge.prove(&query).unwrap(), answers > 0, "{query}{context}");
            on_query(&context, &query, answers > 0);
            coverage.answers += answers;
        }
        coverage.steps += 1;
    }
    compare_playouts(&games, generator.below(256) as u64, effort.batch_sizes, &text);
}

/// `None` if the propnet declines.
fn load(text: &str, engine: Engine, evaluation: Evaluation, max_steps: u32) -> Option<Game> {
    let mut options = Options::default();
    (options.engine, options.evaluation, options.limits.match_steps) = (engine, evaluation, max_steps);
    match Game::new(&Source::new("generated", text), &options) {
        Ok(game) => Some(game),
        Err(error)
            if engine == Engine::Propnet
                && matches!(error.kind(), ErrorKind::Unsupported | ErrorKind::Limit(_)) =>
        {
            None
        }
        Err(error) => panic!("{error}\n{text}"),
    }
}

/// Also checks that nothing comes twice.
fn texts(terms: impl IntoIterator<Item = hornet::Term>) -> BTreeSet<String> {
    let mut texts = BTreeSet::new();
    terms.into_iter().for_each(|term| assert!(texts.insert(term.to_string()), "{term} comes twice"));
    texts
}

fn compare_state(
    reasoner: &mut Reasoner,
    state: &State,
    model: &Model,
    legal: &[BTreeSet<String>],
    context: &str,
) {
    let game = reasoner.game().clone();
    let context = format!("on the {}{context}", game.engine());
    assert_eq!(texts(game.fluents(state).unwrap()), model.last_arguments("true"), "the state {context}");
    let is_terminal = reasoner.is_terminal(state).expect(&context);
    assert_eq!(is_terminal, model.atoms.contains("terminal"), "terminal {context}");
    for (&role, legal) in game.roles().iter().zip(legal) {
        let name = game.role_term(role).unwrap();
        let scores = model.last_arguments(&format!("goal {name}"));
        let score = scores.first().filter(|_| scores.len() == 1).map(|score| score.parse().unwrap());
        assert_eq!(
            reasoner.goals(state).expect(&context)[role.index()],
            score,
            "the goal of {name} {context}"
        );
        if !is_terminal {
            let moves = reasoner.legal_moves(state, role).expect(&context).iter();
            assert_eq!(
                &texts(moves.map(|&mv| game.move_term(mv).unwrap())),
                legal,
                "the moves of {name} {context}"
            );
        }
    }
}

fn compare_step(reasoner: &mut Reasoner, state: &mut State, moves: &[String], model: &Model, context: &str) {
    let game = reasoner.game().clone();
    let context = format!("on the {}{context}", game.engine());
    let moves: Vec<_> = moves.iter().map(|mv| game.parse_move(mv).unwrap()).collect();
    for &role in game.roles() {
        let name = game.role_term(role).unwrap();
        let seen = texts(reasoner.percepts(state, &moves, role).expect(&context));
        assert_eq!(seen, model.last_arguments(&format!("sees {name}")), "what {name} sees {context}");
    }
    reasoner.advance(state, &moves).expect(&context);
    assert_eq!(texts(game.fluents(state).unwrap()), model.last_arguments("next"), "next {context}");
}

/// Returns the query, and its number of answers.
fn compare_query(
    generator: &mut Generator,
    level: u8,
    model: &Model,
    context: &str,
    findall: impl FnOnce(&str) -> hornet::Result<Vec<Answer>>,
) -> (String, usize) {
    let (body, variables) = generator.query(level);
    let query = format!("(and {})", body.literals().join(" "));
    let answers = findall(&query).unwrap_or_else(|error| panic!("{query}: {error}{context}"));
    let head = Term::Apply("answer", variables.iter().map(|&variable| Term::Variable(variable)).collect());
    let instance = |answer: &Answer| {
        let mut text = String::new();
        head.write(&mut text, &|text, number| {
            text.push_str(&answer.get(&format!("?v{number}")).unwrap().to_string())
        });
        text
    };
    assert_eq!(
        BTreeSet::from_iter(answers.iter().map(instance)),
        model.instances(&head, &body),
        "{query}{context}"
    );
    assert_eq!(
        BTreeSet::from_iter(answers.iter().map(Answer::to_string)).len(),
        answers.len(),
        "{query}{context}"
    );
    (query, answers.len())
}

/// A match depends on its seed and number alone. The prover plays a sample of the numbers, one at a time.
fn compare_playouts(games: &[Game], seed: u64, sizes: &[u64], text: &str) {
    let play = |reasoner: &mut Reasoner, batch: Playouts, is_kept: &dyn Fn(u64) -> bool| {
        let (game, mut matches) = (reasoner.game().clone(), BTreeMap::new());
        let keep = |playout: hornet::Playout| {
            if is_kept(playout.number()) {
                let moves: Vec<_> =
                    playout.moves().flatten().map(|&mv| game.move_term(mv).unwrap()).collect();
                let ending = match playout.ending() {
                    hornet::Ending::NoLegalMove(role) => format!("no move for role {}", role.index()),
                    ending => format!("{ending:?}"),
                };
                assert!(
                    matches.insert(playout.number(), (moves, playout.goals().to_vec(), ending)).is_none()
                );
            }
        };
        reasoner.playouts(&game.initial_state(), batch.with_moves(), keep).expect(text);
        matches
    };
    let sample: BTreeSet<u64> = sizes.iter().flat_map(|&size| [size / 2, size - 1]).collect();
    let mut prover = games[0].reasoner();
    let expected: BTreeMap<_, _> = sample
        .iter()
        .flat_map(|&number| play(&mut prover, Playouts::new(1, seed).numbered(number, 1), &|_| true))
        .collect();
    for game in games {
        let mut reasoner = game.reasoner();
        for &size in sizes.iter().filter(|&&size| game.engine() == Engine::Propnet || size < 10) {
            let played = play(&mut reasoner, Playouts::new(size, seed), &|number| sample.contains(&number));
            assert!(
                played.iter().eq(expected.range(..size)),
                "{size} matches with seed {seed} on the {}\n{text}",
                game.engine()
            );
        }
    }
}
