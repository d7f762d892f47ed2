// Filters blocks of bus words from standard input to standard output, keeping the core's state between blocks.
// A block is a 32-bit count and then that many words, all little-endian.
#include <cstdint>
#include <cstdio>
#include <cstring>
#include <vector>

#include "Vcore.h"

int main() {
    Vcore core;
    std::vector<uint8_t> in, out;
    for (uint32_t count; std::fread(&count, sizeof count, 1, stdin) == 1;) {
        in.resize(size_t{count} * INPUT_BYTES);
        out.resize(size_t{count} * OUTPUT_BYTES);
        if (std::fread(in.data(), INPUT_BYTES, count, stdin) != count) return 1;
        for (size_t sent = 0, received = 0, idle = 0; received < count;) {
            if (++idle > PATIENCE) return 2;
            core.clk = 0;
            core.offer = sent < count;
            if (core.offer) std::memcpy(&core.sample, &in[sent * INPUT_BYTES], INPUT_BYTES);
            core.eval();
            sent += core.offer && core.taking;
            core.clk = 1;
            core.eval();
            if (core.done) {
                std::memcpy(&out[received++ * OUTPUT_BYTES], &core.result, OUTPUT_BYTES);
                idle = 0;
            }
        }
        std::fwrite(out.data(), OUTPUT_BYTES, count, stdout);
        std::fflush(stdout);
    }
}
