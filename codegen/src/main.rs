//! Writes each binding's words and typed options from the core. With `--check`, it fails where the
//! committed ones differ.

mod catalogue;
mod csharp;
mod kotlin;
mod php;
mod python;
mod typescript;

use std::error::Error;
use std::fs;
use std::path::Path;

use catalogue::Output;

const REGION_START: &str = "Generated options: run `make generate`.";
const REGION_END: &str = "End of the generated options.";

/// Puts `lines` between the two lines of `file` that mark its generated part.
fn with_region(file: &str, lines: &str) -> Option<String> {
    let start = file.find(REGION_START)?;
    let start = start + file[start..].find('\n')? + 1;
    let end = file[..file.find(REGION_END)?].rfind('\n')? + 1;
    Some([&file[..start], lines, &file[end..]].concat())
}

fn main() -> Result<(), Box<dyn Error>> {
    let check = std::env::args().any(|argument| argument == "--check");
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    let languages = [python::files, typescript::files, php::files, csharp::files, kotlin::files];
    for (file, output) in languages.into_iter().flat_map(|files| files()) {
        let found = fs::read_to_string(root.join(&file)).unwrap_or_default();
        let text = match output {
            Output::Whole(text) => text,
            Output::Region(lines) => with_region(&found, &lines)
                .ok_or_else(|| format!("{file} has lost the marks around its generated part"))?,
        };
        if text != found && check {
            return Err(format!("{file} has drifted from the core: run `make generate`").into());
        } else if text != found {
            fs::write(root.join(file), text)?;
        }
    }
    Ok(())
}
