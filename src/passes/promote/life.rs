//! The life of one variable in a caller: where its parts are still needed, and where they may have no value yet.

use super::flow::{Access, Masks, Trace};
use super::uses::{Parts, Use, all_parts, never_returns};
use crate::analysis::{Direction, Solution};
use crate::passes::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

/// Of a local whose address goes only into calls that do not keep it, or of the object behind a reference parameter.
pub struct Life {
    /// Sorted by instruction.
    uses: Vec<Use>,
    pub course: Course,
    needs: Solution<[Parts; 2]>,
    values: Solution<[Parts; 4]>,
    around: FxHashMap<InstId, State>,
}

/// What happens to the variable at each instruction.
#[derive(Default)]
pub struct Course {
    pub trace: Trace,
    /// A declaration without an initializer, which ends any earlier value and gives no new one.
    blank: Option<InstId>,
    /// The calls that are up for rewriting, which may then store only what is needed.
    pub rewritten: FxHashSet<InstId>,
    /// Named in a macro argument that is dropped in this configuration, and so always needed.
    pub is_read_unseen: bool,
    dead_ends: FxHashSet<InstId>,
    is_parameter: bool,
    outlives_function: bool,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct State {
    /// At a call, the parts that are needed after it.
    pub needed: Parts,
    /// Those of `needed` that the function itself reads, as opposed to its caller.
    pub needed_within: Parts,
    /// At a call, the parts that may have no value before it.
    pub unset: Parts,
    /// As `unset`, if rewritten calls store nothing.
    pub doubtful: Parts,
    /// Those that an initializer would not reach, because a jump passes it.
    pub skipped: Parts,
    pub maybe_set: Parts,
}

impl Course {
    pub fn of_local(program: &Program, body: &Body, view: &View, var: VarId) -> Course {
        let declare =
            view.tree().declaration(var).and_then(|stmt| body[stmt].kind.expressions().first().copied());
        let mut course = Course { is_parameter: declare.is_none(), ..Course::default() };
        match declare.map(|declare| (declare, &body[declare].op)) {
            Some((declare, Op::Declare { init: None, .. })) => course.blank = Some(declare),
            Some((declare, _)) => {
                let all = all_parts(program, &body[var].ty);
                course.trace.add(declare, Access { writes: all, always_writes: all, ..Access::default() });
            }
            None => {}
        }
        course
    }

    pub fn of_reference() -> Course {
        Course { outlives_function: true, ..Course::default() }
    }

    fn needs(&self) -> Masks<'_, 2, impl Fn(&mut [Parts; 2], InstId)> {
        let at_exit = if self.outlives_function { Parts::MAX } else { 0 };
        let unseen = if self.is_read_unseen { Parts::MAX } else { 0 };
        Masks::new(Direction::Backward, [at_exit | unseen, unseen], move |state, inst| {
            let is_end = self.blank == Some(inst) || self.dead_ends.contains(&inst);
            *state =
                state.map(|after| self.trace.at(inst).needed_before(if is_end { 0 } else { after }) | unseen);
        })
    }

    fn values(&self) -> Masks<'_, 4, impl Fn(&mut [Parts; 4], InstId)> {
        const ALL: Parts = Parts::MAX;
        let at_entry = match self {
            Course { is_parameter: true, .. } => [0, 0, 0, ALL],
            Course { outlives_function: true, .. } => [ALL, ALL, 0, ALL],
            _ => [ALL, ALL, ALL, 0],
        };
        Masks::new(Direction::Forward, at_entry, |state, inst| {
            let (access, [unset, doubtful, skipped, maybe_set]) = (self.trace.at(inst), *state);
            let kept = !access.always_writes;
            let surely_kept = if self.rewritten.contains(&inst) { ALL } else { kept };
            *state = match inst {
                _ if self.blank == Some(inst) => [ALL, ALL, 0, 0],
                _ if self.dead_ends.contains(&inst) => [0; 4],
                _ => [unset & kept, doubtful & surely_kept, skipped & surely_kept, maybe_set | access.writes],
            };
        })
    }
}

impl Life {
    pub fn new(view: &View, mut uses: Vec<Use>, mut course: Course) -> Life {
        let (program, body, _) = view.parts();
        uses.sort_by_key(|used| used.inst);
        course.trace.allow_for_any_order(body, view.tree());
        course.dead_ends = view.calls().filter(|&call| never_returns(program, body, call)).collect();
        let is_asked = |inst: InstId| is_call(&body[inst].op) && course.rewritten.contains(&inst);
        let mut around: FxHashMap<InstId, State> = FxHashMap::default();
        let needs = course.needs().visit(view.cfg(), |inst, &needs| {
            if is_asked(inst) {
                around.insert(inst, State::new(needs, [0; 4]));
            }
        });
        let values = course.values().visit(view.cfg(), |inst, &values| {
            if let Some(state) = around.get_mut(&inst) {
                *state = State::new([state.needed, state.needed_within], values);
            }
        });
        Life { uses, course, needs, values, around }
    }

    pub fn around(&self, call: InstId) -> State {
        self.around.get(&call).copied().unwrap_or_default()
    }

    pub fn uses_by(&self, call: InstId) -> impl Iterator<Item = &Use> {
        let first = self.uses.partition_point(|used| used.inst < call);
        self.uses[first..].iter().take_while(move |used| used.inst == call)
    }

    pub fn at(&self, view: &View, point: Point) -> State {
        let cfg = view.cfg();
        State::new(
            self.needs.at(cfg, &self.course.needs(), point),
            self.values.at(cfg, &self.course.values(), point),
        )
    }
}

impl State {
    /// For an object that outlives the caller's knowledge.
    pub const UNKNOWN: State =
        State { needed: !0, needed_within: !0, unset: !0, doubtful: !0, skipped: !0, maybe_set: !0 };

    fn new([needed, needed_within]: [Parts; 2], [unset, doubtful, skipped, maybe_set]: [Parts; 4]) -> State {
        State { needed, needed_within, unset, doubtful, skipped, maybe_set }
    }

    /// The state of something inside the variable, which lies in `parts` of it and has the parts `all` itself.
    pub fn narrowed(self, parts: Parts, all: Parts) -> State {
        let narrow = |outer: Parts| if outer & parts == 0 { 0 } else { all };
        let State { needed, needed_within, unset, doubtful, skipped, maybe_set } = self;
        State::new([needed, needed_within].map(narrow), [unset, doubtful, skipped, maybe_set].map(narrow))
    }

    /// The parts that may have no value, given those that are needed here. Nothing that is needed goes unstored.
    pub fn lacking(self, needed: Parts) -> Parts {
        self.unset | self.doubtful & !needed
    }
}
