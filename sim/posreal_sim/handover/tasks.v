  // A line of the vectors is a count, and the word that comes so many times in a row.
  reg [COUNT_BITS + WORD_BITS - 1:0] vectors [0:LINES];
  reg [31:0] noise = 1;
  integer now = 0;
  integer checked = 0;
  integer results = 0;  // since the last reset

  function integer count_at(input integer line);
    count_at = vectors[line][WORD_BITS +: COUNT_BITS];
  endfunction

  task stop(input has_failed);
    begin
`ifdef __ICARUS__
      $finish_and_return(has_failed);
`else
      if (has_failed) $stop;
      $finish(0);
`endif
      forever #1;
    end
  endtask

  task fail(input [8 * 80:1] cause);
    begin
      $display("FAIL: %0s, at clock %0d, after %0d results since a reset", cause, now, results);
      stop(1);
    end
  endtask

  task read_vectors;
    begin
      $readmemh(VECTORS, vectors);
      if (count_at(LINES) !== LINES) begin
        $display("FAIL: the vectors in %0s are missing, or are not those of this bench", VECTORS);
        stop(1);
      end
    end
  endtask

  // Inputs change while the clock is low, and outputs are read just before it rises.
  task clock_edge;
    begin
      clk = 1;
      #1 clk = 0;
      now = now + 1;
      noise = noise * 1664525 + 1013904223;  // of Numerical Recipes, so that all simulators draw alike
    end
  endtask

  task reset;
    begin
      rst = 1;
      #1 if (s_axis_tvalid && s_axis_tready !== 0) fail("s_axis_tready is high during a reset");
      clock_edge;
      rst = 0;
      s_axis_tvalid = 0;
      results = 0;
    end
  endtask

  // A reset of one clock, while the core is full of beats and at work.
  task interrupt;
    begin
      s_axis_tvalid = 1;
      s_axis_tdata = ~0;
      m_axis_tready = 0;
      repeat (DRAIN_CLOCKS) #1 clock_edge;
      m_axis_tready = 1;
      repeat (1 + CLOCKS_OF_A_SAMPLE / 2) #1 clock_edge;
      s_axis_tvalid = REFUSES_IN_RESET;
      reset;
    end
  endtask

  // Sends the words of the lines from `first_input` on, and expects those from `first_output` to before `last`.
  // At full rate, the last result is `due` so many clocks after the first beat.
  task play(input [8 * 60:1] name, input integer first_input, first_output, last, due);
    integer input_line, inputs_left, output_line, outputs_left, number, started, idle, pause;
    reg was_offered, takes, gives;
    begin
      input_line = first_input;
      inputs_left = count_at(input_line);
      output_line = first_output;
      outputs_left = count_at(output_line);
      number = 0;
      started = -1;
      idle = 0;
      pause = 0;
      was_offered = 0;
      while (input_line < first_output || output_line < last || idle < DRAIN_CLOCKS) begin
        // Each side stalls in one clock of eight, and the sink now and then for many.
        if (!s_axis_tvalid) begin
          s_axis_tvalid = input_line < first_output && (due != WITH_STALLS || noise[31:29] != 0);
          s_axis_tdata = s_axis_tvalid ? vectors[input_line] : ~s_axis_tdata;
        end
        if (pause > 0) pause = pause - 1;
        else if (noise[25:18] == 0) pause = LONGEST_STALL;
        m_axis_tready = due != WITH_STALLS || (noise[28:26] != 0 && pause == 0);
        #1;
        if (^{s_axis_tready, m_axis_tvalid} === 1'bx) fail("s_axis_tready or m_axis_tvalid is unknown");
        if (was_offered && !m_axis_tvalid) fail("a result went away before it was taken");
        if (m_axis_tvalid && output_line == last) fail("a result came that no sample asked for");
        if (m_axis_tvalid && m_axis_tdata !== vectors[output_line][OUTPUT_BITS - 1:0]) begin
          show_bad_sample(name, number, vectors[output_line]);
          stop(1);
        end
        check_flags;
        takes = s_axis_tvalid && s_axis_tready;
        gives = m_axis_tvalid && m_axis_tready;
        was_offered = m_axis_tvalid && !m_axis_tready;
        clock_edge;

        idle = takes || gives ? 0 : idle + 1;
        if (idle > PATIENCE) fail("the core hangs");
        if (takes) begin
          s_axis_tvalid = 0;
          if (started < 0) started = now;
          inputs_left = inputs_left - 1;
          if (inputs_left == 0) begin
            input_line = input_line + 1;
            inputs_left = count_at(input_line);
          end
        end
        if (gives) begin
          number = number + 1;
          results = results + 1;
          outputs_left = outputs_left - 1;
          if (outputs_left == 0) begin
            output_line = output_line + 1;
            outputs_left = count_at(output_line);
          end
          if (output_line == last && due != WITH_STALLS && now - started != due)
            fail("the latency or the rate is not as stated");
        end
      end
      checked = checked + number;
    end
  endtask
