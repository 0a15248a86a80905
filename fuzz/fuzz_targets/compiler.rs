//! Unruly games for the compiler and the grounder: equalities, deep and doubling terms, facts with variables, and
//! recursion through all of them. Any may be refused, but none may crash, and the engines and literal orders must agree.

#![no_main]

use hornet::{Engine, Game, Options, Playouts, Source, fuzzing};

/// Bytes as a stream of choices, which are all 0 once it is spent.
struct Choices<'a>(std::slice::Iter<'a, u8>);

impl Choices<'_> {
    fn below(&mut self, count: usize) -> usize {
        self.0.next().map_or(0, |&byte| usize::from(byte) % count)
    }

    fn term(&mut self, depth: usize) -> String {
        match self.below(if depth == 0 { 7 } else { 11 }) {
            choice @ 0..3 => ["a", "b", "0"][choice].to_owned(),
            choice @ 3..7 => format!("?v{}", choice - 3),
            7 => format!("(s {})", self.term(depth - 1)),
            8 => format!("(c {} {})", self.term(depth - 1), self.term(depth - 1)),
            9 => format!("(c ?v{0} ?v{0})", self.below(4)),
            _ => {
                let levels = self.below(90);
                "(s ".repeat(levels) + &self.term(0) + &")".repeat(levels)
            }
        }
    }

    fn atom(&mut self) -> String {
        match self.below(5) {
            name @ 0..3 => format!("(p{name} {})", self.term(2)),
            name => format!("(p{name} {} {})", self.term(2), self.term(2)),
        }
    }

    fn literal(&mut self, depth: usize, may_read_moves: bool) -> String {
        match self.below(if depth == 0 { 8 } else { 11 }) {
            0 | 1 => format!("(true {})", self.term(2)),
            2 if may_read_moves => format!("(does r {})", self.term(2)),
            2..5 => self.atom(),
            5 => format!("(distinct {} {})", self.term(2), self.term(2)),
            6 => format!("(not (distinct {} {}))", self.term(2), self.term(2)),
            7 => {
                let (links, from, to) = (self.below(120), self.term(0), self.term(0));
                let shape = ["_", "(s _)", "(c _ _)"][self.below(3)];
                let link = |n: usize| {
                    format!("(not (distinct ?e{n} {}))", shape.replace('_', &format!("?e{}", n + 1)))
                };
                let chain: String = (0..links).map(link).collect();
                format!("(and (not (distinct {from} ?e0)) {chain} (not (distinct ?e{links} {to})))")
            }
            8 => format!("(not {})", self.literal(depth - 1, may_read_moves)),
            choice => {
                let parts = [(); 2].map(|()| self.literal(depth - 1, may_read_moves));
                format!("({} {})", if choice == 9 { "or" } else { "and" }, parts.join(" "))
            }
        }
    }

    /// A head and the literals of its body.
    fn rule(&mut self) -> (String, Vec<String>) {
        let kind = self.below(10);
        let head = match kind {
            0 => format!("(init {})", self.term(2)),
            1 | 2 => format!("(next {})", self.term(2)),
            3 => format!("(legal r {})", self.term(2)),
            4 => ["terminal", "(goal r 100)"][self.below(2)].to_owned(),
            _ => self.atom(),
        };
        (head, (0..self.below(4)).map(|_| self.literal(2, matches!(kind, 1 | 2))).collect())
    }
}

/// Two random matches in words, unless the rules are refused or reach a limit.
fn matches(rules: &str, engine: Engine) -> Option<Vec<String>> {
    let mut options = Options::default();
    (options.engine, options.limits) = (engine, fuzzing::limits());
    let game = Game::new(&Source::new("rules", rules), &options).ok()?;
    let mut found = Vec::new();
    let played =
        game.reasoner().playouts(&game.initial_state(), Playouts::new(2, 0).with_moves(), |playout| {
            let moves =
                Vec::from_iter(playout.moves().map(|joint| game.move_term(joint[0]).unwrap().to_string()));
            found.push(format!("{}: {moves:?} {:?}", playout.number(), playout.goals()));
        });
    found.sort();
    played.ok().map(|()| found)
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (mut choices, mut rules) = (Choices(bytes.iter()), Vec::new());
    while choices.0.len() > 0 && rules.len() < 16 {
        rules.push(choices.rule());
    }
    let [forwards, backwards] = [false, true].map(|is_reversed| {
        let written = rules.iter().cloned().map(|(head, mut body)| {
            if is_reversed {
                body.reverse();
            }
            format!("(<= {head} {})\n", body.join(" "))
        });
        "(role r) (init a) (legal r a) (legal r b)\n".to_owned() + &written.collect::<String>()
    });
    let results = [
        matches(&forwards, Engine::Prover),
        matches(&forwards, Engine::Propnet),
        matches(&backwards, Engine::Prover),
    ];
    let answered = Vec::from_iter(results.iter().flatten());
    assert!(answered.windows(2).all(|pair| pair[0] == pair[1]), "{results:#?} for\n{forwards}");
});
