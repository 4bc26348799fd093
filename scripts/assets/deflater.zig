//! Compresses its standard input to its standard output as DEFLATE (RFC 1951). See src/engine/oci/layers/gzip.ts.
//!
//! The input is cut into blocks of one size, so the output is the same however the input arrives, and on every
//! processor. Each block is searched for repeats, and then written with Huffman codes of its own.
const posix = @import("std").posix;
const blocks = @import("deflater/blocks.zig");
const repeats = @import("deflater/repeats.zig");

const NO_SPACE = 28;

pub fn main() u8 {
    run() catch |problem| return if (problem == error.NoSpaceLeft or problem == error.DiskQuota) NO_SPACE else 1;
    return 0;
}

fn run() !void {
    var isLast = false;
    while (!isLast) {
        const bytes = try fill(repeats.nextBlock());
        isLast = bytes.len < repeats.BLOCK_BYTES;
        try writeAll(blocks.encode(bytes, repeats.find(bytes.len)));
    }
    try writeAll(blocks.finish());
}

/// Returns less than the whole buffer only at the end of the input.
fn fill(buffer: []u8) ![]const u8 {
    var size: usize = 0;
    while (size < buffer.len) {
        const count = try posix.read(0, buffer[size..]);
        if (count == 0) break;
        size += count;
    }
    return buffer[0..size];
}

fn writeAll(bytes: []const u8) !void {
    var written: usize = 0;
    while (written < bytes.len) written += try posix.write(1, bytes[written..]);
}
