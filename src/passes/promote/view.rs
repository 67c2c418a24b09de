//! What the pass knows of each body, made when first needed and forgotten when the body changes.

use crate::analysis::{Dominators, Frequencies, Locals, Loops, Webs};
use crate::ir::{Body, Cfg, FuncId, GlobalId, InstId, Op, Point, Program, Tree};
use rustc_hash::FxHashMap;
use std::cell::{Cell, OnceCell, RefCell};
use std::rc::Rc;

/// Each question about a function takes one walk over it, and a long function raises many. Past this many walks,
/// and this many instructions in all, the pass leaves it alone, and so stays linear.
const WALKS: usize = 128;
const INSTRUCTIONS: usize = 8_000_000;

pub struct View {
    pub tree: Tree,
    pub locals: Locals,
    /// Every `Call` and `Intrinsic`, in source order.
    pub calls: Vec<InstId>,
    /// Where each global object is named, and where each function is called by name, in source order.
    globals: FxHashMap<GlobalId, Vec<InstId>>,
    cfg: OnceCell<Cfg>,
    frequencies: OnceCell<Frequencies>,
    webs: OnceCell<Webs>,
    walks: Rc<Cell<usize>>,
}

impl View {
    pub fn of(program: &Program, body: &Body) -> View {
        let mut globals: FxHashMap<GlobalId, Vec<InstId>> = FxHashMap::default();
        let mut calls = Vec::new();
        for inst in body.insts_in(body.root) {
            match body[inst].op {
                Op::Global(global) if !body[inst].ty.is_function() => {
                    globals.entry(global).or_default().push(inst)
                }
                Op::Call { .. } | Op::Intrinsic { .. } => {
                    calls.push(inst);
                    body.direct_callee(inst)
                        .into_iter()
                        .for_each(|to| globals.entry(to).or_default().push(inst));
                }
                _ => {}
            }
        }
        View {
            tree: Tree::of(body),
            locals: Locals::of(program, body),
            calls,
            globals,
            cfg: OnceCell::new(),
            frequencies: OnceCell::new(),
            webs: OnceCell::new(),
            walks: Rc::default(),
        }
    }

    pub fn cfg(&self, body: &Body) -> &Cfg {
        self.cfg.get_or_init(|| Cfg::of(body))
    }

    /// Of the pointer variables.
    pub fn webs(&self, body: &Body) -> &Webs {
        self.webs.get_or_init(|| {
            let is_tracked = |var| self.locals.is_private(var) && body[var].ty.is_pointer();
            Webs::of_vars(body, self.cfg(body), &Dominators::of(self.cfg(body)), &is_tracked)
        })
    }

    /// The calls of a function, or the mentions of an object.
    pub fn uses_of(&self, global: GlobalId) -> &[InstId] {
        self.globals.get(&global).map_or(&[], Vec::as_slice)
    }

    /// A guess at how often an instruction runs in one call.
    pub fn frequency(&self, body: &Body, inst: InstId) -> f64 {
        self.cfg(body).inst_at[inst].map_or(0.0, |point| self.frequency_at(body, point))
    }

    pub fn frequency_at(&self, body: &Body, point: Point) -> f64 {
        let cfg = self.cfg(body);
        let frequencies = self.frequencies.get_or_init(|| {
            let dominators = Dominators::of(cfg);
            Frequencies::of_shape(cfg, &dominators, &Loops::of(cfg, &dominators))
        });
        frequencies.of_block(point.block)
    }

    pub fn count_walk(&self) {
        self.walks.set(self.walks.get() + 1);
    }

    pub fn is_exhausted(&self, body: &Body) -> bool {
        is_too_many(self.walks.get(), body)
    }
}

#[derive(Default)]
pub struct Views {
    current: RefCell<FxHashMap<FuncId, Rc<View>>>,
    walks: RefCell<FxHashMap<FuncId, Rc<Cell<usize>>>>,
}

impl Views {
    pub fn of(&self, program: &Program, function: FuncId, body: &Body) -> Rc<View> {
        let make = || {
            let walks = self.walks.borrow_mut().entry(function).or_default().clone();
            let view = View { walks, ..View::of(program, body) };
            view.count_walk();
            Rc::new(view)
        };
        self.current.borrow_mut().entry(function).or_insert_with(make).clone()
    }

    /// Whether a function has had its share of walks. It then needs no new view.
    pub fn is_exhausted(&self, function: FuncId, body: &Body) -> bool {
        self.walks.borrow().get(&function).is_some_and(|walks| is_too_many(walks.get(), body))
    }

    pub fn forget(&self, function: FuncId) {
        self.current.borrow_mut().remove(&function);
    }
}

fn is_too_many(walks: usize, body: &Body) -> bool {
    walks > WALKS.max(INSTRUCTIONS / body.insts.len().max(1))
}
