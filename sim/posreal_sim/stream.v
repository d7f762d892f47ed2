// Registers before the core's inputs, so that Verilator evaluates the core once a clock and not whenever they change.
module posreal$stream(
  input clk,
  input restart,
  input offer,
  input accept,
  input [8 * `INPUT_BYTES - 1:0] sample,
`ifdef STATE_BYTES
  input peek,
  input load,
  input [8 * `STATE_BYTES - 1:0] states_in,
  output reg [8 * `STATE_BYTES - 1:0] states_out,
`endif
`ifdef TUNABLE
  input word_offer,
  input word_last,
  input [31:0] word_data,
  output word_ready,
`endif
  output has_room,
  output takes,
  output gives,
  output [8 * `OUTPUT_BYTES - 1:0] result
);
  reg rst = 1, full = 0, accepting = 0;
  reg [8 * `INPUT_BYTES - 1:0] held = 0;
  wire ready, valid;
  assign has_room = !full || ready;
  assign takes = full && ready;
  assign gives = valid && accepting;
  always @(posedge clk) begin
    rst <= restart;
    accepting <= accept;
    if (has_room) begin
      full <= offer;
      held <= sample;
    end
  end
`ifdef FLAG_BYTES
  // Above each result, a bit for each lane says that it is clipped.
  wire [8 * (`OUTPUT_BYTES - `FLAG_BYTES) - 1:0] word;
  assign result = {{8 * `FLAG_BYTES{1'b0}} | core.clipped, word};
`else
  wire [8 * `OUTPUT_BYTES - 1:0] word;
  assign result = word;
`endif
`ifdef TUNABLE
  reg config_full = 0, config_last = 0;
  reg [31:0] config_word = 0;
  wire config_ready;
  assign word_ready = !config_full || config_ready;
  always @(posedge clk) if (word_ready) {config_full, config_last, config_word} <= {word_offer, word_last, word_data};
`endif
  `CORE core(.clk(clk), .rst(rst), .s_axis_tdata(held), .s_axis_tvalid(full), .s_axis_tready(ready),
`ifdef TUNABLE
             .s_axis_config_tdata(config_word), .s_axis_config_tvalid(config_full),
             .s_axis_config_tready(config_ready), .s_axis_config_tlast(config_last),
`endif
             .m_axis_tdata(word), .m_axis_tvalid(valid), .m_axis_tready(accepting));
`ifdef STATE_BYTES
  `include "state_access.vh"
`endif
endmodule
