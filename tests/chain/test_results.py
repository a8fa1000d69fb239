"""How results show themselves."""

import pandas as pd

import alpaca
from tests.chain.routine import DAY


def test_a_run_has_a_short_repr(inputs):
    assert repr(alpaca.run_limits(inputs, DAY)) == f"<LimitsResult {DAY}, fallbacks=0; rows: limits 72>"
    shown = repr(alpaca.run_chain(inputs, DAY, seed=7, solver="kernel"))
    assert shown.startswith(f"<RunResult {DAY}, seed=7, fallbacks=0; rows: limits 72, awards 288, areas 36, ")
    assert len(shown) < 160


def test_a_notebook_gets_the_grid_and_the_money_with_users_text_as_text(inputs):
    iel = pd.DataFrame(alpaca.exchange_limits(inputs, DAY).to_pylist()).assign(source="<b>x")
    result = alpaca.run_chain(inputs, DAY, iel=iel, solver="kernel")
    page = result._repr_html_()
    assert page.count("<td>&lt;b&gt;x</td>") == 12
    cost = sum(row["cost_eur"] for row in result.areas.to_pylist() if row["area"] == "DE")
    assert f"<td>{cost:,.2f}</td>" in page
