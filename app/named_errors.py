"""The errors whose message is written for the user, and needs no traceback."""

from app.commands.errors import CommandError
from app.quoting.errors import PricingError, UnanswerableError
from lossdist.errors import DistributionError
from model_registry.errors import RegistryError
from riskdata.errors import DataError

NAMED_ERRORS = (
    CommandError,
    DataError,
    DistributionError,
    PricingError,
    RegistryError,
    UnanswerableError,
)
