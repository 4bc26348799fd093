//! Gives the symbols that occur most the shortest codes.
const std = @import("std");

const WIDEST = 15;
const MOST_SYMBOLS = 286;

/// `bits` are in the order of writing, lowest first. A symbol that has no code has no width.
pub const Code = struct { bits: u32 = 0, width: u8 = 0 };

/// As numbers, these sort by count and then by symbol.
const Leaf = packed struct(u32) { symbol: u9, count: u23 };

pub fn chooseCodes(counts: []const u32, codes: []Code) void {
    var room: [MOST_SYMBOLS]u32 = undefined;
    var leaves = std.ArrayList(u32).initBuffer(&room);
    for (counts, 0..) |count, symbol| {
        // A tree needs two leaves, so the first two symbols always get codes.
        if (count == 0 and symbol > 1) continue;
        leaves.appendAssumeCapacity(@bitCast(Leaf{ .symbol = @intCast(symbol), .count = @intCast(count) }));
    }
    std.mem.sortUnstable(u32, leaves.items, {}, std.sort.asc(u32));

    // While the tree is too deep, rare symbols are taken for more common than they are.
    var depths: [2 * MOST_SYMBOLS]u8 = undefined;
    var leastCount: u32 = 1;
    while (growTree(@ptrCast(leaves.items), leastCount, &depths) > WIDEST) leastCount *= 2;

    @memset(codes, .{});
    for (leaves.items, 0..) |leaf, index| codes[@as(Leaf, @bitCast(leaf)).symbol].width = depths[index];
    number(codes);
}

/// Joins the two lightest nodes until one is left. Fills in each node's depth, leaves first, and returns the greatest.
fn growTree(leaves: []const Leaf, leastCount: u32, depths: []u8) u8 {
    var weights: [2 * MOST_SYMBOLS]u32 = undefined;
    var parents: [2 * MOST_SYMBOLS]usize = undefined;
    for (leaves, 0..) |leaf, index| weights[index] = @max(leaf.count, leastCount);

    // Branches are made in order of weight too, so the lightest node is the next leaf or the next branch.
    var leaf: usize = 0;
    var branch = leaves.len;
    const root = 2 * leaves.len - 2;
    for (leaves.len..root + 1) |parent| {
        weights[parent] = 0;
        for (0..2) |_| {
            const isLeaf = leaf < leaves.len and (branch == parent or weights[leaf] <= weights[branch]);
            const lightest = if (isLeaf) &leaf else &branch;
            weights[parent] += weights[lightest.*];
            parents[lightest.*] = parent;
            lightest.* += 1;
        }
    }

    depths[root] = 0;
    var node = root;
    while (node > 0) : (node -= 1) depths[node - 1] = depths[parents[node - 1]] + 1;
    return std.mem.max(u8, depths[0..leaves.len]);
}

/// A reader is told only the widths, and works out the same bits by RFC 1951, 3.2.2.
fn number(codes: []Code) void {
    var ofWidth: [WIDEST + 1]u16 = @splat(0);
    for (codes) |code| ofWidth[code.width] += 1;
    var next: [WIDEST + 1]u16 = @splat(0);
    for (1..WIDEST) |width| next[width + 1] = (next[width] + ofWidth[width]) << 1;
    for (codes) |*code| {
        if (code.width == 0) continue;
        code.bits = @bitReverse(next[code.width]) >> @intCast(16 - code.width);
        next[code.width] += 1;
    }
}
