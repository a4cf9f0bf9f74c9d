//! The two kinds of index in a bigWig: a B+ tree of the contigs' names, and an R-tree of blocks.
//!
//! Both are written from the root down, a level at a time. All nodes but the last of a level are
//! full, so where each child lies can be calculated.

use std::io::{self, Write};

use fmidx_index::Index;

const CONTIG_TREE_MAGIC: u32 = 0x78ca_8c91;
const BLOCK_TREE_MAGIC: u32 = 0x2468_ace0;
/// The most children of a node. It is what UCSC's tools use.
const FAN_OUT: usize = 256;
const NODE_HEADER_LEN: u64 = 4;

/// Where a compressed block lies: on the reference, as contig and position, and in the file.
#[derive(Clone, Copy)]
pub(super) struct Block {
    pub start: [u32; 2],
    pub end: [u32; 2],
    pub offset: u64,
    pub len: u32,
}

/// Writes the tree that starts at `offset` in the file.
pub(super) fn write_contigs(index: &Index, offset: u64, out: &mut impl Write) -> io::Result<()> {
    let contigs = index.contigs().zip(0..).map(|(c, id)| (c.name_bytes, id, c.length as u32));
    let mut contigs: Vec<_> = contigs.collect();
    contigs.sort_unstable();
    let key_len = contigs.iter().map(|(name, ..)| name.len()).max().unwrap_or(0);
    let fan_out = FAN_OUT.min(contigs.len());
    write_u32s(&[CONTIG_TREE_MAGIC, fan_out as u32, key_len as u32, 8], out)?;
    write_u64s(&[contigs.len() as u64, 0], out)?;
    write_nodes(&contigs, offset + 32, [key_len as u64 + 8; 2], out, |below, child, out| {
        let (name, id, length) = below[0];
        out.write_all(name)?;
        out.write_all(&vec![0; key_len - name.len()])?;
        match child {
            Some(offset) => write_u64s(&[offset], out),
            None => write_u32s(&[id, length], out),
        }
    })
}

/// Writes the tree that starts at `offset` in the file, just after the `blocks`. There is at least one.
pub(super) fn write_blocks(
    blocks: &[Block],
    items_per_block: usize,
    offset: u64,
    out: &mut impl Write,
) -> io::Result<()> {
    let bounds = |blocks: &[Block]| [blocks[0].start, blocks[blocks.len() - 1].end];
    write_u32s(&[BLOCK_TREE_MAGIC, FAN_OUT as u32], out)?;
    write_u64s(&[blocks.len() as u64], out)?;
    write_u32s(bounds(blocks).as_flattened(), out)?;
    write_u64s(&[offset], out)?;
    write_u32s(&[items_per_block as u32, 0], out)?;
    write_nodes(blocks, offset + 48, [24, 32], out, |below, child, out| {
        write_u32s(bounds(below).as_flattened(), out)?;
        match child {
            Some(offset) => write_u64s(&[offset], out),
            None => write_u64s(&[below[0].offset, below[0].len.into()], out),
        }
    })
}

/// Writes the nodes of a tree from `offset` on. `entry_lens` are the bytes of an entry in an inner
/// node and in a leaf. `write_entry` is given the items below an entry, and in an inner node the
/// offset of its child.
fn write_nodes<T, W: Write>(
    items: &[T],
    mut offset: u64,
    entry_lens: [u64; 2],
    out: &mut W,
    write_entry: impl Fn(&[T], Option<u64>, &mut W) -> io::Result<()>,
) -> io::Result<()> {
    let entry_len = |level: u32| entry_lens[usize::from(level == 0)];
    // The leaves are level 0.
    for level in (0..=(items.len() - 1).max(1).ilog(FAN_OUT)).rev() {
        let per_entry = FAN_OUT.pow(level);
        let nodes = items.chunks(per_entry * FAN_OUT);
        offset += nodes.len() as u64 * NODE_HEADER_LEN;
        offset += items.len().div_ceil(per_entry) as u64 * entry_len(level);
        let child_len = NODE_HEADER_LEN + FAN_OUT as u64 * entry_len(level.saturating_sub(1));
        let mut children = (offset..).step_by(child_len as usize);
        for node in nodes {
            let entries = node.chunks(per_entry);
            out.write_all(&[u8::from(level == 0), 0])?;
            out.write_all(&(entries.len() as u16).to_le_bytes())?;
            for below in entries {
                write_entry(below, children.next().filter(|_| level > 0), out)?;
            }
        }
    }
    Ok(())
}

pub(super) fn write_u32s(numbers: &[u32], out: &mut impl Write) -> io::Result<()> {
    numbers.iter().try_for_each(|number| out.write_all(&number.to_le_bytes()))
}

pub(super) fn write_u64s(numbers: &[u64], out: &mut impl Write) -> io::Result<()> {
    numbers.iter().try_for_each(|number| out.write_all(&number.to_le_bytes()))
}
