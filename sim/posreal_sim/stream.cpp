// Serves requests from standard input on one core, which keeps its state between them. All numbers are little-endian.
// After each request the core is given time to finish, and a Reply and any words go to standard output.
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <random>
#include <vector>

#include "Vcore.h"

enum Kind : uint64_t {
    FILTER,   // `count` words follow, and every result comes back
    STALLED,  // the same, with random pauses on both sides
    HOLD,     // one word follows, which is offered `count` times; only the last result comes back
    RESET,    // one clock of reset
    PEEK,     // the states come back
    LOAD,     // new states follow
    TUNE,     // the `count` words of a packet follow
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
static std::vector<uint8_t> out;

static void tick() {
    core->clk = 0;
    core->eval();
    core->clk = 1;
    core->eval();
}

template <Kind kind>
static Reply stream(const uint8_t* in, uint64_t count) {
    static std::minstd_rand random;
    Reply reply{};
    uint64_t offered = 0, clock = 0, first_clock = 0;
    if (kind == HOLD) std::memcpy(&core->sample, in, INPUT_BYTES);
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

static void reset() {
    core->offer = 0;
    core->restart = 1;
    tick();
    core->restart = 0;
    tick();
}

static const uint8_t* receive(size_t bytes) {
    static std::vector<uint8_t> in;
    in.resize(bytes);
    if (std::fread(in.data(), 1, bytes, stdin) != bytes) std::exit(1);
    return in.data();
}

#ifdef STATE_BYTES
static void pulse(uint8_t& line) {
    line = 1;
    core->eval();
    line = 0;
    core->eval();
}

static void peek() {
    pulse(core->peek);
    out.resize(STATE_BYTES);
    std::memcpy(out.data(), &core->states_out, STATE_BYTES);
}

static void load() {
    std::memcpy(&core->states_in, receive(STATE_BYTES), STATE_BYTES);
    pulse(core->load);
}
#endif

#ifdef TUNABLE
static Reply tune(uint64_t count) {
    const uint8_t* words = receive(count * sizeof core->word_data);
    Reply reply{};
    core->accept = 1;
    for (uint64_t idle = 0; idle < PATIENCE; ++idle) {
        core->word_offer = reply.taken < count;
        core->word_last = reply.taken + 1 == count;
        if (core->word_offer && core->word_ready) {
            std::memcpy(&core->word_data, &words[reply.taken++ * sizeof core->word_data], sizeof core->word_data);
            idle = 0;
        }
        tick();
    }
    return reply;
}
#endif

static Reply serve(const Request& request) {
    switch (request.kind) {
        case FILTER: return stream<FILTER>(receive(request.count * INPUT_BYTES), request.count);
        case STALLED: return stream<STALLED>(receive(request.count * INPUT_BYTES), request.count);
        case HOLD: return stream<HOLD>(receive(INPUT_BYTES), request.count);
        case RESET: reset(); break;
#ifdef STATE_BYTES
        case PEEK: peek(); break;
        case LOAD: load(); break;
#endif
#ifdef TUNABLE
        case TUNE: return tune(request.count);
#endif
        default: std::exit(1);
    }
    return {};
}

int main() {
    Vcore top;
    core = &top;
    reset();
    for (Request request; std::fread(&request, sizeof request, 1, stdin) == 1;) {
        out.clear();
        const Reply reply = serve(request);
        std::fwrite(&reply, sizeof reply, 1, stdout);
        std::fwrite(out.data(), 1, out.size(), stdout);
        std::fflush(stdout);
    }
}
