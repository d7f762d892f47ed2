"""The claims about Hogenauer's decimator: each register is the model's operation, modulo its width."""

from __future__ import annotations

from collections.abc import Sequence

from posreal.datapath.cic import CicRegisters
from posreal.datapath.graph import Node

from .banks import BankClaims
from .counters import Phase
from .modular import modulo
from .properties import Motion, Properties, implies, number


def cic_claims(
    properties: Properties,
    node: Node,
    at_reset: CicRegisters,
    banks: BankClaims,
    source: str,
    motions: Sequence[Motion],
    phases: Sequence[Phase],
) -> None:
    """`source` has the node's width. The lists have an entry for each stage. That the wrapping cancels is not shown."""
    cic = node.cic
    last = cic.order - 1
    integrators = [f"{node.name}_integrator{stage}" for stage in range(cic.order)]
    combs = [f"{node.name}_comb{stage}" for stage in range(last)]
    widths = cic.widths(node.bits)
    feeding = zip([*integrators, *combs[:-1]], widths, cic.cuts[1:], strict=False)
    entering = [source, *(f"{name}[{width - 1}:{cut}]" for name, width, cut in feeding)]

    def follows(name: str, stage: int, value: str, reset_value: int | None) -> None:
        motion = motions[stage]
        following = f"{motion.enable} ? {value} : {name}"
        if reset_value is not None:
            following = f"{motion.reset} ? {number(reset_value)} : {following}"
        shadow = properties.shadow(name, widths[stage], following, reset_value or 0)
        meaning = f"{name} takes the {widths[stage]} low bits of its next value"
        properties.invariant(meaning, implies(motion.running, f"{name} == {shadow}"))

    # Sample 0 ends a block, so sample 1 starts the next.
    starts_block = f"({phases[last].count} == 1'd1)"
    is_emptied = implies(motions[last].running, f"{node.name}_new_block == {starts_block}")
    properties.invariant(f"{integrators[last]} is emptied after each block", is_emptied)
    for stage, name in enumerate(integrators):
        old = banks[name].turn
        kept = f"({starts_block} ? 1'd0 : {old})" if stage == last else old
        follows(name, stage, f"{kept} + {entering[stage]}", at_reset.integrators[stage])

    for comb, bias in enumerate(cic.comb_biases(node.value)):
        stage = cic.order + comb
        held = f"{node.name}_held{comb}"
        follows(held, stage, f"{modulo(bias, widths[stage])} - {entering[stage]}", at_reset.combs[comb])
        follows(combs[comb], stage, f"{entering[stage]} + {banks[held].turn}", None)

    result = f"({number(0, node.bits)} + {combs[-1]}) << {cic.dropped[-1]}"
    properties.lemma(f"{node.name} is the result of its last comb", f"{node.name} == ({result})", [])
