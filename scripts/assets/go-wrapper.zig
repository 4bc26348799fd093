//! Go's `-toolexec` program. See dagger/lib/builders/go/wrapper.ts.
//!
//!   go-wrapper TOOL [ARGUMENT]...
//!
//! It becomes the tool. Before the linker, it edits the `modinfo` line of the file that `-importcfg` names:
//! $OMNIARCH_MODULE_VERSION replaces the main module's `(devel)`, and $OMNIARCH_BUILD_SETTINGS is added at the end.
//! That line is a quoted Go string, so both values come with Go's escapes.
//! If $OMNIARCH_SET_GOGC is set, $GOGC is meant for go alone: the linker gets `off`, and other tools their default.
const std = @import("std");
const mem = std.mem;
const posix = std.posix;

const LINE_START = "\nmodinfo \"";
const NO_VERSION = "(devel)";
/// How the marker starts with which Go ends the build information.
const END_MARKER = "\\xf92C1";

pub fn main() u8 {
    const problem = run();
    _ = posix.write(2, "Omniarch could not start a Go tool: ") catch {};
    _ = posix.write(2, @errorName(problem)) catch {};
    _ = posix.write(2, "\n") catch {};
    return 1;
}

/// Returns only if something failed.
fn run() anyerror {
    const arguments = std.os.argv[1..];
    if (arguments.len == 0) return error.NoTool;
    const isLinker = mem.endsWith(u8, mem.span(arguments[0]), "/link");
    if (isLinker) {
        for (arguments[0 .. arguments.len - 1], arguments[1..]) |flag, value| {
            if (mem.eql(u8, mem.span(flag), "-importcfg")) try stamp(value);
        }
    }
    if (posix.getenv("OMNIARCH_SET_GOGC") != null) {
        // Go takes an empty value for none.
        const gogc: [*:0]const u8 = if (isLinker) "GOGC=off" else "GOGC=";
        for (std.os.environ) |*variable| {
            if (mem.startsWith(u8, mem.span(variable.*), "GOGC=")) variable.* = @constCast(gogc);
        }
    }
    return posix.execvpeZ(arguments[0], @ptrCast(arguments.ptr), @ptrCast(std.os.environ.ptr));
}

fn stamp(path: [*:0]const u8) !void {
    const file = try posix.openZ(path, .{ .ACCMODE = .RDWR, .CLOEXEC = true }, 0);
    const text = try readAll(file);
    // A Go before 1.18 has no such line.
    const start = mem.indexOf(u8, text, LINE_START) orelse return;
    const end = mem.indexOfPos(u8, text, start, END_MARKER) orelse return;
    const version = mem.indexOfPos(u8, text[0..end], start, NO_VERSION) orelse return;

    try posix.ftruncate(file, 0);
    try posix.lseek_SET(file, 0);
    try writeAll(file, text[0..version]);
    try writeAll(file, posix.getenv("OMNIARCH_MODULE_VERSION") orelse NO_VERSION);
    try writeAll(file, text[version + NO_VERSION.len .. end]);
    try writeAll(file, posix.getenv("OMNIARCH_BUILD_SETTINGS") orelse "");
    try writeAll(file, text[end..]);
}

fn readAll(file: posix.fd_t) ![]const u8 {
    try posix.lseek_END(file, 0);
    const size: usize = @intCast(try posix.lseek_CUR_get(file));
    // Zig's allocators need atomic instructions, which the oldest ARM lacks.
    const access = posix.PROT.READ | posix.PROT.WRITE;
    const text = try posix.mmap(null, size, access, .{ .TYPE = .PRIVATE, .ANONYMOUS = true }, -1, 0);
    try posix.lseek_SET(file, 0);
    var length: usize = 0;
    while (length < text.len) {
        const count = try posix.read(file, text[length..]);
        if (count == 0) return error.EndOfFile;
        length += count;
    }
    return text;
}

fn writeAll(file: posix.fd_t, text: []const u8) !void {
    var written: usize = 0;
    while (written < text.len) written += try posix.write(file, text[written..]);
}
