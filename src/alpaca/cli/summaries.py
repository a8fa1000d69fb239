from alpaca.chain.summaries import area_totals

__all__ = ["area_totals"]
