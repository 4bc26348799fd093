//! The first process of a Node or Python image. See dagger/lib/builders/runtime/image.ts.
//!
//!   init PROGRAM [ARGUMENT]...
//!
//! The kernel drops any signal that a container's first process does not handle, so a plain server would ignore
//! `docker stop`. This runs the program as a child, passes signals on to it, and collects orphans.
//! A shell script without `exec` dies of such a signal and leaves its server behind, which then gets the signal too.
const std = @import("std");
const linux = std.os.linux;
const posix = std.posix;

/// The `code` of a signal that the kernel sent, as it does for Ctrl-C.
const SI_KERNEL = 0x80;

var child: posix.pid_t = 0;
var stop_signal: u8 = 0;

pub fn main() u8 {
    if (std.os.argv.len < 2) return fail("init", "no program was given");
    // Held back until the child's id is known.
    const every = posix.sigfillset();
    var before: posix.sigset_t = undefined;
    posix.sigprocmask(linux.SIG.BLOCK, &every, &before);
    _ = linux.prctl(@intFromEnum(linux.PR.SET_CHILD_SUBREAPER), 1, 0, 0, 0);
    child = posix.fork() catch |problem| return fail("fork", @errorName(problem));
    if (child == 0) {
        posix.sigprocmask(linux.SIG.SETMASK, &before, null);
        const argv: [*:null]const ?[*:0]const u8 = @ptrCast(std.os.argv.ptr + 1);
        const problem = posix.execvpeZ(argv[0].?, argv, @ptrCast(std.os.environ.ptr));
        return fail(std.mem.span(argv[0].?), @errorName(problem));
    }

    const action: posix.Sigaction = .{ .handler = .{ .sigaction = forward }, .mask = every, .flags = linux.SA.SIGINFO };
    const S = linux.SIG;
    for ([_]u8{ S.HUP, S.INT, S.QUIT, S.TERM, S.USR1, S.USR2, S.ALRM, S.ABRT, S.WINCH, S.TTIN, S.TTOU }) |signal| {
        posix.sigaction(signal, &action, null);
    }
    posix.sigprocmask(linux.SIG.SETMASK, &before, null);
    while (true) {
        const ended = posix.waitpid(-1, 0);
        if (ended.pid != child) continue;
        if (linux.W.IFEXITED(ended.status)) return linux.W.EXITSTATUS(ended.status);
        const signal: u8 = @intCast(linux.W.TERMSIG(ended.status));
        if (signal == @as(*volatile u8, &stop_signal).*) drain(signal, &every);
        return 128 + signal;
    }
}

/// Signals the rest of the container and waits for it. Where we are not its first process, that is only a group that we lead.
fn drain(signal: u8, every: *const posix.sigset_t) void {
    const own = linux.getpid();
    if (own != 1 and linux.syscall1(.getpgid, 0) != @as(usize, @intCast(own))) return;
    posix.sigprocmask(linux.SIG.BLOCK, every, null);
    const others: posix.pid_t = if (own == 1) -1 else 0;
    _ = linux.kill(others, signal);
    var status: u32 = undefined;
    while (linux.E.init(linux.wait4(others, &status, 0, null)) == .SUCCESS) {}
}

fn forward(signal: i32, info: *const posix.siginfo_t, _: ?*anyopaque) callconv(.c) void {
    // A terminal signals the whole process group, so the child has this one already.
    if (info.code == SI_KERNEL) return;
    stop_signal = @intCast(signal);
    _ = linux.kill(child, signal);
}

fn fail(subject: []const u8, problem: []const u8) u8 {
    for ([_][]const u8{ subject, ": ", problem, "\n" }) |text| _ = linux.write(2, text.ptr, text.len);
    return 127;
}
