//! Writes blocks, as RFC 1951 lays them out in 3.2.3 to 3.2.7.
const std = @import("std");
const huffman = @import("huffman.zig");
const tokens = @import("tokens.zig");
const BLOCK_BYTES = @import("repeats.zig").BLOCK_BYTES;
const Code = huffman.Code;

const END_OF_BLOCK = 256;
/// For bytes, the end of a block and lengths.
const HEAD_SYMBOLS = 286;
const WIDTH_SYMBOLS = 19;
const HEADER_BITS = 17 + 3 * WIDTH_SYMBOLS + 4 * (HEAD_SYMBOLS + tokens.DISTANCE_SYMBOLS);
const MOST_STORED = 65535;
const Kind = enum(u2) { stored = 0, coded = 2 };

/// A block is coded only if that makes it smaller, so the rest is for stored blocks' headers and for `Bits.put`.
var output: [BLOCK_BYTES + 64]u8 = undefined;
var written = Bits{};

var headCodes: [HEAD_SYMBOLS]Code = undefined;
var distanceCodes: [tokens.DISTANCE_SYMBOLS]Code = undefined;
/// Each head's code and offset, joined.
var heads: [tokens.HEADS]Code = undefined;

/// What it returns holds until the next call. Bits that do not fill a byte wait for that call.
pub fn encode(bytes: []const u8, found: tokens.Found) []const u8 {
    if (chooseCodes(found.counts) < 8 * bytes.len) {
        writeHeader();
        writeTokens(found.list);
    } else {
        const first = @min(bytes.len, MOST_STORED);
        writeStored(bytes[0..first], false);
        if (first < bytes.len) writeStored(bytes[first..], false);
    }
    return written.take();
}

pub fn finish() []const u8 {
    writeStored("", true);
    return written.take();
}

/// Returns the number of bits that the block would take.
fn chooseCodes(counts: *const tokens.Counts) usize {
    var symbolCounts: [HEAD_SYMBOLS]u32 = @splat(0);
    symbolCounts[END_OF_BLOCK] = 1;
    for (counts.heads, 0..) |count, head| symbolCounts[tokens.rangeOfHead(head).symbol] += count;
    huffman.chooseCodes(&symbolCounts, &headCodes);
    huffman.chooseCodes(&counts.distances, &distanceCodes);

    var total = HEADER_BITS + @as(usize, headCodes[END_OF_BLOCK].width);
    for (&heads, counts.heads, 0..) |*joined, count, head| {
        const range = tokens.rangeOfHead(head);
        const code = headCodes[range.symbol];
        joined.* = .{ .bits = code.bits | range.offset << @intCast(code.width), .width = code.width + range.width };
        total += count * joined.width;
    }
    for (distanceCodes, counts.distances, 0..) |code, count, symbol| {
        total += count * (code.width + tokens.distanceOffsetWidth(symbol));
    }
    return total;
}

fn writeHeader() void {
    written.startBlock(.coded, false);
    written.put(HEAD_SYMBOLS - 257, 5);
    written.put(tokens.DISTANCE_SYMBOLS - 1, 5);
    written.put(WIDTH_SYMBOLS - 4, 4);
    // The codes' widths have a code of their own. We give each of the 16 widths four bits, and leave out the three
    // symbols for runs of widths, which come first.
    for (0..WIDTH_SYMBOLS) |index| written.put(if (index < 3) 0 else 4, 3);
    for (headCodes ++ distanceCodes) |code| written.put(@bitReverse(@as(u4, @intCast(code.width))), 4);
}

fn writeTokens(list: []const tokens.Token) void {
    const Distance = struct { code: Code = .{}, widthWithOffset: u8 = 0 };
    var distances: [tokens.NO_DISTANCE + 1]Distance = @splat(.{});
    for (distanceCodes, 0..) |code, symbol| {
        distances[symbol] = .{ .code = code, .widthWithOffset = code.width + tokens.distanceOffsetWidth(symbol) };
    }
    // A local copy can stay in registers.
    var bits = written;
    for (list) |token| {
        const head = &heads[token.head];
        const distance = &distances[token.distanceSymbol];
        const rest = distance.code.bits | @as(u64, token.distanceOffset) << @intCast(distance.code.width);
        bits.put(head.bits | rest << @intCast(head.width), head.width + distance.widthWithOffset);
    }
    bits.put(headCodes[END_OF_BLOCK].bits, headCodes[END_OF_BLOCK].width);
    written = bits;
}

fn writeStored(bytes: []const u8, isLast: bool) void {
    const size: u16 = @intCast(bytes.len);
    written.startBlock(.stored, isLast);
    written.put(0, (8 - written.width) % 8);
    written.put(size, 16);
    written.put(~size, 16);
    @memcpy(output[written.size..][0..size], bytes);
    written.size += size;
}

/// `size` whole bytes are in `output`, and `width` more bits are `waiting`.
const Bits = struct {
    size: usize = 0,
    waiting: u64 = 0,
    width: u32 = 0,

    /// Takes up to 56 bits. A token has at most 48.
    inline fn put(self: *Bits, value: u64, width: u32) void {
        self.waiting |= value << @intCast(self.width);
        self.width += width;
        // Writing all eight bytes is quicker than choosing. The next call writes over those that were not full.
        std.mem.writeInt(u64, output[self.size..][0..8], self.waiting, .little);
        self.size += self.width / 8;
        self.waiting >>= @intCast(self.width / 8 * 8);
        self.width %= 8;
    }

    fn startBlock(self: *Bits, kind: Kind, isLast: bool) void {
        self.put(@intFromBool(isLast), 1);
        self.put(@intFromEnum(kind), 2);
    }

    fn take(self: *Bits) []const u8 {
        defer self.size = 0;
        return output[0..self.size];
    }
};
