//! Picks the plan for one function.
//!
//! Each parameter is first tried alone, in each form. That tells every call how it would like its arguments passed,
//! and the commonest of those wishes are tried whole. Under `auto` the best is then varied, one parameter at a time.

use super::group::Group;
use super::payoff;
use super::plan::{Form, Promotion, Rewrite, Wish};
use crate::passes::prelude::*;
use crate::target::PromoteMode;
use std::collections::{BTreeMap, BTreeSet};

/// How many globals are tried for one parameter, and how many calls' wishes for one function.
const MOST_TRIED: usize = 4;

struct Chooser<'c, 's> {
    group: &'c Group<'s>,
    entry: FuncId,
    /// How much code copies of functions may add.
    room: u32,
    /// The parameters that each call could have promoted.
    possible: BTreeMap<usize, BTreeSet<VarId>>,
    tried: Vec<Wish>,
    best: Option<(f64, Wish, Promotion)>,
}

/// A parameter's form, with what it is worth to each call that can use it.
struct Offer {
    param: VarId,
    form: Form,
    worth: BTreeMap<usize, f64>,
}

pub fn best_plan(group: &Group, entry: FuncId, room: u32) -> Option<Promotion> {
    let mut chooser =
        Chooser { group, entry, room, possible: BTreeMap::new(), tried: Vec::new(), best: None };
    let offers = chooser.offers();
    for offer in &offers {
        offer
            .worth
            .keys()
            .for_each(|&site| _ = chooser.possible.entry(site).or_default().insert(offer.param));
    }
    for wish in wishes(&offers) {
        chooser.try_wish(wish);
    }
    for offer in &offers {
        chooser.try_wish(vec![(offer.param, offer.form.clone())]);
    }
    for offer in offers.iter().filter(|_| group.known.context.promote == PromoteMode::Auto) {
        for is_wanted in [true, false] {
            let mut wish = chooser.best.as_ref().map(|best| best.1.clone()).unwrap_or_default();
            wish.retain(|(param, _)| *param != offer.param);
            wish.extend(is_wanted.then(|| (offer.param, offer.form.clone())));
            chooser.try_wish(wish);
        }
    }
    chooser.best.map(|best| best.2)
}

/// What suits all calls together, and then what suits each.
fn wishes(offers: &[Offer]) -> Vec<Wish> {
    let best_for = |worth: &dyn Fn(&Offer) -> Option<f64>| -> (Wish, f64) {
        let for_each_param = offers.chunk_by(|a, b| a.param == b.param).filter_map(|forms| {
            forms
                .iter()
                .rev()
                .filter_map(|offer| Some((offer, worth(offer)?)))
                .max_by(|a, b| a.1.total_cmp(&b.1))
        });
        let (wish, worths): (Wish, Vec<f64>) =
            for_each_param.map(|(it, worth)| ((it.param, it.form.clone()), worth)).unzip();
        (wish, worths.iter().sum())
    };
    let sites: BTreeSet<usize> = offers.iter().flat_map(|it| it.worth.keys().copied()).collect();
    let mut own: Vec<(Wish, f64)> = Vec::new();
    for site in &sites {
        let (wish, worth) = best_for(&|offer| offer.worth.get(site).copied());
        match own.iter_mut().find(|other| other.0 == wish) {
            Some(other) => other.1 += worth,
            None => own.push((wish, worth)),
        }
    }
    own.sort_by(|a, b| b.1.total_cmp(&a.1));
    let common = best_for(&|offer| (offer.worth.len() == sites.len()).then(|| offer.worth.values().sum()));
    let widest = best_for(&|offer| Some(offer.worth.values().sum()));
    [common, widest].into_iter().chain(own.into_iter().take(MOST_TRIED)).map(|(wish, _)| wish).collect()
}

impl Chooser<'_, '_> {
    fn is_auto(&self) -> bool {
        self.group.known.context.promote == PromoteMode::Auto
    }

    fn offers(&self) -> Vec<Offer> {
        let (group, mode) = (self.group, self.group.known.context.promote);
        let mut offers = Vec::new();
        for &(param, _) in group.own(self.entry) {
            let calls =
                group.sites[group.sites_to(self.entry)].iter().filter(|site| site.caller != self.entry);
            let objects = calls.flat_map(|site| &site.objects).filter(|entry| entry.0 == param);
            let objects: Vec<_> = objects.filter_map(|entry| entry.2.as_ref().ok()).collect();
            let mut forms: Vec<Form> = Vec::new();
            for named in objects.iter().filter_map(|object| object.named()).map(Form::Named) {
                if mode != PromoteMode::Value && forms.len() < MOST_TRIED && !forms.contains(&named) {
                    forms.push(named);
                }
            }
            forms.extend((mode != PromoteMode::Value).then_some(Form::Global));
            forms.extend((mode != PromoteMode::Global).then_some(Form::Value));
            for form in forms.into_iter().filter(|_| !objects.is_empty()) {
                let Some(plan) = self.draft(&mut vec![(param, form.clone())], false) else { continue };
                let worth = |call: &Rewrite| match self.is_auto() {
                    true => group.sites[call.site].runs() * payoff::gain_of_call(group, &plan, call),
                    false => 1.0,
                };
                let worth = plan.outer_calls().map(|call| (call.site, worth(call))).collect();
                offers.push(Offer { param, form, worth });
            }
        }
        offers
    }

    /// Drops from the wish whatever cannot be granted.
    fn draft(&self, wish: &mut Wish, must_pay: bool) -> Option<Promotion> {
        while !wish.is_empty() {
            let (refused, reason) = match Promotion::draft(self.group, self.entry, wish, must_pay) {
                Ok(plan) => return plan,
                Err(refusal) => refusal,
            };
            let is_refused = |param: VarId| refused.is_none_or(|refused| refused == param);
            wish.iter()
                .filter(|it| is_refused(it.0))
                .for_each(|it| self.group.veto(self.entry, it.0, &reason));
            wish.retain(|it| !is_refused(it.0));
        }
        None
    }

    fn try_wish(&mut self, mut wish: Wish) {
        wish.sort_by_key(|entry| entry.0);
        if self.tried.contains(&wish) {
            return;
        }
        self.tried.push(wish.clone());
        let (group, is_auto) = (self.group, self.is_auto());
        let Some(plan) = self.draft(&mut wish, is_auto) else { return };
        let growth = payoff::growth(group, &plan);
        if growth > self.room {
            let (name, at) = (
                group.program.function_name(self.entry),
                group.program.functions[self.entry].definition.name,
            );
            let reason = Reason::new(at, format!("a copy of `{name}` would make the program grow too much"));
            let reason =
                reason.advise("`--whole-program`, or `static`, lets derefc change a function in place");
            return wish.iter().for_each(|it| group.veto(self.entry, it.0, &reason));
        }
        // A call that takes part with fewer arguments than it could gets no second chance for the rest.
        let worth = |call: &Rewrite| {
            let possible = self.possible.get(&call.site).map_or(0, BTreeSet::len).max(call.copies.len());
            call.copies.len() as f64 / (1 + 2 * (possible - call.copies.len())) as f64
        };
        let arguments: f64 = plan.outer_calls().map(worth).sum();
        let score = if is_auto {
            payoff::gain(group, &plan)
        } else {
            arguments * if growth > 0 { 0.99 } else { 1.0 }
        };
        if score > self.best.as_ref().map_or(0.0, |best| best.0) {
            self.best = Some((score, wish, plan));
        }
    }
}
