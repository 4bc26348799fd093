//! Turns a block into tokens: single bytes, and repeats of earlier bytes. For speed, it tries one earlier place only.
const std = @import("std");
const tokens = @import("tokens.zig");

/// As many positions as a u16 can hold, so that one means the same place in every block.
pub const BLOCK_BYTES = 1 << 16;
const FARTHEST = 32768;
const SHORTEST = 4;
const HASH_BITS = 15;
/// Comparing may read this far past a block's end.
const SLACK = tokens.LONGEST + 8;

/// The block lies in the second half. The first half ends with the bytes that came before it.
var window: [2 * BLOCK_BYTES + SLACK]u8 = @splat(0);
/// By the hash of four bytes, where in a block they last were. A stale entry only fails the comparison.
var lastSeen: [1 << HASH_BITS]u16 = @splat(0);
var list: [BLOCK_BYTES]tokens.Token = undefined;
var counts: tokens.Counts = undefined;

/// Where the next block must be put.
pub fn nextBlock() []u8 {
    @memcpy(window[BLOCK_BYTES - FARTHEST ..][0..FARTHEST], window[2 * BLOCK_BYTES - FARTHEST ..][0..FARTHEST]);
    return window[BLOCK_BYTES..][0..BLOCK_BYTES];
}

pub fn find(size: usize) tokens.Found {
    counts = .{};
    const end = BLOCK_BYTES + size;
    var at: usize = BLOCK_BYTES;
    var count: usize = 0;
    while (at < end) : (count += 1) {
        const here = word(u32, at);
        // In the first block no entry lies ahead of `at`, so no repeat can start before the input does.
        const distance: usize = @as(u16, @truncate(at)) -% entryFor(at).*;
        remember(at);
        if (word(u32, at - distance) != here or distance -% 1 >= FARTHEST or at + SHORTEST > end) {
            list[count] = counts.byte(@truncate(here));
            at += 1;
            continue;
        }
        const length = @min(repeatLength(at, distance), end - at);
        list[count] = counts.repeat(length, distance);
        remember(at + 1);
        at += length;
        remember(at - 2);
        remember(at - 1);
    }
    return .{ .list = list[0..count], .counts = &counts };
}

fn repeatLength(at: usize, distance: usize) usize {
    var length: usize = SHORTEST;
    while (length < tokens.LONGEST) : (length += 8) {
        const difference = word(u64, at + length) ^ word(u64, at + length - distance);
        if (difference != 0) return @min(length + @ctz(difference) / 8, tokens.LONGEST);
    }
    return tokens.LONGEST;
}

fn remember(at: usize) void {
    entryFor(at).* = @truncate(at);
}

fn entryFor(at: usize) *u16 {
    return &lastSeen[(word(u32, at) *% 0x9e3779b1) >> (32 - HASH_BITS)];
}

fn word(comptime Word: type, at: usize) Word {
    return std.mem.readInt(Word, window[at..][0..@sizeOf(Word)], .little);
}
