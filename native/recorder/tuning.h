// Every number that trades the recorder's cost against the profile's detail.
#pragma once

#include <cstddef>

using Seconds = double;

// ---- Windows

/// A window closes at this many functions: about what an instruction TLB's pages hold.
constexpr size_t WINDOW_FUNCTIONS = 400;
/// Or after this many stops, which only a program that makes many system calls reaches.
constexpr size_t WINDOW_STOPS = 2 * WINDOW_FUNCTIONS;
/// Or after this share of the run so far, kept between the two limits.
constexpr double WINDOW_SHARE = 0.005;
constexpr Seconds SHORTEST_WINDOW = 1e-3;
constexpr Seconds LONGEST_WINDOW = 20e-3;
/// Full windows come back to back in bursts of this many, which share the cost of planting
/// breakpoints.
constexpr unsigned BURST_WINDOWS = 4;
/// How much of a stack is searched for the callers that a window may return into.
constexpr size_t STACK_SCAN_BYTES = 32 << 10;
/// Past this many members in all, windows are thinned. It bounds memory and the file.
constexpr size_t MAX_MEMBERS = 1'500'000;
/// What a window costs apart from its members, in members.
constexpr size_t WINDOW_OVERHEAD = 32;
/// The share of MAX_MEMBERS that thinning leaves.
constexpr double THINNED_SHARE = 0.75;

// ---- The budget for windows, in seconds of overhead for each second of the program's own time.
// It is FULL_RATE at first, since a short run must yield all its windows quickly. From
// FULL_RATE_TIME on it falls as time to the power of -RATE_DECAY, down to LOWEST_RATE.
// These values add up to about 10 s in the first minute.

constexpr double FULL_RATE = 7;
constexpr Seconds FULL_RATE_TIME = 0.6;
constexpr double RATE_DECAY = 2.2;
constexpr double LOWEST_RATE = 0.05;
/// Unspent budget is kept only up to this, so that windows do not come in bursts.
constexpr Seconds MOST_SAVED = 20e-3;

// ---- The budget for upkeep: watching system calls, and planting breakpoints in new processes.

constexpr Seconds UPKEEP_ALLOWANCE = 1;
/// What is added to it for each second that passes.
constexpr double UPKEEP_RATE = 0.05;
/// New processes go unrecorded while upkeep is overdrawn by more than this.
constexpr Seconds UPKEEP_OVERDRAFT = 2;
/// Stops for which a new process is watched in any case: programs set up their signals early.
constexpr int STARTUP_STOPS = 2000;

// ---- Breakpoints

/// A function that has not run for this many bursts keeps its breakpoint in the gaps. It is
/// about the cost of a stop over the cost of lifting a breakpoint and planting it again.
constexpr unsigned RECENT_BURSTS = 12;
/// The same for a function that so far has run only in other processes.
constexpr unsigned RECENT_BURSTS_ELSEWHERE = 3;
/// From this many changes on a page, reading and rewriting it beats writing each byte.
constexpr size_t BULK_CHANGES = 3;

// ---- Hand-offs between the program and the recorder

/// The processor time that a stop takes from the program, until it has been measured.
constexpr Seconds ASSUMED_STOP_COST = 10e-6;
/// When stops come closer than this, nearly all the time between them is theirs.
constexpr Seconds DENSE_STOP_INTERVAL = 30e-6;
/// A measurement of their cost needs this many stops, and moves the estimate by this share.
constexpr size_t STOPS_TO_MEASURE = 32;
constexpr double MEASUREMENT_SHARE = 0.05;
/// In a gap, at least this share of the time is the program's own, so that the gap ends.
constexpr double LEAST_OWN_SHARE = 0.05;
/// What a stop costs on top when it has to wake another processor.
constexpr Seconds REMOTE_STOP_COST = 60e-6;
/// A thread that stops again within this time is brought to the recorder's processor,
constexpr Seconds PIN_INTERVAL = 300e-6;
/// and let go when it has run for this long without stopping.
constexpr Seconds UNPIN_INTERVAL = 2e-3;
/// It is also let go this often, so that the scheduler can move the pair off a busy processor.
constexpr Seconds PIN_LEASE = 50e-3;

// ---- The timer

constexpr Seconds SHORTEST_SLEEP = 50e-6;
constexpr Seconds LONGEST_SLEEP = 50e-3;
/// How long a new process waits for word of its parent, which may have been killed meanwhile.
constexpr Seconds ORPHAN_WAIT = 1;

// ---- Looks ahead, which weigh the branches for --blocks

/// Of the program's own time, from one look to the next: this at first, then this share of the run
/// so far. A run of a minute gets about twice as many looks as one of a second.
constexpr Seconds SHORTEST_LOOK_INTERVAL = 100e-6;
constexpr double LOOK_INTERVAL_SHARE = 0.0005;
/// A look ends after this many instructions, or pages of data.
constexpr size_t LOOK_INSTRUCTIONS = 8000;
constexpr size_t LOOK_PAGES = 256;
/// Pages of code that are kept from look to look.
constexpr size_t MOST_CODE_PAGES = 1 << 14;
