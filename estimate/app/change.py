"""What an action comes to: a new state, and what the page says about it."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from estimate.app.state import State

KEEP = "Keep the earlier answers"
UNDO = "Undo"


@dataclass(frozen=True)
class Change:
    """A new state. Wherever it takes answers away, its notice says so and offers them back."""

    state: State
    notice: str = ""
    offers: Mapping[str, State] = field(default_factory=dict)  # other states, by the words on their buttons
    refusal: str = ""  # why a part of the action was not taken
    is_new_data: bool = False  # so that no earlier result is shown beside them
