//! Generated games on both engines and the general solver, against a naive evaluator.

#![no_main]

#[expect(dead_code, reason = "the tests use more of it")]
#[path = "../../tests/suite/generated/mod.rs"]
mod generated;

use generated::{Coverage, Effort, compare};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let effort = Effort { max_steps: 12, queries_a_step: 2, batch_sizes: &[1, 7, 9, 70, 260, 530] };
    compare(bytes, &effort, &mut Coverage::default(), |rules, query, holds| {
        let (is_proved, literals) = hornet::fuzzing::explain(rules, query).expect(rules);
        assert_eq!(is_proved, holds, "{query}{rules}");
        // Only the compiler's own names have a semicolon.
        assert!(literals.iter().all(|literal| !literal.contains(';')), "{literals:?} for {query}{rules}");
        assert!(holds || !literals.is_empty() || query.contains("(or)"), "no reason for {query}{rules}");
    });
});
