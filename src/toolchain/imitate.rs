//! Preprocessing for cc65 and ACK, whose own preprocessors do not list macro definitions.
//!
//! derefc's preprocessor runs with their macros and header folders. Theirs runs too, and unless both give the same
//! tokens the file is left as it is.

use super::flags::contains;
use super::process::Scratch;
use super::{Compiler, Dialect, Preprocessed, Result, Role, SourceFile, ack, cc65, native};
use crate::front::preprocess::{Failure, Setup, preprocess, same_tokens};
use crate::target::{Family, Target};
use std::sync::{Arc, Mutex};

/// What a compiler brings to every file under one set of options.
pub struct Installation {
    pub family: &'static Family,
    pub target: Target,
    pub macros: Vec<(String, String)>,
    pub system_folders: Vec<String>,
    /// ACK's own command for preprocessing.
    pub preprocessor: Vec<String>,
}

impl Compiler {
    /// Only for cc65 and ACK. The compiler is examined once.
    pub fn installation(&self) -> Result<Arc<Installation>> {
        static EXAMINED: Mutex<Vec<(Vec<String>, Arc<Installation>)>> = Mutex::new(Vec::new());
        let mut examined = EXAMINED.lock().unwrap_or_else(|poisoned| poisoned.into_inner());
        let key = self.identity();
        if let Some((_, installation)) = examined.iter().find(|(known, _)| *known == key) {
            return Ok(installation.clone());
        }
        let examine = if self.dialect == Dialect::Ack { ack::examine } else { cc65::examine };
        let installation =
            Arc::new(examine(self).map_err(|error| error.note("`--cc` names the compiler to use"))?);
        examined.push((key, installation.clone()));
        Ok(installation)
    }

    /// Gives derefc's preprocessor this compiler's macros and header folders.
    pub fn configure(&self, installation: &Installation, setup: &mut Setup) {
        installation.macros.iter().for_each(|(name, value)| setup.define(name, value));
        if self.dialect == Dialect::Ack {
            setup.add_flags(ack::preprocessor(self, installation));
            // ACK names its own headers' folders last, with `-I` like the user's.
            let own = installation.preprocessor.iter().filter(|word| word.starts_with("-I")).count();
            setup.system_folders = setup.user_folders.split_off(setup.user_folders.len().saturating_sub(own));
        } else {
            let words = self.with_role(Role::Preprocessor).flat_map(|option| &option.words);
            setup.add_flags(words.map(|word| if word == "--include-dir" { "-I" } else { word }));
            setup.system_folders.clone_from(&installation.system_folders);
        }
    }
}

impl SourceFile {
    pub(super) fn preprocess_by_imitation(&self) -> Result<Preprocessed> {
        let installation = self.compiler.installation()?;
        let scratch = Scratch::new()?;
        let path = self.on_disk(&scratch)?;
        let theirs = match self.compiler.dialect {
            Dialect::Ack => ack::preprocess(&self.compiler, &installation, &path)?,
            _ => cc65::preprocess(&self.compiler, &path)?,
        };
        if !theirs.status.success() {
            return Err(self.complaint(&theirs, &path));
        }
        let name = self.compiler.name();
        let (text, unusable) = match self.imitate(&installation, &self.bytes, &[]) {
            Ok(ours) if same_tokens(&ours, &theirs.stdout) => {
                (ours, self.ignored_line_directive(&theirs.stdout))
            }
            Ok(_) => {
                (theirs.stdout, Some(format!("`{name}` preprocesses it in a way that derefc cannot follow")))
            }
            Err(Failure { file, line, message }) => {
                (theirs.stdout, Some(format!("only `{name}` can preprocess it ({file}:{line}: {message})")))
            }
        };
        Ok(Preprocessed { unusable, family: installation.family, ..Preprocessed::new(text) })
    }

    /// cc65 passes over `#line`, so `__LINE__` and `__FILE__` would not have the values that derefc gives them.
    fn ignored_line_directive(&self, theirs: &[u8]) -> Option<String> {
        let is_line = |line: &[u8]| {
            line.trim_ascii().strip_prefix(b"#").is_some_and(|rest| rest.trim_ascii().starts_with(b"line"))
        };
        let matters = contains(theirs, b"__LINE__") || contains(theirs, b"__FILE__");
        (matters && self.bytes.split(|&byte| byte == b'\n').any(is_line))
            .then(|| format!("`{}` does not obey `#line`", self.compiler.name()))
    }

    /// Preprocesses `bytes` in this file's place. The names in `kept` stay as they are.
    pub(super) fn imitate(
        &self,
        installation: &Installation,
        bytes: &[u8],
        kept: &[&str],
    ) -> std::result::Result<Vec<u8>, Failure> {
        let read = |path: &str| {
            let path = self.compiler.directory.join(native(path));
            path.is_file().then(|| std::fs::read(path).ok()).flatten()
        };
        let mut setup = Setup::new(&installation.target, &read);
        kept.iter().for_each(|name| setup.define(name, name));
        self.compiler.configure(installation, &mut setup);
        preprocess(self.spelling.as_deref().unwrap_or(&self.path), bytes, &setup)
    }
}
