//! A unit's tokens with their keywords told apart and their brackets paired.

use crate::ir::{Name, Quirk, Quirks, Source, Span, TokenKind};
use rustc_hash::{FxHashMap, FxHashSet};
use std::sync::LazyLock;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Word {
    /// Not an identifier or keyword.
    None,
    Name,
    /// A storage class or function specifier.
    Storage,
    Qualifier,
    Type,
    /// `_Float32` and its kin: keywords in some compilers, and typedefs in the headers of the others.
    ExtendedFloat,
    /// `struct`, `union` or `enum`.
    Tag,
    /// `typeof(...)` or `_Atomic(...)`.
    TypeOperator,
    /// An attribute that takes parentheses.
    Attribute,
    /// An attribute that is one word, such as a calling convention.
    Modifier,
    Asm,
    Extension,
    /// A keyword that a parenthesized condition follows.
    Control,
    Keyword,
}

impl Word {
    pub fn is_type_specifier(self) -> bool {
        matches!(self, Word::Type | Word::ExtendedFloat | Word::Tag | Word::TypeOperator)
    }

    pub fn is_specifier(self) -> bool {
        self.is_type_specifier() || matches!(self, Word::Storage | Word::Qualifier)
    }
}

/// Spellings of one keyword are joined by `=`, the usual one first.
const KEYWORDS: &[(Word, &str)] = &[
    (Word::Storage, "typedef extern static auto register _Thread_local=__thread _Noreturn"),
    (Word::Storage, "inline=__inline=__inline__"),
    (Word::Qualifier, "const=__const=__const__ volatile=__volatile=__volatile__"),
    (Word::Qualifier, "restrict=__restrict=__restrict__ _Atomic"),
    (Word::Type, "void char short int long float double signed=__signed=__signed__ unsigned _Bool"),
    (Word::Type, "_Complex=__complex=__complex__ __int128=__int128__ __auto_type"),
    (Word::ExtendedFloat, "_Float16 _Float32 _Float32x _Float64 _Float64x _Float128 _Float128x __float80"),
    (Word::ExtendedFloat, "__float128 __ibm128 __fp16 __bf16 _Decimal32 _Decimal64 _Decimal128"),
    (Word::Tag, "struct union enum"),
    (Word::TypeOperator, "typeof=__typeof=__typeof__"),
    (Word::Attribute, "__attribute__=__attribute __declspec _Alignas"),
    (
        Word::Modifier,
        "__fastcall__ __cdecl__ __near__ __far__ __fastcall __cdecl __stdcall __seg_fs __seg_gs",
    ),
    (Word::Modifier, "_Nonnull _Nullable _Null_unspecified"),
    (Word::Asm, "asm=__asm=__asm__"),
    (Word::Extension, "__extension__"),
    (Word::Control, "if while for switch"),
    (Word::Keyword, "else do case default goto break continue return sizeof _Generic _Static_assert"),
    (Word::Keyword, "_Alignof __alignof__=__alignof __real__=__real __imag__=__imag __label__"),
    (
        Word::Keyword,
        "__builtin_offsetof __builtin_va_arg __builtin_types_compatible_p __builtin_va_arg_types",
    ),
];

static WORDS: LazyLock<FxHashMap<Name, (Word, &'static str)>> = LazyLock::new(|| {
    let mut words = FxHashMap::default();
    for &(word, list) in KEYWORDS {
        for spellings in list.split(' ') {
            let usual = spellings.split('=').next().unwrap_or(spellings);
            words.extend(spellings.split('=').map(|spelling| (Name::from(spelling), (word, usual))));
        }
    }
    words
});

/// The kind and usual spelling of a keyword.
pub fn keyword_of(name: Name) -> Option<(Word, &'static str)> {
    WORDS.get(&name).copied()
}

const UNPAIRED: u32 = u32::MAX;

/// `struct`, `union` or `enum`, with its tag, its body or both.
pub struct TagSpecifier {
    pub span: Span,
    pub is_enum: bool,
    pub tag: Option<u32>,
    /// With its braces.
    pub body: Option<Span>,
}

pub struct Text<'a> {
    pub source: &'a Source,
    words: Vec<Word>,
    partners: Vec<u32>,
}

impl<'a> Text<'a> {
    pub fn new(source: &'a Source, quirks: Quirks) -> Text<'a> {
        let mut text = Text { source, words: Vec::new(), partners: pair_brackets(source) };
        let mut typedefs = FxHashSet::default();
        for at in 0..text.len() {
            let word = match text.classify(at, quirks) {
                Word::ExtendedFloat => {
                    if text.word(at.wrapping_sub(1)).is_type_specifier() && text.at(at + 1) == ";" {
                        typedefs.insert(text.name(at));
                    }
                    if typedefs.contains(&text.name(at)) { Word::Name } else { Word::ExtendedFloat }
                }
                word => word,
            };
            text.words.push(word);
        }
        text
    }

    fn classify(&self, at: u32, quirks: Quirks) -> Word {
        if self.kind(at) != TokenKind::Identifier {
            return Word::None;
        }
        let Some(&(word, _)) = WORDS.get(&self.name(at)) else {
            let is_keyword = quirks.has(Quirk::HasBareConventionKeywords)
                && matches!(self.at(at), "fastcall" | "cdecl" | "near" | "far");
            return if is_keyword { Word::Modifier } else { Word::Name };
        };
        let next = self.at(at + 1);
        match word {
            // ISO C leaves these two to the user.
            Word::Asm if next != "(" && self.kind(at + 1) != TokenKind::Identifier => Word::Name,
            Word::TypeOperator if next != "(" => Word::Name,
            Word::Qualifier if next == "(" && self.at(at) == "_Atomic" => Word::TypeOperator,
            _ => word,
        }
    }

    pub fn len(&self) -> u32 {
        self.source.tokens.len() as u32
    }

    /// A token's text, which is empty past either end.
    pub fn at(&self, at: u32) -> &'static str {
        self.source.tokens.get(at as usize).map_or("", |token| token.text.as_str())
    }

    pub fn before(&self, at: u32) -> &'static str {
        self.at(at.wrapping_sub(1))
    }

    pub fn name(&self, at: u32) -> Name {
        self.source.tokens.get(at as usize).map_or_else(Name::default, |token| token.text)
    }

    pub fn kind(&self, at: u32) -> TokenKind {
        self.source.tokens.get(at as usize).map_or(TokenKind::Other, |token| token.kind)
    }

    pub fn word(&self, at: u32) -> Word {
        self.words.get(at as usize).copied().unwrap_or(Word::None)
    }

    /// A token's text, with a keyword in its usual spelling.
    pub fn keyword(&self, at: u32) -> &'static str {
        match self.word(at) {
            Word::None | Word::Name => self.at(at),
            _ => WORDS.get(&self.name(at)).map_or(self.at(at), |&(_, usual)| usual),
        }
    }

    /// The other bracket of a pair.
    pub fn partner(&self, at: u32) -> Option<u32> {
        self.partners.get(at as usize).copied().filter(|&partner| partner != UNPAIRED)
    }

    /// The position after a token, or after the whole group that it opens.
    pub fn after(&self, at: u32) -> u32 {
        self.partner(at).map_or(at, |partner| partner.max(at)) + 1
    }

    /// The end of the attribute that begins here, if one does.
    pub fn after_attribute(&self, at: u32) -> Option<u32> {
        match self.word(at) {
            Word::Attribute if self.at(at + 1) == "(" => Some(self.after(at + 1)),
            Word::Modifier => Some(at + 1),
            Word::None if self.at(at) == "[" && self.at(at + 1) == "[" => Some(self.after(at)),
            _ => None,
        }
    }

    pub fn skip_attributes(&self, mut at: u32) -> u32 {
        while let Some(end) = self.after_attribute(at) {
            at = end;
        }
        at
    }

    pub fn span(&self, start: u32, end: u32) -> Span {
        Span { unit: self.source.unit, start, end }
    }

    pub fn token_span(&self, at: u32) -> Span {
        self.span(at, at + 1)
    }

    /// What stands between a bracket and its partner.
    pub fn inside(&self, open: u32) -> Span {
        self.span(open + 1, (self.after(open) - 1).max(open + 1))
    }

    /// The parts of a span between its outermost commas.
    pub fn list(&self, span: Span) -> Vec<Span> {
        let (mut parts, mut start, mut at) = (Vec::new(), span.start, span.start);
        while at < span.end {
            if self.at(at) == "," {
                parts.push(self.span(start, at));
                start = at + 1;
            }
            at = self.after(at);
        }
        parts.extend((start < span.end).then(|| self.span(start, span.end)));
        parts
    }

    pub fn tag_specifier(&self, keyword: u32) -> TagSpecifier {
        let at = self.skip_attributes(keyword + 1);
        let tag = (self.word(at) == Word::Name).then_some(at);
        let open = at + u32::from(tag.is_some());
        let body = (self.at(open) == "{").then(|| self.span(open, self.after(open)));
        let span = self.span(keyword, body.map_or(open, |body| body.end));
        TagSpecifier { span, is_enum: self.at(keyword) == "enum", tag, body }
    }

    /// Those that begin in a span, outer ones first.
    pub fn tag_specifiers(&self, span: Span) -> impl Iterator<Item = TagSpecifier> + '_ {
        (span.start..span.end).filter(|&at| self.word(at) == Word::Tag).map(|at| self.tag_specifier(at))
    }

    /// The symbols that a string for the assembler may name, perhaps behind its underscore.
    pub fn symbols(&self, at: u32) -> Vec<Name> {
        let text = self.at(at).replace("\\n", " ").replace("\\t", " ");
        let words = text.split(|c: char| !c.is_alphanumeric() && c != '_').filter(|word| !word.is_empty());
        words.flat_map(|word| [word, word.strip_prefix('_').unwrap_or(word)]).map(Name::from).collect()
    }

    /// The positions of the identifiers in a span that do not select a member.
    pub fn names_in(&self, span: Span) -> impl Iterator<Item = u32> + '_ {
        (span.start..span.end)
            .filter(|&at| self.word(at) == Word::Name && !matches!(self.before(at), "." | "->"))
    }
}

fn pair_brackets(source: &Source) -> Vec<u32> {
    let mut partners = vec![UNPAIRED; source.tokens.len()];
    let mut open: Vec<(u32, u8)> = Vec::new();
    for (at, token) in (0..).zip(&source.tokens).filter(|(_, token)| token.kind == TokenKind::Punctuator) {
        match token.text.as_bytes() {
            b"(" => open.push((at, b')')),
            b"[" => open.push((at, b']')),
            b"{" => open.push((at, b'}')),
            &[closer] => {
                if let Some((opener, _)) = open.pop_if(|(_, expected)| *expected == closer) {
                    partners[opener as usize] = at;
                    partners[at as usize] = opener;
                }
            }
            _ => {}
        }
    }
    partners
}
