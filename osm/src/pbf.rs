//! Reads a PBF file several times, once for each kind of element, whatever their order.

use std::borrow::Cow;
use std::fs::{self, File};
use std::io::{BufReader, Read, SeekFrom};
use std::panic::{self, AssertUnwindSafe};
use std::path::Path;

use anyhow::{Context, Result, anyhow, bail, ensure};
use osmpbf::{BlobReader, BlobType, ByteOffset, PrimitiveBlock, PrimitiveGroup, Relation, Way};
use rayon::prelude::*;

use crate::geo::Point;
use crate::progress;
use crate::tags::Tags;

const KNOWN_FEATURES: [&str; 2] = ["OsmSchema-V0.6", "DenseNodes"];
/// The most blocks that are decoded at once. Each takes a few megabytes.
const MAX_BATCH: usize = 8;

#[derive(Clone, Copy)]
enum Kind {
    Node,
    Way,
    Relation,
}

struct Block {
    offset: ByteOffset,
    /// By [`Kind`]. All are true until the block has been decoded.
    may_have: [bool; 3],
}

pub struct Pbf {
    reader: BlobReader<BufReader<File>>,
    blocks: Vec<Block>,
}

impl Pbf {
    /// Finds the blocks, and checks that they fill the file exactly.
    pub fn open(path: &Path) -> Result<Self> {
        let metadata = fs::metadata(path)?;
        ensure!(metadata.is_file(), "it is not a regular file, and must be read several times");
        check_format(path)?;
        let mut reader = BlobReader::seekable_from_path(path)?;
        let (mut blocks, mut headers, mut end) = (Vec::new(), Vec::new(), 0);
        while let Some(Ok((header, Some(offset)))) = reader.next_header_skip_blob() {
            if header.get_blob_size() < 0 {
                break;
            }
            end = reader.seek_raw(SeekFrom::Current(0))?;
            match header.blob_type() {
                BlobType::OsmData => blocks.push(Block { offset, may_have: [true; 3] }),
                BlobType::OsmHeader => headers.push(offset),
                BlobType::Unknown(_) => {}
            }
        }
        ensure!(end == metadata.len(), "it is cut off or damaged; download it again");
        for offset in headers {
            let header = reader.blob_from_offset(offset).and_then(|blob| blob.to_headerblock());
            let header = header.with_context(|| undecodable(offset))?;
            match header.required_features().iter().find(|feature| !KNOWN_FEATURES.contains(&feature.as_str())) {
                Some(feature) if feature == "HistoricalInformation" => {
                    bail!("it holds the map's history; take its present state with osmium time-filter")
                }
                Some(feature) => bail!("it needs the feature {feature:?}, which brknn-osm lacks"),
                None => {}
            }
        }
        Ok(Self { reader, blocks })
    }

    pub fn relations(&mut self, mut visit: impl FnMut(&Relation, Tags)) -> Result<()> {
        self.groups(Kind::Relation, "Reading relations", |group, strings| {
            group.relations().for_each(|relation| visit(&relation, Tags(&strings.tags(relation.raw_tags()))));
        })
    }

    pub fn ways(&mut self, mut visit: impl FnMut(&Way, Tags)) -> Result<()> {
        self.groups(Kind::Way, "Reading ways", |group, strings| {
            group.ways().for_each(|way| visit(&way, Tags(&strings.tags(way.raw_tags()))));
        })
    }

    pub fn nodes(&mut self, mut visit: impl FnMut(i64, Point, Tags)) -> Result<()> {
        self.groups(Kind::Node, "Reading nodes", |group, strings| {
            for node in group.nodes() {
                let point = Point::from_nanodegrees(node.nano_lon(), node.nano_lat());
                visit(node.id(), point, Tags(&strings.tags(node.raw_tags())));
            }
            for node in group.dense_nodes() {
                let point = Point::from_nanodegrees(node.nano_lon(), node.nano_lat());
                let tags = strings.tags(node.raw_tags().map(|(key, value)| (key as u32, value as u32)));
                visit(node.id(), point, Tags(&tags));
            }
        })
    }

    /// Decodes the blocks that may have this kind in parallel, and visits them in the file's order.
    fn groups(&mut self, kind: Kind, step: &str, mut visit: impl FnMut(&PrimitiveGroup, &Strings)) -> Result<()> {
        let mut wanted: Vec<&mut Block> =
            self.blocks.iter_mut().filter(|block| block.may_have[kind as usize]).collect();
        let bar = progress::bar(step, wanted.len());
        for batch in wanted.chunks_mut(MAX_BATCH) {
            let blobs: Vec<_> = batch.iter().map(|block| self.reader.blob_from_offset(block.offset)).collect();
            let decoded: Vec<_> = blobs.into_par_iter().map(|blob| blob?.to_primitiveblock()).collect();
            for (block, content) in batch.iter_mut().zip(decoded) {
                let content = content.with_context(|| undecodable(block.offset))?;
                block.may_have = kinds(&content);
                let strings = Strings(content.raw_stringtable().iter().map(|s| String::from_utf8_lossy(s)).collect());
                // osmpbf panics at a relation's member that has no known type.
                panic::catch_unwind(AssertUnwindSafe(|| content.groups().for_each(|group| visit(&group, &strings))))
                    .map_err(|_| anyhow!(undecodable(block.offset)))?;
                bar.inc(1);
            }
        }
        Ok(())
    }
}

fn undecodable(offset: ByteOffset) -> String {
    format!("the block at byte {} is damaged, or is compressed otherwise than with zlib", offset.0)
}

/// A PBF file starts with a length, and then the name of its first block.
fn check_format(path: &Path) -> Result<()> {
    let mut start = Vec::new();
    File::open(path)?.take(64).read_to_end(&mut start)?;
    ensure!(!start.is_empty(), "it is empty");
    ensure!(
        start.starts_with(&[0, 0]) && start.windows(9).any(|bytes| bytes == b"OSMHeader"),
        "it is not in the PBF format. To convert OpenStreetMap's other formats: osmium cat FILE -o extract.osm.pbf"
    );
    Ok(())
}

fn kinds(block: &PrimitiveBlock) -> [bool; 3] {
    [
        block.groups().any(|group| group.nodes().len() + group.dense_nodes().len() > 0),
        block.groups().any(|group| group.ways().len() > 0),
        block.groups().any(|group| group.relations().len() > 0),
    ]
}

/// A block's strings. osmpbf's own would drop all tags after one that is not UTF-8.
struct Strings<'a>(Vec<Cow<'a, str>>);

impl Strings<'_> {
    fn tags(&self, indexes: impl Iterator<Item = (u32, u32)>) -> Vec<(&str, &str)> {
        let string = |index: u32| self.0.get(index as usize).map_or("", |string| string.as_ref());
        indexes.map(|(key, value)| (string(key), string(value))).collect()
    }
}
