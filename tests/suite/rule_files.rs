//! Rule files as people save them, and those that are very deep or very large.

use hornet::{Engine, ErrorKind, Game, Limit, Limits, Options, Playouts, Source};

use crate::support::on_engine;

fn first_moves(source: &Source, engine: Engine) -> String {
    let game = on_engine(source, engine);
    let legal = game.reasoner().legal_moves(&game.initial_state(), game.roles()[0]).unwrap().to_vec();
    legal.iter().map(|&mv| game.move_term(mv).unwrap().to_string()).collect::<Vec<_>>().join(" ")
}

/// Where `check` finds what.
fn findings(source: &Source) -> Vec<(String, usize, usize)> {
    let found = hornet::check(source, &Limits::default());
    found.iter().map(|it| (it.code().to_owned(), it.line(), it.column())).collect()
}

#[test]
fn every_way_of_saving_reads_the_same() {
    let kif = "; Café\n(role r)\n(<= (legal r go) ; é\n    (role r) (not missing))\n";
    let infix = "% Café\nrole(r)\nlegal(r,go) <= % é\n    role(r) ∧ ¬missing\n";
    for clean in [kif, infix] {
        let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
        let marked = format!("\u{feff}{clean}");
        let variants: [Vec<u8>; 12] = [
            marked.clone().into(),
            utf16(&marked, u16::to_le_bytes),
            utf16(&marked, u16::to_be_bytes),
            utf16(clean, u16::to_le_bytes),
            utf16(clean, u16::to_be_bytes),
            clean.split('é').map(str::as_bytes).collect::<Vec<_>>().join(&0xe9),
            clean.replace('\n', "\r\n").into(),
            clean.replace('\n', "\r").into(),
            clean.replace(' ', "\t").into(),
            clean.replace(' ', "\u{a0}").into(),
            clean.trim_end().into(),
            format!("{clean}\u{1a}").into(),
        ];
        let expected = findings(&Source::new("clean", clean));
        assert!(expected.iter().any(|found| found.0 == "undefined-relation" && found.1 == 4));
        for bytes in variants {
            let source = Source::from_bytes("variant", &bytes);
            assert_eq!(first_moves(&source, Engine::Prover), "go", "{bytes:?}");
            assert_eq!(findings(&source), expected, "{bytes:?}");
        }
    }
}

/// Games whose one move is `go`, each with `levels` levels of another kind of nesting.
pub fn nested(levels: usize) -> Vec<String> {
    let wrap =
        |open: &str, inner: &str, close: &str, times| open.repeat(times) + inner + &close.repeat(times);
    let kif = |body: String| format!("(role r) p (legal r go) (<= (legal r go) {body})");
    let infix = |body: String| format!("role(r) p legal(r,go) legal(r,go) :- {body}");
    let deep = wrap("(f ", "?x", ")", levels - 2);
    vec![
        kif(wrap("(not ", "p", ")", levels - 1)),
        kif(wrap("(and p ", "p", ")", levels - 1)),
        kif(wrap("(or q (and p ", "p", "))", (levels - 1) / 2)),
        kif(wrap("(not (and p ", "p", "))", (levels - 1) / 2)),
        kif(format!("(role ?x) (q {deep})) (<= (q {deep}) (role ?x)")),
        infix(wrap("~", "p", "", levels)),
        infix(wrap("(", "p", ")", levels)),
        infix(wrap("(q | p & ", "p", ")", levels)),
        infix(format!("~q({})", wrap("f(", "a", ")", levels - 2))),
        format!("role(r) control(r) p legal(go) go :: {} ==> done", wrap("(q | p & ", "p", ")", levels)),
        format!("role(r) control(r) legal(go) go :: {}", wrap("f(", "a", ")", levels)),
    ]
}

#[test]
fn the_deepest_rules_fit_a_small_stack() {
    let run = || {
        for rules in nested(Limits::default().nesting) {
            let source = Source::new("deep", &rules);
            assert!(findings(&source).iter().all(|found| found.0 != "too-deep"));
            assert_eq!(first_moves(&source, Engine::Prover), "go");
        }
    };
    std::thread::Builder::new().stack_size(2 << 20).spawn(run).unwrap().join().unwrap();
}

#[test]
fn deeper_rules_are_refused() {
    let unclosed = ["(".repeat(500_000), format!("p :- {}", "~".repeat(500_000))];
    for rules in nested(Limits::default().nesting + 1).into_iter().chain(unclosed) {
        let error = Game::parse(&rules).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Limit(Limit::Nesting), "{}", &rules[..80]);
    }
}

#[test]
fn text_is_held_to_the_limit_on_file_size() {
    let mut options = Options::default();
    options.limits.file_size = 7;
    let source = Source::new("large", "(role r)");
    assert_eq!(Game::new(&source, &options).unwrap_err().kind(), ErrorKind::Limit(Limit::FileSize));
    assert_eq!(hornet::check(&source, &options.limits)[0].code(), "too-large");
}

#[test]
fn sixty_disjunctions_do_not_explode() {
    let facts: String =
        (0..60).map(|n| format!("(init ({} {n} 1)) (init (a {n} 2))", ["a", "b"][n % 2])).collect();
    let body: String = (0..60).map(|n| format!("(or (true (a {n} ?x)) (true (b {n} ?x)))")).collect();
    let rules = format!("(role r) {facts} (init (a 0 3)) (<= (legal r (go ?x)) {body})");
    for engine in [Engine::Prover, Engine::Propnet] {
        assert_eq!(first_moves(&Source::new("wide", &rules), engine), "(go 1) (go 2)");
    }
}

#[test]
fn a_large_operation_shares_its_condition() {
    let all = |each: fn(usize) -> String, between| (0..60).map(each).collect::<Vec<_>>().join(between);
    let (facts, effects) = (all(|n| format!("has(a,{n})"), " "), all(|n| format!("got(X,{n})"), " & "));
    let condition = all(|n| format!("has(X,{n})"), " & ");
    let rules = format!(
        "role(r) control(r) legal(go) has(b,0) {facts} go :: {condition} ==> {effects}
        terminal :- got(a,59) goal(r,100) :- ~got(b,0)"
    );
    let game = Game::parse(&rules).unwrap();
    let mut results = Vec::new();
    let note = |playout: hornet::Playout| results.push((playout.steps(), playout.goals()[0]));
    game.reasoner().playouts(&game.initial_state(), Playouts::new(1, 0), note).unwrap();
    assert_eq!(results, [(1, Some(100))]);
}

#[test]
fn the_bundled_games_are_clean() {
    for name in Source::bundled_names() {
        assert_eq!(findings(&Source::bundled(name).unwrap()), [], "{name}");
    }
}

#[test]
fn each_example_in_the_manual_has_its_code() {
    let rows = include_str!("../../docs/diagnostics.md").lines().filter_map(|row| {
        let cells: Vec<&str> = row.strip_prefix("| `")?.split(" | ").collect();
        Some((cells[0].trim_end_matches('`'), cells.get(2)?.strip_prefix('`')?.split('`').next()?))
    });
    let rows: Vec<_> = rows.collect();
    assert!(rows.len() > 25);
    for (code, example) in rows {
        let rest = match example {
            _ if ["no-role", "missing-keyword"].contains(&code) => "",
            _ if example.contains("::") => "role(r) control(r) legal(go)",
            _ if example.starts_with('(') => "(role r) (init on) (legal r go)",
            _ => "role(r)",
        };
        let found = findings(&Source::new("example", &format!("{rest}\n{}", example.replace('↵', "\n"))));
        assert!(found.iter().any(|found| found.0 == code), "{code}: {found:?}");
    }
}

#[test]
fn terms_that_equalities_build_are_held_to_the_limits() {
    let chain = |links: usize, shape: &str| {
        let link =
            |n: usize| format!("(not (distinct ?x{n} {})) ", shape.replace('_', &format!("?x{}", n + 1)));
        let body: String = (0..links).map(link).collect();
        format!("(role r) (<= (legal r go) {body} (role ?x{links}) (distinct ?x0 a))")
    };
    let run = move || {
        assert_eq!(
            Game::parse(&chain(20_000, "(f _)")).unwrap_err().kind(),
            ErrorKind::Limit(Limit::Nesting)
        );
        // Written out, the first variable of the second has 2^60 symbols.
        for rules in [chain(900, "(f _)"), chain(60, "(f _ _)"), chain(20_000, "_")] {
            let source = Source::new("chain", &rules);
            assert!(findings(&source).iter().all(|found| found.0 != "too-deep"));
            for engine in [Engine::Prover, Engine::Propnet] {
                assert_eq!(first_moves(&source, engine), "go");
            }
        }
    };
    std::thread::Builder::new().stack_size(2 << 20).spawn(run).unwrap().join().unwrap();
}

#[test]
fn a_term_that_doubles_from_rule_to_rule_is_never_written_out() {
    let rules: String = (0..50).map(|n| format!("(<= (d{} (p ?x ?x)) (d{n} ?x))", n + 1)).collect();
    let source = Source::new(
        "doubling",
        &format!("(role r) (init on) (<= (d0 a) (true on)) {rules} (<= (legal r go) (d50 ?_x))"),
    );
    assert_eq!(first_moves(&source, Engine::Prover), "go");
    assert_eq!(Game::new(&source, &Options::default()).unwrap().engine(), Engine::Prover);
}
