"""The errors whose message is written for the user, and needs no traceback."""

from lossdist.errors import DistributionError
from model_registry.errors import RegistryError
from riskdata.errors import DataError
from tailquote.command_error import CommandError
from tailquote.quoting.errors import PricingError, UnanswerableError

NAMED_ERRORS = (
    CommandError,
    DataError,
    DistributionError,
    PricingError,
    RegistryError,
    UnanswerableError,
)
