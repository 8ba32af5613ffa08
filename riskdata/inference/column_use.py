"""What training would use one column as."""

from dataclasses import dataclass, replace

from riskdata.inference.infer import SchemaConfig, infer_schema
from riskdata.schema import Feature
from riskdata.table import Table
from riskdata.text import show, show_all


@dataclass(frozen=True)
class ColumnUse:
    name: str
    use: str
    """`numeric`, `categorical`, `date`, `left out`, `refused`, or a role such as `target`."""
    detail: str
    feature: Feature | None = None


def use_as_factor(
    table: Table, column: str, is_named: bool, config: SchemaConfig
) -> tuple[ColumnUse, tuple[str, ...]]:
    """The column as if it were the table's only one, and the notes on it."""
    lists = {key: value for key, value in config if isinstance(value, tuple)}
    own = {
        key: tuple(x for x in names if table.resolve(x) == column) for key, names in lists.items()
    }
    schema = infer_schema(
        replace(table, frame=table.frame[column].to_frame()),
        features=[column] if is_named else None,
        config=config.model_copy(update=own),
    )
    if schema.left_out:
        return ColumnUse(column, "left out", schema.left_out[0].reason), schema.notes
    (feature,) = schema.features
    use: str = feature.kind
    if feature.kind == "numeric":
        ends = (feature.as_given(end) for end in (feature.minimum, feature.maximum))
        use = "date" if feature.unit == "date" else use
        detail = " to ".join(end if isinstance(end, str) else show(end) for end in ends)
    else:
        detail = show_all(feature.levels, most=6)
        detail += f"; rare levels pooled: {len(feature.pooled):,}" * bool(feature.pooled)
    return ColumnUse(
        column, use, detail + "; some missing" * feature.nullable, feature
    ), schema.notes
