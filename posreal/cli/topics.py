"""Help that lists a command's options under topics."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import click

OTHER_TOPIC = "Other options"


class CommandWithTopics(click.Command):
    """`topics` has the long names of the options under each heading."""

    def __init__(self, *arguments: Any, topics: Mapping[str, Sequence[str]], **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self._topics = topics

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        options = [parameter for parameter in self.get_params(ctx) if isinstance(parameter, click.Option)]
        records = {max(option.opts, key=len): option.get_help_record(ctx) for option in options}
        sections = {topic: [records.pop(name) for name in names] for topic, names in self._topics.items()}
        sections[OTHER_TOPIC] = list(records.values())
        for topic, rows in sections.items():
            with formatter.section(topic):
                formatter.write_dl([row for row in rows if row])
