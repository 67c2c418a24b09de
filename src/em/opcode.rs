//! EM's machine instructions and pseudoinstructions, and the kind of argument that each takes.

use std::fmt;

/// What follows a mnemonic.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Takes {
    None,
    /// A constant that fits in a word.
    Word,
    /// A constant that fits in two words.
    DoubleWord,
    /// The offset of a local (negative) or of a parameter.
    Local,
    /// A data label with an offset, or an offset into the current `hol` block.
    Global,
    /// A distance in bytes.
    Offset,
    /// A number that is not negative.
    Count,
    /// A positive multiple of the word size.
    Size,
    SizeOrZero,
    /// A multiple or a divisor of the word size.
    ObjectSize,
    /// A `Size`, which is popped from the stack when it is left out.
    OptionalSize,
    Procedure,
    Label,
    /// 0 for the local base, 1 for the stack pointer, 2 for the heap pointer.
    Register,
}

macro_rules! instructions {
    ($($name:ident $takes:ident,)*) => {
        /// A machine instruction. The order is that of the compact format, which counts from 1.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Op { $($name,)* }

        const OPS: &[(Op, &str, Takes)] = &[$((Op::$name, stringify!($name), Takes::$takes),)*];
    };
}

instructions! {
    Aar OptionalSize, Adf OptionalSize, Adi OptionalSize, Adp Offset, Ads OptionalSize, Adu OptionalSize,
    And OptionalSize, Asp Offset, Ass OptionalSize, Beq Label, Bge Label, Bgt Label, Ble Label,
    Blm SizeOrZero, Bls OptionalSize, Blt Label, Bne Label, Bra Label, Cai None, Cal Procedure, Cff None,
    Cfi None, Cfu None, Cif None, Cii None, Ciu None, Cmf OptionalSize, Cmi OptionalSize, Cmp None,
    Cms OptionalSize, Cmu OptionalSize, Com OptionalSize, Csa OptionalSize, Csb OptionalSize, Cuf None,
    Cui None, Cuu None, Dch None, Dec None, Dee Global, Del Local, Dup Size, Dus OptionalSize,
    Dvf OptionalSize, Dvi OptionalSize, Dvu OptionalSize, Exg OptionalSize, Fef OptionalSize,
    Fif OptionalSize, Fil Global, Gto Global, Inc None, Ine Global, Inl Local, Inn OptionalSize,
    Ior OptionalSize, Lae Global, Lal Local, Lar OptionalSize, Ldc DoubleWord, Lde Global, Ldf Offset,
    Ldl Local, Lfr Size, Lil Local, Lim None, Lin Count, Lni None, Loc Word, Loe Global, Lof Offset,
    Loi ObjectSize, Lol Local, Lor Register, Los OptionalSize, Lpb None, Lpi Procedure, Lxa Count,
    Lxl Count, Mlf OptionalSize, Mli OptionalSize, Mlu OptionalSize, Mon None, Ngf OptionalSize,
    Ngi OptionalSize, Nop None, Rck OptionalSize, Ret SizeOrZero, Rmi OptionalSize, Rmu OptionalSize,
    Rol OptionalSize, Ror OptionalSize, Rtt None, Sar OptionalSize, Sbf OptionalSize, Sbi OptionalSize,
    Sbs OptionalSize, Sbu OptionalSize, Sde Global, Sdf Offset, Sdl Local, Set OptionalSize, Sig None,
    Sil Local, Sim None, Sli OptionalSize, Slu OptionalSize, Sri OptionalSize, Sru OptionalSize, Ste Global,
    Stf Offset, Sti ObjectSize, Stl Local, Str Register, Sts OptionalSize, Teq None, Tge None, Tgt None,
    Tle None, Tlt None, Tne None, Trp None, Xor OptionalSize, Zeq Label, Zer OptionalSize, Zge Label,
    Zgt Label, Zle Label, Zlt Label, Zne Label, Zre Global, Zrf OptionalSize, Zrl Local,
}

impl Op {
    pub fn from_mnemonic(mnemonic: &str) -> Option<Op> {
        if mnemonic.bytes().any(|byte| !byte.is_ascii_lowercase()) {
            return None;
        }
        let by_name = |(_, name, _): &(Op, &str, Takes)| name.bytes().map(|b| b | 0x20).cmp(mnemonic.bytes());
        OPS.binary_search_by(by_name).ok().map(|index| OPS[index].0)
    }

    pub fn from_code(code: u8) -> Option<Op> {
        OPS.get(usize::from(code).checked_sub(1)?).map(|row| row.0)
    }

    pub fn code(self) -> u8 {
        self as u8 + 1
    }

    pub fn takes(self) -> Takes {
        OPS[self as usize].2
    }

    /// Whether control never passes on to the next instruction.
    pub fn ends_flow(self) -> bool {
        matches!(self, Op::Bra | Op::Csa | Op::Csb | Op::Gto | Op::Ret | Op::Rtt)
    }

    /// The conditional branch that is taken exactly when this one is not.
    pub fn negated(self) -> Option<Op> {
        use Op::*;
        let pairs = [(Beq, Bne), (Blt, Bge), (Bgt, Ble), (Zeq, Zne), (Zlt, Zge), (Zgt, Zle)];
        pairs.into_iter().find_map(|(a, b)| (self == a).then_some(b).or((self == b).then_some(a)))
    }
}

impl fmt::Display for Op {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let (first, rest) = OPS[*self as usize].1.split_at(1);
        write!(f, "{}{rest}", first.to_ascii_lowercase())
    }
}

/// The six relations, each of which EM offers as three instructions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Relation {
    Lt,
    Le,
    Eq,
    Ne,
    Ge,
    Gt,
}

impl Relation {
    const ALL: [Relation; 6] = [Self::Lt, Self::Le, Self::Eq, Self::Ne, Self::Ge, Self::Gt];

    /// Turns the word on the stack into 1 if it stands in this relation to zero, else into 0.
    pub fn test(self) -> Op {
        [Op::Tlt, Op::Tle, Op::Teq, Op::Tne, Op::Tge, Op::Tgt][self as usize]
    }

    /// Branches if the word on the stack stands in this relation to zero.
    pub fn branch_on_one(self) -> Op {
        [Op::Zlt, Op::Zle, Op::Zeq, Op::Zne, Op::Zge, Op::Zgt][self as usize]
    }

    /// Branches if two signed words stand in this relation.
    pub fn branch_on_two(self) -> Op {
        [Op::Blt, Op::Ble, Op::Beq, Op::Bne, Op::Bge, Op::Bgt][self as usize]
    }

    /// The relation for which `family` (one of the three methods above) gives `op`.
    pub fn of(op: Op, family: fn(Relation) -> Op) -> Option<Relation> {
        Self::ALL.into_iter().find(|&relation| family(relation) == op)
    }

    pub fn negated(self) -> Relation {
        [Self::Ge, Self::Gt, Self::Ne, Self::Eq, Self::Lt, Self::Le][self as usize]
    }

    /// The same relation with its operands exchanged.
    pub fn mirrored(self) -> Relation {
        [Self::Gt, Self::Ge, Self::Eq, Self::Ne, Self::Le, Self::Lt][self as usize]
    }

    pub fn holds(self, left: i64, right: i64) -> bool {
        [left < right, left <= right, left == right, left != right, left >= right, left > right]
            [self as usize]
    }
}

/// A pseudoinstruction. The order is that of the compact format, which counts from 150.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pseudo {
    Bss,
    Con,
    End,
    Exa,
    Exc,
    Exp,
    Hol,
    Ina,
    Inp,
    Mes,
    Pro,
    Rom,
}

const FIRST_PSEUDO_CODE: u8 = 150;

const PSEUDOS: [(Pseudo, &str); 12] = [
    (Pseudo::Bss, "bss"),
    (Pseudo::Con, "con"),
    (Pseudo::End, "end"),
    (Pseudo::Exa, "exa"),
    (Pseudo::Exc, "exc"),
    (Pseudo::Exp, "exp"),
    (Pseudo::Hol, "hol"),
    (Pseudo::Ina, "ina"),
    (Pseudo::Inp, "inp"),
    (Pseudo::Mes, "mes"),
    (Pseudo::Pro, "pro"),
    (Pseudo::Rom, "rom"),
];

impl Pseudo {
    pub fn from_mnemonic(mnemonic: &str) -> Option<Pseudo> {
        PSEUDOS.iter().find(|row| row.1 == mnemonic).map(|row| row.0)
    }

    pub fn from_code(code: u8) -> Option<Pseudo> {
        PSEUDOS.get(usize::from(code.checked_sub(FIRST_PSEUDO_CODE)?)).map(|row| row.0)
    }

    pub fn code(self) -> u8 {
        self as u8 + FIRST_PSEUDO_CODE
    }

    pub fn defines_data(self) -> bool {
        matches!(self, Pseudo::Bss | Pseudo::Con | Pseudo::Hol | Pseudo::Rom)
    }
}

impl fmt::Display for Pseudo {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(PSEUDOS[*self as usize].1)
    }
}
