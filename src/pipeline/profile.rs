//! Profiles: which passes pay on a compiler, and what its operations cost. They are TOML files.
//!
//! A profile may start from another (`extends = "simple"`). Over that base go, key by key, its own settings, the table
//! of costs that it asks the compiler's file for (`costs_from = "simple"`), and its own table for the compiler
//! (`[compiler.tcc.costs]`).

use super::run::Stage;
use super::table;
use crate::target::Goal;
use crate::target::{Costs, Family};
use crate::toolchain::{Error, Place, Result, native};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use toml::{Table, Value};

const BUILT_IN: &[(&str, &str)] = &[
    ("simple", include_str!("../../profiles/simple.toml")),
    ("optimizing", include_str!("../../profiles/optimizing.toml")),
    ("ack", include_str!("../../profiles/ack.toml")),
    ("cc65", include_str!("../../profiles/cc65.toml")),
];

#[derive(Clone, Serialize, Deserialize)]
pub struct Profile {
    name: String,
    text: String,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Settings {
    extends: Option<String>,
    costs_from: Option<String>,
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

    fn built_in(name: &str) -> Option<Profile> {
        let (_, text) = BUILT_IN.iter().find(|(known, _)| *known == name)?;
        Some(Profile { name: name.to_owned(), text: (*text).to_owned() })
    }

    pub fn settings(&self, family: &Family, optimizes: bool, goal: Goal) -> Result<(Vec<Stage>, Costs)> {
        let bytes = family.bytes_per_instruction(optimizes);
        let mut table = as_costs(Table::from_iter([("bytes_per_instruction".to_owned(), bytes.into())]));
        overlay(&mut table, &self.table(family)?);
        let settings: Settings = table.try_into().map_err(|cause| self.invalid(&cause))?;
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

    /// The profile laid over its base, and the tables for this family over both.
    fn table(&self, family: &Family) -> Result<Table> {
        // Read as `Settings` first, since only that finds a mistake's line.
        let settings: Settings = toml::from_str(&self.text).map_err(|cause| self.invalid(&cause))?;
        if let Some(name) = settings.compiler.keys().find(|name| Family::named(name).name != *name) {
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
        if let Some(name) = &settings.costs_from {
            if Family::all().iter().all(|family| family.costs(name).is_none()) {
                return Err(self.unknown("table of costs", name));
            }
            overlay(&mut table, &as_costs(family.costs(name).cloned().unwrap_or_default()));
        }
        if let Some(special) = by_compiler.as_ref().and_then(|tables| tables.get(family.name)?.as_table()) {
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

fn as_costs(costs: Table) -> Table {
    Table::from_iter([("costs".to_owned(), costs.into())])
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

#[cfg(test)]
mod tests {
    use super::*;

    fn with_text(text: &str) -> Profile {
        Profile { name: "own.toml".to_owned(), text: text.to_owned() }
    }

    /// A file of version 0.1.0, whose base is that version's too.
    fn released(name: &str, family: &Family) -> Table {
        let text = std::fs::read_to_string(released_path(name)).unwrap();
        let mut own: Table = text.parse().unwrap();
        let base = own.remove("extends").map(|base| released(base.as_str().unwrap(), family));
        let mut table = base.unwrap_or_default();
        overlay(&mut table, &with_text(&own.to_string()).table(family).unwrap());
        table
    }

    fn released_path(name: &str) -> String {
        format!("{}/tests/profiles/{name}.toml", env!("CARGO_MANIFEST_DIR"))
    }

    fn costs(profile: &Profile, family: &Family) -> Costs {
        profile.settings(family, false, Goal::Speed).unwrap().1
    }

    /// The costs are the same whether the file is given, named or extended.
    #[test]
    fn released_profiles_keep_their_costs_under_every_compiler() {
        for (name, _) in BUILT_IN {
            for family in Family::all() {
                let expected = costs(&with_text(&released(name, family).to_string()), family);
                let forms = [
                    Profile::find(&released_path(name)).unwrap(),
                    Profile::find(name).unwrap(),
                    with_text(&format!("extends = '{name}'")),
                ];
                for profile in forms {
                    assert_eq!(costs(&profile, family), expected, "{} under {}", profile.name, family.name);
                }
            }
        }
    }

    #[test]
    fn a_users_costs_go_over_the_compilers() {
        let profile = with_text("extends = 'simple'\ncosts.global = 9\ncompiler.tcc.costs.call = 20");
        let [tcc, gcc] = ["tcc", "gcc"].map(|name| costs(&profile, Family::named(name)));
        assert_eq!((tcc.global, tcc.call, tcc.argument), (9, 20, 3));
        assert_eq!((gcc.global, gcc.call, gcc.registers.saved), (9, 6, 5));
    }

    #[test]
    fn every_compiler_has_valid_profiles_and_its_own_size_of_code() {
        for family in Family::all() {
            for optimizes in [false, true] {
                let profile = Profile::built_in(family.profile(optimizes)).unwrap();
                let (_, costs) = profile.settings(family, optimizes, Goal::Speed).unwrap();
                assert_eq!(costs.bytes_per_instruction, family.bytes_per_instruction(optimizes));
            }
        }
    }

    #[test]
    fn an_unknown_table_of_costs_is_an_error() {
        let error = with_text("costs_from = 'z80'").table(Family::named("gcc")).unwrap_err();
        assert!(error.to_string().contains("there is no table of costs `z80`"), "{error}");
    }
}
