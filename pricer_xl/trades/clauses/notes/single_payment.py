"""The notes that pay only at expiry, so that any dates are those of their barrier."""

from pricer_xl.trades.clauses.notes.barrier import BarrierTerms
from pricer_xl.trades.clauses.notes.outline import Outline
from pricer_xl.trades.clauses.watching import Watch
from pricer_xl.trades.dates.schedule import Schedule
from pricer_xl.trades.resolved import ResolvedTerms
from quant.products.product import Product


class SinglePayment(BarrierTerms):
    """It has no periods, unless its barrier is a list with a level for each."""

    usual_monitoring = "daily"
    watches_own_dates = True

    def schedule(self, terms: ResolvedTerms) -> Schedule:
        if terms.count("barrier") > 1:
            return super().schedule(terms)
        return Schedule((terms.expiry,), (1.0,))

    def note_watch(self, outline: Outline) -> Watch:
        if outline.terms.count("barrier") > 1:
            return super().note_watch(outline)
        return self.sole_watch(outline.terms)

    def paying_times(self, terms: ResolvedTerms, product: Product) -> list[float]:
        return [terms.expiry]
