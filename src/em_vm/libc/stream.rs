//! Open files, by descriptor. `stdio` and the monitor calls share them.

use std::collections::VecDeque;
use std::io::{self, Cursor, SeekFrom};

use super::{Errno, MAX_FILES, errno};
use crate::em_vm::trap::{Flow, Stop};
use crate::em_vm::{File, Machine, OpenMode};

const BUFFER_BYTES: usize = 4096;
/// The status with which a shell reports a program that wrote to a closed pipe.
const BROKEN_PIPE_STATUS: i32 = 141;

enum Device {
    Stdin,
    Stdout,
    Stderr,
    File(Box<dyn File>),
}

pub struct Stream {
    device: Device,
    mode: OpenMode,
    /// What has been read ahead or pushed back.
    input: VecDeque<u8>,
    /// What has not yet been written to a file. The standard streams are buffered by the host, if at all.
    output: Vec<u8>,
}

impl Stream {
    fn new(device: Device, mode: OpenMode) -> Stream {
        Stream { device, mode, input: VecDeque::new(), output: Vec::new() }
    }

    /// Makes the position of a file the one that the program has reached.
    fn synchronize(&mut self) -> io::Result<()> {
        if let Device::File(file) = &mut self.device {
            file.write_all(&std::mem::take(&mut self.output))?;
            let ahead = std::mem::take(&mut self.input).len() as i64;
            if ahead != 0 {
                file.seek(SeekFrom::Current(-ahead))?;
            }
        }
        Ok(())
    }
}

pub struct Streams([Option<Stream>; MAX_FILES]);

impl Streams {
    pub fn new() -> Streams {
        let mut streams = [const { None }; MAX_FILES];
        let write = OpenMode { write: true, ..OpenMode::default() };
        streams[0] = Some(Stream::new(Device::Stdin, OpenMode { read: true, ..OpenMode::default() }));
        streams[1] = Some(Stream::new(Device::Stdout, write));
        streams[2] = Some(Stream::new(Device::Stderr, write));
        Streams(streams)
    }

    pub fn get(&mut self, descriptor: i64) -> Result<&mut Stream, Errno> {
        let slot = usize::try_from(descriptor).ok().and_then(|index| self.0.get_mut(index));
        slot.and_then(Option::as_mut).ok_or(errno::BAD_DESCRIPTOR)
    }

    fn add(&mut self, file: Box<dyn File>, mode: OpenMode) -> Result<i64, Errno> {
        let descriptor = self.0.iter().position(Option::is_none).ok_or(errno::TOO_MANY_FILES)?;
        self.0[descriptor] = Some(Stream::new(Device::File(file), mode));
        Ok(descriptor as i64)
    }

    /// Opens a file that exists only in memory.
    pub fn add_temporary(&mut self) -> Result<i64, Errno> {
        self.add(
            Box::new(Cursor::new(Vec::new())),
            OpenMode { read: true, write: true, ..OpenMode::default() },
        )
    }

    /// Gives the stream at `from` the descriptor `to`.
    pub fn renumber(&mut self, from: i64, to: i64) {
        self.0.swap(from as usize, to as usize);
    }

    pub fn push_back(&mut self, descriptor: i64, byte: u8) {
        if let Ok(stream) = self.get(descriptor) {
            stream.input.push_front(byte);
        }
    }
}

impl Machine<'_> {
    pub(in crate::em_vm) fn path(&self, address: i64) -> Flow<String> {
        Ok(String::from_utf8_lossy(&self.memory.string(address)?).into_owned())
    }

    pub(in crate::em_vm) fn open_descriptor(
        &mut self,
        path: i64,
        mode: OpenMode,
    ) -> Flow<Result<i64, Errno>> {
        let path = self.path(path)?;
        Ok(self
            .host
            .system
            .open(&path, mode)
            .map_err(errno::of)
            .and_then(|file| self.library.streams.add(file, mode)))
    }

    pub(in crate::em_vm) fn close_descriptor(&mut self, descriptor: i64) -> Result<(), Errno> {
        self.library.streams.get(descriptor)?;
        let flushed = self.flush_descriptor(descriptor);
        self.library.streams.0[descriptor as usize] = None;
        flushed
    }

    pub(super) fn flush_descriptor(&mut self, descriptor: i64) -> Result<(), Errno> {
        let stream = self.library.streams.get(descriptor)?;
        let flushed = match stream.device {
            Device::Stdout => self.host.stdout.flush(),
            Device::Stderr => self.host.stderr.flush(),
            _ if stream.output.is_empty() => Ok(()),
            _ => stream.synchronize(),
        };
        flushed.map_err(errno::of)
    }

    pub(in crate::em_vm) fn flush_all(&mut self) {
        for descriptor in 0..MAX_FILES as i64 {
            // As in C, there is nobody left to tell.
            let _ = self.flush_descriptor(descriptor);
        }
    }

    /// `whence` is `SEEK_SET`, `SEEK_CUR` or `SEEK_END`. Gives the new position.
    pub(in crate::em_vm) fn seek_descriptor(
        &mut self,
        descriptor: i64,
        offset: i64,
        whence: i64,
    ) -> Result<i64, Errno> {
        let stream = self.library.streams.get(descriptor)?;
        stream.synchronize().map_err(errno::of)?;
        let Device::File(file) = &mut stream.device else { return Err(errno::NOT_SEEKABLE) };
        let position = match whence {
            0 => SeekFrom::Start(offset.try_into().map_err(|_| errno::INVALID)?),
            1 => SeekFrom::Current(offset),
            2 => SeekFrom::End(offset),
            _ => return Err(errno::INVALID),
        };
        file.seek(position).map(|position| position as i64).map_err(errno::of)
    }

    /// What is waiting to be read, after one more read from the device if that was nothing.
    pub(super) fn input(&mut self, descriptor: i64) -> Result<&mut VecDeque<u8>, Errno> {
        let stream = self.library.streams.get(descriptor)?;
        if !stream.mode.read {
            return Err(errno::BAD_DESCRIPTOR);
        }
        if stream.input.is_empty() {
            stream.synchronize().map_err(errno::of)?;
            let mut buffer = [0; BUFFER_BYTES];
            let count = match &mut stream.device {
                Device::File(file) => file.read(&mut buffer),
                _ => {
                    // A prompt must be visible before the program waits for its answer.
                    let _ = self.host.stdout.flush();
                    self.host.stdin.read(&mut buffer)
                }
            };
            stream.input.extend(&buffer[..count.map_err(errno::of)?]);
        }
        Ok(&mut stream.input)
    }

    pub(super) fn output(&mut self, descriptor: i64, bytes: &[u8]) -> Flow<Result<(), Errno>> {
        let Some(stream) = self.library.streams.get(descriptor).ok().filter(|stream| stream.mode.write)
        else {
            return Ok(Err(errno::BAD_DESCRIPTOR));
        };
        let written = match stream.device {
            Device::Stdout => self.host.stdout.write_all(bytes),
            Device::Stderr => self.host.stdout.flush().and_then(|()| self.host.stderr.write_all(bytes)),
            _ => {
                let must_synchronize = !stream.input.is_empty() || stream.output.len() >= BUFFER_BYTES;
                let synchronized = if must_synchronize { stream.synchronize() } else { Ok(()) };
                stream.output.extend(bytes);
                synchronized
            }
        };
        match written.map_err(errno::of) {
            Err(errno::BROKEN_PIPE) => Err(Stop::Exit(BROKEN_PIPE_STATUS)),
            written => Ok(written),
        }
    }

    pub(in crate::em_vm) fn read_descriptor(
        &mut self,
        descriptor: i64,
        buffer: i64,
        count: i64,
    ) -> Flow<Result<i64, Errno>> {
        let bytes: Vec<u8> = match self.input(descriptor) {
            Ok(input) => input.drain(..input.len().min(count as usize)).collect(),
            Err(code) => return Ok(Err(code)),
        };
        self.memory.write(buffer, &bytes)?;
        Ok(Ok(bytes.len() as i64))
    }

    pub(in crate::em_vm) fn write_descriptor(
        &mut self,
        descriptor: i64,
        buffer: i64,
        count: i64,
    ) -> Flow<Result<i64, Errno>> {
        let bytes = self.memory.read(buffer, count)?;
        Ok(self.output(descriptor, &bytes)?.map(|()| count))
    }
}
