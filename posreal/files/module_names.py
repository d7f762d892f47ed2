"""Module names that every Verilog tool accepts."""

from __future__ import annotations

import re
import unicodedata

from posreal.base.errors import InputError

MAX_LENGTH = 100
_MAX_STEM_LENGTH = MAX_LENGTH - 10  # leaves room for a prefix
_IDENTIFIER = re.compile(rf"[A-Za-z_]\w{{0,{MAX_LENGTH - 1}}}", re.ASCII)

# Those of IEEE 1364-2005 and of IEEE 1800-2017, since many tools read a .v file as SystemVerilog.
_KEYWORDS = """
    accept_on alias always always_comb always_ff always_latch and assert assign assume automatic before begin bind bins
    binsof bit break buf bufif0 bufif1 byte case casex casez cell chandle checker class clocking cmos config const
    constraint context continue cover covergroup coverpoint cross deassign default defparam design disable dist do edge
    else end endcase endchecker endclass endclocking endconfig endfunction endgenerate endgroup endinterface endmodule
    endpackage endprimitive endprogram endproperty endsequence endspecify endtable endtask enum event eventually expect
    export extends extern final first_match for force foreach forever fork forkjoin function generate genvar global
    highz0 highz1 if iff ifnone ignore_bins illegal_bins implements implies import incdir include initial inout input
    inside instance int integer interconnect interface intersect join join_any join_none large let liblist library
    local localparam logic longint macromodule matches medium modport module nand negedge nettype new nexttime nmos nor
    noshowcancelled not notif0 notif1 null or output package packed parameter pmos posedge primitive priority program
    property protected pull0 pull1 pulldown pullup pulsestyle_ondetect pulsestyle_onevent pure rand randc randcase
    randsequence rcmos real realtime ref reg reject_on release repeat restrict return rnmos rpmos rtran rtranif0
    rtranif1 s_always s_eventually s_nexttime s_until s_until_with scalared sequence shortint shortreal showcancelled
    signed small soft solve specify specparam static string strong strong0 strong1 struct super supply0 supply1
    sync_accept_on sync_reject_on table tagged task this throughout time timeprecision timeunit tran tranif0 tranif1
    tri tri0 tri1 triand trior trireg type typedef union unique unique0 unsigned until until_with untyped use uwire var
    vectored virtual void wait wait_order wand weak weak0 weak1 while wildcard wire with within wor xnor xor
    bool mailbox process semaphore std wone wreal
"""
KEYWORDS = frozenset(_KEYWORDS.split())
# Verilator refuses a top module that is named like one of its ports.
PORTS = frozenset(
    {
        "clk",
        "rst",
        "expired",
        "s_axis_tdata",
        "s_axis_tvalid",
        "s_axis_tready",
        "m_axis_tdata",
        "m_axis_tvalid",
        "m_axis_tready",
    }
)
# Only a core with several channels has it, and any other may bear its name.
CHANNEL_PORT = "m_axis_tlast"
# The same goes for these, of a tunable core.
CONFIG_PORTS = ("s_axis_config_tdata", "s_axis_config_tvalid", "s_axis_config_tready", "s_axis_config_tlast")
_RESERVED = KEYWORDS | PORTS


def check_module_name(name: str) -> None:
    """Raise `InputError`, with a name that would do, unless this one does."""
    if not isinstance(name, str) or not _IDENTIFIER.fullmatch(name):
        raise InputError(
            f"the name {name!r:.40} is not a Verilog identifier: use up to {MAX_LENGTH} letters, digits and "
            f"underscores, with no digit first, such as {module_name(str(name))}"
        )
    if name in _RESERVED:
        kind = "a Verilog keyword" if name in KEYWORDS else "one of the module's ports"
        raise InputError(f"the name {name!r} is {kind}; choose another, such as {module_name(name)}")


def default_module_name(state: str) -> str:
    """It follows the option and not the core that wins, so that it is known before the build."""
    return "positive_filter" if state == "positive" else "posreal_filter"


def module_name(title: str, state: str = "positive") -> str:
    """The usable name that is nearest to any text."""
    without_accents = unicodedata.normalize("NFKD", title).encode("ascii", "ignore").decode()
    words = re.findall(r"[A-Za-z0-9]+", without_accents)
    stem = "_".join(words)[:_MAX_STEM_LENGTH].rstrip("_")
    if not stem:
        return default_module_name(state)
    if stem[0].isdigit() or stem in _RESERVED:
        return f"filter_{stem}"
    return stem
