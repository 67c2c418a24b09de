//! A set of cells that a call may read, or may write, whatever its arguments are.

use super::Region;
use super::points_to::{Cell, Cells, Form, Kind, has_anything};
use crate::ir::{Program, Type};
use std::ops::{Index, IndexMut};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Mode {
    Read,
    Write,
}

pub const MODES: [Mode; 2] = [Mode::Read, Mode::Write];

/// One for reading and one for writing.
#[derive(Clone, Debug, Default)]
pub struct ByMode<T>([T; 2]);

impl<T> Index<Mode> for ByMode<T> {
    type Output = T;
    fn index(&self, mode: Mode) -> &T {
        &self.0[mode as usize]
    }
}

impl<T> IndexMut<Mode> for ByMode<T> {
    fn index_mut(&mut self, mode: Mode) -> &mut T {
        &mut self.0[mode as usize]
    }
}

/// Memory that the C library reaches without being passed a pointer. Each includes those before it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Hidden {
    #[default]
    Nothing,
    Errno,
    /// Its own memory, and whatever it may have been given to keep.
    Library,
    /// All that has escaped.
    Escaped,
}

impl Hidden {
    pub fn touches(self, program: &Program, cells: &Cells, region: &Region) -> bool {
        let mut objects = region.cells.iter().map(|&cell| cells.object(cell));
        match self {
            Hidden::Nothing => false,
            Hidden::Errno => {
                let fits = [cells.form(program, &Type::INT), Form::Blob(None)].contains(&region.extent.form);
                objects.any(|object| match object.kind {
                    Kind::Outside => fits && !region.extent.path.has_members(),
                    Kind::Global(global) => {
                        object.handed_out && program.globals[global].name.contains("errno")
                    }
                    _ => false,
                })
            }
            // Another file may have made an external array a stream's buffer, but not an external number.
            Hidden::Library => objects.any(|object| {
                let is_scalar = matches!(cells.form_of(object.top), Form::Number(2..) | Form::Pointer);
                object.handed_out || (object.escaped && !is_scalar)
            }),
            Hidden::Escaped => objects.any(|object| object.escaped),
        }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Footprint {
    /// Sorted once it is [settled](Footprint::settle).
    pub cells: Vec<Cell>,
    pub hidden: Hidden,
}

impl Footprint {
    /// Bounds the memory that a long chain of calls needs.
    const MOST_CELLS: usize = 512;

    pub fn add(&mut self, other: &Footprint) {
        self.cells.extend(&other.cells);
        self.hidden = self.hidden.max(other.hidden);
    }

    /// Sorts the cells, and makes them coarser until they are few enough.
    pub fn settle(&mut self, cells: &Cells) {
        let coarsenings: [&dyn Fn(Cell) -> Cell; 4] = [
            &|cell| cell,
            &|cell| cells.object(cell).top,
            &|cell| if cell != Cell::ANYTHING && cells.object(cell).escaped { Cell::OUTSIDE } else { cell },
            &|_| Cell::ANYTHING,
        ];
        for coarser in coarsenings {
            self.cells.iter_mut().for_each(|cell| *cell = coarser(*cell));
            self.cells.sort();
            self.cells.dedup();
            if self.cells.len() <= Footprint::MOST_CELLS {
                break;
            }
        }
        if has_anything(&self.cells) {
            self.cells = vec![Cell::ANYTHING];
        }
        self.cells.shrink_to_fit();
    }

    pub fn touches(&self, program: &Program, cells: &Cells, region: &Region) -> bool {
        cells.overlap(&self.cells, &region.cells) || self.hidden.touches(program, cells, region)
    }
}
