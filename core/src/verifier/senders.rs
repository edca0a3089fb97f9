//! Who may send callbacks.

use std::net::IpAddr;

use ipnet::IpNet;

use super::settings::{ALLOWED_ADDRESSES, TRUSTED_PROXIES};
use crate::formats::address;
use crate::formats::text::excerpt;
use crate::model::error::{Error, ErrorCode};
use crate::model::request::{Peer, Request};
use crate::providers::options::{Options, Setting};

pub(crate) const FORWARDED_FOR: &str = "x-forwarded-for";

pub(crate) struct Senders {
    allowed: Vec<IpNet>,
    proxies: Vec<IpNet>,
    trusts_socket: bool,
}

impl Senders {
    /// `None` where any address may send.
    pub(crate) fn from_options(
        options: &mut Options,
        published: &[&str],
    ) -> Result<Option<Self>, Error> {
        let proxies = options.list(TRUSTED_PROXIES)?.unwrap_or_default();
        let trusts_socket = proxies.iter().any(|entry| is_socket(entry));
        let proxies = proxies
            .iter()
            .filter(|entry| !is_socket(entry))
            .map(|entry| range(TRUSTED_PROXIES, entry));
        let proxies = proxies.collect::<Result<_, _>>()?;
        let Some(entries) = options.list(ALLOWED_ADDRESSES)? else { return Ok(None) };
        if entries.is_empty() {
            return Err(Error::config(
                "`allowed_addresses` is empty, which would refuse every callback: leave it out to \
                 allow any address",
            ));
        }
        let mut allowed = Vec::new();
        for entry in &entries {
            let ranges = if entry == "published" { published } else { &[entry.as_str()] };
            if ranges.is_empty() {
                return Err(Error::config(
                    "`allowed_addresses`: tillhook has no published list for this provider, so \
                     name the addresses yourself",
                ));
            }
            for text in ranges {
                allowed.push(range(ALLOWED_ADDRESSES, text)?);
            }
        }
        Ok(Some(Self { allowed, proxies, trusts_socket }))
    }

    pub(crate) fn check(&self, peer: Peer<'_>, request: &Request<'_>) -> Result<(), Error> {
        let mut sender = match peer {
            Peer::Address(address) => Some(address.to_canonical()),
            Peer::Text(text) => sender_at(text.as_bytes(), "the peer's address")?,
        };
        let mut headers = Vec::new();
        if self.is_proxy(sender) {
            request.each_header(FORWARDED_FOR, |value| headers.push(value));
        }
        let mut hops = headers.iter().flat_map(|value| value.split(|&b| b == b','));
        // Anything left of the first untrusted hop is that hop's own word.
        while self.is_proxy(sender) {
            let Some(hop) = hops.next_back() else { break };
            if !hop.trim_ascii().is_empty() {
                sender = sender_at(hop, "an entry of X-Forwarded-For")?;
            }
        }
        let Some(sender) = sender else {
            let cure = match self.trusts_socket {
                true => "have that proxy set X-Forwarded-For",
                false => "if only your own proxy can reach it, add \"unix\" to `trusted_proxies`",
            };
            let message =
                format!("the request came over a Unix socket, and names no sender: {cure}");
            return Err(Error::new(ErrorCode::UntrustedAddress, message));
        };
        if contains(&self.allowed, sender) {
            return Ok(());
        }
        Err(Error::new(
            ErrorCode::UntrustedAddress,
            format!(
                "the sender {sender} is not in `allowed_addresses`: if that is your own proxy or \
                 load balancer, name it in `trusted_proxies`"
            ),
        ))
    }

    /// `None` is a Unix socket.
    fn is_proxy(&self, sender: Option<IpAddr>) -> bool {
        sender.map_or(self.trusts_socket, |address| contains(&self.proxies, address))
    }
}

/// Our own word, or nginx's `unix:` with or without a path.
fn is_socket(text: &str) -> bool {
    text.trim().split(':').next() == Some("unix")
}

fn contains(ranges: &[IpNet], address: IpAddr) -> bool {
    ranges.iter().any(|range| range.contains(&address))
}

fn range(setting: Setting, text: &str) -> Result<IpNet, Error> {
    let (name, text) = (setting.name, text.trim());
    address::range(text).ok_or_else(|| {
        Error::config(format!("`{name}`: {} is no address or CIDR range", excerpt(text)))
    })
}

fn sender_at(text: &[u8], what: &str) -> Result<Option<IpAddr>, Error> {
    let text = String::from_utf8_lossy(text.trim_ascii());
    if is_socket(&text) {
        return Ok(None);
    }
    address::address(&text).map(Some).ok_or_else(|| {
        let message = format!("{what}, {}, is not an IP address", excerpt(&text));
        Error::new(ErrorCode::UntrustedAddress, message)
    })
}
