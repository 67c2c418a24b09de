//! A macro's body with its arguments put in: `#`, `##`, `__VA_ARGS__` and `__VA_OPT__`.

use super::{Expander, Expansion, Host, Macro, PpToken, TokenKind, lex};
use crate::source::Name;

/// One call of a macro.
struct Invocation<'a> {
    definition: &'a Macro,
    name: &'a PpToken,
    args: Vec<Arg>,
    /// Whether `, ## __VA_ARGS__` loses its comma.
    lacks_rest: bool,
}

struct Arg {
    raw: Vec<PpToken>,
    expanded: Option<Vec<PpToken>>,
    /// Its comma-separated parts in the trace, if it comes straight from the file.
    traced: std::ops::Range<usize>,
    is_used: bool,
}

impl Invocation<'_> {
    fn is_rest(&self, param: usize) -> bool {
        self.definition.variadic && param + 1 == self.args.len()
    }

    fn body_token(&self, token: PpToken) -> PpToken {
        let PpToken { start, end, text, .. } = *self.name;
        PpToken { start, end, body: Some(text), written: false, ..token }
    }

    /// What stands in the parentheses of a `__VA_OPT__` at the start of `body`.
    fn optional<'b>(&self, body: &'b [PpToken]) -> Option<&'b [PpToken]> {
        let [keyword, open, rest @ ..] = body else { return None };
        if !self.definition.variadic || keyword.text != "__VA_OPT__" || !open.is("(") {
            return None;
        }
        let mut depth = 1;
        let close = rest.iter().position(|token| {
            depth += i32::from(token.is("(")) - i32::from(token.is(")"));
            depth == 0
        })?;
        Some(&rest[..close]).filter(|inside| inside.iter().all(|token| token.text != keyword.text))
    }
}

impl Expander {
    /// Reads the arguments of a call, if the macro takes any, and gives the tokens to rescan.
    pub(super) fn substitute(
        &mut self,
        host: &mut dyn Host,
        definition: &Macro,
        name: &PpToken,
    ) -> Expansion<Vec<PpToken>> {
        let mut call = Invocation { definition, name, args: Vec::new(), lacks_rest: false };
        if let Some(params) = &definition.params {
            let mut args =
                self.arguments(host, name, if definition.variadic { params.len() } else { usize::MAX })?;
            let ends_empty = args.last().is_some_and(Vec::is_empty);
            if params.is_empty() && args.len() == 1 && ends_empty {
                args.clear();
            } else if definition.variadic && args.len() + 1 == params.len() {
                call.lacks_rest = true;
                args.push(Vec::new());
            } else {
                let is_alone = params.len() == 1 && !self.habits.strict;
                call.lacks_rest = ends_empty && (is_alone || self.habits.drops_comma_if_empty);
            }
            if args.len() != params.len() {
                return Err(format!("`{}` takes {} arguments, not {}", name.text, params.len(), args.len()));
            }
            for mut raw in args {
                let traced = self.trace.as_mut().map_or(0..0, |trace| trace.add_argument(&mut raw));
                call.args.push(Arg { raw, expanded: None, traced, is_used: false });
            }
        }
        let tokens = self.fill(host, &mut call, &definition.body)?;
        if let Some(trace) = &mut self.trace {
            call.args.iter().filter(|arg| !arg.is_used).for_each(|arg| trace.note_dropped(&arg.raw));
        }
        Ok(tokens)
    }

    fn fill(
        &mut self,
        host: &mut dyn Host,
        call: &mut Invocation,
        mut body: &[PpToken],
    ) -> Expansion<Vec<PpToken>> {
        let mut out: Vec<PpToken> = Vec::with_capacity(body.len());
        // Where the operand that a `##` would extend begins in `out`.
        let mut left = 0;
        let (mut pastes, mut owes_space) = (false, false);
        while let Some(&token) = body.first() {
            if token.is("##") {
                (pastes, body) = (true, &body[1..]);
                continue;
            }
            let param = call.definition.param(&token);
            let follows_comma = left + 1 == out.len() && out[left].is(",");
            let start = out.len();
            match param {
                Some(param) if pastes && follows_comma && call.is_rest(param) => {
                    (pastes, body) = (false, &body[1..]);
                    if call.lacks_rest {
                        out.pop();
                        continue;
                    }
                    // A compiler expands these only on rescanning. That hardly ever differs, and would hide the uses.
                    let args = if self.trace.is_some() {
                        self.expanded(host, call, param)?
                    } else {
                        call.raw(param)
                    };
                    out.extend(args);
                }
                _ => body = self.operand_into(host, call, body, pastes, &mut out)?,
            }
            self.spend(out.len() - start)?;
            owes_space |= token.spaced && !pastes;
            if let Some(first) = out.get_mut(start) {
                first.spaced = std::mem::take(&mut owes_space);
            }
            if !std::mem::take(&mut pastes) {
                left = start;
            } else if left < start && start < out.len() {
                let right = out.remove(start);
                out[start - 1] = call.body_token(paste(&out[start - 1], &right)?);
            }
        }
        Ok(out)
    }

    /// Appends what the first operand of `body` stands for, and returns the rest of `body`.
    fn operand_into<'b>(
        &mut self,
        host: &mut dyn Host,
        call: &mut Invocation,
        body: &'b [PpToken],
        follows_paste: bool,
        out: &mut Vec<PpToken>,
    ) -> Expansion<&'b [PpToken]> {
        let (token, rest) = (body[0], &body[1..]);
        if let Some(param) = call.definition.param(&token) {
            let is_pasted = follows_paste || rest.first().is_some_and(|next| next.is("##"));
            out.extend(if is_pasted { self.quoted(call, param) } else { self.expanded(host, call, param)? });
        } else if let Some(inside) = call.optional(body) {
            out.extend(self.fill_optional(host, call, inside)?);
            return Ok(&body[inside.len() + 3..]);
        } else if !token.is("#") {
            out.push(call.body_token(token));
        } else if let Some(param) = rest.first().and_then(|next| call.definition.param(next)) {
            let string = stringify(&self.quoted(call, param));
            self.spend(string.text.len() / 8)?;
            out.push(call.body_token(string));
            return Ok(&rest[1..]);
        } else if let Some(inside) = call.optional(rest) {
            let tokens = self.fill_optional(host, call, inside)?;
            self.trace.iter_mut().for_each(|trace| trace.note_quoted(&tokens, 0..0));
            out.push(call.body_token(stringify(&tokens)));
            return Ok(&rest[inside.len() + 3..]);
        } else {
            out.push(call.body_token(token));
        }
        Ok(rest)
    }

    fn fill_optional(
        &mut self,
        host: &mut dyn Host,
        call: &mut Invocation,
        body: &[PpToken],
    ) -> Expansion<Vec<PpToken>> {
        let rest = call.args.len() - 1;
        if self.expanded(host, call, rest)?.is_empty() { Ok(Vec::new()) } else { self.fill(host, call, body) }
    }

    fn quoted(&mut self, call: &mut Invocation, param: usize) -> Vec<PpToken> {
        let arg = &call.args[param];
        self.trace.iter_mut().for_each(|trace| trace.note_quoted(&arg.raw, arg.traced.clone()));
        call.raw(param)
    }

    fn expanded(
        &mut self,
        host: &mut dyn Host,
        call: &mut Invocation,
        param: usize,
    ) -> Expansion<Vec<PpToken>> {
        let arg = &mut call.args[param];
        arg.is_used = true;
        if arg.expanded.is_none() {
            arg.expanded = Some(if arg.traced.is_empty() {
                self.expand_alone(host, arg.raw.clone())?
            } else {
                self.expand_traced(host, &arg.raw, arg.traced.start)?
            });
        }
        Ok(arg.expanded.clone().unwrap_or_default())
    }
}

impl Invocation<'_> {
    fn raw(&mut self, param: usize) -> Vec<PpToken> {
        self.args[param].is_used = true;
        self.args[param].raw.iter().map(|&token| PpToken { written: false, ..token }).collect()
    }
}

/// The longest token that `##` may make. Doubling a name in each of forty calls would otherwise fill memory.
const MAX_PASTED_LENGTH: usize = 1 << 12;

fn paste(left: &PpToken, right: &PpToken) -> Expansion<PpToken> {
    let text = [left.spelling(), right.spelling()].concat();
    if text.len() > MAX_PASTED_LENGTH {
        return Err(format!("`##` makes a token of more than {MAX_PASTED_LENGTH} bytes"));
    }
    let word = lex(&text).next().filter(|word| word.bytes() == (0..text.len()));
    let word =
        word.ok_or_else(|| format!("pasting `{}` and `{}` does not give a token", left.text, right.text))?;
    let (approximate, holds_line) =
        (left.approximate || right.approximate, left.holds_line || right.holds_line);
    Ok(PpToken { spaced: left.spaced, approximate, holds_line, ..PpToken::from(&word) })
}

/// A string literal with these contents.
pub fn quote(contents: &str) -> String {
    format!("\"{}\"", escape(contents).replace('\n', "\\n"))
}

fn escape(text: &str) -> String {
    text.replace('\\', "\\\\").replace('"', "\\\"")
}

fn stringify(tokens: &[PpToken]) -> PpToken {
    let mut text = String::from('"');
    for (index, token) in tokens.iter().enumerate() {
        if index > 0 && token.spaced {
            text.push(' ');
        }
        match token.kind {
            TokenKind::String | TokenKind::Char => text += &escape(&token.text),
            _ => text += token.spelling(),
        }
    }
    text.push('"');
    let holds_line = tokens.iter().any(|token| token.holds_line);
    PpToken { approximate: true, holds_line, ..PpToken::new(TokenKind::String, Name::from(&text)) }
}
