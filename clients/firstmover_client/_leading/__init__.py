"""What a leader does, written once for both clients."""

from firstmover_client._leading.data import Data
from firstmover_client._leading.history import History
from firstmover_client._leading.lifecycle import Lifecycle
from firstmover_client._leading.people import People
from firstmover_client._leading.playing import Playing


class Leading(Lifecycle, Playing, People, Data, History):
    """Each base holds the calls for one job."""
