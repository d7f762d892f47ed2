// Filters blocks of bus words from standard input to standard output, keeping the core's state between blocks.
// A block is a 32-bit count and then that many words, all little-endian.
#include <cstdint>
#include <cstdio>
#include <cstring>
#include <vector>

#include "Vcore.h"

int main() {
    Vcore core;
    auto rise = [&] { core.clk = 1; core.eval(); core.clk = 0; };
    core.clk = 0; core.rst = 1; core.s_axis_tvalid = 0; core.m_axis_tready = 1;
    core.eval();
    rise();
    core.rst = 0;

    std::vector<uint8_t> in, out;
    for (uint32_t count; std::fread(&count, sizeof count, 1, stdin) == 1;) {
        in.resize(size_t{count} * INPUT_BYTES);
        out.resize(size_t{count} * OUTPUT_BYTES);
        if (std::fread(in.data(), INPUT_BYTES, count, stdin) != count) return 1;
        for (size_t sent = 0, received = 0, idle = 0; received < count; rise()) {
            if (++idle > PATIENCE) return 2;
            core.s_axis_tvalid = sent < count;
            if (sent < count) std::memcpy(&core.s_axis_tdata, &in[sent * INPUT_BYTES], INPUT_BYTES);
            core.eval();
            sent += core.s_axis_tvalid && core.s_axis_tready;
            if (core.m_axis_tvalid) {
                std::memcpy(&out[received++ * OUTPUT_BYTES], &core.m_axis_tdata, OUTPUT_BYTES);
                idle = 0;
            }
        }
        std::fwrite(out.data(), OUTPUT_BYTES, count, stdout);
        std::fflush(stdout);
    }
}
