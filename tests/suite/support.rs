//! What the test modules share: games on each engine, seeded property tests, and the command as a user runs it.

use hornet::{Engine, Game, Options, Source};
use proptest::test_runner::{Config, RngSeed};

/// The same cases in every run.
pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

pub fn options_for(engine: Engine) -> Options {
    let mut options = Options::default();
    options.engine = engine;
    options
}

pub fn on_engine(source: &Source, engine: Engine) -> Game {
    let game = Game::new(source, &options_for(engine)).unwrap();
    assert_eq!(game.engine(), engine);
    game
}

/// The bundled games but chess and go, for a test that would take too long on those in a debug build.
pub fn small_games() -> impl Iterator<Item = &'static str> {
    Source::bundled_names().filter(|name| !["chess", "go"].contains(name))
}

/// A bundled game on the prover, and then on the propnet.
pub fn on_both_engines(name: &str) -> [Game; 2] {
    [Engine::Prover, Engine::Propnet].map(|engine| on_engine(&Source::bundled(name).unwrap(), engine))
}

#[cfg(feature = "cli")]
pub use command::*;

#[cfg(feature = "cli")]
mod command {
    use std::io::{Seek, Write};
    use std::process::Command;

    /// The command, to be run from the repository's root. `line` is split into arguments as a shell would.
    pub fn command(line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_hornet"));
        command.args(shlex::split(line).unwrap()).current_dir(env!("CARGO_MANIFEST_DIR"));
        command.env_remove("NO_COLOR").env_remove("CLICOLOR_FORCE");
        command
    }

    pub fn hornet(line: &str) -> Ran {
        hornet_reading(line, "")
    }

    /// Runs the command with this as its standard input.
    pub fn hornet_reading(line: &str, input: impl AsRef<[u8]>) -> Ran {
        let mut file = tempfile::tempfile().unwrap();
        file.write_all(input.as_ref()).and_then(|()| file.rewind()).unwrap();
        command(line).stdin(file).output().unwrap().into()
    }

    #[derive(Debug)]
    pub struct Ran {
        pub code: Option<i32>,
        pub stdout: String,
        pub stderr: String,
    }

    impl From<std::process::Output> for Ran {
        fn from(output: std::process::Output) -> Self {
            let [stdout, stderr] =
                [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
            Self { code: output.status.code(), stdout, stderr }
        }
    }

    impl Ran {
        #[track_caller]
        pub fn exits(self, code: i32) -> Self {
            assert_eq!(self.code, Some(code), "{self:#?}");
            self
        }

        /// Checks that standard error has this text.
        #[track_caller]
        pub fn says(self, text: &str) -> Self {
            assert!(self.stderr.contains(text), "expected `{text}` in {self:#?}");
            self
        }

        #[track_caller]
        pub fn json(&self) -> serde_json::Value {
            serde_json::from_str(&self.stdout).unwrap()
        }

        pub fn json_lines(&self) -> Vec<serde_json::Value> {
            json_lines(&self.stdout)
        }
    }

    pub fn json_lines(text: &str) -> Vec<serde_json::Value> {
        text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    /// A path in a temporary directory, quoted for [`command`].
    pub fn quoted(path: &std::path::Path) -> String {
        shlex::try_quote(path.to_str().unwrap()).unwrap().into_owned()
    }
}
