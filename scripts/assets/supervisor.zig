//! Runs a command under limits that Dagger's exec lacks. See dagger/lib/testing/run/supervisor.ts.
//!
//!   supervisor RUN-ID MILLISECONDS OUTPUT-BYTES PORT IDENTITY PROGRAM [ARGUMENT]...
//!
//! The command's stdout and stderr are copied to stdout, and a last line says how it ended.
//!
//! A service has an OUTPUT-BYTES of 0, for no limit, and a PORT, which answers any HTTP request with the end of the
//! output and such a last line. The engine checks PORT after the service's own ports, so the first connection means
//! that the service has started. Until then its end is ours, which fails the start. After it we stay, to be asked.
//! The path /facts gives the kernel's tables of sockets and processes instead.
//!
//! IDENTITY is "-", or CAPABILITIES,UID,GID[,GROUP]... for a supervisor that starts as root. It then becomes that user,
//! and every program that it starts holds those capabilities.
//!
//!   supervisor --capabilities
//!
//! Prints the capabilities that any file in the container carries, as a decimal mask.
//!
//!   supervisor --identity
//!
//! Prints UID,GID[,GROUP]... and, on a second line, HOME.
//!
//!   supervisor PATH
//!
//! Prints the path's mode in decimal, with the setuid, setgid and sticky bits that Dagger's `stat` drops.
const std = @import("std");
const linux = std.os.linux;
const posix = std.posix;

const SECOND = 1000;
/// Only a service, or a command that leaves a background process on its output, is noticed this late.
const POLL_MILLISECONDS = 50;
/// A started service gets this much more, because it is asked after a step that may have used up the time.
const OVERTIME_MILLISECONDS = 60 * SECOND;
const LAST_LINE = "\nomniarch-supervisor: ";
/// `poll` passes over it.
const NONE: posix.fd_t = -1;
const MOST_GROUPS = 256;
const CAPABILITY_VERSION = 0x20080522;

var output_limit: u32 = 0;
var copied: u64 = 0;
/// A ring that holds the end of the output.
var kept: [1 << 16]u8 = undefined;

pub fn main() u8 {
    if (std.os.argv.len == 2) {
        const question = std.mem.span(std.os.argv[1]);
        if (std.mem.eql(u8, question, "--capabilities")) return printCapabilities();
        if (std.mem.eql(u8, question, "--identity")) return printIdentity();
        return printMode(question);
    }
    supervise() catch |problem| finish("unstarted", @errorName(problem), false);
}

fn printMode(path: [*:0]const u8) u8 {
    var facts: linux.Statx = undefined;
    if (linux.statx(linux.AT.FDCWD, path, 0, linux.STATX_MODE, &facts) != 0) return 1;
    printNumber("", facts.mode & 0o7777);
    return 0;
}

fn printCapabilities() u8 {
    var path: [posix.PATH_MAX]u8 = undefined;
    path[0] = '/';
    printNumber("", capabilitiesBelow(&path, 1));
    return 0;
}

/// The first `length` bytes of `path` name a folder, and end in a slash.
fn capabilitiesBelow(path: *[posix.PATH_MAX]u8, length: usize) u32 {
    for ([_][]const u8{ "/proc/", "/sys/", "/dev/" }) |mount| if (std.mem.eql(u8, path[0..length], mount)) return 0;
    var folder = std.fs.openDirAbsolute(path[0..length], .{ .iterate = true }) catch return 0;
    defer folder.close();
    var found: u32 = 0;
    var entries = folder.iterate();
    while (entries.next() catch null) |entry| {
        const end = length + entry.name.len;
        if (end + 1 >= path.len) continue;
        @memcpy(path[length..end], entry.name);
        path[end] = if (entry.kind == .directory) '/' else 0;
        if (entry.kind == .directory) found |= capabilitiesBelow(path, end + 1);
        if (entry.kind != .file) continue;
        // The kernel's vfs_cap_data. Its second word holds the first 32 permitted capabilities, and containers have no others.
        var data = [_]u8{0} ** 24;
        _ = linux.lgetxattr(path[0..end :0], "security.capability", &data, data.len);
        found |= std.mem.readInt(u32, data[4..8], .little);
    }
    return found;
}

fn printIdentity() u8 {
    var groups: [MOST_GROUPS]linux.gid_t = undefined;
    const count = linux.getgroups(groups.len, &groups[0]);
    if (count > groups.len) return 1;
    printNumber("", linux.getuid());
    printNumber(",", linux.getgid());
    for (groups[0..count]) |group| printNumber(",", group);
    send(1, "\n");
    send(1, posix.getenv("HOME") orelse "");
    return 0;
}

fn printNumber(prefix: []const u8, value: u32) void {
    var digits: [10]u8 = undefined;
    send(1, prefix);
    send(1, decimal(&digits, value));
}

/// Ambient capabilities are the ones that outlast an exec of a program that has none of its own.
fn become(identity: []const u8) !void {
    if (std.mem.eql(u8, identity, "-")) return;
    var numbers: [3 + MOST_GROUPS]u32 = undefined;
    var count: usize = 0;
    var parts = std.mem.splitScalar(u8, identity, ',');
    while (parts.next()) |part| : (count += 1) numbers[count] = try std.fmt.parseInt(u32, part, 10);

    var header = extern struct { version: u32 = CAPABILITY_VERSION, pid: i32 = 0 }{};
    var sets: [2]linux.cap_user_data_t = undefined;
    if (linux.syscall2(.capget, @intFromPtr(&header), @intFromPtr(&sets)) != 0) return error.CapabilitiesRefused;
    const granted = numbers[0] & sets[0].permitted;
    _ = try posix.prctl(.SET_KEEPCAPS, .{1});
    if (linux.setgroups(count - 3, numbers[3..].ptr) != 0) return error.GroupsRefused;
    try posix.setgid(numbers[2]);
    try posix.setuid(numbers[1]);
    sets = .{ .{ .effective = granted, .permitted = granted, .inheritable = granted }, std.mem.zeroes(linux.cap_user_data_t) };
    if (linux.syscall2(.capset, @intFromPtr(&header), @intFromPtr(&sets)) != 0) return error.CapabilitiesRefused;
    for (0..32) |bit| {
        if (granted >> @intCast(bit) & 1 == 1) _ = try posix.prctl(.CAP_AMBIENT, .{ linux.PR.CAP_AMBIENT_RAISE, bit });
    }
}

fn supervise() !noreturn {
    try become(std.mem.span(std.os.argv[5]));
    var timer = try keepTime(try number(2));
    output_limit = try number(3);
    const port = try number(4);
    const listener = if (port == 0) NONE else try listen(@intCast(port));
    const child = try start(@ptrCast(std.os.argv.ptr + 6));

    var pipe = child.pipe;
    var started = false;
    var in_overtime = false;
    var digits: [10]u8 = undefined;
    var exit_code: []const u8 = "";
    while (true) {
        const waits_for_exit = pipe == NONE and listener == NONE;
        if (!waits_for_exit) _ = readable(.{ pipe, listener }, POLL_MILLISECONDS);
        // Looked at first, so that the answer covers all that happened before the question.
        const asked = readable(.{ listener, NONE }, 0);
        started = started or asked;
        copy(&pipe);
        while (true) {
            // Any child, because orphans come to the container's first process.
            const ended = posix.waitpid(-1, if (waits_for_exit) 0 else linux.W.NOHANG);
            if (ended.pid == 0) break;
            if (ended.pid == timer) {
                if (!started or in_overtime) finish("timeout", "", false);
                in_overtime = true;
                timer = try keepTime(OVERTIME_MILLISECONDS);
            }
            if (ended.pid != child.command or exit_code.len > 0) continue;
            copy(&pipe);
            const status = ended.status;
            const code = if (linux.W.IFEXITED(status)) linux.W.EXITSTATUS(status) else 128 + linux.W.TERMSIG(status);
            exit_code = decimal(&digits, code);
            if (!started and !readable(.{ listener, NONE }, 0)) finish("exit", exit_code, code == 0);
            // Its workers must not go on serving, as they would not once a container had ended.
            _ = linux.kill(-child.command, linux.SIG.KILL);
        }
        if (asked) answer(listener, exit_code) catch {};
    }
}

fn start(argv: [*:null]const ?[*:0]const u8) !struct { command: posix.pid_t, pipe: posix.fd_t } {
    const output = try posix.pipe2(.{ .CLOEXEC = true });
    // Closed by a successful exec; otherwise it carries the reason.
    const refusal = try posix.pipe2(.{ .CLOEXEC = true });
    const command = try posix.fork();
    if (command == 0) {
        // So that a script's `kill 0` stops short of us.
        _ = linux.setpgid(0, 0);
        _ = linux.dup2(output[1], 1);
        _ = linux.dup2(output[1], 2);
        const problem = posix.execvpeZ(argv[0].?, argv, @ptrCast(std.os.environ.ptr));
        send(refusal[1], @errorName(problem));
        linux.exit(1);
    }
    posix.close(output[1]);
    posix.close(refusal[1]);
    var reason: [64]u8 = undefined;
    const length = try posix.read(refusal[0], &reason);
    if (length > 0) finish("unstarted", reason[0..length], false);
    return .{ .command = command, .pipe = output[0] };
}

fn readable(descriptors: [2]posix.fd_t, milliseconds: i32) bool {
    var watched: [2]posix.pollfd = undefined;
    for (&watched, descriptors) |*entry, fd| entry.* = .{ .fd = fd, .events = linux.POLL.IN, .revents = 0 };
    return (posix.poll(&watched, milliseconds) catch 0) > 0;
}

/// Copies what the pipe holds. At its end the pipe becomes NONE.
fn copy(pipe: *posix.fd_t) void {
    // The most that an unprivileged program can make a pipe hold, so one read empties it.
    const space = struct {
        var bytes: [1 << 20]u8 = undefined;
    };
    if (!readable(.{ pipe.*, NONE }, 0)) return;
    const bytes = space.bytes[0 .. posix.read(pipe.*, &space.bytes) catch 0];
    if (bytes.len == 0) pipe.* = NONE;
    send(1, bytes);
    for (bytes) |byte| {
        kept[@intCast(copied % kept.len)] = byte;
        copied += 1;
    }
    if (output_limit != 0 and copied > output_limit) finish("flood", "", false);
}

/// Starts a child that ends when the time is up.
fn keepTime(milliseconds: u32) !posix.pid_t {
    const timer = try posix.fork();
    if (timer != 0) return timer;
    posix.nanosleep(milliseconds / SECOND, milliseconds % SECOND * std.time.ns_per_ms);
    linux.exit(0);
}

fn listen(port: u16) !posix.fd_t {
    const socket = try posix.socket(linux.AF.INET, linux.SOCK.STREAM | linux.SOCK.CLOEXEC, 0);
    const address = linux.sockaddr.in{ .port = std.mem.nativeToBig(u16, port), .addr = 0 };
    try posix.bind(socket, @ptrCast(&address), @sizeOf(@TypeOf(address)));
    try posix.listen(socket, 128);
    return socket;
}

/// A child does the talking, so that a slow client holds up neither the service nor its timeout.
fn answer(listener: posix.fd_t, exit_code: []const u8) !void {
    const client = try posix.accept(listener, null, null, 0);
    defer posix.close(client);
    if (try posix.fork() != 0) return;
    // Closing on an unread request would reset the connection.
    var request: [4096]u8 = undefined;
    const asked = request[0 .. posix.read(client, &request) catch 0];
    if (asked.len == 0) linux.exit(0);
    if (std.mem.startsWith(u8, asked, "GET /facts ")) sendFacts(client);

    const seam: usize = @intCast(copied % kept.len);
    const older = if (copied < kept.len) "" else kept[seam..];
    const ending = if (exit_code.len == 0) "running" else "exit ";
    const body = [_][]const u8{ older, kept[0..seam], LAST_LINE, ending, exit_code };
    var length: usize = 0;
    for (body) |part| length += part.len;
    var digits: [10]u8 = undefined;
    const head = [_][]const u8{ "HTTP/1.0 200 OK\r\nContent-Length: ", decimal(&digits, @intCast(length)), "\r\n\r\n" };
    for (head ++ body) |part| send(client, part);
    linux.exit(0);
}

fn sendFacts(client: posix.fd_t) noreturn {
    send(client, "HTTP/1.0 200 OK\r\n\r\n");
    var processes = std.fs.openDirAbsolute("/proc", .{ .iterate = true }) catch linux.exit(0);
    for ([_][]const u8{ "net/tcp", "net/tcp6" }) |path| sendFile(client, processes, path);
    var entries = processes.iterate();
    while (entries.next() catch null) |entry| {
        if (!std.ascii.isDigit(entry.name[0])) continue;
        var process = processes.openDir(entry.name, .{}) catch continue;
        defer process.close();
        sendFile(client, process, "stat");
    }
    linux.exit(0);
}

fn sendFile(client: posix.fd_t, folder: std.fs.Dir, path: []const u8) void {
    const file = posix.openat(folder.fd, path, .{}, 0) catch return;
    defer posix.close(file);
    var bytes: [4096]u8 = undefined;
    while (true) {
        const length = posix.read(file, &bytes) catch 0;
        if (length == 0) return;
        send(client, bytes[0..length]);
    }
}

/// The container ends with this process, and with it all that the command started.
fn finish(ending: []const u8, detail: []const u8, succeeded: bool) noreturn {
    for ([_][]const u8{ LAST_LINE, ending, " ", detail, "\n" }) |part| send(1, part);
    linux.exit(if (succeeded and output_limit != 0) 0 else 1);
}

fn send(descriptor: posix.fd_t, bytes: []const u8) void {
    var rest = bytes;
    while (rest.len > 0) rest = rest[posix.write(descriptor, rest) catch return ..];
}

fn decimal(digits: *[10]u8, value: u32) []const u8 {
    return digits[0..std.fmt.printInt(digits, value, 10, .lower, .{})];
}

fn number(index: usize) !u32 {
    return std.fmt.parseInt(u32, std.mem.span(std.os.argv[index]), 10);
}
