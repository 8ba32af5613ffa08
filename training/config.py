"""What to fit, and how: the command line's flags and the TOML file are both this."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

from pydantic import BaseModel, ConfigDict, Field, JsonValue, ValidationError

from riskdata.errors import ColumnSettingError
from riskdata.inference.data_settings import DataSettings
from riskdata.text import suggest
from tailquote.messages import mention
from training.errors import ConfigError
from training.fitting.options import Options, SeverityOptions
from training.kinds.base import Kind
from training.kinds.table import KINDS
from training.quantities import QUANTITIES, FamilyName, Quantity

_LEAST_BOOTSTRAP = 19

Section = TypeVar("Section", bound=BaseModel)


class TrainingConfig(DataSettings):
    """The settings of the data, which it inherits, and those of the fit."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, serialize_by_alias=True
    )

    target: str
    model: str = "auto"
    family: FamilyName | None = None
    bootstrap: Annotated[int, Field(ge=0, le=199)] = 0
    seed: Annotated[int, Field(ge=0, lt=2**32)] = 0
    device: Literal["auto", "cpu", "cuda"] = "auto"
    holdout: Annotated[float, Field(ge=0, le=0.5)] = 0.2
    holdout_by: str | None = None
    """A column of dates or numbers. The latest rows are held out, in place of a random share."""
    refit: bool = True
    options: dict[str, JsonValue] = Field(default_factory=dict)

    @property
    def kind(self) -> Kind:
        if self.model not in KINDS:
            raise ConfigError(
                f"There is no model kind {self.model!r}.{suggest(self.model, list(KINDS))} "
                f"The kinds are: {', '.join(KINDS)}."
            )
        return KINDS[self.model]

    @property
    def chosen_family(self) -> FamilyName:
        return self.family or self.kind.families[0]

    @property
    def quantity(self) -> Quantity:
        return QUANTITIES[self.chosen_family]

    def checked_options(self) -> Options:
        """The kind's options. Whatever would have no effect on this fit is refused by name."""
        family, families = self.chosen_family, self.kind.families
        if family not in families:
            raise ConfigError(
                f"{self.model} does not support {mention('family', family)}; "
                f"it takes {' or '.join(families)}."
            )
        if 0 < self.bootstrap < _LEAST_BOOTSTRAP:
            raise ConfigError(
                f"{mention('bootstrap')} must be {_LEAST_BOOTSTRAP} or more, to show a 5% tail."
            )
        if self.holdout_by is not None and not self.holdout:
            raise ConfigError(f"{mention('holdout_by')} needs a {mention('holdout')} above 0.")
        if self.date is not None and self.index is None and not self.develops:
            raise ConfigError(
                f"{mention('date')} needs {mention('index')} or {mention('develop')}. To use dates "
                "as a factor, give "
                f"{mention('trend')}."
            )
        if self.index is not None and self.factors.dates and not self.counts_claims:
            raise ConfigError(
                f"{mention('index')} can't be used with {mention('trend')}: one states the "
                "inflation, and the other estimates it. Choose one."
            )
        try:
            self.check_together()
        except ColumnSettingError as error:
            raise ConfigError(str(error)) from None
        self.quantity.check_settings(
            self, [x for x in self.options if x in SeverityOptions.own_names()]
        )
        # A kind that chooses among families needs to know whether the user has chosen for it.
        chosen = {"family": self.family} if "family" in self.kind.options.model_fields else {}
        if "family" in self.options:
            own = mention("family", self.options["family"])
            raise ConfigError(f"The family is not one of the options. Give it as {own}.")
        return _validated(self.kind.options, self.options | chosen, f"option of {self.model}")


def load_config(path: Path | None, flags: Mapping[str, Any]) -> TrainingConfig:
    """The file's settings, overridden by `flags`, in which a section is a nested mapping."""
    settings = read_settings(path)
    for name, value in flags.items():
        section = settings.get(name)
        both = isinstance(section, dict) and isinstance(value, Mapping)
        settings[name] = {**(section or {}), **value} if both else value
    if "target" not in settings:
        raise ConfigError(f"Name the column to model with {mention('target')}.")
    config = _validated(TrainingConfig, settings, "setting")
    config.checked_options()
    return config


def parse_option(text: str) -> tuple[str, Any]:
    """Split `name=value`. The value is read as TOML, or failing that as plain text."""
    name, equals, value = (part.strip() for part in text.partition("="))
    if not equals or not name:
        raise ConfigError(f"An option is written name=value, such as components=3; got {text!r}.")
    try:
        return name, tomllib.loads(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError:
        return name, value


def read_settings(path: Path | None) -> dict[str, Any]:
    """A config file as it is written."""
    if path is None:
        return {}
    try:
        return tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise ConfigError(f"Can't read the config {path}: {error.strerror}.") from None
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise ConfigError(f"The config {path} is not valid TOML in UTF-8: {error}.") from None


def _validated(section: type[Section], values: Mapping[str, Any], noun: str) -> Section:
    try:
        return section.model_validate(values)
    except ValidationError as error:
        faults = error.errors()
    first = faults[0]
    if not first["loc"]:
        raise ConfigError(f"{first['msg'].removeprefix('Value error, ')}.")
    name = str(first["loc"][0])
    if first["type"] == "extra_forbidden" and len(first["loc"]) == 1:
        known = sorted(field.alias or key for key, field in section.model_fields.items())
        raise ConfigError(
            f"{name!r} is no {noun}.{suggest(name, known)} Choose from: {', '.join(known)}."
        )
    if isinstance(values.get(name), Mapping) and len(first["loc"]) > 1:
        place = f"{'reading' if name == 'file' else name}.{first['loc'][1]}"
        raise ConfigError(f"{mention(place)} can't be {first['input']!r}: {first['msg']}.")
    rules = dict.fromkeys(
        f["msg"]
        .removeprefix("Input ")
        .removeprefix("Value error, ")
        .replace("a valid tuple", "a list, in [ ]")
        for f in faults
        if f["loc"][:1] == (name,)
    )
    raise ConfigError(f"{name} = {values.get(name)!r} is not allowed: it {', or '.join(rules)}.")
