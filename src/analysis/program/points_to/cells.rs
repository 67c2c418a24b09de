//! Abstract memory. An object is a variable, a function, a label or an allocation site; a cell is a part of one.
//!
//! A struct's cells form a tree with one leaf for each member, numbered in preorder so that a subtree is a range. All
//! elements of an array share cells, and a union is one cell. Above the tree stands one more cell that means
//! "somewhere in this object". A pointer ends up there when it is cast or moved in a way that the type does not explain.

use crate::ir::{FuncId, GlobalId, Name, Program, RecordId, Type, TypeKind, VarId};
use cranelift_entity::{EntityRef, PrimaryMap, SecondaryMap, entity_impl};

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Cell(u32);
entity_impl!(Cell, "cell");

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ObjectId(u32);
entity_impl!(ObjectId, "object");

impl Cell {
    /// All memory that unseen code can reach: its own, and every object that has escaped.
    pub const OUTSIDE: Cell = Cell(0);
    /// Any memory at all. It stands for what was added after the analysis.
    pub const ANYTHING: Cell = Cell(1);
    /// All string literals.
    pub const STRINGS: Cell = Cell(2);
}

/// A struct with more parts than this is one cell.
const MOST_CELLS: u32 = 1024;

/// What matters of a type here. An array has the form of its elements.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Form {
    /// Of this size.
    Number(u32),
    Pointer,
    Struct(RecordId),
    /// Contents of any kind, of this size if it is known.
    Blob(Option<u32>),
}

/// A way to make one pointer from another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Step {
    Member(Form, u32),
    /// Arithmetic in elements of this form.
    Advance(Form),
    /// A subscript that may run past a flexible array, into what lies behind it.
    Overrun,
    Anywhere,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Outside,
    Global(GlobalId),
    Function(GlobalId),
    Label(FuncId, Name),
    Local(FuncId, VarId),
    /// An allocation site, a literal or a returned struct.
    Unnamed,
    /// Holds the value of an expression, and has no address.
    Value,
}

#[derive(Clone, Debug)]
pub struct Object {
    pub kind: Kind,
    pub top: Cell,
    pub is_constant: bool,
    /// Unseen code may reach it, by name or by address.
    pub escaped: bool,
    /// Its address was given to unseen code or to the library, or was lost track of.
    pub handed_out: bool,
    /// It can be reached from static storage or from outside, and so by code that was passed no pointer to it.
    pub published: bool,
}

#[derive(Clone, Copy, Debug)]
struct Part {
    object: ObjectId,
    parent: Option<Cell>,
    /// The first cell after its subtree.
    end: u32,
    form: Form,
    /// An array with a length of its own, which pointer arithmetic stays inside.
    is_array: bool,
    is_bit_field: bool,
}

#[derive(Clone, Debug, Default)]
struct Outline {
    cells: u32,
    size: Option<u32>,
    /// How far each member's cell is from the struct's.
    members: Vec<u32>,
    /// See [`Program::is_open_ended`].
    is_open_ended: bool,
}

pub struct Cells {
    pub objects: PrimaryMap<ObjectId, Object>,
    parts: PrimaryMap<Cell, Part>,
    outlines: SecondaryMap<RecordId, Outline>,
    pointer_size: Option<u32>,
}

impl Cells {
    pub fn new(program: &Program) -> Cells {
        let (objects, parts, outlines) = Default::default();
        let mut cells =
            Cells { objects, parts, outlines, pointer_size: small(Some(program.target.pointer.size)) };
        cells.learn_records(program);
        for cell in [Cell::OUTSIDE, Cell::ANYTHING, Cell::STRINGS] {
            let is_constant = cell == Cell::STRINGS;
            cells.add(program, if is_constant { Kind::Unnamed } else { Kind::Outside }, &Type::VOID);
            let object = cells.object_mut(cell);
            *object = Object { is_constant, escaped: !is_constant, handed_out: !is_constant, ..*object };
        }
        cells
    }

    pub fn learn_records(&mut self, program: &Program) {
        program.records.keys().for_each(|record| self.outline(program, record));
    }

    fn outline(&mut self, program: &Program, record: RecordId) {
        if self.outlines[record].cells > 0 {
            return;
        }
        let definition = &program.records[record];
        let mut outline = Outline {
            cells: 1,
            size: small(definition.layout.map(|layout| layout.size)),
            members: Vec::new(),
            is_open_ended: program.is_open_ended(&Type::new(TypeKind::Record(record))),
        };
        self.outlines[record] = outline.clone();
        for field in definition.fields.iter().flatten().filter(|_| !definition.is_union) {
            let inner = innermost(&field.ty).as_record();
            inner.into_iter().for_each(|inner| self.outline(program, inner));
            outline.members.push(outline.cells);
            outline.cells += inner.map_or(1, |inner| self.outlines[inner].cells);
            if outline.cells > MOST_CELLS {
                return;
            }
        }
        self.outlines[record] = outline;
    }

    pub fn form(&self, program: &Program, ty: &Type) -> Form {
        let ty = innermost(ty);
        match ty.kind {
            TypeKind::Int(_) | TypeKind::Float(_) => {
                Form::Number(small(program.size_of(ty)).unwrap_or_default())
            }
            TypeKind::Pointer(_) => Form::Pointer,
            TypeKind::Record(record) if self.outlines[record].cells > 1 => Form::Struct(record),
            _ => Form::Blob(small(program.size_of(ty))),
        }
    }

    /// A new object. Returns the cell that its address points at.
    pub fn add(&mut self, program: &Program, kind: Kind, ty: &Type) -> Cell {
        let top = self.parts.next_key();
        let object =
            Object { kind, top, is_constant: false, escaped: false, handed_out: false, published: false };
        let object = self.objects.push(object);
        if !matches!(self.form(program, ty), Form::Struct(_)) {
            return self.add_part(program, object, None, ty);
        }
        self.add_part(program, object, None, &Type::VOID);
        let root = self.add_part(program, object, Some(top), ty);
        self.parts[top].end = self.parts[root].end;
        root
    }

    fn add_part(&mut self, program: &Program, object: ObjectId, parent: Option<Cell>, ty: &Type) -> Cell {
        let form = self.form(program, ty);
        let cell = self.parts.push(Part {
            object,
            parent,
            end: 0,
            form,
            is_array: is_bounded_array(ty),
            is_bit_field: false,
        });
        if let Form::Struct(_) = form {
            for field in program.fields(innermost(ty)) {
                let member = self.add_part(program, object, Some(cell), &field.ty);
                self.parts[member].is_bit_field = field.bits.is_some();
            }
        }
        self.parts[cell].end = self.parts.len() as u32;
        cell
    }

    pub fn object(&self, cell: Cell) -> &Object {
        &self.objects[self.parts[cell].object]
    }

    pub fn object_mut(&mut self, cell: Cell) -> &mut Object {
        &mut self.objects[self.parts[cell].object]
    }

    /// Whether an object that was made for an earlier version of a body can stand for one of this type.
    pub fn fits(&self, program: &Program, cell: Cell, ty: &Type) -> bool {
        self.parts[cell].form == self.form(program, ty) && self.parts[cell].is_array == is_bounded_array(ty)
    }

    pub fn form_of(&self, cell: Cell) -> Form {
        self.parts[cell].form
    }

    /// A cell and those below it.
    pub fn subtree(&self, cell: Cell) -> impl ExactSizeIterator<Item = Cell> + use<> {
        (cell.0..self.parts[cell].end).map(Cell)
    }

    /// Whether a cell is a leaf in which pointers are followed.
    pub fn holds_pointers(&self, cell: Cell) -> bool {
        self.is_leaf(cell) && !matches!(self.parts[cell].form, Form::Number(_))
    }

    fn is_leaf(&self, cell: Cell) -> bool {
        self.parts[cell].end == cell.0 + 1
    }

    /// Whether two sorted sets have a cell in common, or a cell and a part of it.
    pub fn intersect(&self, left: &[Cell], right: &[Cell]) -> bool {
        let (few, many) = if left.len() < right.len() { (left, right) } else { (right, left) };
        few.iter().any(|&cell| {
            let top = self.object(cell).top;
            let before_end = many[many.partition_point(|&other| other < top)..].iter();
            before_end
                .take_while(|other| other.0 < self.parts[cell].end)
                .any(|&other| cell.0 < self.parts[other].end)
        })
    }

    /// Whether two sorted sets may share a byte.
    pub fn overlap(&self, left: &[Cell], right: &[Cell]) -> bool {
        let covers = |wide: &[Cell], other: &[Cell]| {
            (has_anything(wide) && !other.is_empty())
                || (wide.first() == Some(&Cell::OUTSIDE)
                    && other.iter().any(|&cell| self.object(cell).escaped))
        };
        covers(left, right) || covers(right, left) || self.intersect(left, right)
    }

    /// The cell that an access of this form covers.
    pub fn covered(&self, cell: Cell, form: Form) -> Cell {
        self.view(cell, form).unwrap_or(self.object(cell).top)
    }

    /// The cell that an access of this form means at a cell's address, if the object's type has one there. A struct
    /// and its first member have the same address (C17 6.7.2.1).
    pub fn view(&self, cell: Cell, form: Form) -> Option<Cell> {
        if self.parts[cell].form == form && !matches!(form, Form::Blob(_)) {
            return Some(cell);
        }
        let first_member = |&cell: &Cell| {
            let first = matches!(self.parts[cell].form, Form::Struct(_)).then(|| Cell(cell.0 + 1));
            first.filter(|&first| !self.parts[first].is_bit_field)
        };
        let enclosing =
            |&cell: &Cell| self.parts[cell].parent.filter(|parent| parent.index() + 1 == cell.index());
        let mut same_address = std::iter::successors(Some(cell), first_member)
            .chain(std::iter::successors(enclosing(&cell), enclosing));
        same_address.find(|&cell| {
            let part = self.parts[cell];
            match (part.form, form) {
                (Form::Blob(_), _) if part.parent.is_none() => self.is_leaf(cell),
                (Form::Blob(room), _) => room.zip(self.size(form)).is_some_and(|(room, size)| size <= room),
                (Form::Number(room), Form::Number(size)) => size <= room,
                (held, _) => held == form,
            }
        })
    }

    /// Where a pointer to `cell` points after a step.
    pub fn step(&self, cell: Cell, step: Step) -> Cell {
        let top = self.object(cell).top;
        match step {
            // The distance between two labels leads from one to the other.
            Step::Advance(_) if matches!(self.object(cell).kind, Kind::Label(..) | Kind::Function(_)) => {
                Cell::OUTSIDE
            }
            Step::Member(form, position) => {
                match self.view(cell, form).map(|cell| (cell, self.parts[cell].form)) {
                    Some((cell, Form::Struct(record))) => self.outlines[record]
                        .members
                        .get(position as usize)
                        .map_or(top, |offset| Cell(cell.0 + offset)),
                    Some((cell, _)) => cell,
                    None => top,
                }
            }
            Step::Advance(form) => {
                let part = self.parts[cell];
                let is_open_ended =
                    matches!(form, Form::Struct(record) if self.outlines[record].is_open_ended);
                let is_whole = part.parent == Some(top) && !is_open_ended;
                if part.form == form && (part.is_array || is_whole) { cell } else { top }
            }
            Step::Overrun if self.parts[cell].is_array || self.is_last(cell) => cell,
            Step::Overrun | Step::Anywhere => top,
        }
    }

    /// Whether no other part of the object lies behind a cell.
    fn is_last(&self, cell: Cell) -> bool {
        let end = self.parts[cell].end;
        let mut above = std::iter::successors(self.parts[cell].parent, |&part| self.parts[part].parent);
        above.all(|part| self.parts[part].end == end && !self.parts[part].is_array)
    }

    fn size(&self, form: Form) -> Option<u32> {
        match form {
            Form::Number(size) => Some(size),
            Form::Pointer => self.pointer_size,
            Form::Struct(record) => self.outlines[record].size,
            Form::Blob(size) => size,
        }
    }
}

/// A huge size counts as unknown, which keeps a [`Form`] in one word.
fn small(size: Option<u64>) -> Option<u32> {
    size?.try_into().ok()
}

/// Whether a sorted set holds [`Cell::ANYTHING`].
pub fn has_anything(cells: &[Cell]) -> bool {
    cells.iter().take(2).any(|&cell| cell == Cell::ANYTHING)
}

pub fn is_bounded_array(ty: &Type) -> bool {
    ty.is_array() && !ty.is_flexible_array()
}

/// The type itself or, for an array, that of its elements.
pub fn innermost(mut ty: &Type) -> &Type {
    while let Some(element) = ty.element() {
        ty = element;
    }
    ty
}
