//! Profiles: which passes pay on a compiler, and what its operations cost. They are TOML files.
//!
//! A profile may start from another (`extends = "simple"`), and may hold a table for a family of compilers
//! (`[compiler.tcc.costs]`). Both are laid over their base key by key.

use super::run::Stage;
use super::table;
use crate::ir::Family;
use crate::passes::{Costs, Goal};
use crate::toolchain::{Error, Place, Result, native};
use serde::Deserialize;
use std::collections::BTreeMap;
use toml::{Table, Value};

const BUILT_IN: &[(&str, &str)] = &[
    ("simple", include_str!("../../profiles/simple.toml")),
    ("optimizing", include_str!("../../profiles/optimizing.toml")),
    ("ack", include_str!("../../profiles/ack.toml")),
    ("cc65", include_str!("../../profiles/cc65.toml")),
];

const FAMILIES: &[(Family, &str)] = &[
    (Family::Gcc, "gcc"),
    (Family::Clang, "clang"),
    (Family::Tcc, "tcc"),
    (Family::Cc65, "cc65"),
    (Family::Ack, "ack"),
    (Family::Other, "other"),
];

#[derive(Clone)]
pub struct Profile {
    name: String,
    text: String,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Settings {
    extends: Option<String>,
    #[serde(default)]
    speed: Vec<StageEntry>,
    #[serde(default)]
    size: Vec<StageEntry>,
    #[serde(default)]
    costs: Costs,
    #[serde(default)]
    compiler: BTreeMap<String, Settings>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct StageEntry {
    passes: Vec<String>,
    rounds: Option<u32>,
}

impl Profile {
    /// A built-in profile by its name, or else a file.
    pub fn find(name: &str) -> Result<Profile> {
        if let Some(profile) = Profile::built_in(name) {
            return Ok(profile);
        }
        let text = std::fs::read_to_string(native(name))
            .map_err(|cause| Error::io("read the profile", name, &cause).note(built_in_names()))?;
        Ok(Profile { name: name.to_owned(), text })
    }

    pub fn suited_to(family: Family, optimizes: bool) -> Profile {
        let name = match family {
            Family::Cc65 => "cc65",
            Family::Ack => "ack",
            _ if optimizes => "optimizing",
            _ => "simple",
        };
        Profile::built_in(name).expect("these are the names of the built-in profiles")
    }

    fn built_in(name: &str) -> Option<Profile> {
        let (_, text) = BUILT_IN.iter().find(|(known, _)| *known == name)?;
        Some(Profile { name: name.to_owned(), text: (*text).to_owned() })
    }

    pub fn settings(&self, family: Family, goal: Goal) -> Result<(Vec<Stage>, Costs)> {
        let settings: Settings = self.table(family)?.try_into().map_err(|cause| self.invalid(&cause))?;
        let entries =
            if goal == Goal::Size && !settings.size.is_empty() { settings.size } else { settings.speed };
        let stage = |entry: &StageEntry| {
            let passes = entry.passes.iter().map(|name| {
                table::find(name)
                    .ok_or_else(|| self.unknown("pass", name).note("`derefc passes` lists the passes"))
            });
            Ok(Stage { passes: passes.collect::<Result<_>>()?, rounds: entry.rounds.unwrap_or(1) })
        };
        Ok((entries.iter().map(stage).collect::<Result<_>>()?, settings.costs))
    }

    /// The profile laid over its base, and its table for this family over both.
    fn table(&self, family: Family) -> Result<Table> {
        // Read as `Settings` first, since only that finds a mistake's line.
        let settings: Settings = toml::from_str(&self.text).map_err(|cause| self.invalid(&cause))?;
        if let Some(name) =
            settings.compiler.keys().find(|name| FAMILIES.iter().all(|(_, known)| known != name))
        {
            return Err(self.unknown("compiler", name));
        }
        let mut table = match &settings.extends {
            Some(base) => Profile::built_in(base)
                .ok_or_else(|| self.unknown("profile", base).note(built_in_names()))?
                .table(family)?,
            None => Table::new(),
        };
        let mut own: Table = self.text.parse().map_err(|cause| self.invalid(&cause))?;
        let by_compiler = own.remove("compiler");
        overlay(&mut table, &own);
        let name = FAMILIES.iter().find(|(known, _)| *known == family).map(|(_, name)| *name);
        if let Some(special) = name.and_then(|name| by_compiler.as_ref()?.get(name)?.as_table()) {
            overlay(&mut table, special);
        }
        Ok(table)
    }

    fn invalid(&self, cause: &toml::de::Error) -> Error {
        self.error(cause.message(), cause.span())
    }

    fn unknown(&self, kind: &str, name: &str) -> Error {
        self.error(
            &format!("there is no {kind} `{name}`"),
            self.text.rfind(name).map(|at| at..at + name.len()),
        )
    }

    fn error(&self, message: &str, bytes: Option<std::ops::Range<usize>>) -> Error {
        let place = bytes.map(|bytes| Place { file: self.name.clone(), text: self.text.clone(), bytes });
        Error::new(format!("in the profile `{}`: {message}", self.name)).at(place)
    }
}

fn overlay(base: &mut Table, top: &Table) {
    for (key, value) in top {
        match (base.get_mut(key), value) {
            (Some(Value::Table(below)), Value::Table(above)) => overlay(below, above),
            _ => drop(base.insert(key.clone(), value.clone())),
        }
    }
}

fn built_in_names() -> String {
    let names: Vec<&str> = BUILT_IN.iter().map(|(name, _)| *name).collect();
    format!("the built-in profiles are {}", names.join(", "))
}
