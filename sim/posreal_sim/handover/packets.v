  // Sends the words of the lines from `first` to before `last` as one packet.
  task send_packet(input integer first, last);
    integer line, idle;
    begin
      line = first;
      idle = 0;
      s_axis_config_tvalid = 1;
      while (line < last) begin
        s_axis_config_tdata = vectors[line];
        s_axis_config_tlast = line == last - 1;
        #1 idle = s_axis_config_tready === 1 ? 0 : idle + 1;
        if (idle == 0) line = line + 1;
        if (idle > PATIENCE) fail("the configuration port hangs");
        clock_edge;
      end
      s_axis_config_tvalid = 0;
    end
  endtask
