"""`--help` with its flags under headings."""

from collections import defaultdict
from typing import Any

from typer.core import TyperCommand


class GroupedCommand(TyperCommand):
    """Typer shows the groups only in boxes, which cut long flags short on a narrow terminal."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        groups = defaultdict(list)
        for parameter in self.get_params(ctx):
            heading = getattr(parameter, "rich_help_panel", None)
            groups[heading or f"{parameter.param_type_name.title()}s"].append(parameter)
        for heading, parameters in groups.items():
            with formatter.section(heading):
                formatter.write_dl([parameter.get_help_record(ctx) for parameter in parameters])
