//! Whatever can be read prints as text that reads back the same: rules in both syntaxes, and formulas.

#![no_main]

use hornet::{Source, Syntax, fuzzing, logic};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let source = Source::from_bytes("input", bytes);
    for syntax in [Syntax::Kif, Syntax::Infix] {
        if let Ok(printed) = hornet::convert(&source, syntax, &fuzzing::limits()) {
            let again = fuzzing::outline(&Source::new("printed", &printed));
            let again = again.unwrap_or_else(|error| panic!("{error}\n{printed}"));
            // Infix allows a relation such as `?p(X)`, which KIF cannot spell, so printing renames it.
            let keeps_names = |rules: &Vec<String>| !rules.iter().any(|rule| rule.contains('?'));
            if let Some(original) = fuzzing::outline(&source).unwrap().filter(keeps_names) {
                assert_eq!(Some(original), again, "\n{printed}");
            }
        }
    }

    let read = |text: &str| logic::Reader::new().with_limits(fuzzing::limits()).formula(text);
    if let Ok(formula) = read(source.text()) {
        let printed = formula.to_string();
        match read(&printed) {
            Ok(again) => assert_eq!(again.to_string(), printed),
            Err(error) => assert!(matches!(error.kind(), hornet::ErrorKind::Limit(_)), "{error}\n{printed}"),
        }
    }
});
