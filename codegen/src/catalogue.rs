//! The core's words and options, in the form that every language's writer takes.

use std::fmt::{Debug, Display};

use tillhook::bridge::{self, Shape};
use tillhook::{Action, ErrorCode, Kind, Provider, Rejection};

pub const NOTICE: &str = "Generated from the core by `make generate`: do not edit.";
pub const OPEN: &str = "Each is a plain string, and a later release may add more.";
pub const OPTIONS: &str = "A verifier's options. One that the provider has no use for is refused.";

pub enum Output {
    Whole(String),
    /// The marked part of a file that is otherwise written by hand.
    Region(String),
}

pub type Files = Vec<(String, Output)>;

pub struct Words {
    pub name: &'static str,
    pub doc: &'static str,
    /// Each word's name in PascalCase, and the word.
    pub words: Vec<(String, String)>,
}

pub fn words() -> [Words; 5] {
    fn set<W: Debug + Display>(name: &'static str, doc: &'static str, all: &[W]) -> Words {
        Words {
            name,
            doc,
            words: all.iter().map(|it| (format!("{it:?}"), it.to_string())).collect(),
        }
    }
    // Hosts throw these two as types of their own.
    let mut codes = ErrorCode::ALL.to_vec();
    codes.retain(|code| !matches!(code, ErrorCode::Config | ErrorCode::Misuse));
    [
        set("Provider", "Who sends the callbacks.", Provider::ALL),
        set("Kind", "What happened, in the same words for every provider.", Kind::ALL),
        set("Action", "What the game has to do about an event.", Action::ALL),
        set("Rejection", "Why the game refuses an authentic event.", Rejection::ALL),
        set("ErrorCode", "Why a request was refused.", &codes),
    ]
}

pub struct Setting {
    pub name: &'static str,
    pub argument: &'static str,
    pub shape: Shape,
    /// Of every provider that has the option.
    pub choices: Vec<&'static str>,
    pub doc: String,
}

pub fn settings() -> Vec<Setting> {
    let mut merged: Vec<Setting> = Vec::new();
    for bridge::Setting { name, argument, shape, doc } in bridge::settings() {
        let place = merged.iter().position(|it| it.name == name).unwrap_or_else(|| {
            merged.push(Setting { name, argument, shape, choices: Vec::new(), doc: String::new() });
            merged.len() - 1
        });
        let setting = &mut merged[place];
        let mut doc = doc.to_owned();
        if let Shape::Choice(choices) = shape {
            setting.choices.extend(choices);
            doc += &format!(" It is `{}`.", choices.join("` or `"));
        }
        if !setting.doc.contains(&doc) {
            setting.doc = [&setting.doc, " ", &doc].concat().trim_start().to_owned();
        }
    }
    merged
}

impl Setting {
    pub fn pascal_name(&self) -> String {
        self.name.split('_').map(|part| part[..1].to_uppercase() + &part[1..]).collect()
    }

    pub fn camel_name(&self) -> String {
        [&self.name[..1], &self.pascal_name()[1..]].concat()
    }
}

/// Each of `items` as `write` has it, joined.
pub fn each<T>(items: impl IntoIterator<Item = T>, write: impl Fn(T) -> String) -> String {
    items.into_iter().map(write).collect()
}

/// `text` as lines of at most 100 columns, each after `prefix`.
pub fn wrapped(prefix: &str, text: &str) -> String {
    let mut lines = vec![prefix.to_owned()];
    for word in text.split(' ') {
        match lines.last_mut() {
            Some(line) if line.len() + word.len() < 100 => *line += &format!(" {word}"),
            _ => lines.push(format!("{prefix} {word}")),
        }
    }
    each(lines, |line| line + "\n")
}

/// A `/** */` comment, on one line if it fits.
pub fn doc_block(indent: &str, text: &str) -> String {
    if indent.len() + text.len() <= 93 {
        return format!("{indent}/** {text} */\n");
    }
    format!("{indent}/**\n{}{indent} */\n", wrapped(&format!("{indent} *"), text))
}
