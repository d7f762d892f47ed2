module board(clk, rst, tx, passed, failed, rx);
  reg \$auto$verilog_backend.cc:2542:dump_module$1  = 0;
  input clk;
  wire clk;
  input rst;
  wire rst;
  output tx;
  wire tx;
  output passed;
  reg passed = 1'h0;
  output failed;
  reg failed = 1'h0;
  input rx;
  wire rx;
  wire \$1 ;
  wire [7:0] \$10 ;
  wire \$11 ;
  reg [6:0] \$12 ;
  reg [6:0] \$13 ;
  wire [6:0] \$14 ;
  wire [7:0] \$15 ;
  wire \$16 ;
  wire \$17 ;
  wire \$18 ;
  wire \$19 ;
  wire \$2 ;
  wire [2:0] \$20 ;
  wire [2:0] \$21 ;
  wire \$22 ;
  wire \$23 ;
  wire \$24 ;
  wire \$25 ;
  wire \$26 ;
  wire \$27 ;
  wire \$28 ;
  wire \$29 ;
  wire \$3 ;
  wire \$30 ;
  wire \$31 ;
  wire \$32 ;
  wire \$33 ;
  wire \$34 ;
  wire \$35 ;
  wire \$36 ;
  wire \$37 ;
  wire \$38 ;
  wire \$39 ;
  wire \$4 ;
  wire \$40 ;
  wire \$41 ;
  wire \$42 ;
  wire [3:0] \$43 ;
  wire \$44 ;
  wire [5:0] \$45 ;
  wire \$46 ;
  wire \$47 ;
  wire \$48 ;
  wire \$49 ;
  wire \$5 ;
  wire [5:0] \$50 ;
  wire \$51 ;
  wire \$52 ;
  wire \$53 ;
  wire \$54 ;
  wire \$55 ;
  wire \$56 ;
  wire \$57 ;
  wire \$58 ;
  wire [5:0] \$59 ;
  wire \$6 ;
  wire \$60 ;
  wire \$61 ;
  wire \$62 ;
  wire \$63 ;
  wire \$64 ;
  wire [1:0] \$65 ;
  wire \$66 ;
  wire \$67 ;
  wire \$68 ;
  wire [3:0] \$69 ;
  wire \$7 ;
  wire \$70 ;
  wire \$71 ;
  wire \$72 ;
  wire \$73 ;
  wire [2:0] \$74 ;
  wire [2:0] \$75 ;
  wire \$76 ;
  wire \$77 ;
  reg [4:0] \$78 ;
  reg [2:0] \$79 ;
  wire \$8 ;
  reg [13:0] \$80 ;
  reg [2:0] \$81 ;
  reg [2:0] \$82 ;
  reg \$83 ;
  reg [4:0] \$84 ;
  reg \$85 ;
  wire \$9 ;
  reg [2:0] \$signal  = 3'h0;
  reg [2:0] \$signal$23  = 3'h0;
  wire [15:0] \$signal$26 ;
  reg [13:0] \$signal$29  = 14'h007f;
  reg [7:0] bytes__payload;
  wire bytes__ready;
  reg bytes__valid;
  wire [7:0] data;
  reg delivered;
  reg [4:0] expected__addr = 5'h00;
  wire [15:0] expected__data;
  wire expired;
  reg [2:0] fsm_state = 3'h0;
  wire line;
  wire \line$7 ;
  reg offer;
  wire [7:0] r_data;
  reg r_en;
  wire r_rdy;
  wire ready;
  reg restart;
  wire taken;
  (* init = 5'h00 *)
  wire [4:0] tested;
  wire valid;
  wire [7:0] w_data;
  wire w_en;
  reg [4:0] waited = 5'h00;
  reg [15:0] expected [18:0];
  initial begin
    expected[0] = 16'h0019;
    expected[1] = 16'h0026;
    expected[2] = 16'h0019;
    expected[3] = 16'h0006;
    expected[4] = 16'hfffa;
    expected[5] = 16'hfff6;
    expected[6] = 16'hfffa;
    expected[7] = 16'hfffe;
    expected[8] = 16'h0002;
    expected[9] = 16'h0002;
    expected[10] = 16'h0002;
    expected[11] = 16'h0000;
    expected[12] = 16'h0000;
    expected[13] = 16'hffff;
    expected[14] = 16'h0000;
    expected[15] = 16'h0000;
    expected[16] = 16'h0000;
    expected[17] = 16'h0000;
    expected[18] = 16'h0000;
  end
  reg [15:0] _0_;
  always @(posedge clk) begin
    _0_ <= expected[expected__addr];
  end
  assign expected__data = _0_;
  assign \$15  = \$9  ? \$10  : { 1'h0, \$14  };
  assign \$16  = ! \$signal$23 ;
  assign \$17  = \$signal$23  == 2'h3;
  assign \$18  = | { \$17 , \$16  };
  assign \$19  = \$signal$23  == 2'h2;
  assign \$20  = \$19  ? 3'h6 : 3'h0;
  assign \$21  = \$18  ? 3'h3 : \$20 ;
  assign \$22  = \$signal  == \$21 ;
  assign \$23  = ! fsm_state;
  assign \$24  = fsm_state == 1'h1;
  assign \$25  = fsm_state == 2'h2;
  assign \$26  = fsm_state == 2'h3;
  assign \$27  = fsm_state == 3'h4;
  assign \$28  = fsm_state == 3'h5;
  assign \$29  = ~ passed;
  assign \$30  = ~ failed;
  assign \$31  = \$29  & \$30 ;
  assign \$32  = ~ r_data[7];
  assign \$33  = | \$signal ;
  assign \$34  = \$32  & \$33 ;
  assign \$35  = ! \$signal ;
  assign \$36  = r_data == 8'h80;
  assign \$37  = \$35  & \$36 ;
  assign \$38  = ! \$signal ;
  assign \$39  = r_data == 8'h81;
  assign \$40  = r_data == 8'h82;
  assign \$41  = | { \$40 , \$39  };
  assign \$42  = \$38  & \$41 ;
  assign \$43  = \$signal  - 1'h1;
  assign \$44  = \$signal  == 1'h1;
  assign \$45  = waited + 1'h1;
  assign \$46  = ~ passed;
  assign \$47  = ~ failed;
  assign \$48  = \$46  & \$47 ;
  assign \$49  = waited[4] & \$48 ;
  assign \$50  = waited + 1'h1;
  assign \$51  = ~ passed;
  assign \$52  = ~ failed;
  assign \$53  = \$51  & \$52 ;
  assign \$54  = waited[4] & \$53 ;
  assign \$55  = ~ passed;
  assign \$56  = ~ failed;
  assign \$57  = \$55  & \$56 ;
  assign \$58  = ready & \$57 ;
  assign \$59  = expected__addr + 1'h1;
  assign \$60  = \$signal$26  != expected__data;
  assign \$61  = expected__addr == 5'h12;
  assign \$62  = \$signal$26  != expected__data;
  assign \$63  = ~ \$62 ;
  assign \$64  = \$61  & \$63 ;
  assign \$66  = ~ passed;
  assign \$67  = ~ failed;
  assign \$68  = \$66  & \$67 ;
  assign \$69  = \$signal  + 1'h1;
  assign \$70  = ! \$signal$23 ;
  assign \$71  = \$signal$23  == 2'h3;
  assign \$72  = | { \$71 , \$70  };
  assign \$73  = \$signal$23  == 2'h2;
  assign \$74  = \$73  ? 3'h6 : 3'h0;
  assign \$75  = \$72  ? 3'h3 : \$74 ;
  assign \$76  = \$signal  == \$75 ;
  assign \$77  = rst | restart;
  always @(posedge clk)
    waited <= \$78 ;
  always @(posedge clk)
    fsm_state <= \$79 ;
  always @(posedge clk)
    \$signal$29  <= \$80 ;
  always @(posedge clk)
    \$signal  <= \$81 ;
  always @(posedge clk)
    \$signal$23  <= \$82 ;
  always @(posedge clk)
    failed <= \$83 ;
  always @(posedge clk)
    expected__addr <= \$84 ;
  always @(posedge clk)
    passed <= \$85 ;
  assign \$1  = ~ r_data[7];
  assign \$2  = ! \$signal ;
  assign \$3  = \$1  | \$2 ;
  assign \$4  = ~ passed;
  assign \$5  = ~ failed;
  assign \$6  = \$4  & \$5 ;
  assign \$7  = ready & \$6 ;
  assign \$8  = \$signal$23  == 1'h1;
  assign \$9  = ! \$signal ;
  assign \$11  = \$signal$23  == 2'h2;
  assign \$14  = \$11  ? \$12  : \$13 ;
  core core (
    .clk(clk),
    .m_axis_tdata(\$signal$26 ),
    .m_axis_tready(delivered),
    .m_axis_tvalid(ready),
    .rst(\$77 ),
    .s_axis_tdata(\$signal$29 [7:0]),
    .s_axis_tready(taken),
    .s_axis_tvalid(offer)
  );
  \board.receiver  receiver (
    .clk(clk),
    .data(w_data),
    .line(rx),
    .rst(rst),
    .valid(w_en)
  );
  \board.requests  requests (
    .clk(clk),
    .r_data(r_data),
    .r_en(r_en),
    .r_rdy(r_rdy),
    .rst(rst),
    .w_en(w_en),
    .w_port__data(w_data)
  );
  \board.transmitter  transmitter (
    .bytes__payload(bytes__payload),
    .bytes__ready(bytes__ready),
    .bytes__valid(bytes__valid),
    .clk(clk),
    .line(tx),
    .rst(rst)
  );
  always @* begin
    if (\$auto$verilog_backend.cc:2542:dump_module$1 ) begin end
    restart = 1'h0;
    casez (fsm_state)
      3'h0:
          restart = 1'h1;
      3'h2:
          /* empty */;
      3'h1:
          /* empty */;
      3'h4:
          /* empty */;
      3'h5:
          /* empty */;
      3'h3:
          restart = \$8 ;
    endcase
  end
  always @* begin
    if (\$auto$verilog_backend.cc:2542:dump_module$1 ) begin end
    r_en = 1'h0;
    casez (fsm_state)
      3'h0:
          /* empty */;
      3'h2:
          if (r_rdy) begin
            r_en = \$3 ;
          end
    endcase
  end
  always @* begin
    if (\$auto$verilog_backend.cc:2542:dump_module$1 ) begin end
    offer = 1'h0;
    casez (fsm_state)
      3'h0:
          /* empty */;
      3'h2:
          /* empty */;
      3'h1:
          offer = 1'h1;
    endcase
  end
  always @* begin
    if (\$auto$verilog_backend.cc:2542:dump_module$1 ) begin end
    delivered = 1'h0;
    casez (fsm_state)
      3'h0:
          /* empty */;
      3'h2:
          /* empty */;
      3'h1:
          /* empty */;
      3'h4:
          if (\$7 ) begin
            delivered = 1'h1;
          end
      3'h5:
          /* empty */;
      3'h3:
          if (bytes__ready) begin
            if (\$22 ) begin
              delivered = 1'h1;
            end
          end
    endcase
  end
  always @* begin
    if (\$auto$verilog_backend.cc:2542:dump_module$1 ) begin end
    bytes__valid = 1'h0;
    casez (fsm_state)
      3'h0:
          /* empty */;
      3'h2:
          /* empty */;
      3'h1:
          /* empty */;
      3'h4:
          /* empty */;
      3'h5:
          /* empty */;
      3'h3:
          bytes__valid = 1'h1;
    endcase
  end
  always @* begin
    if (\$auto$verilog_backend.cc:2542:dump_module$1 ) begin end
    bytes__payload = 8'h00;
    casez (fsm_state)
      3'h0:
          /* empty */;
      3'h2:
          /* empty */;
      3'h1:
          /* empty */;
      3'h4:
          /* empty */;
      3'h5:
          /* empty */;
      3'h3:
          bytes__payload = \$15 ;
    endcase
  end
  always @* begin
    if (\$auto$verilog_backend.cc:2542:dump_module$1 ) begin end
    \$78  = 5'h00;
    casez (fsm_state)
      3'h0:
          /* empty */;
      3'h2:
          /* empty */;
      3'h1:
          \$78  = \$45 [4:0];
      3'h4:
        begin
          \$78  = \$50 [4:0];
          if (\$58 ) begin
            \$78  = 5'h00;
          end
        end
    endcase
    if (rst) begin
      \$78  = 5'h00;
    end
  end
  always @* begin
    if (\$auto$verilog_backend.cc:2542:dump_module$1 ) begin end
    \$79  = fsm_state;
    casez (fsm_state)
      3'h0:
          (* full_case = 1 *)
          if (\$31 ) begin
            \$79  = 3'h1;
          end else begin
            \$79  = 3'h2;
          end
      3'h2:
          if (r_rdy) begin
            (* full_case = 1 *)
            if (\$34 ) begin
              if (\$44 ) begin
                \$79  = 3'h1;
              end
            end else if (\$37 ) begin
            end else if (\$42 ) begin
              \$79  = 3'h3;
            end else begin
              \$79  = 3'h3;
            end
          end
      3'h1:
        begin
          if (\$49 ) begin
            \$79  = 3'h0;
          end else if (waited[4]) begin
            \$79  = 3'h3;
          end
          if (taken) begin
            \$79  = 3'h4;
          end
        end
      3'h4:
        begin
          if (\$54 ) begin
            \$79  = 3'h0;
          end else if (waited[4]) begin
            \$79  = 3'h3;
          end
          if (\$58 ) begin
            \$79  = 3'h5;
          end else if (ready) begin
            \$79  = 3'h3;
          end
        end
      3'h5:
          (* full_case = 1 *)
          if (\$68 ) begin
            \$79  = 3'h1;
          end else begin
            \$79  = 3'h0;
          end
      3'h3:
          if (bytes__ready) begin
            if (\$76 ) begin
              \$79  = 3'h2;
            end
          end
    endcase
    if (rst) begin
      \$79  = 3'h0;
    end
  end
  always @* begin
    if (\$auto$verilog_backend.cc:2542:dump_module$1 ) begin end
    \$80  = \$signal$29 ;
    casez (fsm_state)
      3'h0:
          /* empty */;
      3'h2:
          if (r_rdy) begin
            if (\$34 ) begin
              \$80  = { r_data[6:0], \$signal$29 [13:7] };
            end
          end
      3'h1:
          if (taken) begin
            \$80  = 14'h0000;
          end
    endcase
    if (rst) begin
      \$80  = 14'h007f;
    end
  end
  always @* begin
    if (\$auto$verilog_backend.cc:2542:dump_module$1 ) begin end
    \$81  = \$signal ;
    casez (fsm_state)
      3'h0:
          /* empty */;
      3'h2:
          if (r_rdy) begin
            (* full_case = 1 *)
            if (\$34 ) begin
              \$81  = \$43 [2:0];
            end else if (\$37 ) begin
              \$81  = 3'h2;
            end else if (\$42 ) begin
              \$81  = 3'h0;
            end else begin
              \$81  = 3'h0;
            end
          end
      3'h1:
          if (\$49 ) begin
          end else if (waited[4]) begin
            \$81  = 3'h0;
          end
      3'h4:
        begin
          if (\$54 ) begin
          end else if (waited[4]) begin
            \$81  = 3'h0;
          end
          if (\$58 ) begin
          end else if (ready) begin
            \$81  = 3'h0;
          end
        end
      3'h5:
          /* empty */;
      3'h3:
          if (bytes__ready) begin
            \$81  = \$69 [2:0];
            if (\$76 ) begin
              \$81  = 3'h0;
            end
          end
    endcase
    if (rst) begin
      \$81  = 3'h0;
    end
  end
  always @* begin
    if (\$auto$verilog_backend.cc:2542:dump_module$1 ) begin end
    \$82  = \$signal$23 ;
    casez (fsm_state)
      3'h0:
          /* empty */;
      3'h2:
          if (r_rdy) begin
            (* full_case = 1 *)
            if (\$34 ) begin
            end else if (\$37 ) begin
            end else if (\$42 ) begin
              \$82  = r_data[2:0];
            end else begin
              \$82  = 3'h4;
            end
          end
      3'h1:
          if (\$49 ) begin
          end else if (waited[4]) begin
            \$82  = 3'h4;
          end
      3'h4:
        begin
          if (\$54 ) begin
          end else if (waited[4]) begin
            \$82  = 3'h4;
          end
          if (\$58 ) begin
          end else if (ready) begin
            \$82  = { 1'h0, \$65  };
          end
        end
    endcase
    if (rst) begin
      \$82  = 3'h0;
    end
  end
  always @* begin
    if (\$auto$verilog_backend.cc:2542:dump_module$1 ) begin end
    \$83  = failed;
    casez (fsm_state)
      3'h0:
          /* empty */;
      3'h2:
          /* empty */;
      3'h1:
          if (\$49 ) begin
            \$83  = 1'h1;
          end
      3'h4:
        begin
          if (\$54 ) begin
            \$83  = 1'h1;
          end
          if (\$58 ) begin
            \$83  = \$60 ;
          end
        end
    endcase
    if (rst) begin
      \$83  = 1'h0;
    end
  end
  always @* begin
    if (\$auto$verilog_backend.cc:2542:dump_module$1 ) begin end
    \$84  = expected__addr;
    casez (fsm_state)
      3'h0:
          /* empty */;
      3'h2:
          /* empty */;
      3'h1:
          /* empty */;
      3'h4:
          if (\$58 ) begin
            \$84  = \$59 [4:0];
          end
    endcase
    if (rst) begin
      \$84  = 5'h00;
    end
  end
  always @* begin
    if (\$auto$verilog_backend.cc:2542:dump_module$1 ) begin end
    \$85  = passed;
    casez (fsm_state)
      3'h0:
          /* empty */;
      3'h2:
          /* empty */;
      3'h1:
          /* empty */;
      3'h4:
          if (\$58 ) begin
            \$85  = \$64 ;
          end
    endcase
    if (rst) begin
      \$85  = 1'h0;
    end
  end
  always @* begin
    if (\$auto$verilog_backend.cc:2542:dump_module$1 ) begin end
    \$12  = 7'h00;
    casez (\$signal )
      3'h0:
          \$12  = 7'h00;
      3'h1:
          \$12  = { 6'h01, passed };
      3'h2:
          \$12  = 7'h61;
      3'h3:
          \$12  = 7'h47;
      3'h4:
          \$12  = 7'h13;
      3'h5:
          \$12  = 7'h15;
      3'h6:
          \$12  = 7'h19;
    endcase
  end
  always @* begin
    if (\$auto$verilog_backend.cc:2542:dump_module$1 ) begin end
    \$13  = 7'h00;
    casez (\$signal )
      3'h0:
          \$13  = 7'h00;
      3'h1:
          \$13  = \$signal$26 [6:0];
      3'h2:
          \$13  = \$signal$26 [13:7];
      3'h3:
          \$13  = { 5'h00, \$signal$26 [15:14] };
    endcase
  end
  assign line = rx;
  assign \line$7  = tx;
  assign data = w_data;
  assign valid = w_en;
  assign tested = expected__addr;
  assign expired = 1'h0;
  assign \$10 [6:0] = { 4'h0, \$signal$23  };
  assign \$10 [7] = 1'h1;
  assign \$65  = 2'h0;
endmodule

module \board.receiver (clk, rst, data, valid, line);
  reg \$auto$verilog_backend.cc:2542:dump_module$2  = 0;
  input clk;
  wire clk;
  input rst;
  wire rst;
  output [7:0] data;
  reg [7:0] data = 8'h00;
  output valid;
  reg valid;
  input line;
  wire line;
  wire \$1 ;
  wire \$10 ;
  wire \$11 ;
  wire \$12 ;
  reg [1:0] \$13 ;
  reg [3:0] \$14 ;
  reg [7:0] \$15 ;
  wire \$2 ;
  wire \$3 ;
  wire [4:0] \$4 ;
  wire [2:0] \$5 ;
  wire [4:0] \$6 ;
  wire \$7 ;
  wire \$8 ;
  wire \$9 ;
  reg [1:0] \$signal  = 2'h0;
  wire \$signal$4 ;
  reg [3:0] left = 4'h0;
  assign \$1  = ! left;
  assign \$2  = | \$signal ;
  assign \$3  = ~ \$signal$4 ;
  assign \$4  = \$3  * 4'ha;
  assign \$5  = \$signal  - 1'h1;
  assign \$6  = left - 1'h1;
  assign \$7  = left == 4'ha;
  assign \$8  = \$7  & \$signal$4 ;
  assign \$9  = ! left;
  assign \$10  = | \$signal ;
  assign \$11  = left == 1'h1;
  assign \$12  = \$11  & \$signal$4 ;
  always @(posedge clk)
    \$signal  <= \$13 ;
  always @(posedge clk)
    left <= \$14 ;
  always @(posedge clk)
    data <= \$15 ;
  \board.receiver.synchronizer  synchronizer (
    .clk(clk),
    .line(line),
    .rst(rst),
    .stage1(\$signal$4 )
  );
  always @* begin
    if (\$auto$verilog_backend.cc:2542:dump_module$2 ) begin end
    (* full_case = 1 *)
    if (\$1 ) begin
      \$13  = 2'h1;
    end else if (\$2 ) begin
      \$13  = \$5 [1:0];
    end else begin
      \$13  = 2'h3;
    end
    if (rst) begin
      \$13  = 2'h0;
    end
  end
  always @* begin
    if (\$auto$verilog_backend.cc:2542:dump_module$2 ) begin end
    \$14  = left;
    (* full_case = 1 *)
    if (\$1 ) begin
      \$14  = \$4 [3:0];
    end else if (\$2 ) begin
    end else begin
      \$14  = \$6 [3:0];
      if (\$8 ) begin
        \$14  = 4'h0;
      end
    end
    if (rst) begin
      \$14  = 4'h0;
    end
  end
  always @* begin
    if (\$auto$verilog_backend.cc:2542:dump_module$2 ) begin end
    \$15  = data;
    (* full_case = 1 *)
    if (\$1 ) begin
    end else if (\$2 ) begin
    end else begin
      \$15  = { \$signal$4 , data[7:1] };
    end
    if (rst) begin
      \$15  = 8'h00;
    end
  end
  always @* begin
    if (\$auto$verilog_backend.cc:2542:dump_module$2 ) begin end
    valid = 1'h0;
    (* full_case = 1 *)
    if (\$9 ) begin
    end else if (\$10 ) begin
    end else begin
      valid = \$12 ;
    end
  end
endmodule

module \board.receiver.synchronizer (clk, rst, stage1, line);
  input clk;
  wire clk;
  input rst;
  wire rst;
  output stage1;
  reg stage1 = 1'h1;
  input line;
  wire line;
  (* init = 1'h1 *)
  wire \$signal ;
  reg stage0 = 1'h1;
  always @(posedge clk)
    stage0 <= line;
  always @(posedge clk)
    stage1 <= stage0;
  assign \$signal  = stage1;
endmodule

module \board.requests (rst, r_data, r_en, w_port__data, w_en, r_rdy, clk);
  reg \$auto$verilog_backend.cc:2542:dump_module$3  = 0;
  input rst;
  wire rst;
  output [7:0] r_data;
  wire [7:0] r_data;
  input r_en;
  wire r_en;
  input [7:0] w_port__data;
  wire [7:0] w_port__data;
  input w_en;
  wire w_en;
  output r_rdy;
  reg r_rdy = 1'h0;
  input clk;
  wire clk;
  wire \$1 ;
  wire \$10 ;
  wire \$11 ;
  wire \$12 ;
  wire \$13 ;
  wire \$14 ;
  wire \$15 ;
  wire [9:0] \$16 ;
  wire \$17 ;
  wire \$18 ;
  wire \$19 ;
  wire \$2 ;
  wire \$20 ;
  wire \$21 ;
  wire \$22 ;
  wire [9:0] \$23 ;
  wire \$24 ;
  wire \$25 ;
  wire \$26 ;
  reg [7:0] \$27 ;
  reg [7:0] \$28 ;
  reg [8:0] \$29 ;
  wire [9:0] \$3 ;
  reg \$30 ;
  wire \$4 ;
  wire [8:0] \$5 ;
  wire \$6 ;
  wire \$7 ;
  wire \$8 ;
  wire [8:0] \$9 ;
  (* init = 8'h00 *)
  wire [7:0] consume;
  reg [8:0] inner_level = 9'h000;
  wire inner_r_rdy;
  wire [8:0] level;
  (* init = 8'h00 *)
  wire [7:0] produce;
  wire [8:0] r_level;
  reg [7:0] r_port__addr = 8'h00;
  wire [7:0] r_port__data;
  wire r_port__en;
  wire [7:0] w_data;
  wire [8:0] w_level;
  reg [7:0] w_port__addr = 8'h00;
  wire w_port__en;
  wire w_rdy;
  reg [7:0] storage [255:0];
  initial begin
    storage[0] = 8'h00;
    storage[1] = 8'h00;
    storage[2] = 8'h00;
    storage[3] = 8'h00;
    storage[4] = 8'h00;
    storage[5] = 8'h00;
    storage[6] = 8'h00;
    storage[7] = 8'h00;
    storage[8] = 8'h00;
    storage[9] = 8'h00;
    storage[10] = 8'h00;
    storage[11] = 8'h00;
    storage[12] = 8'h00;
    storage[13] = 8'h00;
    storage[14] = 8'h00;
    storage[15] = 8'h00;
    storage[16] = 8'h00;
    storage[17] = 8'h00;
    storage[18] = 8'h00;
    storage[19] = 8'h00;
    storage[20] = 8'h00;
    storage[21] = 8'h00;
    storage[22] = 8'h00;
    storage[23] = 8'h00;
    storage[24] = 8'h00;
    storage[25] = 8'h00;
    storage[26] = 8'h00;
    storage[27] = 8'h00;
    storage[28] = 8'h00;
    storage[29] = 8'h00;
    storage[30] = 8'h00;
    storage[31] = 8'h00;
    storage[32] = 8'h00;
    storage[33] = 8'h00;
    storage[34] = 8'h00;
    storage[35] = 8'h00;
    storage[36] = 8'h00;
    storage[37] = 8'h00;
    storage[38] = 8'h00;
    storage[39] = 8'h00;
    storage[40] = 8'h00;
    storage[41] = 8'h00;
    storage[42] = 8'h00;
    storage[43] = 8'h00;
    storage[44] = 8'h00;
    storage[45] = 8'h00;
    storage[46] = 8'h00;
    storage[47] = 8'h00;
    storage[48] = 8'h00;
    storage[49] = 8'h00;
    storage[50] = 8'h00;
    storage[51] = 8'h00;
    storage[52] = 8'h00;
    storage[53] = 8'h00;
    storage[54] = 8'h00;
    storage[55] = 8'h00;
    storage[56] = 8'h00;
    storage[57] = 8'h00;
    storage[58] = 8'h00;
    storage[59] = 8'h00;
    storage[60] = 8'h00;
    storage[61] = 8'h00;
    storage[62] = 8'h00;
    storage[63] = 8'h00;
    storage[64] = 8'h00;
    storage[65] = 8'h00;
    storage[66] = 8'h00;
    storage[67] = 8'h00;
    storage[68] = 8'h00;
    storage[69] = 8'h00;
    storage[70] = 8'h00;
    storage[71] = 8'h00;
    storage[72] = 8'h00;
    storage[73] = 8'h00;
    storage[74] = 8'h00;
    storage[75] = 8'h00;
    storage[76] = 8'h00;
    storage[77] = 8'h00;
    storage[78] = 8'h00;
    storage[79] = 8'h00;
    storage[80] = 8'h00;
    storage[81] = 8'h00;
    storage[82] = 8'h00;
    storage[83] = 8'h00;
    storage[84] = 8'h00;
    storage[85] = 8'h00;
    storage[86] = 8'h00;
    storage[87] = 8'h00;
    storage[88] = 8'h00;
    storage[89] = 8'h00;
    storage[90] = 8'h00;
    storage[91] = 8'h00;
    storage[92] = 8'h00;
    storage[93] = 8'h00;
    storage[94] = 8'h00;
    storage[95] = 8'h00;
    storage[96] = 8'h00;
    storage[97] = 8'h00;
    storage[98] = 8'h00;
    storage[99] = 8'h00;
    storage[100] = 8'h00;
    storage[101] = 8'h00;
    storage[102] = 8'h00;
    storage[103] = 8'h00;
    storage[104] = 8'h00;
    storage[105] = 8'h00;
    storage[106] = 8'h00;
    storage[107] = 8'h00;
    storage[108] = 8'h00;
    storage[109] = 8'h00;
    storage[110] = 8'h00;
    storage[111] = 8'h00;
    storage[112] = 8'h00;
    storage[113] = 8'h00;
    storage[114] = 8'h00;
    storage[115] = 8'h00;
    storage[116] = 8'h00;
    storage[117] = 8'h00;
    storage[118] = 8'h00;
    storage[119] = 8'h00;
    storage[120] = 8'h00;
    storage[121] = 8'h00;
    storage[122] = 8'h00;
    storage[123] = 8'h00;
    storage[124] = 8'h00;
    storage[125] = 8'h00;
    storage[126] = 8'h00;
    storage[127] = 8'h00;
    storage[128] = 8'h00;
    storage[129] = 8'h00;
    storage[130] = 8'h00;
    storage[131] = 8'h00;
    storage[132] = 8'h00;
    storage[133] = 8'h00;
    storage[134] = 8'h00;
    storage[135] = 8'h00;
    storage[136] = 8'h00;
    storage[137] = 8'h00;
    storage[138] = 8'h00;
    storage[139] = 8'h00;
    storage[140] = 8'h00;
    storage[141] = 8'h00;
    storage[142] = 8'h00;
    storage[143] = 8'h00;
    storage[144] = 8'h00;
    storage[145] = 8'h00;
    storage[146] = 8'h00;
    storage[147] = 8'h00;
    storage[148] = 8'h00;
    storage[149] = 8'h00;
    storage[150] = 8'h00;
    storage[151] = 8'h00;
    storage[152] = 8'h00;
    storage[153] = 8'h00;
    storage[154] = 8'h00;
    storage[155] = 8'h00;
    storage[156] = 8'h00;
    storage[157] = 8'h00;
    storage[158] = 8'h00;
    storage[159] = 8'h00;
    storage[160] = 8'h00;
    storage[161] = 8'h00;
    storage[162] = 8'h00;
    storage[163] = 8'h00;
    storage[164] = 8'h00;
    storage[165] = 8'h00;
    storage[166] = 8'h00;
    storage[167] = 8'h00;
    storage[168] = 8'h00;
    storage[169] = 8'h00;
    storage[170] = 8'h00;
    storage[171] = 8'h00;
    storage[172] = 8'h00;
    storage[173] = 8'h00;
    storage[174] = 8'h00;
    storage[175] = 8'h00;
    storage[176] = 8'h00;
    storage[177] = 8'h00;
    storage[178] = 8'h00;
    storage[179] = 8'h00;
    storage[180] = 8'h00;
    storage[181] = 8'h00;
    storage[182] = 8'h00;
    storage[183] = 8'h00;
    storage[184] = 8'h00;
    storage[185] = 8'h00;
    storage[186] = 8'h00;
    storage[187] = 8'h00;
    storage[188] = 8'h00;
    storage[189] = 8'h00;
    storage[190] = 8'h00;
    storage[191] = 8'h00;
    storage[192] = 8'h00;
    storage[193] = 8'h00;
    storage[194] = 8'h00;
    storage[195] = 8'h00;
    storage[196] = 8'h00;
    storage[197] = 8'h00;
    storage[198] = 8'h00;
    storage[199] = 8'h00;
    storage[200] = 8'h00;
    storage[201] = 8'h00;
    storage[202] = 8'h00;
    storage[203] = 8'h00;
    storage[204] = 8'h00;
    storage[205] = 8'h00;
    storage[206] = 8'h00;
    storage[207] = 8'h00;
    storage[208] = 8'h00;
    storage[209] = 8'h00;
    storage[210] = 8'h00;
    storage[211] = 8'h00;
    storage[212] = 8'h00;
    storage[213] = 8'h00;
    storage[214] = 8'h00;
    storage[215] = 8'h00;
    storage[216] = 8'h00;
    storage[217] = 8'h00;
    storage[218] = 8'h00;
    storage[219] = 8'h00;
    storage[220] = 8'h00;
    storage[221] = 8'h00;
    storage[222] = 8'h00;
    storage[223] = 8'h00;
    storage[224] = 8'h00;
    storage[225] = 8'h00;
    storage[226] = 8'h00;
    storage[227] = 8'h00;
    storage[228] = 8'h00;
    storage[229] = 8'h00;
    storage[230] = 8'h00;
    storage[231] = 8'h00;
    storage[232] = 8'h00;
    storage[233] = 8'h00;
    storage[234] = 8'h00;
    storage[235] = 8'h00;
    storage[236] = 8'h00;
    storage[237] = 8'h00;
    storage[238] = 8'h00;
    storage[239] = 8'h00;
    storage[240] = 8'h00;
    storage[241] = 8'h00;
    storage[242] = 8'h00;
    storage[243] = 8'h00;
    storage[244] = 8'h00;
    storage[245] = 8'h00;
    storage[246] = 8'h00;
    storage[247] = 8'h00;
    storage[248] = 8'h00;
    storage[249] = 8'h00;
    storage[250] = 8'h00;
    storage[251] = 8'h00;
    storage[252] = 8'h00;
    storage[253] = 8'h00;
    storage[254] = 8'h00;
    storage[255] = 8'h00;
  end
  always @(posedge clk) begin
    if (w_port__en)
      storage[w_port__addr] <= w_port__data;
  end
  reg [7:0] _0_;
  always @(posedge clk) begin
    if (r_port__en) begin
      _0_ <= storage[r_port__addr];
    end
  end
  assign r_data = _0_;
  assign w_rdy = inner_level != 9'h100;
  assign inner_r_rdy = | inner_level;
  assign w_port__en = w_rdy & w_en;
  assign \$1  = ~ r_rdy;
  assign \$2  = \$1  | r_en;
  assign r_port__en = inner_r_rdy & \$2 ;
  assign \$3  = inner_level + r_rdy;
  assign \$4  = w_rdy & w_en;
  assign \$5  = w_port__addr + 1'h1;
  assign \$6  = ~ r_rdy;
  assign \$7  = \$6  | r_en;
  assign \$8  = inner_r_rdy & \$7 ;
  assign \$9  = r_port__addr + 1'h1;
  assign \$10  = w_rdy & w_en;
  assign \$11  = ~ r_rdy;
  assign \$12  = \$11  | r_en;
  assign \$13  = inner_r_rdy & \$12 ;
  assign \$14  = ~ \$13 ;
  assign \$15  = \$10  & \$14 ;
  assign \$16  = inner_level + 1'h1;
  assign \$17  = ~ r_rdy;
  assign \$18  = \$17  | r_en;
  assign \$19  = inner_r_rdy & \$18 ;
  assign \$20  = w_rdy & w_en;
  assign \$21  = ~ \$20 ;
  assign \$22  = \$19  & \$21 ;
  assign \$23  = inner_level - 1'h1;
  assign \$24  = ~ r_rdy;
  assign \$25  = \$24  | r_en;
  assign \$26  = inner_r_rdy & \$25 ;
  always @(posedge clk)
    w_port__addr <= \$27 ;
  always @(posedge clk)
    r_port__addr <= \$28 ;
  always @(posedge clk)
    inner_level <= \$29 ;
  always @(posedge clk)
    r_rdy <= \$30 ;
  always @* begin
    if (\$auto$verilog_backend.cc:2542:dump_module$3 ) begin end
    \$27  = w_port__addr;
    if (\$4 ) begin
      \$27  = \$5 [7:0];
    end
    if (rst) begin
      \$27  = 8'h00;
    end
  end
  always @* begin
    if (\$auto$verilog_backend.cc:2542:dump_module$3 ) begin end
    \$28  = r_port__addr;
    if (\$8 ) begin
      \$28  = \$9 [7:0];
    end
    if (rst) begin
      \$28  = 8'h00;
    end
  end
  always @* begin
    if (\$auto$verilog_backend.cc:2542:dump_module$3 ) begin end
    \$29  = inner_level;
    if (\$15 ) begin
      \$29  = \$16 [8:0];
    end
    if (\$22 ) begin
      \$29  = \$23 [8:0];
    end
    if (rst) begin
      \$29  = 9'h000;
    end
  end
  always @* begin
    if (\$auto$verilog_backend.cc:2542:dump_module$3 ) begin end
    \$30  = r_rdy;
    if (\$26 ) begin
      \$30  = 1'h1;
    end else if (r_en) begin
      \$30  = 1'h0;
    end
    if (rst) begin
      \$30  = 1'h0;
    end
  end
  assign w_level = \$3 [8:0];
  assign level = \$3 [8:0];
  assign r_level = \$3 [8:0];
  assign produce = w_port__addr;
  assign w_data = w_port__data;
  assign consume = r_port__addr;
  assign r_port__data = r_data;
endmodule

module \board.transmitter (rst, bytes__ready, bytes__valid, bytes__payload, line, clk);
  reg \$auto$verilog_backend.cc:2542:dump_module$4  = 0;
  input rst;
  wire rst;
  output bytes__ready;
  wire bytes__ready;
  input bytes__valid;
  wire bytes__valid;
  input [7:0] bytes__payload;
  wire [7:0] bytes__payload;
  output line;
  reg line = 1'h1;
  input clk;
  wire clk;
  wire \$1 ;
  wire \$2 ;
  wire [2:0] \$3 ;
  wire [4:0] \$4 ;
  reg [1:0] \$5 ;
  reg [7:0] \$6 ;
  reg \$7 ;
  reg [3:0] \$8 ;
  reg [3:0] \$signal  = 4'h0;
  reg [1:0] \$signal$4  = 2'h0;
  reg [7:0] waiting = 8'h00;
  assign \$1  = ! \$signal ;
  assign \$2  = | \$signal$4 ;
  assign \$3  = \$signal$4  - 1'h1;
  assign \$4  = \$signal  - 1'h1;
  always @(posedge clk)
    \$signal$4  <= \$5 ;
  always @(posedge clk)
    waiting <= \$6 ;
  always @(posedge clk)
    line <= \$7 ;
  always @(posedge clk)
    \$signal  <= \$8 ;
  assign bytes__ready = ! \$signal ;
  always @* begin
    if (\$auto$verilog_backend.cc:2542:dump_module$4 ) begin end
    (* full_case = 1 *)
    if (\$1 ) begin
      \$5  = 2'h3;
    end else if (\$2 ) begin
      \$5  = \$3 [1:0];
    end else begin
      \$5  = 2'h3;
    end
    if (rst) begin
      \$5  = 2'h0;
    end
  end
  always @* begin
    if (\$auto$verilog_backend.cc:2542:dump_module$4 ) begin end
    \$6  = waiting;
    (* full_case = 1 *)
    if (\$1 ) begin
      \$6  = bytes__payload;
    end else if (\$2 ) begin
    end else begin
      \$6  = { 1'h1, waiting[7:1] };
    end
    if (rst) begin
      \$6  = 8'h00;
    end
  end
  always @* begin
    if (\$auto$verilog_backend.cc:2542:dump_module$4 ) begin end
    \$7  = line;
    (* full_case = 1 *)
    if (\$1 ) begin
      if (bytes__valid) begin
        \$7  = 1'h0;
      end
    end else if (\$2 ) begin
    end else begin
      \$7  = waiting[0];
    end
    if (rst) begin
      \$7  = 1'h1;
    end
  end
  always @* begin
    if (\$auto$verilog_backend.cc:2542:dump_module$4 ) begin end
    \$8  = \$signal ;
    (* full_case = 1 *)
    if (\$1 ) begin
      if (bytes__valid) begin
        \$8  = 4'ha;
      end
    end else if (\$2 ) begin
    end else begin
      \$8  = \$4 [3:0];
    end
    if (rst) begin
      \$8  = 4'h0;
    end
  end
endmodule
