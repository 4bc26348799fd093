//! What a block is made of. Bytes and repeats have one shape, so that writing them needs no branch.
const std = @import("std");

pub const LONGEST = 258;
/// A head is a byte, or this plus a repeat's length. DEFLATE's shortest repeat has 3 bytes.
pub const LENGTH_BASE = 256 - 3;
pub const HEADS = LENGTH_BASE + LONGEST + 1;
pub const DISTANCE_SYMBOLS = 30;
/// A byte's distance symbol.
pub const NO_DISTANCE = DISTANCE_SYMBOLS;

pub const Token = packed struct(u32) { head: u9, distanceSymbol: u7 = NO_DISTANCE, distanceOffset: u16 = 0 };

pub const Found = struct { list: []const Token, counts: *const Counts };

/// Makes tokens, and counts how often each of their parts occurs.
pub const Counts = struct {
    heads: [HEADS]u32 = @splat(0),
    distances: [DISTANCE_SYMBOLS]u32 = @splat(0),

    pub fn byte(self: *Counts, value: u8) Token {
        self.heads[value] += 1;
        return .{ .head = value };
    }

    pub fn repeat(self: *Counts, length: usize, distance: usize) Token {
        const head: u9 = @intCast(LENGTH_BASE + length);
        const range = rangeOf(@intCast(distance - 1), 1);
        self.heads[head] += 1;
        self.distances[range.symbol] += 1;
        return .{ .head = head, .distanceSymbol = @intCast(range.symbol), .distanceOffset = @intCast(range.offset) };
    }
};

/// DEFLATE writes a length or a distance as the symbol of its range, and then `width` bits with its `offset` in that.
pub const Range = struct { symbol: u32, width: u8 = 0, offset: u32 = 0 };

/// The tables of RFC 1951, 3.2.5, as a rule: the ranges double in size after every 2^`group` symbols.
fn rangeOf(value: u32, comptime group: u5) Range {
    const width = std.math.log2_int(u32, value | 1 << group) - group;
    const symbol = (@as(u32, width) << group) + (value >> width);
    return .{ .symbol = symbol, .width = width, .offset = value & ((@as(u32, 1) << width) - 1) };
}

pub fn rangeOfHead(head: usize) Range {
    if (head < 256) return .{ .symbol = @intCast(head) };
    // The longest repeat has a symbol to itself.
    if (head == HEADS - 1) return .{ .symbol = 285 };
    var range = rangeOf(@intCast(head - 256), 2);
    range.symbol += 257;
    return range;
}

pub fn distanceOffsetWidth(symbol: usize) u8 {
    return @intCast((symbol / 2) -| 1);
}
