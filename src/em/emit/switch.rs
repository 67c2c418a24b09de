//! `switch`, through `csa` where the cases are dense and `csb` where they are not.

use super::frame::Frame;
use super::place::Place;
use super::{Emitted, label_value};
use crate::em::module::{Arg, NumberKind, Register, Statement, Value};
use crate::em::opcode::{Op as Em, Pseudo};
use crate::em::sign_extend;
use crate::ir::{InstId, StmtId, StmtKind};

/// Fewer cases than this are tested one by one.
const MIN_TABLE_CASES: usize = 3;
/// A `csa` table has at most this many entries for each case, beyond a few.
const MAX_ENTRIES_PER_CASE: i128 = 4;
const FREE_ENTRIES: i128 = 8;
/// A GNU case range of more values than this is tested by comparison.
const MAX_EXPANDED_RANGE: i128 = 64;
const VALUES_PER_LINE: usize = 16;

impl Frame<'_, '_> {
    pub fn switch(&mut self, value: InstId, inside: StmtId) -> Emitted<()> {
        let body = self.body;
        let size = self.room(&body[value].ty, body[value].span)?;
        let done = self.new_label();
        let mut default = done;
        let mut ranges = Vec::new();
        let mut pending = vec![inside];
        while let Some(stmt) = pending.pop() {
            match body[stmt].kind {
                StmtKind::Switch { .. } => {}
                StmtKind::Case { low, high, .. } => ranges.push((low, high, self.case_label(stmt))),
                StmtKind::Default => default = self.case_label(stmt),
                ref kind => pending.extend(kind.children().into_iter().rev()),
            }
        }
        ranges.retain(|(low, high, _)| low <= high);
        let (mut tested, listed): (Vec<_>, Vec<_>) =
            ranges.into_iter().partition(|(low, high, _)| high - low > MAX_EXPANDED_RANGE);
        let mut cases: Vec<_> = listed
            .into_iter()
            .flat_map(|(low, high, label)| (low..=high).map(move |value| (value, label)))
            .collect();
        if cases.len() < MIN_TABLE_CASES {
            tested.extend(cases.drain(..).map(|(value, label)| (value, value, label)));
        }

        self.value(value)?;
        if !tested.is_empty() || cases.is_empty() {
            let held = self.spill(size, Register::ANY);
            tested.into_iter().for_each(|range| self.test_range(held, size, range));
            if !cases.is_empty() {
                self.load_bytes(held, size);
            }
        }
        if cases.is_empty() {
            self.jump(Em::Bra, default)
        } else {
            self.case_jump(size, cases, Some(default))
        }

        let outer = std::mem::replace(&mut self.jumps.on_break, done);
        self.statement(inside)?;
        self.jumps.on_break = outer;
        self.put_label(done);
        Ok(())
    }

    fn case_label(&mut self, stmt: StmtId) -> u32 {
        let label = self.new_label();
        self.jumps.cases.insert(stmt, label);
        label
    }

    fn test_range(&mut self, held: Place, size: i64, (low, high, label): (i128, i128, u32)) {
        self.load_bytes(held, size);
        self.push_int(low, size);
        if low == high {
            self.emit(Em::Cms, size);
            return self.jump(Em::Zeq, label);
        }
        self.emit(Em::Sbu, size);
        self.push_int(high - low, size);
        self.emit(Em::Cmu, size);
        self.jump(Em::Zle, label);
    }

    /// GNU `goto *address`. The address of a label is a small number, so this is a `switch` on it.
    pub fn computed_goto(&mut self, address: InstId) -> Emitted<()> {
        let body = self.body;
        let mut cases = Vec::new();
        for stmt in body.stmts_in(body.root) {
            if let StmtKind::Label(name) = body[stmt].kind {
                cases.push((self.module.label_number(name).into(), self.named_label(name)));
            }
        }
        self.value(address)?;
        self.resize(self.pointer, self.word, false);
        self.case_jump(self.word, cases, None);
        Ok(())
    }

    /// Jumps by the integer of `size` bytes on the stack. Without a default, any other value is a trap.
    fn case_jump(&mut self, size: i64, mut cases: Vec<(i128, u32)>, default: Option<u32>) {
        cases.iter_mut().for_each(|case| case.0 = sign_extend(case.0 as u64, size).into());
        cases.sort_unstable();
        let word = self.word;
        let number = |value: i128, size: i64| match size == word {
            true => Value::int(value as i64),
            false => Value::Number { kind: NumberKind::Signed, size: size as u32, digits: value.to_string() },
        };
        let default = default.map_or(number(0, self.pointer), label_value);
        let mut values = vec![default.clone()];
        let (low, high) = (cases.first().map_or(0, |case| case.0), cases.last().map_or(0, |case| case.0));
        let is_dense = high - low < FREE_ENTRIES + MAX_ENTRIES_PER_CASE * cases.len() as i128;
        if is_dense {
            values.extend([number(low, size), number(high - low, size)]);
            let first = values.len();
            values.resize(first + (high - low) as usize + 1, default);
            cases
                .iter()
                .for_each(|&(value, label)| values[first + (value - low) as usize] = label_value(label));
        } else {
            values.push(number(cases.len() as i128, size));
            values.extend(cases.iter().flat_map(|&(value, label)| [number(value, size), label_value(label)]));
        }
        let table = self.module.data_label();
        self.tables.push(Statement::DataLabel(table));
        self.tables
            .extend(values.chunks(VALUES_PER_LINE).map(|line| Statement::Pseudo(Pseudo::Rom, line.to_vec())));
        self.emit_with(Em::Lae, Arg::Data(table, 0));
        self.emit(if is_dense { Em::Csa } else { Em::Csb }, size);
    }
}
