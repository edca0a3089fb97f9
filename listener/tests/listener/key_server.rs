//! Stands in for Google's address, on loopback.

use std::io::{BufRead, BufReader, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use rustls::{ServerConfig, ServerConnection};

#[derive(Clone)]
pub enum Answer {
    Whole(u16, String),
    /// A 200 that never ends: this many spaces, again and again, until the client hangs up.
    Endless(usize),
    Silence,
    /// A TLS handshake, with a certificate of the signer's.
    Untrusted,
}

struct State {
    /// `None` stops the server.
    answer: Option<Answer>,
    fetches: usize,
}

pub struct KeyServer {
    address: SocketAddr,
    state: Arc<Mutex<State>>,
    thread: Option<JoinHandle<()>>,
}

impl KeyServer {
    pub fn new(answer: Answer) -> Self {
        let socket = TcpListener::bind("127.0.0.1:0").unwrap();
        let state = Arc::new(Mutex::new(State { answer: Some(answer), fetches: 0 }));
        let (address, shared) = (socket.local_addr().unwrap(), Arc::clone(&state));
        let thread = thread::spawn(move || {
            for stream in socket.incoming() {
                let mut state = shared.lock().unwrap();
                let Some(answer) = state.answer.clone() else { return };
                state.fetches += 1;
                drop(state);
                let _ = serve(&stream.unwrap(), answer);
            }
        });
        Self { address, state, thread: Some(thread) }
    }

    pub fn url(&self) -> String {
        format!("http://{}/keys", self.address)
    }

    pub fn answer(&self, answer: Answer) {
        self.state.lock().unwrap().answer = Some(answer);
    }

    pub fn fetches(&self) -> usize {
        self.state.lock().unwrap().fetches
    }
}

impl Drop for KeyServer {
    fn drop(&mut self) {
        self.state.lock().unwrap().answer = None;
        let _ = TcpStream::connect(self.address);
        let _ = self.thread.take().map(JoinHandle::join);
    }
}

fn serve(mut stream: &TcpStream, answer: Answer) -> std::io::Result<()> {
    let mut lines = BufReader::new(stream).lines().map_while(Result::ok);
    if !matches!(answer, Answer::Untrusted) {
        lines.find(String::is_empty);
    }
    match answer {
        Answer::Whole(status, body) => {
            let head = format!("Location: /moved\r\nContent-Length: {}", body.len());
            write!(stream, "HTTP/1.1 {status} X\r\n{head}\r\n\r\n{body}")
        }
        Answer::Endless(bytes) => {
            write!(stream, "HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n")?;
            loop {
                write!(stream, "{bytes:x}\r\n{}\r\n", " ".repeat(bytes))?;
                thread::sleep(Duration::from_millis(20));
            }
        }
        Answer::Silence => {
            lines.for_each(drop);
            Ok(())
        }
        Answer::Untrusted => untrusted().complete_io(&mut stream).map(drop),
    }
}

fn untrusted() -> ServerConnection {
    #[allow(deprecated)]
    let ring = rustls::crypto::ring::default_provider().into();
    let leaf = include_bytes!("../../../core/test-keys/leaf.der").to_vec();
    let key = include_bytes!("../../../core/test-keys/p256.pk8").to_vec();
    let config = ServerConfig::builder_with_provider(ring)
        .with_safe_default_protocol_versions()
        .and_then(|it| {
            it.with_no_client_auth().with_single_cert(vec![leaf.into()], key.try_into().unwrap())
        });
    ServerConnection::new(config.unwrap().into()).unwrap()
}
