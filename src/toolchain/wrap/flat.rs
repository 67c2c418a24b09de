//! Rewritten text for cc65 and ACK, which take no preprocessed input: a C file with every header and macro expanded.
//!
//! ACK learns where each line came from by `#line`. cc65 ignores that, so its debug information is mended afterwards.

use super::first_stage::macro_in_pragma;
use super::{is_definition, lines};
use crate::source::{decode, encode};
use crate::toolchain::preprocess::Marker;
use crate::toolchain::{Dialect, Error, Preprocessed, Result, SourceFile, native};
use std::collections::BTreeSet;
use std::os::unix::fs::MetadataExt;

/// Left for the compiler, which knows the time zone.
const CLOCK_MACROS: [&str; 2] = ["__DATE__", "__TIME__"];

#[derive(Default)]
pub struct Flat {
    pub text: Vec<u8>,
    /// The file and line that each line of `text` came from.
    origins: Vec<Option<(String, u32)>>,
}

impl Flat {
    /// The inner error is the reason why the text cannot stand in for the original.
    pub fn new(
        file: &SourceFile,
        original: &Preprocessed,
        text: &str,
    ) -> Result<std::result::Result<Flat, String>> {
        let expanded = file.imitate(&*file.compiler.installation()?, &encode(text), &CLOCK_MACROS);
        let expanded = expanded.map_err(|failure| {
            Error::new(format!("cannot preprocess the rewritten code: {}", failure.message))
        })?;
        if let Some(reason) = macro_in_pragma(&expanded, original) {
            return Ok(Err(reason));
        }
        let mut flat = Flat::default();
        // What is expanded already must not be expanded again.
        let defined: BTreeSet<&String> =
            original.predefined.keys().filter(|name| *name != "__STDC__").collect();
        for name in defined {
            flat.push(format!("#undef {}\n", name.split('(').next().unwrap_or(name)).as_bytes(), None);
        }
        let (mut quoted, mut name, mut number) = (&b""[..], String::new(), 0);
        for line in lines(&expanded) {
            if let Some(marker) = Marker::parse(line) {
                (quoted, name, number) = (marker.quoted, marker.file(), marker.line);
                continue;
            }
            if !line.trim_ascii().is_empty() && !is_definition(line) {
                if file.compiler.dialect == Dialect::Ack {
                    flat.push(&[format!("#line {number} ").as_bytes(), quoted, b"\n"].concat(), None);
                }
                flat.push(line, Some((name.clone(), number)));
            }
            number = number.wrapping_add(1);
        }
        Ok(Ok(flat))
    }

    fn push(&mut self, line: &[u8], origin: Option<(String, u32)>) {
        self.text.extend(line);
        self.origins.push(origin);
    }

    /// Makes the `.dbg` lines of cc65's assembly name the original files and lines.
    pub fn with_original_places(&self, assembly: &[u8]) -> Vec<u8> {
        let mut mended = String::new();
        for line in decode(assembly).split_inclusive('\n') {
            let operands = line.trim().strip_prefix(".dbg").unwrap_or_default().trim_start();
            if operands.starts_with("file,") {
                let names: BTreeSet<&String> = self.origins.iter().flatten().map(|(name, _)| name).collect();
                for name in names {
                    let (size, time) =
                        std::fs::metadata(native(name)).map_or((0, 0), |it| (it.size(), it.mtime()));
                    mended += &format!("\t.dbg\t\tfile, \"{name}\", {size}, {time}\n");
                }
            } else if let Some(place) = operands.strip_prefix("line,") {
                let number = place.rsplit(' ').next().and_then(|number| number.parse::<usize>().ok());
                if let Some((name, number)) =
                    number.and_then(|n| self.origins.get(n.checked_sub(1)?)?.as_ref())
                {
                    mended += &format!("\t.dbg\tline, \"{name}\", {number}\n");
                }
            } else {
                mended += line;
            }
        }
        encode(&mended).into_owned()
    }
}
