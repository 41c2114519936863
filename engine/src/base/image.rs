//! Layers as flat bytes.
//!
//! An image is a run of sections, each a cache line that holds the layout version, a length and a tag,
//! followed by a plain array. It holds no pointers, so it can be mapped at any address.

use bytemuck::Pod;

use super::{Error, Result, Watch, zeroed};

/// Changes whenever the bytes of any layer change their meaning.
pub const LAYOUT_VERSION: u64 = 6;

const LINE: usize = 64;

/// The bytes that an array of `bytes` bytes takes in an image, with its heading and padding.
pub fn section_size(bytes: usize) -> usize {
    LINE + bytes.next_multiple_of(LINE)
}

trait Section {
    fn bytes(&self) -> &[u8];
}

impl<T: Pod> Section for Vec<T> {
    fn bytes(&self) -> &[u8] {
        bytemuck::cast_slice(self)
    }
}

/// A built layer in private memory, ready to be written out as one block of bytes.
#[derive(Default)]
pub struct Image {
    /// Each has its tag, which is 0 but for an appendix.
    sections: Vec<(u64, Box<dyn Section>)>,
}

impl Image {
    pub(crate) fn push<T: Pod>(&mut self, items: Vec<T>) {
        self.sections.push((0, Box::new(items)));
    }

    /// Adds bytes that the layer itself knows nothing of. [`appendix`] finds them by `tag`, which is not 0.
    pub fn append(&mut self, tag: u64, bytes: Buffer) {
        debug_assert_ne!(tag, 0);
        self.sections.push((tag, Box::new(bytes.0)));
    }

    /// The bytes that [`Image::write`] needs.
    pub fn size(&self) -> usize {
        self.sections.iter().map(|(_, section)| section_size(section.bytes().len())).sum()
    }

    /// Whether `bytes` are what [`Image::write`] makes of this image.
    pub fn is_stored_in(&self, bytes: &[u8], watch: &Watch) -> Result<bool> {
        let mut reader = Reader(bytes);
        for (tag, section) in &self.sections {
            watch.spend(section.bytes().len())?;
            if !reader.is_at(*tag) || reader.section() != Ok(section.bytes()) {
                return Ok(false);
            }
        }
        Ok(reader.0.is_empty())
    }

    /// Copies the layer to private memory.
    pub fn into_buffer(self, watch: &Watch) -> Result<Buffer> {
        let mut buffer = Buffer::new(self.size())?;
        self.write(buffer.bytes_mut(), watch)?;
        Ok(buffer)
    }

    /// Copies the layer to `destination`, which must be aligned to 16 bytes.
    pub fn write(self, destination: &mut [u8], watch: &Watch) -> Result<()> {
        const CHUNK: usize = 1 << 20;
        let mut writer = Writer(destination);
        for (tag, section) in self.sections {
            let bytes = section.bytes();
            let room = writer.tagged::<u8>(tag, bytes.len())?;
            for (to, from) in room.chunks_mut(CHUNK).zip(bytes.chunks(CHUNK)) {
                watch.spend(from.len())?;
                to.copy_from_slice(from);
            }
        }
        Ok(())
    }
}

/// Private memory that is aligned well enough to hold an image.
pub struct Buffer(Vec<u128>);

impl Buffer {
    /// At least `size` zero bytes.
    pub fn new(size: usize) -> Result<Self> {
        zeroed(size.div_ceil(size_of::<u128>())).map(Self)
    }

    /// The contents.
    pub fn bytes(&self) -> &[u8] {
        bytemuck::cast_slice(&self.0)
    }

    /// The contents, to be written.
    pub fn bytes_mut(&mut self) -> &mut [u8] {
        bytemuck::cast_slice_mut(&mut self.0)
    }
}

/// Lays sections out in place, for a layer too large to be built elsewhere and copied.
pub struct Writer<'a>(pub &'a mut [u8]);

impl<'a> Writer<'a> {
    /// Starts the next section, and returns its `len` items to be filled in.
    pub fn section<T: Pod>(&mut self, len: usize) -> Result<&'a mut [T]> {
        self.tagged(0, len)
    }

    fn tagged<T: Pod>(&mut self, tag: u64, len: usize) -> Result<&'a mut [T]> {
        let bytes = len * size_of::<T>();
        let room = self.0.split_off_mut(..section_size(bytes)).ok_or(Error::Layout)?;
        let (head, body) = room.split_at_mut(LINE);
        head[..24].copy_from_slice(bytemuck::bytes_of(&[LAYOUT_VERSION, bytes as u64, tag]));
        bytemuck::try_cast_slice_mut(&mut body[..bytes]).map_err(|_| Error::Layout)
    }
}

/// The bytes that [`Image::append`] put behind a layer under `tag`.
pub fn appendix(layer: &[u8], tag: u64) -> Result<&[u8]> {
    let mut reader = Reader(layer);
    loop {
        let is_wanted = reader.is_at(tag);
        let section = reader.section()?;
        if is_wanted {
            return Ok(section);
        }
    }
}

/// Reads the sections of an image in the order in which they were written.
pub struct Reader<'a>(pub &'a [u8]);

impl<'a> Reader<'a> {
    fn is_at(&self, tag: u64) -> bool {
        self.0.get(16..24) == Some(&tag.to_ne_bytes())
    }

    pub fn section<T: Pod>(&mut self) -> Result<&'a [T]> {
        let head = self.0.get(..16).ok_or(Error::Layout)?;
        let [version, bytes]: [u64; 2] = bytemuck::pod_read_unaligned(head);
        if version != LAYOUT_VERSION {
            return Err(Error::Layout);
        }
        let room = self.0.split_off(..section_size(bytes as usize)).ok_or(Error::Layout)?;
        bytemuck::try_cast_slice(&room[LINE..][..bytes as usize]).map_err(|_| Error::Layout)
    }

    /// Reads a section of one item.
    pub fn header<T: Pod>(&mut self) -> Result<&'a T> {
        self.section()?.first().ok_or(Error::Layout)
    }
}

/// Declares some arrays of a layer once, and derives their borrowed view and their owned parts from that.
/// A field after `and` is part of the view alone, and is given when the view is made.
macro_rules! layer {
    (
        $(#[$doc:meta])*
        $view:ident from $parts:ident $(with $header:ty)? {
            $($(#[$field_doc:meta])* $visibility:vis $field:ident: [$item:ty],)*
        }
        $(and $extra:ident: $extra_type:ty)?
    ) => {
        $(#[$doc])*
        #[derive(Clone, Copy)]
        pub struct $view<'a> {
            $(pub(super) header: &'a $header,)?
            $($(#[$field_doc])* $visibility $field: &'a [$item],)*
            $($extra: $extra_type,)?
        }

        pub(super) struct $parts {
            $(pub header: $header,)?
            $(pub $field: Vec<$item>,)*
        }

        impl<'a> $view<'a> {
            pub(super) fn read(
                reader: &mut $crate::base::image::Reader<'a>,
                $($extra: $extra_type,)?
            ) -> $crate::base::Result<Self> {
                Ok(Self { $(header: reader.header::<$header>()?,)? $($field: reader.section()?,)* $($extra,)? })
            }
        }

        impl $parts {
            #[allow(dead_code, reason = "most layers are only viewed once they are stored")]
            pub fn view<'a>(&'a self, $($extra: $extra_type,)?) -> $view<'a> {
                $view { $(header: { let header: &$header = &self.header; header },)? $($field: &self.$field,)* $($extra,)? }
            }

            pub fn write(self, image: &mut $crate::base::Image) {
                $(image.push::<$header>(vec![self.header]);)?
                $(image.push(self.$field);)*
            }
        }
    };
}
pub(crate) use layer;
