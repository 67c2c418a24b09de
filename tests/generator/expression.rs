//! Expressions. Each has the type `unsigned`, has no effect, and can stand as an operand without parentheses.

use super::{Body, Scalar};

impl Body<'_> {
    pub fn expression(&mut self, depth: usize) -> String {
        if depth == 0 {
            return self.operand();
        }
        // A repeated expression is a common subexpression or an invariant, unless a store in between spoils it.
        if !self.expressions.is_empty() && self.random.chance(25) {
            return self.random.pick(&self.expressions).clone();
        }
        let left = self.expression(depth - 1);
        let expression = match self.random.below(14) {
            0 => format!("({left} {} {})", self.random.pick(&["<<", ">>"]), self.random.below(32)),
            1 => {
                format!("({left} {} {}u)", self.random.pick(&["/", "%"]), self.random.pick(&[1, 2, 3, 8, 10]))
            }
            2 => {
                let divisor = format!("({} & 3u)", self.operand());
                format!("({divisor} ? {left} / {divisor} : 1u)")
            }
            3 => format!("({} ? {left} : {})", self.condition(), self.operand()),
            4 => {
                let operation = self.random.pick(&["/ 4", "% 8", "/ -2", "* 3", "* 16 + 1", "< 0"]);
                format!("(unsigned)(((int)({left} & 255u) - 128) {operation})")
            }
            5 => format!("({}{left})", self.random.pick(&["~", "-", "(unsigned)(unsigned char)"])),
            6 => return left,
            _ => {
                let operator = *self.random.pick(&["+", "+", "+", "-", "*", "*", "^", "^", "&", "|"]);
                format!("({left} {operator} {})", self.expression(depth - 1))
            }
        };
        if expression.len() < 80 {
            self.expressions.push(expression.clone());
        }
        expression
    }

    pub fn operand(&mut self) -> String {
        if !self.hazards.kinds.is_empty()
            && self.random.chance(15)
            && let Some(operand) = self.operand_of_a_kind()
        {
            return operand;
        }
        match self.random.below(12) {
            0 => format!("{}u", self.random.below(100)),
            1 => (*self.random.pick(&["0u", "1u", "2u", "255u", "0x80000000u", "0xffffffffu"])).into(),
            2..=4 if self.loops > 0 => {
                let counter = format!("i{}", self.random.below(self.loops));
                if !self.rows.is_empty() && self.random.chance(50) {
                    return format!("{}[{counter}]", self.random.pick(&self.rows));
                }
                // With the last factor, one more step of a running sum would overflow.
                format!("(unsigned)({counter} * {})", self.random.pick(&[1, 3, 12, -5, 700_000_000]))
            }
            5 if !self.guarded.is_empty() => {
                let guarded = self.random.pick(&self.guarded);
                format!("({} ? (unsigned){} : 9u)", guarded.condition, guarded.place.text)
            }
            _ => {
                let place = self.place(|_| true).unwrap();
                if place.scalar == Scalar::Unsigned {
                    place.text
                } else {
                    format!("(unsigned){}", place.text)
                }
            }
        }
    }

    /// A test that is true about half the time.
    pub fn condition(&mut self) -> String {
        match self.random.below(8) {
            0 => format!("({} {} {})", self.condition(), self.random.pick(&["&&", "||"]), self.condition()),
            1 | 2 => {
                format!("{} {} {}", self.operand(), self.random.pick(&["<", ">=", "!="]), self.operand())
            }
            3 if self.hazards.pointer_values => {
                let Some(first) = self.place(|place| place.lendable) else { return "1".into() };
                let second = self.place(|place| place.lendable && place.scalar == first.scalar).unwrap();
                format!("{} == {}", first.address(), second.address())
            }
            4 => format!("!({} & 2u)", self.operand()),
            _ => format!("({} & 1u)", self.expression(1)),
        }
    }
}
