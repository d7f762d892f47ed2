// Serves requests from standard input on one core, which keeps its state between them. All numbers are little-endian.
// After each request the core is given time to finish, and a Reply and its result words go to standard output.
#include <cstdint>
#include <cstdio>
#include <cstring>
#include <random>
#include <vector>

#include "Vcore.h"

enum Kind : uint64_t {
    FILTER,   // `count` words follow, and every result comes back
    STALLED,  // the same, with random pauses on both sides
    HOLD,     // one word follows, which is offered `count` times; only the last result comes back
    RESET,    // one clock of reset
};

struct Request {
    Kind kind;
    uint64_t count;
};

struct Reply {
    uint64_t taken;    // samples; fewer than `count` if the core hung
    uint64_t results;  // output beats
    uint64_t clocks;   // from the first input beat to the last output beat
};

// Each side pauses in one clock out of this many.
constexpr unsigned PAUSE_ODDS = 8;

static Vcore* core;
static std::vector<uint8_t> in, out;

static void tick() {
    core->clk = 0;
    core->eval();
    core->clk = 1;
    core->eval();
}

template <Kind kind>
static Reply stream(uint64_t count) {
    static std::minstd_rand random;
    Reply reply{};
    uint64_t offered = 0, clock = 0, first_clock = 0;
    if (kind == HOLD) std::memcpy(&core->sample, in.data(), INPUT_BYTES);
    for (uint64_t idle = 0; idle < PATIENCE; ++idle, ++clock) {
        const bool may_pause = kind == STALLED && offered < count;
        core->offer = offered < count && !(may_pause && random() % PAUSE_ODDS == 0);
        core->accept = !(may_pause && random() % PAUSE_ODDS == 0);
        if (kind != HOLD && core->offer) std::memcpy(&core->sample, &in[offered * INPUT_BYTES], INPUT_BYTES);
        offered += core->offer && core->has_room;
        tick();
        // These two say that a beat moves at the next edge.
        if (core->takes) {
            if (reply.taken++ == 0) first_clock = clock;
            idle = 0;
        }
        if (core->gives) {
            const size_t place = kind == HOLD ? 0 : out.size();
            out.resize(place + OUTPUT_BYTES);
            std::memcpy(&out[place], &core->result, OUTPUT_BYTES);
            reply.clocks = clock - first_clock;
            ++reply.results;
        }
    }
    return reply;
}

static Reply reset() {
    core->offer = 0;
    core->restart = 1;
    tick();
    core->restart = 0;
    tick();
    return {};
}

static bool receive(size_t bytes) {
    in.resize(bytes);
    return std::fread(in.data(), 1, bytes, stdin) == bytes;
}

int main() {
    Vcore top;
    core = &top;
    reset();
    for (Request request; std::fread(&request, sizeof request, 1, stdin) == 1;) {
        Reply reply{};
        out.clear();
        if (request.kind == RESET) reply = reset();
        else if (!receive((request.kind == HOLD ? 1 : request.count) * INPUT_BYTES)) return 1;
        else if (request.kind == HOLD) reply = stream<HOLD>(request.count);
        else if (request.kind == STALLED) reply = stream<STALLED>(request.count);
        else reply = stream<FILTER>(request.count);
        std::fwrite(&reply, sizeof reply, 1, stdout);
        std::fwrite(out.data(), 1, out.size(), stdout);
        std::fflush(stdout);
    }
}
