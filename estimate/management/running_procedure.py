"""A management procedure as a closed loop applies it: year after year, each time given its last advice."""

from collections.abc import Sequence

from estimate.common.errors import InputError, NoEstimate
from estimate.data.stock import Stock
from estimate.management.knowledge import Knowledge
from estimate.management.outlook import Outlook
from estimate.management.previous import Previous
from estimate.management.procedure import ManagementProcedure


class RunningProcedure:
    """A management procedure in one replicate, with the memory of its last advice and of its failures."""

    def __init__(self, procedure: ManagementProcedure, previous: Previous | None = None) -> None:
        self.procedure = procedure
        self.previous = previous
        self.fits = 0  # the number of times that the estimator has been run
        self.failures: list[str] = []  # the reason for each advice that could not be given

    def advise(self, stock: Stock, interim: Sequence[float], standing: float) -> float:
        """Return the catch that `estimate advise` would give, or the `standing` one if it would give none.

        `interim` has the catch limits of the years between the data and the advice.
        """
        outlook = Outlook(
            advice_year=stock.last_catch_year + 1 + len(interim),
            interim_catch=tuple(interim) or None,
            previous=self.previous,
        )
        if self.procedure.needs_fit(stock):
            self.fits += 1
        try:
            advice = self.procedure.advise(stock, outlook, standing=standing)
        except (NoEstimate, InputError) as failure:
            # The options suited the real data, so the fault lies with the simulated data.
            self.failures.append(str(failure))
            return standing
        self.previous = advice.as_previous
        return advice.catch

    def decide(self, known: Knowledge, year: int, standing: float) -> float:
        """Return the catch that follows from knowledge which is given, and not estimated."""
        advice = self.procedure.decide(known, year, self.previous, standing)
        self.previous = advice.as_previous
        return advice.catch
