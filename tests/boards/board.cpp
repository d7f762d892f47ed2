// A simulated board top: bytes on standard input go to its rx pin, and its tx pin gives bytes on standard output.
// Standard error gets the LEDs once the self-test ends. The argument is the number of one input byte to lose.
#include <poll.h>
#include <unistd.h>

#include <cstdio>
#include <cstdlib>

#include "Vboard.h"

int main(int, char** argv) {
    Vboard board;
    long lose = std::atol(argv[1]), taken = 0, quiet = 0;
    int sending = 0, sent_clocks = 0, heard = 0, heard_clocks = -1;
    bool reported = false;
    for (board.rx = 1;; ++quiet) {
        pollfd input{0, POLLIN, 0};
        if (!sending && quiet % DIVISOR == 0 && poll(&input, 1, quiet > 20000 && reported ? -1 : 0) > 0) {
            unsigned char byte;
            if (read(0, &byte, 1) != 1) return 0;
            if (++taken != lose) sending = 0x200 | byte << 1;
            sent_clocks = quiet = 0;
        }
        if (sending) {
            board.rx = sending & 1;
            if (++sent_clocks % DIVISOR == 0) sending >>= 1;
        }
        board.clk = 0; board.eval(); board.clk = 1; board.eval();
        if (heard_clocks < 0 && !board.tx) heard_clocks = heard = 0;
        if (heard_clocks >= 0 && heard_clocks++ % DIVISOR == DIVISOR / 2) {
            heard = heard >> 1 | board.tx << 9;
            if (heard_clocks > 9 * DIVISOR) {
                unsigned char byte = heard >> 1;
                if (write(1, &byte, 1) != 1) return 0;
                heard_clocks = -1;
                quiet = 0;
            }
        }
        if (!reported && (board.passed || board.failed)) {
            std::fprintf(stderr, "pass %d fail %d\n", board.passed, board.failed);
            reported = true;
        }
    }
}
