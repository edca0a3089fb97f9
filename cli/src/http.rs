//! Sends signed requests: no redirect is followed, and each has a time limit.

use std::io::Read;
use std::net::IpAddr;
use std::time::Duration;

use clap::Args;
use tillhook::testing::SignedRequest;
use ureq::Agent;
use ureq::http::{Request, Uri};

use crate::Misuse;
use crate::output::shorten;

const LONGEST_REPLY: u64 = 1 << 20;

pub struct Url(Uri);

/// The values of `--header`.
pub fn headers(texts: &[String]) -> Result<Vec<(String, String)>, Misuse> {
    let header = |text: &String| {
        text.split_once(':').map(|(name, value)| (name.trim().into(), value.into()))
    };
    let headers = texts.iter().map(header).collect::<Option<_>>();
    headers.ok_or(Misuse("--header takes 'NAME: VALUE'".into()))
}

impl Url {
    pub fn parse(text: &str) -> Result<Self, Misuse> {
        let usable = |uri: &Uri| {
            let plain = uri.authority().is_some_and(|host| !host.as_str().contains('@'));
            plain && matches!(uri.scheme_str(), Some("http" | "https"))
        };
        let uri = text.parse().ok().filter(usable);
        uri.map(Self).ok_or(Misuse(
            "the URL must be like http://127.0.0.1:8000/hook, with no user name".into(),
        ))
    }

    pub fn is_loopback(&self) -> bool {
        let host = self.0.host().unwrap_or("").trim_matches(['[', ']']);
        host.eq_ignore_ascii_case("localhost")
            || host.parse().is_ok_and(|ip: IpAddr| ip.to_canonical().is_loopback())
    }

    pub fn host(&self) -> &str {
        self.0.authority().map_or("", |host| host.as_str())
    }

    /// The path, with the URL's own query and then the request's.
    pub fn target(&self, sent: &SignedRequest) -> String {
        let queries = [self.0.query().unwrap_or(""), &sent.query];
        let query =
            queries.into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join("&");
        format!("{}{}{query}", self.0.path(), if query.is_empty() { "" } else { "?" })
    }

    pub fn full(&self, sent: &SignedRequest) -> String {
        format!("{}://{}{}", self.0.scheme_str().unwrap_or("http"), self.host(), self.target(sent))
    }
}

#[derive(Args)]
pub struct Destination {
    /// The listener
    url: String,
    /// How long to wait for each reply
    #[arg(long, value_name = "SECONDS", default_value_t = 10, value_parser = clap::value_parser!(u64).range(1..=3600))]
    timeout: u64,
}

pub struct Client {
    pub url: Url,
    agent: Agent,
}

pub struct Response {
    pub status: u16,
    pub body: Vec<u8>,
}

impl Response {
    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.body).into_owned()
    }

    pub fn is_web_page(&self) -> bool {
        html_title(&self.text()).is_some()
    }

    /// Of a framework's error page, only the title.
    pub fn brief(&self, most: usize) -> String {
        let text = self.text();
        let text = html_title(&text).unwrap_or(text);
        format!("{} {}", self.status, shorten(&text, most)).trim_end().to_owned()
    }
}

fn html_title(page: &str) -> Option<String> {
    let (_, rest) = page.trim_start().strip_prefix('<')?.split_once("<title>")?;
    let words: Vec<_> = rest.split_once("</title>")?.0.split_whitespace().collect();
    Some(format!("(a web page) {}", words.join(" ")))
}

impl Destination {
    pub fn client(&self) -> Result<Client, Misuse> {
        let url = Url::parse(&self.url)?;
        // ring has no post-quantum key exchange, but builds with nothing but a C compiler.
        #[allow(deprecated)]
        let _ = rustls::crypto::ring::default_provider().install_default();
        let mut config = Agent::config_builder()
            .http_status_as_error(false)
            .max_redirects(0)
            .max_idle_connections(0)
            .timeout_global(Some(Duration::from_secs(self.timeout)))
            .user_agent(concat!("tillhook/", env!("CARGO_PKG_VERSION")));
        if url.is_loopback() {
            config = config.proxy(None);
        }
        Ok(Client { url, agent: config.build().into() })
    }
}

impl Client {
    /// The error says why no reply came.
    pub fn send(&self, sent: &SignedRequest) -> Result<Response, String> {
        let exchange = || -> Result<Response, ureq::Error> {
            let request = Request::builder().method(sent.method).uri(self.url.full(sent));
            let request = sent
                .headers
                .iter()
                .fold(request, |request, (name, value)| request.header(name, value));
            let response = match sent.method {
                "GET" => self.agent.run(request.body(())?)?,
                _ => self.agent.run(request.body(&sent.body[..])?)?,
            };
            let (status, mut body) = (response.status().as_u16(), Vec::new());
            response.into_body().into_reader().take(LONGEST_REPLY).read_to_end(&mut body)?;
            Ok(Response { status, body })
        };
        exchange().map_err(|error| format!("no reply ({error})"))
    }
}
