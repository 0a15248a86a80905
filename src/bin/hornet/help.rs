//! The layout of `--help`: commands in groups, and examples.

use std::fmt::Write;

use clap::Command;

const GROUPS: &[(&str, &[&str])] = &[
    ("Run games", &["games", "simulate", "legal", "replay", "solve", "perft", "bench"]),
    ("Play", &["play", "match", "serve"]),
    ("Write rules", &["check", "fuzz", "verify", "query", "why", "repl", "convert", "inspect"]),
    ("Logic", &["unify", "cnf", "entails"]),
    ("Set up", &["completions"]),
];

/// Each is shown by its command's help. The first of those in [`FEATURED`] is shown by the main help too.
const EXAMPLES: &[&str] = &[
    "games",
    "games tic-tac-toe > my-game.kif",
    "simulate connect-four",
    "simulate my-game.kif --matches 1000000 --seed 7 --record matches.jsonl",
    "simulate reversi --matches 1000000000 --seed 7 --shard 3/8 --json",
    "simulate connect-four --players mcts,random --rotate --playouts 1000",
    "play connect-four",
    "play reversi --role white --move-time 5",
    "match hex --players http://127.0.0.1:9147,mcts --start-clock 10 --play-clock 5",
    "serve",
    "serve --host 0.0.0.0 --port 4001 --player random",
    "legal tic-tac-toe --after '(mark 2 2) (mark 1 1)'",
    "replay my-game.kif matches.jsonl",
    "perft reversi 6",
    "bench breakthrough",
    "bench breakthrough --stepwise --engine prover",
    "check my-game.kif",
    "check --json games/*.kif",
    "fuzz my-game.kif",
    "fuzz my-game.kif --seconds 60 --record faults.jsonl",
    "verify my-game.kif",
    "verify my-game.kif --seconds 60 --record faults.jsonl",
    "solve nim",
    "solve tic-tac-toe --after 'mark(2,2) mark(1,2)' --count",
    "query tic-tac-toe 'legal(Role,Move)' --after 'mark(2,2)'",
    "query examples/lunch.hrf --one '(suits ?place c)'",
    "why tic-tac-toe terminal --after 'mark(2,2)'",
    "repl",
    "repl tic-tac-toe",
    "convert my-game.kif --to infix",
    "unify 'P(X,f(a))' 'P(b,Y)'",
    "unify --trace --vars x,y 'move(x,x)' 'move(y,f(y))'",
    "cnf --trace 'forall x (person(x) => exists y mother(x,y))'",
    "entails premises.fol 'exists x loves(john,x)'",
    "completions bash > ~/.local/share/bash-completion/completions/hornet",
    "completions fish > ~/.config/fish/completions/hornet.fish",
];

const FEATURED: &[&str] = &["simulate", "play", "legal", "check", "fuzz"];

/// clap lists subcommands under one heading, so the list is written here.
pub(crate) fn arrange(hornet: Command) -> Command {
    let heading = *hornet.get_styles().get_header();
    let literal = *hornet.get_styles().get_literal();
    let width = hornet.get_subcommands().map(|command| command.get_name().len()).max().unwrap_or(0);
    let mut template = "{about-with-newline}\n{usage-heading} {usage}\n\n".to_owned();
    for (title, names) in GROUPS {
        let _ = writeln!(template, "{heading}{title}:{heading:#}");
        for command in names.iter().filter_map(|name| hornet.find_subcommand(name)) {
            let about = command.get_about().map(ToString::to_string).unwrap_or_default();
            let _ = writeln!(template, "  {literal}{:width$}{literal:#}  {about}", command.get_name());
        }
        template.push('\n');
    }
    let _ = write!(template, "{heading}Options:{heading:#}\n{{options}}{{after-help}}");

    let section = |examples: Vec<&str>| {
        format!("{heading}Examples:{heading:#}\n  hornet {}", examples.join("\n  hornet "))
    };
    let featured = section(FEATURED.iter().filter_map(|name| examples_of(name).next()).collect());
    let hornet = hornet.mut_subcommands(|command| match Vec::from_iter(examples_of(command.get_name())) {
        examples if examples.is_empty() => command,
        examples => command.after_help(section(examples)),
    });
    hornet.help_template(template).after_help(featured + "\n\n`hornet COMMAND --help` describes a command.")
}

fn examples_of(name: &str) -> impl Iterator<Item = &'static str> {
    EXAMPLES.iter().copied().filter(move |example| example.split(' ').next() == Some(name))
}

#[cfg(test)]
mod tests {
    use clap::CommandFactory;

    use super::*;
    use crate::Cli;

    #[test]
    fn every_command_is_in_one_group() {
        for command in Cli::command().get_subcommands().map(Command::get_name) {
            assert_eq!(GROUPS.iter().filter(|group| group.1.contains(&command)).count(), 1, "{command}");
        }
    }

    #[test]
    fn every_example_parses() {
        for example in EXAMPLES {
            let words = shlex::split(&format!("hornet {example}")).unwrap();
            let parsed =
                arrange(Cli::command()).try_get_matches_from(words.iter().take_while(|&word| word != ">"));
            assert!(parsed.is_ok(), "{example}: {parsed:?}");
        }
    }

    #[test]
    fn the_reference_has_every_command_and_option() {
        let sections: Vec<&str> = include_str!("../../../docs/commands.md").split("\n## ").collect();
        let section =
            |title: &str| sections.iter().find(|text| text.lines().next() == Some(title)).expect(title);
        for command in Cli::command().get_subcommands() {
            let own = section(command.get_name());
            for option in
                command.get_arguments().filter(|option| !option.is_hide_set()).filter_map(clap::Arg::get_long)
            {
                let text = if option.starts_with("max-") { section("Conventions") } else { own };
                assert!(text.contains(&format!("--{option}")), "{} --{option}", command.get_name());
            }
        }
    }
}
