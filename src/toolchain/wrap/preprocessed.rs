//! Inputs that are already preprocessed, which is all that a distcc server sees.
//!
//! The front end wants a source file beside its preprocessed text, so one is made up. It has the input's own lines
//! at their own numbers, but each header's stretch shrinks to one `#include` and blank lines, and the line markers
//! go. After the rewrite, the headers are put back and new markers tie each line to where it first came from.

use super::{is_definition, lines, quoted};
use crate::source::encode;
use crate::target::Quirk;
use crate::toolchain::preprocess::Marker;
use crate::toolchain::{Preprocessed, Result, SourceFile};
use std::ops::Range;

const PLACEHOLDER: &str = "#include \"derefc-stretch-";

pub struct PreprocessedInput {
    bytes: Vec<u8>,
    /// The markers that open the file, which name it and the folder that it was preprocessed in.
    opening: Range<usize>,
    /// Where each line came from.
    origins: Vec<Origin>,
    /// What each placeholder stands for: an included file with its markers, or a `#define` that `-g3` kept.
    stretches: Vec<Range<usize>>,
}

#[derive(Clone, PartialEq)]
struct Origin {
    /// With its quotes.
    file: std::sync::Arc<[u8]>,
    line: u32,
}

impl PreprocessedInput {
    /// Returns the way back, and the made-up file.
    pub fn split(file: SourceFile) -> Result<(PreprocessedInput, SourceFile)> {
        let name = encode(&quoted(&file.path)).into_owned();
        let own_marker = |line: usize, flags| Marker { line: line as u32, quoted: &name, flags }.to_line();
        let (mut source, mut text) = (Vec::new(), own_marker(1, b""));
        let (mut origins, mut stretches) = (Vec::new(), Vec::<Range<usize>>::new());
        let mut origin = Origin { file: name.as_slice().into(), line: 1 };
        let (mut depth, mut offset, mut opening) = (0, 0, 0..0);
        for (index, line) in lines(&file.bytes).enumerate() {
            origins.push(origin.clone());
            origin.line = origin.line.saturating_add(1);
            let marker = Marker::parse(line);
            let was_inside = depth > 0;
            if let Some(marker) = &marker {
                depth = marker.depth_after(depth);
                origin.line = marker.line;
                if !marker.quoted.is_empty() {
                    origin.file = marker.quoted.into();
                }
                if index == 0 || (index == 1 && marker.quoted.ends_with(b"//\"")) {
                    opening.end = offset + line.len();
                }
            }
            let is_definition = is_definition(line);
            let is_own = !was_inside && marker.is_none() && !is_definition;
            if let Some(stretch) = stretches.last_mut().filter(|_| was_inside) {
                stretch.end = offset + line.len();
            } else if depth > 0 || is_definition {
                source.extend(format!("{PLACEHOLDER}{}\"", stretches.len()).bytes());
                stretches.push(offset..offset + line.len());
            }
            source.extend(if is_own { line } else { b"\n" });
            match (was_inside, depth > 0) {
                (true, false) => text.extend(own_marker(index + 2, b" 2")),
                _ if is_own || (depth > 0 && !is_definition) => text.extend(line),
                _ => text.push(b'\n'),
            }
            offset += line.len();
        }
        // The compiler's predefined macros tell its target, and the input no longer shows them.
        let empty = SourceFile::from_bytes(&file.path, Vec::new(), file.compiler.clone()).preprocess()?;
        let is_known = empty.family.has(Quirk::TakesPreprocessedInput);
        let unusable = (!is_known).then(|| "this compiler preprocesses such input again".to_owned());
        let preprocessed = Some(Preprocessed { text, unusable, ..empty });
        let input = PreprocessedInput { bytes: file.bytes, opening, origins, stretches };
        Ok((input, SourceFile { bytes: source, preprocessed, ..file }))
    }

    /// Turns the rewritten form of the made-up file, with its `#line` directives, into preprocessed text again.
    pub fn join(&self, rewritten: &str) -> Vec<u8> {
        let mut text = self.bytes[self.opening.clone()].to_vec();
        // Where the compiler will think that the next line comes from.
        let mut believed: Option<Origin> = None;
        let mut number = 1;
        for line in lines(&encode(rewritten)) {
            if let Some(marker) = Marker::parse(line.trim_ascii_start()) {
                number = marker.line as usize;
                continue;
            }
            let origin = self.origins.get(number.saturating_sub(1)).or(self.origins.last());
            number += 1;
            let Some(origin) = origin.filter(|_| !line.trim_ascii().is_empty()) else { continue };
            if believed.as_ref() != Some(origin) {
                text.extend(Marker { line: origin.line, quoted: &origin.file, flags: b"" }.to_line());
            }
            believed = Some(Origin { line: origin.line.saturating_add(1), ..origin.clone() });
            match self.stretch(line) {
                Some(stretch) => {
                    text.extend(stretch);
                    believed = None;
                }
                None => text.extend(line),
            }
        }
        text
    }

    fn stretch(&self, line: &[u8]) -> Option<&[u8]> {
        let number = line.trim_ascii().strip_prefix(PLACEHOLDER.as_bytes())?.strip_suffix(b"\"")?;
        let number: usize = std::str::from_utf8(number).ok()?.parse().ok()?;
        Some(&self.bytes[self.stretches.get(number)?.clone()])
    }
}
