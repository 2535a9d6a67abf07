"""Options that several commands share."""

from pathlib import Path
from typing import Annotated, Literal

import typer

Config = Annotated[Path, typer.Option(help="The plant file.")]
StartingConfig = Annotated[Path | None, typer.Option(help="A plant file, applied if it differs from the last start's.")]
Url = Annotated[str, typer.Option(help="The address of a running service. WEARCAST_TOKEN holds the token, if any.")]
LOCAL_URL = "http://127.0.0.1:8000"
Data = Annotated[Path, typer.Option(help="The folder that holds all history. It is created if missing.")]
Store = Annotated[
    Path | None, typer.Option("--data", help="The data folder. By default WEARCAST_DATABASE, or else wearcast-data.")
]
Host = Annotated[str, typer.Option(help="The address to listen on.")]
Port = Annotated[int, typer.Option(min=0, max=65535, help="The port to listen on; 0 takes any free one.")]
TlsCert = Annotated[Path | None, typer.Option(help="Serve HTTPS, with this PEM certificate.")]
TlsKey = Annotated[Path | None, typer.Option(help="Its key.")]
ExportFile = Annotated[Path, typer.Argument(metavar="FILE", help="An export: CSV, TSV, xlsx or JSON, long or wide.")]
_DOUBT = "Needed only where the file leaves it in doubt"
Tag = Annotated[str | None, typer.Option("--tag", "--asset", help="For a file that names no tag, or no asset.")]
DayFirst = Annotated[bool, typer.Option("--day-first", help="01/02 is 1 February.", rich_help_panel=_DOUBT)]
MonthFirst = Annotated[bool, typer.Option("--month-first", help="01/02 is 2 January.", rich_help_panel=_DOUBT)]
YearFirst = Annotated[bool, typer.Option("--year-first", help="26/01/02 is in 2026.", rich_help_panel=_DOUBT)]
Decimal = Annotated[Literal[".", ","] | None, typer.Option(help="The decimal mark.", rich_help_panel=_DOUBT)]
QualityDialect = Annotated[
    Literal["opc-da", "opc-ua", "wonderware", "ip21", "ignition", "sparkplug", "wincc"] | None,
    typer.Option("--quality", help="Whose quality codes it holds.", rich_help_panel=_DOUBT),
]
Encoding = Annotated[str | None, typer.Option(help="Such as cp1250.", rich_help_panel=_DOUBT)]
SheetName = Annotated[str | None, typer.Option("--sheet", help="By default, all.", rich_help_panel=_DOUBT)]
