//! `hornet::record`, as a library user has it.

use std::error::Error as _;

use hornet::record::{Record, RecordReader, RecordWriter};
use hornet::{ErrorKind, Game, Limits, Match, RandomPlayer};

fn read(text: &[u8]) -> Vec<hornet::Result<Record>> {
    RecordReader::new("file", text, &Limits::default()).unwrap().collect()
}

#[test]
fn every_field_of_a_record_reads_back() {
    let (game, forever) = (Game::bundled("monty-hall").unwrap(), std::time::Duration::MAX);
    let host = Match::new(&game).with_seed(u64::MAX).with_clocks(forever, forever);
    let record =
        host.record(&host.play(&mut [&mut RandomPlayer::new()]).unwrap(), &["é\"".to_owned()]).unwrap();
    let mut file = Vec::new();
    RecordWriter::new("file", &mut file).write(&record).unwrap();
    assert_eq!(*read(&file)[0].as_ref().unwrap(), record);
}

#[test]
fn a_released_record_is_written_again_byte_for_byte() {
    let (released, mut file) = (include_bytes!("../data/records/0.1-monty-hall.jsonl"), Vec::new());
    let mut writer = RecordWriter::new("file", &mut file);
    read(released).into_iter().for_each(|record| writer.write(&record.unwrap()).unwrap());
    writer.finish().unwrap();
    assert_eq!(String::from_utf8_lossy(&file), String::from_utf8_lossy(released));
}

#[test]
fn fields_that_do_not_fit_are_absent_and_an_error_ends_the_stream() {
    let records = read(
        br#"{"moves": [], "number": "one", "goalValues": [1.5], "errors": 3} {"moves": 1} {"moves": []}"#,
    );
    assert_eq!((records[0].as_ref().unwrap(), records.len()), (&Record::default(), 2));
    assert!(records[1].as_ref().unwrap_err().message().starts_with("file:1: match 1"));
}

#[test]
fn a_replay_gives_the_state_of_an_illegal_move_and_then_the_error() {
    let game = Game::bundled("tic-tac-toe").unwrap();
    let record =
        read(br#"{"moves": [["(mark 1 1)", "noop"], ["noop", "(mark 1 1)"], ["noop", "noop"]]}"#).remove(0);
    let steps: Vec<_> = record.unwrap().replay(&mut game.reasoner()).collect();
    let [Ok(first), Ok(second), Err(error)] = &steps[..] else { panic!("{steps:?}") };
    assert!(first.played.is_some() && second.played.is_none() && second.legal[1].len() == 8);
    assert!(
        error.kind() == ErrorKind::IllegalMove && error.message().starts_with("file:1: match 0, step 1:")
    );
}

#[test]
fn a_file_keeps_its_contents_until_there_is_a_result() {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("matches.jsonl");
    std::fs::write(&path, "old").unwrap();
    drop(RecordWriter::create(&path).unwrap());
    assert_eq!(std::fs::read(&path).unwrap(), b"old");
    RecordWriter::create(&path).unwrap().finish().unwrap();
    assert_eq!(std::fs::read(&path).unwrap(), b"");
    assert!(RecordWriter::create(directory.path()).unwrap_err().source().unwrap().is::<std::io::Error>());
}
