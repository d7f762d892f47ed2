// A register before the core's inputs, so that Verilator evaluates the core once a clock and not whenever they change.
// The first clock resets the core.
module posreal$stream(
  input clk,
  input offer,
  input [8 * `INPUT_BYTES - 1:0] sample,
  output taking,
  output done,
  output [8 * `OUTPUT_BYTES - 1:0] result
);
  reg rst = 1, full = 0;
  reg [8 * `INPUT_BYTES - 1:0] held = 0;
  wire ready;
  assign taking = !rst && (!full || ready);
  always @(posedge clk) begin
    rst <= 0;
    if (taking) begin
      full <= offer;
      held <= sample;
    end
  end
  `CORE core(.clk(clk), .rst(rst), .s_axis_tdata(held), .s_axis_tvalid(full), .s_axis_tready(ready),
             .m_axis_tdata(result), .m_axis_tvalid(done), .m_axis_tready(1'b1));
endmodule
