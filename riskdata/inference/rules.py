"""The rules that a model is to keep: directions in factors, an offset and fixed relativities."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from riskdata.errors import ColumnSettingError
from riskdata.inference.data_settings import DataSettings
from riskdata.inference.infer import SchemaConfig
from riskdata.notation import number
from riskdata.schema import CategoricalFeature, Feature, Rule, Schema
from riskdata.table import Table
from riskdata.text import fold, show, show_all, suggest
from tailquote.messages import mention


@dataclass(frozen=True)
class StatedRules:
    """The rules as the settings give them, before the factors are known."""

    rules: Sequence[Rule]

    @classmethod
    def of(cls, settings: DataSettings, table: Table) -> "StatedRules":
        rules: dict[str, Rule] = {}
        for rule in _stated(settings, table):
            if (other := rules.setdefault(rule.factor, rule)) != rule:
                raise ColumnSettingError(
                    f"{show(rule.factor)} can't be under both {mention(other.kind)} and "
                    f"{mention(rule.kind)}. Choose one."
                )
        directed = {each.factor for each in rules.values() if each.sign}
        for name in {*map(table.resolve, settings.order)} - directed:
            raise ColumnSettingError(
                f"{show(name)} has an order, but is under neither {mention('increasing')} nor "
                f"{mention('decreasing')}."
            )
        return cls(list(rules.values()))

    @property
    def offsets(self) -> list[str]:
        return [each.factor for each in self.rules if each.kind == "offset"]

    def reading_levels(self, config: SchemaConfig) -> SchemaConfig:
        """The config, with each factor whose levels a rule lists as categorical."""
        listed = (each.factor for each in self.rules if each.levels)
        return config.model_copy(update={"categorical": (*config.categorical, *listed)})

    def added_to(self, schema: Schema) -> Schema:
        features, rules = {each.name: each for each in schema.features}, []
        for rule in self.rules:
            feature = _ruled_feature(rule, features, schema)
            if feature.kind == "categorical":
                features[rule.factor], rule = _with_levels(feature, rule)
            rules.append(rule)
        return schema.model_copy(update={"features": (*features.values(),), "rules": (*rules,)})


def _stated(settings: DataSettings, table: Table) -> Iterator[Rule]:
    orders = {table.resolve(name): levels for name, levels in settings.order.items()}
    for kind in ("increasing", "decreasing"):
        for text in getattr(settings, kind):
            name, _, listed = (text, "", "") if text in table.columns else text.partition("=")
            factor = table.resolve(name.strip())
            levels = filter(None, map(str.strip, listed.split(" < " if " < " in listed else "<")))
            yield Rule(factor=factor, kind=kind, levels=tuple(levels) or orders.get(factor, ()))
    if settings.offset is not None:
        yield Rule(factor=table.resolve(settings.offset), kind="offset")
    for name, given in settings.relativities.items():
        own = {"levels": tuple(given), "relativities": tuple(given.values())}
        yield Rule.model_validate({"factor": table.resolve(name), "kind": "relativities", **own})


def _ruled_feature(rule: Rule, features: Mapping[str, Feature], schema: Schema) -> Feature:
    start = f"{mention(rule.kind)} names {show(rule.factor)}"
    if (feature := features.get(rule.factor)) is None:
        why = "".join(f": it is {x.reason}" for x in schema.left_out if x.name == rule.factor)
        raise ColumnSettingError(
            f"{start}, which is not a rating factor{why}. Add it to {mention('features')}."
        )
    if feature.kind == "numeric" and rule.sign:
        if feature.unit == "date" or feature.minimum == feature.maximum:
            what = "a trend" if feature.unit == "date" else "the same in every row"
            raise ColumnSettingError(f"{start}, which is {what}. Leave it out there.")
        if rule.factor == schema.sum_insured and rule.sign < 0:
            raise ColumnSettingError(f"{start}, but a higher sum insured always lets claims grow.")
    return feature


def _with_levels(feature: CategoricalFeature, rule: Rule) -> tuple[Feature, Rule]:
    """The factor with a code for each of the rule's levels, and the rule as it spells them."""
    own = (*feature.levels, *feature.pooled)
    listed = rule.levels or _in_order_of_number(feature.name, own, rule)
    spellings = {} if feature.case_sensitive else {fold(level): level for level in own}
    listed = tuple(spellings.get(fold(level), level) for level in listed)
    start = f"{mention(rule.kind)}, for {show(feature.name)},"
    if absent := [level for level in own if level not in set(listed)]:
        raise ColumnSettingError(
            f"{start} must list every level, and lacks {show_all(absent)}."
            f"{suggest(absent[0], sorted({*listed} - {*own}))}"
        )
    if len(set(listed)) < len(listed):
        raise ColumnSettingError(f"{start} lists a level twice.")
    if feature.nullable and rule.relativities:
        raise ColumnSettingError(f"{start} can't price the rows that have no level. Give them one.")
    changes = {"pooled": (), "pool_shares_code": False, "has_spare_code": False}
    levels = tuple(dict.fromkeys((*own, *listed)))
    return (
        feature.model_copy(update={"levels": levels, **changes}),
        rule.model_copy(update={"levels": listed}),
    )


def _in_order_of_number(name: str, levels: Sequence[str], rule: Rule) -> list[str]:
    numbers = {level: x for level in levels if (x := number(level)) is not None}
    if len(numbers) < len(levels):
        example = mention(rule.kind, [f"{name}={' < '.join(levels[:3])}"])
        raise ColumnSettingError(
            f"The levels of {show(name)} have no order. State it from first to last, as in "
            f"{example}."
        )
    return sorted(levels, key=numbers.__getitem__)
