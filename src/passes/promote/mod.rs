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
//! | What does each call pass? | `group`, `object`, `pointers`, `life` |
//! | Is a form safe, and which copies does it take? | `plan`, `member`, `link`, `region`, `oracle` |
//! | Which form pays? | `choose`, `payoff` |
//! | The step itself | `apply`, `callee`, `call`, `fold`, `merge`, `wording` |

mod apply;
mod call;
mod callee;
mod candidate;
mod choose;
mod flow;
mod fold;
mod group;
mod life;
mod link;
mod member;
mod merge;
mod object;
mod oracle;
mod payoff;
mod plan;
mod pointers;
mod reference;
mod region;
mod uses;
mod wording;

use crate::analysis::{Heat, Mentions};
use crate::edit::Outcome;
use crate::passes::prelude::*;
use crate::target::PromoteMode;
use apply::Step;
use cranelift_entity::SecondaryMap;
use group::Group;
use oracle::Oracle;
use petgraph::graphmap::DiGraphMap;
use plan::{Promotion, Refused};
use reference::References;
use rustc_hash::FxHashSet;
use std::cell::RefCell;

const PASS: &str = "promote";

/// How many versions of one function the pass makes, for calls that want different things.
const MOST_VERSIONS: usize = 4;
/// Under `auto`, copies of functions may add this share to the program, or else this many units of code.
const GROWTH_PERCENT: u32 = 10;
const LEAST_ROOM: u32 = 2000;

/// How many of one function's plans the editor may turn down before the pass gives up.
const MOST_REFUSALS: usize = 8;
/// Each plan may take in the whole group, so a large group gets fewer: this many divided by its size.
const PLANNING: usize = 4096;
/// Each question about a function takes one walk over it, and a long function raises many. Past this many walks,
/// and this many instructions in all, the pass leaves it alone, and so stays linear.
const WALKS: usize = 128;
const INSTRUCTIONS: usize = 8_000_000;

/// All that outlasts a step.
struct Knowledge<'a> {
    context: Context<'a>,
    oracle: Oracle<'a>,
    references: References,
    namers: Mentions,
    /// How often each function of the source runs.
    runs: SecondaryMap<FuncId, f64>,
    walks: RefCell<SecondaryMap<FuncId, usize>>,
    /// How much code copies of functions may still add.
    room: u32,
}

pub fn run(editor: &mut ProgramEditor) {
    let references = References::of(editor);
    for (&parameter, reference) in &references.all {
        if let Some(reason) = reference.as_ref().err().filter(|_| is_users_own(editor.program(), parameter.0))
        {
            let (function, reason) = wording::miss(editor.program(), parameter, reason.clone());
            editor.miss(function, reason);
        }
    }
    let groups = top_down(&references);
    if groups.is_empty() {
        return;
    }
    let (before, context) = (editor.program().clone(), editor.context);
    let size = || before.bodies().map(|(_, body)| context.cache.size(body)).sum::<u32>();
    let room = match (context.promote, context.goal) {
        (PromoteMode::Auto, Goal::Speed) => LEAST_ROOM.max(size() / 100 * GROWTH_PERCENT),
        (PromoteMode::Auto, Goal::Size) => 0,
        _ => u32::MAX,
    };
    let (oracle, namers, runs) = (
        Oracle::new(&before, context),
        Mentions::of(&before, context.cache),
        Heat::of(&before, context).runs,
    );
    let mut known = Knowledge { context, oracle, references, namers, runs, walks: RefCell::default(), room };
    for functions in groups {
        if !editor.is_full() {
            known.promote_group(editor, &functions);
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
    fn count_walk(&self, function: FuncId) {
        self.walks.borrow_mut()[function] += 1;
    }

    fn is_exhausted(&self, function: FuncId, body: &Body) -> bool {
        self.walks.borrow()[function] > WALKS.max(INSTRUCTIONS / body.insts.len().max(1))
    }

    fn note_change(&mut self, program: &Program, function: FuncId) {
        self.namers.update(program, function);
        self.count_walk(function);
    }

    /// A group's globals take their names from the function that the rest of the program calls.
    fn outermost_first(&self, program: &Program, functions: &[FuncId]) -> Vec<FuncId> {
        let is_inner = |function: &FuncId| {
            let namers = self.namers.functions_naming(program, program.functions[*function].global);
            namers.iter().all(|namer| functions.binary_search(namer).is_ok())
        };
        let mut sorted = functions.to_vec();
        sorted.sort_by_cached_key(is_inner);
        sorted
    }

    fn has_reference(&self, program: &Program, function: FuncId) -> bool {
        let params = program.body(function).map_or(&[][..], |body| &body.params);
        params.iter().any(|&param| self.references.get((function, param)).is_some())
    }

    fn promote_group(&mut self, editor: &mut ProgramEditor, functions: &[FuncId]) {
        pointers::see_through_copies(editor, self, functions);
        let (mut misses, mut refused) = (wording::Misses::default(), Vec::new());
        // One function's outputs go into one struct, so it gets no second set.
        let mut has_outputs = FxHashSet::default();
        let mut plans_left = (PLANNING / functions.len()).max(MOST_VERSIONS);
        for entry in self.outermost_first(editor.program(), functions) {
            let mut versions = 0;
            refused.clear();
            while versions < MOST_VERSIONS
                && refused.len() < MOST_REFUSALS
                && plans_left > 0
                && !has_outputs.contains(&entry)
                && self.has_reference(editor.program(), entry)
            {
                plans_left -= 1;
                let group = Group::of(editor, self, functions, &refused);
                editor.look_at(entry);
                let plan = choose::best_plan(&group, entry, self.room);
                misses.learn(&group);
                let Some(plan) = plan else { break };
                let (growth, step) = (payoff::growth(&group, &plan), Step::of(&group, &plan));
                let (reason, mut copies) = (wording::reason(&group, &plan, &step.names), Vec::new());
                drop(group);
                match editor.step(entry, reason, |program| copies = step.apply(program)) {
                    Outcome::Vetoed => return,
                    Outcome::Refused(obstacle) => {
                        let causes = self.causes_of_refusal(editor, functions, &plan, obstacle, &refused);
                        causes.iter().for_each(|cause| misses.learn_refusal(entry, cause));
                        refused.extend(causes);
                    }
                    Outcome::Made => {
                        (versions, self.room) = (versions + 1, self.room - growth);
                        self.note_step(editor.program(), &plan, &copies, &step.callers());
                        misses.promoted.extend(plan.members.iter().map(|member| member.function));
                        let in_place =
                            plan.members.iter().filter(|it| it.copied.is_none()).map(|it| it.function);
                        has_outputs
                            .extend(in_place.filter(|&function| !plan.outputs_of(function).is_empty()));
                    }
                }
            }
        }
        if functions.iter().any(|&function| self.has_reference(editor.program(), function)) {
            let misses = misses.report(&Group::of(editor, self, functions, &[]));
            misses.into_iter().for_each(|(function, reason)| editor.miss(function, reason));
        }
    }

    /// Tries each parameter of a refused plan by itself, so that the next plan can keep the others.
    fn causes_of_refusal(
        &self,
        editor: &mut ProgramEditor,
        functions: &[FuncId],
        plan: &Promotion,
        obstacle: Obstacle,
        known: &[Refused],
    ) -> Vec<Refused> {
        let mut causes = Vec::new();
        for part in plan.wish.iter().filter(|_| plan.wish.len() > 1) {
            let group = Group::of(editor, self, functions, known);
            let Ok(Some(alone)) = Promotion::draft(&group, plan.entry(), &vec![part.clone()], false) else {
                continue;
            };
            let step = Step::of(&group, &alone);
            drop(group);
            let obstacle = editor.obstacle_to(|program| _ = step.apply(program));
            causes.extend(obstacle.map(|obstacle| Refused::of(editor.program(), &alone, obstacle)));
        }
        if causes.is_empty() {
            causes.push(Refused::of(editor.program(), plan, obstacle));
        }
        causes
    }

    fn note_step(
        &mut self,
        program: &Program,
        plan: &Promotion,
        copies: &[(FuncId, FuncId)],
        callers: &[FuncId],
    ) {
        self.oracle.add_copies(copies, callers);
        copies.iter().for_each(|&(function, copy)| self.references.inherit(program, function, copy));
        let in_place =
            plan.members.iter().filter(|member| member.copied.is_none()).map(|member| member.function);
        for function in in_place.chain(copies.iter().map(|copy| copy.1)).chain(callers.iter().copied()) {
            self.note_change(program, function);
        }
    }
}
