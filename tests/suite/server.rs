//! A [`Server`] on a loopback socket, spoken to as each host speaks.

use std::io::{Read, Write};
use std::net::{Shutdown, SocketAddr, TcpStream};
use std::sync::mpsc;
use std::time::Duration;

use hornet::protocol::{Dialect, RemotePlayer};
use hornet::{
    CancelToken, Engine, Game, LegalPlayer, Limits, Match, MctsPlayer, Move, Options, Player, Result, Server,
    Start, Turn,
};

use crate::players::Scripted;

const LOCK: &str = include_str!("../data/players/lock.kif");
const DOORS: &str = include_str!("../data/players/doors.kif");
const COIN: &str = include_str!("../data/players/coin.kif");
const TIC_TAC_TOE: &str = include_str!("../../games/tic-tac-toe.kif");

/// Rules whose one move is named `{}`.
const ONE_MOVE: &str =
    "(role r) (init a) (legal r {}) (<= (next b) (true a)) (<= terminal (true b)) (goal r 100)";

#[derive(Clone, Copy)]
pub struct Host(pub SocketAddr);

pub fn serve<P: Player + 'static>(new_player: impl Fn() -> P + Send + Sync + 'static) -> Host {
    serve_with(|_| (), new_player)
}

fn serve_with<P: Player + 'static>(
    adjust: impl FnOnce(&mut Options),
    new_player: impl Fn() -> P + Send + Sync + 'static,
) -> Host {
    let mut options = Options::default();
    adjust(&mut options);
    let server = Server::bind("127.0.0.1:0").unwrap().with_options(options);
    let host = Host(server.local_addr());
    std::thread::spawn(move || server.run(new_player));
    host
}

impl Host {
    fn open(self, request: impl AsRef<[u8]>) -> TcpStream {
        let mut stream = TcpStream::connect(self.0).unwrap();
        stream.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
        stream.write_all(request.as_ref()).unwrap();
        stream
    }

    /// As ggp-base sends it, with the length in Java characters.
    pub fn say(self, message: &str) -> String {
        let head = "POST / HTTP/1.0\r\nAccept: text/delim\r\nHost: h\r\nReceiver: \r\nContent-Type: text/acl";
        body(
            self.open(format!(
                "{head}\r\nContent-Length: {}\r\n\r\n{message}",
                message.encode_utf16().count()
            )),
        )
    }

    fn start(self, role: &str, rules: &str, play_clock: u32) -> String {
        self.say(&format!("( START m.1 {role} ({rules}\n) 30 {play_clock})"))
    }

    fn plays_a_match(self) {
        assert_eq!(self.start("r", &ONE_MOVE.replace("{}", "go"), 30), "ready");
        assert_eq!([self.say("(PLAY m.1 NIL)"), self.say("(STOP m.1 (go))")], ["go", "done"]);
    }
}

/// Reads to the end of the connection, as Dresden does, and checks the form of the reply.
fn reply(mut stream: TcpStream) -> (String, String) {
    let mut text = String::new();
    stream.read_to_string(&mut text).unwrap();
    let (head, body) = text.split_once("\r\n\r\n").unwrap();
    assert!(
        head.contains(&format!("\r\nContent-Length: {}\r\n", body.len())) && !body.contains('\n'),
        "{text}"
    );
    (head.to_owned(), body.to_owned())
}

fn body(stream: TcpStream) -> String {
    reply(stream).1
}

fn status(stream: TcpStream) -> String {
    reply(stream).0[9..12].to_owned()
}

#[test]
fn a_match_as_ggp_base_hosts_it() {
    let host = serve(LegalPlayer::new);
    assert_eq!(host.say("( INFO )"), "((name hornet) (status available))");
    assert_eq!(host.say(&format!("( PREVIEW ({TIC_TAC_TOE}) 5 )")), "ready");
    assert_eq!(host.start("x", TIC_TAC_TOE, 30), "ready");
    assert_eq!([host.say(""), host.say("(PING)")], ["((name hornet) (status busy))", "busy"]);
    for stranger in ["(PLAY M.1 NIL)", "(STOP m.2 NIL)", "(ABORT m)", "(START m.2 r ((role r)) 1 1)"] {
        assert_eq!(host.say(stranger), "busy");
    }
    assert_eq!(host.say("( PLAY m.1 NIL )"), "(mark 1 1)");
    // The host played another move in place of ours.
    assert_eq!(host.say("( PLAY m.1 (( mark 3 3 ) noop ) )"), "noop");
    assert_eq!(host.say("( PLAY m.1 (noop ( mark 1 2 ) ) )"), "(mark 1 1)");
    assert_eq!([host.say("( STOP m.1 NIL )"), host.say("(PING)")], ["done", "available"]);
}

#[test]
fn a_match_as_dresden_hosts_it() {
    let host = serve(LegalPlayer::new);
    let say = |message: &str| {
        let head = "POST / HTTP/1.0\r\nAccept: text/delim\r\nSender: GAMEMASTER\r\nContent-type: text/acl";
        body(host.open(format!("{head}\r\nContent-length: {}\r\n\r\n{message}\r\n", message.len())))
    };
    let rules = TIC_TAC_TOE.replace("(base ", "(thund ").replace("(input ", "(wick ").replace("mark", "zorb");
    assert_eq!(say(&format!("(START Match.7 O ({}) 30 30 EXTRA)", rules.to_uppercase())), "ready");
    assert_eq!(say("(PLAY Match.7 NIL)"), "NOOP");
    assert_eq!(say("(PLAY Match.7 ((ZORB 1 1) NOOP))"), "(ZORB 1 2)");
    assert_eq!(say("(STOP Match.7 NOOP)"), "done");
}

#[test]
fn moves_are_spelled_as_the_rules_spell_them() {
    let host = serve(LegalPlayer::new);
    for mv in ["(noop)", "NoOp", "nil", "(add + ++)", "50%", "a,b", "(go a,b c,d)", "(déjà 𝄞)"] {
        assert_eq!(host.start("r", &ONE_MOVE.replace("{}", mv), 30), "ready", "{mv}");
        assert_eq!(host.say("(PLAY m.1 NIL)"), mv);
        assert!(host.say(&format!("(PLAY m.1 ({mv}))")).contains("the game is over"), "{mv}");
    }
}

#[test]
fn every_way_of_framing_a_request_is_read() {
    let host = serve(LegalPlayer::new);
    for request in [
        &b"POST / HTTP/1.0\nReceiver:\nSender: J\xf6rg\nContent-Length: 6\n\n(PING)"[..],
        b"POST / HTTP/1.1\r\nContent-Type: application/x-www-form-urlencoded\r\ncontent-length: 6\r\n\r\n(ping)",
        b"POST / HTTP/1.0\r\nContent-Length: 9\r\n\r\n(PING \xc3\xa9)",
        b"POST / HTTP/1.0\r\nContent-Length: 8\r\n\r\n(PING \xe9)",
        b"POST / HTTP/1.0\r\n\r\n(PING)",
        b"GET /%28+PING+%29 HTTP/1.0\r\n\r\n\r\n",
    ] {
        assert_eq!(body(host.open(request)), "available", "{}", request.escape_ascii());
    }
    let half_closed = host.open("POST / HTTP/1.0\r\n\r\n");
    half_closed.shutdown(Shutdown::Write).unwrap();
    assert!(body(half_closed).starts_with("((name"));

    // As many bytes as the length says are not yet the whole message.
    let mut split = host.open("POST / HTTP/1.0\r\nContent-Length: 9\r\n\r\n(PING éé");
    std::thread::sleep(Duration::from_millis(50));
    split.write_all(b")").unwrap();
    assert_eq!(body(split), "available");

    let (head, _) = reply(host.open("OPTIONS / HTTP/1.1\r\nOrigin: http://localhost\r\n\r\n"));
    assert!(head.contains("Access-Control-Allow-Origin: *") && head.contains("Allow-Methods: POST"));
}

#[test]
fn bad_requests_get_errors_and_the_next_match_works() {
    let host = serve_with(|options| options.limits.file_size = 100_000, LegalPlayer::new);
    let _stalled = [host.open("POST / HT"), host.open("POST / HTTP/1.0\r\nContent-Length: 99\r\n\r\n(STA")];
    assert_eq!(status(host.open(b"\x16\x03\x01\x00\xff\r\n\r\n")), "400");
    assert_eq!(status(host.open("PUT / HTTP/1.0\r\n\r\n")), "400");
    assert_eq!(status(host.open("POST / HTTP/1.0\r\nContent-Length: -1\r\n\r\n")), "400");
    assert_eq!(status(host.open("POST / HTTP/1.0\r\nContent-Length: 100001\r\n\r\n")), "413");
    assert_eq!(status(host.open(format!("POST / HTTP/1.0\r\n\r\n{}", "(".repeat(100_001)))), "413");
    let deep = format!("(role r) {}{}", "(f ".repeat(20_000), ")".repeat(20_000));
    let nested = format!("(role r) (p {}a{})", "(f ".repeat(Limits::default().nesting - 1), ")".repeat(999));
    for refusal in [
        host.say("hello"),
        host.say("(DANCE\n)"),
        host.start("r", "(role r) (<= terminal (not terminal))", 1),
        host.start("r", "(init a)", 1),
        host.start("r", &deep, 1),
        host.start("nobody", &nested, 1),
    ] {
        assert!(refusal.starts_with("(error "), "{refusal}");
    }
    assert_eq!(host.start("r", "(role r)", 30), "ready");
    assert!(host.say("(PLAY m.1 NIL)").contains("no legal move"));
    host.plays_a_match();
}

#[test]
fn a_senseless_joint_move_leaves_the_match_as_it_was() {
    let host = serve(|| MctsPlayer::new().with_playouts(200));
    assert_eq!(host.start("thief", LOCK, 30), "ready");
    assert_eq!(host.say("(PLAY m.1 NIL)"), "2");
    for nonsense in ["(PLAY m.1 (9))", "(PLAY m.1 (thief))", "(PLAY m.1 (2 2))", "(PLAY m.1 7 2 NIL)"] {
        assert!(host.say(nonsense).starts_with("(error "), "{nonsense}");
    }
    assert_eq!([host.say("(PLAY m.1 (2))"), host.say("(PLAY m.1 (0))")], ["0", "1"]);
}

#[test]
fn a_player_that_panics_or_cheats_still_sends_legal_moves() {
    let faults: [fn(&Turn) -> Result<Move>; 2] =
        [|_| panic!("a player's own bug"), |turn| turn.game().parse_move("x")];
    for fault in faults {
        let host = serve(move || Scripted(fault));
        assert_eq!(host.start("o", TIC_TAC_TOE, 100_000), "ready");
        assert_eq!(host.say("(PLAY m.1 NIL)"), "noop");
        assert!(host.say("(PLAY m.1 ((mark 1 1) noop))").starts_with("(mark "));
        assert_eq!([host.say("(ABORT m.1)"), host.say("(PING)")], ["aborted", "available"]);
    }
}

#[test]
fn a_player_that_hangs_holds_up_neither_its_reply_nor_the_next_match() {
    let (asked, heard) = mpsc::channel();
    let host = serve(move || {
        let asked = asked.clone();
        Scripted(move |turn: &Turn| {
            while turn.legal_moves().len() > 1 {
                asked.send(()).unwrap();
                std::thread::park();
            }
            LegalPlayer::new().choose(turn)
        })
    });
    assert_eq!(host.start("x", TIC_TAC_TOE, 100_000), "ready");
    let playing = std::thread::spawn(move || host.say("(PLAY m.1 NIL)"));
    heard.recv().unwrap();
    assert_eq!(host.say("(ABORT m.1)"), "aborted");
    assert!(playing.join().unwrap().starts_with("(mark "));
    host.plays_a_match();
}

#[test]
fn a_remote_player_plays_through_the_library_until_its_server_is_cancelled() {
    let (token, minute) = (CancelToken::new(), Duration::from_secs(60));
    let server = Server::bind("127.0.0.1:0").unwrap().with_cancel_token(token.clone());
    let (game, address) = (Game::parse(LOCK).unwrap(), server.local_addr().to_string().parse().unwrap());
    let serving = std::thread::spawn(|| server.run(LegalPlayer::new));
    let mut remote = RemotePlayer::new(address, &game).unwrap();
    let host = Match::new(&game).with_clocks(minute, minute);
    assert_eq!(host.play(&mut [&mut remote]).unwrap(), host.play(&mut [&mut LegalPlayer::new()]).unwrap());
    assert!(Match::new(&game).play(&mut [&mut remote]).unwrap_err().message().contains("need clocks"));
    token.cancel();
    serving.join().unwrap().unwrap();
}

#[test]
fn info_and_abort_are_answered_while_the_player_thinks() {
    let (events, heard) = mpsc::channel();
    let host = serve(move || {
        let events = events.clone();
        Scripted(move |turn: &Turn| {
            events.send("thinking").unwrap();
            while !turn.should_stop() {
                std::thread::sleep(Duration::from_millis(5));
            }
            events.send("stopped").unwrap();
            LegalPlayer::new().choose(turn)
        })
    });
    assert_eq!(host.start("thief", LOCK, 100_000), "ready");
    let playing = std::thread::spawn(move || host.say("(PLAY m.1 NIL)"));
    assert_eq!(heard.recv(), Ok("thinking"));
    assert_eq!([host.say("(INFO)"), host.say("(ABORT m.1)")], ["((name hornet) (status busy))", "aborted"]);
    assert_eq!(heard.recv_timeout(Duration::from_secs(60)), Ok("stopped"));
    assert!(playing.join().unwrap().parse::<u8>().is_ok());
}

#[test]
fn percepts_alone_give_the_legal_moves() {
    let (views, heard) = mpsc::channel();
    let host = serve(move || {
        let views = views.clone();
        Scripted(move |turn: &Turn| {
            views.send(format!("{:?} {:?}", turn.state(), turn.percepts())).unwrap();
            LegalPlayer::new().choose(turn)
        })
    });
    assert_eq!(host.start("guest", DOORS, 30), "ready");
    assert_eq!([host.say("(PLAY m.1 0 NIL NIL)"), host.say("(PLAY m.1 1 NOOP NIL)")], ["noop", "noop"]);
    assert_eq!(host.say("(PLAY m.1 2 NOOP ((PRIZE 3)))"), "(open 3)");
    assert_eq!(host.say("(STOP m.1 3 (OPEN 3) NIL)"), "done");

    // ggp-base sends whole joint moves even here.
    assert_eq!(host.start("guest", DOORS, 30), "ready");
    assert_eq!(host.say("(PLAY m.1 (noop (hide 2)))"), "noop");
    assert_eq!(host.say("(PLAY m.1 (noop noop))"), "(open 2)");
    let views: Vec<String> = heard.try_iter().collect();
    assert_eq!(views, ["None []", "None []", "None [(prize 3)]", "None []", "None [(prize 2)]"]);
}

#[test]
fn the_form_of_2011_is_told_from_joint_moves() {
    let host = serve(|| MctsPlayer::new().with_playouts(500));
    assert_eq!(host.start("guest", DOORS, 30), "ready");
    let replies = ["NIL", "()", "((PRIZE 3))"].map(|step| host.say(&format!("(PLAY m.1 {step})")));
    assert_eq!(replies, ["noop", "noop", "(open 3)"]);

    // A game with no `sees` has only empty percepts.
    assert_eq!(host.start("caller", COIN, 30), "ready");
    assert_eq!(host.say("(PLAY m.1 NIL)"), "noop");
    assert!(["heads", "tails"].contains(&&*host.say("(PLAY m.1 ())")));
    assert_eq!(host.say("(STOP m.1 ())"), "done");
}

/// The first percept reads as the joint move `left`, but says that the way is `right`.
const MIRROR: &str =
    "(role r) (init start) (<= (legal r left) (true start)) (<= (legal r right) (true start))
    (<= (sees r left) (does r right)) (<= (sees r right) (does r left))
    (<= (next (went ?way)) (does r ?way)) (<= (legal r (back ?way)) (true (went ?way)))";

#[test]
fn only_the_option_tells_percepts_that_look_like_a_joint_move() {
    for (dialect, expected) in [(Dialect::Auto, "(back right)"), (Dialect::Dresden2011, "(back left)")] {
        let server = Server::bind("127.0.0.1:0").unwrap().with_dialect(dialect);
        let host = Host(server.local_addr());
        std::thread::spawn(|| server.run(LegalPlayer::new));
        assert_eq!(host.start("r", MIRROR, 30), "ready");
        assert_eq!([host.say("(PLAY m.1 NIL)"), host.say("(PLAY m.1 (right))")], ["left", expected]);
    }
}

#[test]
fn lost_or_impossible_percepts_still_get_a_legal_move() {
    let host = serve(LegalPlayer::new);
    for last in ["2 noop ((prize 2))", "2 (open 1) ((prize 2))", "2 nonsense ((prize 2))"] {
        assert_eq!(host.start("guest", DOORS, 30), "ready");
        assert_eq!(
            [host.say("(PLAY m.1 0 NIL NIL)"), host.say(&format!("(PLAY m.1 {last})"))],
            ["noop", "(open 2)"]
        );
    }
    assert_eq!(host.start("guest", DOORS, 30), "ready");
    assert_eq!(host.say("(PLAY m.1 1 noop ((prize 1) unheard-of))"), "noop");
    assert!(host.say("(PLAY m.1 2 noop ((prize 4)))").starts_with("(open "));
}

#[test]
fn a_move_that_is_legal_in_every_possible_state_is_preferred() {
    let host = serve(LegalPlayer::new);
    let rules =
        format!("{} (<= (legal guest wait) (true (step 3)))", DOORS.replace("(sees guest", "(sees random"));
    assert_eq!(host.start("guest", &rules, 30), "ready");
    let replies = ["0 NIL NIL", "1 noop ()", "2 noop ()"].map(|step| host.say(&format!("(PLAY m.1 {step})")));
    assert_eq!(replies, ["noop", "noop", "wait"]);
}

#[test]
fn a_start_with_the_same_id_starts_again() {
    let host = serve(LegalPlayer::new);
    assert_eq!(host.start("x", TIC_TAC_TOE, 30), "ready");
    assert_eq!(host.say("(PLAY m.1 ((mark 1 1) noop))"), "noop");
    host.plays_a_match();
}

#[test]
fn a_player_that_refuses_a_match_is_available_but_still_moves() {
    struct Refuser;
    impl Player for Refuser {
        fn start(&mut self, _: &Start) -> Result<()> {
            Err(hornet::Error::new(hornet::ErrorKind::Unsupported, "not today"))
        }
        fn choose(&mut self, _: &Turn) -> Result<Move> {
            unreachable!("it has refused")
        }
    }
    let host = serve(|| Refuser);
    assert!(host.start("o", TIC_TAC_TOE, 30).contains("not today"));
    assert_eq!([host.say("(PING)"), host.say("(PLAY m.1 NIL)")], ["available", "noop"]);
}

#[test]
fn a_body_may_come_in_chunks_and_after_a_continue() {
    let host = serve_with(|options| options.limits.file_size = 100, LegalPlayer::new);
    let head = "POST / HTTP/1.1\r\nTransfer-Encoding: Chunked\r\n";
    let mut stream = host.open(format!("{head}Expect: 100-Continue\r\n\r\n"));
    let mut interim = [0; 25];
    stream.read_exact(&mut interim).unwrap();
    assert_eq!(&interim, b"HTTP/1.1 100 Continue\r\n\r\n");
    for part in ["3;name=value\r", "\n(P", "I\r\nA\r\nNG       )\r\n0\r\n", "Trailer: x\r\n\r\n"] {
        stream.write_all(part.as_bytes()).unwrap();
    }
    assert_eq!(body(stream), "available");
    assert_eq!(status(host.open(format!("{head}\r\nzz\r\n"))), "400");
    assert_eq!(status(host.open(format!("{head}\r\nFFFFFFFFFFFFFFFF\r\n"))), "413");
}

#[test]
fn the_player_gets_the_propnet_if_there_is_one() {
    struct Reporter(mpsc::Sender<Engine>);
    impl Player for Reporter {
        fn start(&mut self, start: &Start) -> Result<()> {
            self.0.send(start.game().engine()).unwrap();
            Ok(())
        }
        fn choose(&mut self, turn: &Turn) -> Result<Move> {
            LegalPlayer::new().choose(turn)
        }
    }
    for (propnet_memory, expected) in [(1 << 30, Engine::Propnet), (1, Engine::Prover)] {
        let (engines, heard) = mpsc::channel();
        let adjust = |options: &mut Options| {
            (options.engine, options.limits.propnet_memory) = (Engine::Propnet, propnet_memory)
        };
        let host = serve_with(adjust, move || Reporter(engines.clone()));
        assert_eq!(host.start("x", TIC_TAC_TOE, 30), "ready");
        assert_eq!((host.say("(PLAY m.1 NIL)").as_str(), heard.recv()), ("(mark 1 1)", Ok(expected)));
    }
}
