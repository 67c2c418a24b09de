//! Words: the names of the new globals, the reason for a step, and why a parameter or a call was left alone.

use super::candidate::declared_at;
use super::group::{Group, GroupCall};
use super::is_users_own;
use super::object::Root;
use super::plan::{Form, Promotion, Refused, Slot};
use super::reference::Parameter;
use crate::passes::prelude::*;
use crate::target::PromoteMode;
use rustc_hash::{FxHashMap, FxHashSet};

/// A longer list of calls would bury the rest of the evidence.
const CALLS_SHOWN: usize = 4;

/// For each origin of the plan's global slots.
pub type GlobalNames = Vec<(VarId, Name)>;

pub fn global_names(program: &Program, plan: &Promotion) -> GlobalNames {
    let mut names = GlobalNames::new();
    let Some(body) = program.body(plan.entry()) else { return names };
    let function = program.function_name(program.functions[plan.entry()].copy_of.unwrap_or(plan.entry()));
    for (_, slot) in
        plan.slots_of(plan.entry()).filter(|(_, slot)| slot.form == Form::Global && slot.param == slot.origin)
    {
        let mut stem = format!("{}_{}", function.trim_matches('_'), body[slot.param].name.trim_matches('_'));
        while names.iter().any(|other| other.1 == program.fresh_global(&stem)) {
            stem.push_str("_x");
        }
        names.push((slot.origin, program.fresh_global(&stem)));
    }
    names
}

/// "a", "a and b", "a, b and c".
fn listed(items: &[String]) -> String {
    match items.split_last() {
        Some((last, rest)) if !rest.is_empty() => format!("{} and {last}", rest.join(", ")),
        _ => items.concat(),
    }
}

pub fn reason(group: &Group, plan: &Promotion, names: &GlobalNames) -> Reason {
    let (program, entry) = (group.program, &plan.members[0]);
    let param_name =
        |slot: &Slot| program.body(slot.function).map_or(Name::default(), |it| it[slot.param].name);
    let clause = |(_, slot): (usize, &Slot)| {
        let fate = match &slot.form {
            Form::Named(named) => format!("becomes `{}`", named.text(program)),
            Form::Global => {
                let name =
                    names.iter().find(|entry| entry.0 == slot.origin).map_or("", |entry| entry.1.as_str());
                format!("becomes the global `{name}`")
            }
            Form::Value => match (slot.inputs != 0, slot.outputs != 0) {
                (true, true) => "is passed by value and returned",
                (true, false) => "is passed by value",
                (false, true) => "is returned",
                (false, false) => "is dropped, as no caller reads it",
            }
            .to_owned(),
        };
        format!("`*{}` {fate}", param_name(slot))
    };
    let functions: Vec<String> =
        plan.members.iter().map(|it| format!("`{}`", program.function_name(it.function))).collect();
    let scope = match entry.copied {
        Some(_) => format!(" in a copy for {}", counted(plan.outer_calls().count(), "call")),
        None => String::new(),
    };
    let clauses: Vec<String> = plan.slots_of(entry.function).map(clause).collect();
    let message = format!("Promote {}{scope}: {}", listed(&functions), clauses.join("; "));
    let mut reason = Reason::new(program.functions[entry.function].definition.name, message);
    for slot in &plan.slots {
        let (Some(body), Some(candidate)) =
            (program.body(slot.function), group.candidate((slot.function, slot.param)))
        else {
            continue;
        };
        let uses = [
            (!candidate.dereferences.is_empty(), "dereferenced"),
            (!candidate.tests.is_empty(), "compared with null"),
            (!candidate.handovers.is_empty(), "handed to other references"),
        ];
        let uses: Vec<String> = uses.iter().filter(|it| it.0).map(|it| it.1.to_owned()).collect();
        let until = if candidate.is_reassigned { ", until it is assigned to" } else { "" };
        let text = format!("`{}` is only {}{until}", param_name(slot), listed(&uses));
        reason = reason.because(declared_at(body, slot.param), text);
    }
    for call in plan.outer_calls().take(CALLS_SHOWN) {
        let site = &group.sites[call.site];
        let facts = plan.slots_of(call.callee).map(|(_, slot)| why_safe(group, plan, site, slot));
        reason = reason.because(site.span(), facts.collect::<Vec<_>>().join("; "));
    }
    if plan.slots.iter().any(|slot| slot.form == Form::Global) {
        let at = program.functions[entry.function].definition.name;
        reason = reason.because(
            at,
            "no thread, signal handler or callback can get to these calls while a global is in use",
        );
    }
    match &entry.copied {
        Some(why) => reason.because(why.at, format!("the original stays: {}", why.message)),
        None => reason,
    }
}

fn why_safe(group: &Group, plan: &Promotion, site: &GroupCall, slot: &Slot) -> String {
    let param = group.program.body(slot.function).map_or(Name::default(), |body| body[slot.param].name);
    match (&slot.form, site.object(slot.param).map(|object| object.root)) {
        (Form::Named(named), _) => format!("`{param}` is `&{}`", named.text(group.program)),
        (_, Ok(root @ Root::Local(var))) if group.life(site, root).is_ok() => {
            let is_merged = plan.region_for(site, slot).is_some();
            let merged = if is_merged { ", and the global stands for it around the call" } else { "" };
            format!("the address of `{}` is kept nowhere{merged}", site.body[var].name)
        }
        _ => format!("the callee has no other way to `*{param}`, and the copies add no access"),
    }
}

/// The missed chance of one parameter.
pub fn miss(program: &Program, (function, param): Parameter, mut reason: Reason) -> (FuncId, Reason) {
    let name = program.body(function).map_or(Name::default(), |body| body[param].name);
    reason.message =
        format!("`{name}` of `{}` stays a pointer: {}", program.function_name(function), reason.message);
    (function, reason)
}

/// What the drafts of a group found, kept until it is known what is left unpromoted.
#[derive(Default)]
pub struct Misses {
    verdicts: FxHashMap<(FuncId, InstId, VarId), Result<(), Reason>>,
    vetoes: FxHashMap<Parameter, Reason>,
    /// The functions whose calls, or some of them, have gone to a new version.
    pub promoted: FxHashSet<FuncId>,
}

impl Misses {
    pub fn learn(&mut self, group: &Group) {
        for ((site, param), verdict) in group.verdicts.take() {
            self.verdicts.insert((group.sites[site].caller, group.sites[site].call, param), verdict);
        }
        self.vetoes.extend(group.vetoes.take());
    }

    pub fn learn_refusal(&mut self, entry: FuncId, refused: &Refused) {
        self.vetoes.extend(refused.wish.iter().map(|it| ((entry, it.0), refused.reason.clone())));
    }

    pub fn report(&self, group: &Group) -> Vec<(FuncId, Reason)> {
        let (program, mut misses) = (group.program, Vec::new());
        for &function in group.functions.iter().filter(|&&function| is_users_own(program, function)) {
            let Some(body) = program.body(function) else { continue };
            for &(param, _) in group.own(function) {
                let mut sites = group.sites[group.sites_to(function)]
                    .iter()
                    .filter(|site| site.caller != function)
                    .peekable();
                if sites.peek().is_none() && !self.promoted.contains(&function) {
                    let reason = Reason::new(declared_at(body, param), "no call of the function is in sight")
                        .advise("give the files that call it too, with `--whole-program`");
                    misses.push(miss(program, (function, param), reason));
                }
                misses.extend(
                    sites.map(|site| miss(program, (function, param), self.reason(group, site, param))),
                );
            }
        }
        misses
    }

    fn reason(&self, group: &Group, site: &GroupCall, param: VarId) -> Reason {
        let verdict = self.verdicts.get(&(site.caller, site.call, param));
        let (at, veto) = (site.span(), self.vetoes.get(&(site.callee, param)));
        match (site.object(param), verdict, veto) {
            (Err(reason), ..) => reason,
            (_, Some(Err(reason)), _) | (_, _, Some(reason)) => reason.clone(),
            _ if group.known.context.promote == PromoteMode::Auto => {
                Reason::new(at, "no form pays on this compiler")
                    .advise("`--promote global` and `--promote value` promote whatever is safe")
            }
            _ => Reason::new(at, "this call would need one more version of the function"),
        }
    }
}
