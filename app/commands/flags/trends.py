"""The option by which the pricing commands project a trend."""

from typing import Annotated

import typer

ProjectTrend = Annotated[
    bool,
    typer.Option("--project-trend", help="Price dates past the data along the model's trend."),
]
