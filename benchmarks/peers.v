// The parts from which peers.py puts moving sums and CIC decimators together.
// Each takes a word on a clock with `step` high, and has its result in a register one clock later.

// y = x - (x of LENGTH steps ago), with the line in block RAM. The RAM is never cleared, only ignored until it is full.
// The address is a shift register with linear feedback, which takes no carry chain. It counts LENGTH - 1 states from
// FIRST to LAST, where the feedback is inverted if JUMPS, to skip the rest of its sequence.
module ram_comb #(parameter BITS = 16, SIGNED = 0, ADDRESS_BITS = 8, TAPS = 0, FIRST = 1, LAST = 1, JUMPS = 0)
                 (input clk, rst, step, input [BITS-1:0] x, output reg [BITS:0] y);
  (* no_rw_check *) reg [BITS-1:0] ram [0:2**ADDRESS_BITS-1];
  reg [BITS-1:0] word, oldest_inverted;
  reg [ADDRESS_BITS:0] addresses;  // the low bits are read, and the high bits, which were read last, are written
  reg full;
  wire [ADDRESS_BITS-1:0] read_address = addresses[ADDRESS_BITS-1:0];
  localparam [ADDRESS_BITS:0] LAST_THEN_FIRST = LAST * 2 + FIRST % 2;
  wire is_last = read_address == LAST;

  always @(posedge clk) if (step) begin
    ram[addresses[ADDRESS_BITS:1]] <= x;
    word <= ram[read_address];
  end

  always @(posedge clk) if (rst | step) begin
    addresses <= rst ? LAST_THEN_FIRST : {read_address, ^(read_address & TAPS) ^ (JUMPS && is_last)};
    full <= ~rst & (full | is_last);
    oldest_inverted <= rst | ~full ? {BITS{1'b1}} : ~word;
  end

  wire [BITS:0] wide_x = {SIGNED && x[BITS-1], x};
  wire [BITS:0] wide_oldest = ~{!SIGNED || oldest_inverted[BITS-1], oldest_inverted};
  always @(posedge clk) if (step) y <= wide_x - wide_oldest;
endmodule

// y = START + the sum of all x, modulo 2^BITS.
module integrator #(parameter BITS = 16, START = 0) (input clk, rst, step, input [BITS-1:0] x, output reg [BITS-1:0] y);
  always @(posedge clk) if (rst | step) y <= rst ? START : y + x;
endmodule

// y = the sum of x since the last word with `restart` high. This does the work of an integrator and of a comb.
module dumping_integrator #(parameter BITS = 16) (input clk, step, restart, input [BITS-1:0] x, output reg [BITS-1:0] y);
  always @(posedge clk) if (step) y <= restart ? x : y + x;
endmodule

// y = x - (the x before) + BIAS, modulo 2^BITS.
module short_comb #(parameter BITS = 16, BIAS = 0) (input clk, rst, step, input [BITS-1:0] x, output reg [BITS-1:0] y);
  localparam [BITS-1:0] OFFSET = -BIAS;
  reg [BITS-1:0] before_inverted;
  always @(posedge clk) if (rst | step) before_inverted <= rst ? ~OFFSET : ~(x + OFFSET);
  wire [BITS-1:0] subtracted = ~before_inverted;
  always @(posedge clk) if (step) y <= x - subtracted;
endmodule
