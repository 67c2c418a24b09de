//! Promotion of reference parameters: a pointer that is only dereferenced gives way to the object itself.
//!
//! ```text
//! void add(int *sum, int n)        static int add_sum;           int add(int sum, int n)
//! {                                void add(int n)               {
//!     *sum += n;             =>    {                       or        sum += n;
//! }                                    add_sum += n;                 return sum;
//! add(&total, 5);                  }                             }
//!                                  add(5);                       total = add(total, 5);
//! ```
//!
//! Functions are taken from the top of each chain of handovers down. Once a function is promoted, what it hands on
//! is the address of a local or a global, so the next one finds calls like any other. Functions that hand references
//! to each other change in one step.
//!
//! | Question | File |
//! | --- | --- |
//! | Which parameters are references, and what is done to their objects? | `candidate`, `reference` |
//! | What does each call pass? | `survey`, `object`, `pointers`, `life` |
//! | Is a form safe, and which copies does it take? | `plan`, `member`, `link`, `region`, `oracle` |
//! | Which form pays? | `choose`, `payoff` |
//! | The step itself | `apply`, `callee`, `call`, `fold`, `locals`, `wording` |

mod apply;
mod call;
mod callee;
mod candidate;
mod choose;
mod flow;
mod fold;
mod life;
mod link;
mod locals;
mod member;
mod object;
mod oracle;
mod payoff;
mod plan;
mod pointers;
mod reference;
mod region;
mod survey;
mod uses;
mod view;
mod wording;

use super::{Context, Goal, PromoteMode};
use crate::ir::{Body, FuncId, GlobalId, Journal, Op, Program, Spelling};
use oracle::Oracle;
use petgraph::graphmap::DiGraphMap;
use reference::References;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeSet;
use survey::Survey;
use view::Views;

const PASS: &str = "promote";

/// How many versions of one function the pass makes, for calls that want different things.
const MOST_VERSIONS: usize = 4;
/// Under `auto`, copies of functions may add this share to the program, or else this many units of code.
const GROWTH_PERCENT: u32 = 10;
const LEAST_ROOM: u32 = 2000;

/// All that outlasts a step.
struct Knowledge<'a> {
    context: Context<'a>,
    oracle: Oracle<'a>,
    views: Views,
    references: References,
    /// The functions that name each global, or once did.
    users: FxHashMap<GlobalId, BTreeSet<FuncId>>,
    /// How much code copies of functions may still add.
    room: u32,
}

pub fn run(program: &mut Program, journal: &mut Journal, context: Context) {
    let (before, views) = (program.clone(), Views::default());
    let references = References::of(program, context.facts, &views);
    let size = || program.bodies().map(|(_, body)| context.cache.size(body)).sum::<u32>();
    let room = match (context.promote, context.goal) {
        (PromoteMode::Auto, Goal::Speed) => LEAST_ROOM.max(size() / 100 * GROWTH_PERCENT),
        (PromoteMode::Auto, Goal::Size) => 0,
        _ => u32::MAX,
    };
    let oracle = Oracle::new(&before, context.facts);
    let mut known = Knowledge { context, oracle, views, references, users: FxHashMap::default(), room };
    before.bodies().for_each(|(function, body)| known.note_uses(function, body));
    for (&parameter, reference) in &known.references.all {
        if let Some(reason) = reference.as_ref().err().filter(|_| is_users_own(program, parameter.0)) {
            wording::miss(program, journal, parameter, reason.clone());
        }
    }
    for group in top_down(&known.references) {
        if !journal.is_full() {
            known.promote_group(program, journal, &group);
        }
    }
}

/// Whether a function stands in an input file, as opposed to a header.
fn is_users_own(program: &Program, function: FuncId) -> bool {
    let at = program.functions[function].definition.name;
    program.source(at.unit).spelling(at) != Spelling::Included
}

/// The functions with references, each after those that hand it one, and otherwise the last in the file first.
fn top_down(references: &References) -> Vec<Vec<FuncId>> {
    let mut handovers: DiGraphMap<FuncId, ()> = DiGraphMap::new();
    for ((function, _), reference) in references.iter() {
        handovers.add_node(function);
        handovers.extend(reference.handed_to.iter().map(|&((to, _), _)| (function, to)));
    }
    let mut groups = petgraph::algo::tarjan_scc(&handovers);
    groups.iter_mut().for_each(|group| group.sort());
    groups.reverse();
    groups
}

impl Knowledge<'_> {
    fn note_uses(&mut self, function: FuncId, body: &Body) {
        for inst in body.insts_in(body.root) {
            if let Op::Global(global) = body[inst].op {
                self.users.entry(global).or_default().insert(function);
            }
        }
    }

    fn users_of<'p>(&self, program: &'p Program, global: GlobalId) -> Vec<(FuncId, &'p Body)> {
        let users = self.users.get(&global).into_iter().flatten();
        users.filter_map(|&user| Some((user, &**program.body(user)?))).collect()
    }

    /// A group's globals take their names from the function that the rest of the program calls.
    fn outermost_first(&self, program: &Program, group: &[FuncId]) -> Vec<FuncId> {
        let is_inner = |function: &FuncId| {
            self.users_of(program, program.functions[*function].global)
                .iter()
                .all(|user| group.contains(&user.0))
        };
        let mut functions = group.to_vec();
        functions.sort_by_cached_key(is_inner);
        functions
    }

    fn promote_group(&mut self, program: &mut Program, journal: &mut Journal, group: &[FuncId]) {
        pointers::see_through_copies(program, journal, self, group);
        let mut misses = wording::Misses::default();
        let mut rewritten = FxHashSet::default();
        for entry in self.outermost_first(program, group) {
            for _ in 0..MOST_VERSIONS {
                if rewritten.contains(&entry) {
                    break;
                }
                let survey = Survey::of(program, self, group);
                let plan = choose::best_plan(&survey, entry, self.room);
                misses.learn(&survey);
                let Some(plan) = plan else { break };
                let (names, growth) = (wording::global_names(program, &plan), payoff::growth(&survey, &plan));
                let reason = wording::reason(&survey, &plan, &names);
                if !journal.step(program, entry, reason, |program| apply::apply(program, self, &plan, &names))
                {
                    return;
                }
                self.room -= growth;
                misses.promoted.extend(plan.members.iter().map(|member| member.function));
                // One function's outputs go into one struct.
                let in_place = plan.members.iter().filter(|it| it.copied.is_none()).map(|it| it.function);
                rewritten.extend(in_place.filter(|&function| !plan.outputs_of(function).is_empty()));
            }
        }
        misses.report(&Survey::of(program, self, group), journal);
    }
}
