"""`alpaca compare`."""

from pathlib import Path

import click

from alpaca.backtest.comparison import TABLES, compare_backtests
from alpaca.cli import options
from alpaca.cli.risk_tables import RISK_NAMES, interval_texts, per_cent_texts, rounded, rows_shown
from alpaca.cli.terminal import note, print_formatted
from alpaca.market.errors import InputError
from alpaca.outputs.csv_files import save_csv
from alpaca.outputs.staging import staged_files


@click.command("compare")
@click.argument("a", type=options.PATH)
@click.argument("b", type=options.PATH)
@click.option("--out", type=options.PATH, metavar="DIR", help="A folder for the four tables, as CSV.")
def command(a: Path, b: Path, out: Path | None) -> None:
    """Set the backtests in the folders A and B side by side."""
    if out is not None and out.is_file():
        raise InputError(f"--out: {out} is a file. Name a folder to write to.")
    comparison = compare_backtests(a, b)
    if out is not None:
        with staged_files(out) as stage:
            for name in TABLES:
                save_csv(getattr(comparison, name), stage / f"compared_{name}.csv")  # A run has limits.csv.
    click.echo(f"A is {a}, B is {b}. A change is B less A.\n")
    if len(comparison.differences):
        print_formatted(comparison.differences, "What differs")
    else:
        click.echo("No setting, option or input differs.")
    click.echo()
    print_formatted(rounded(comparison.limits), "Limits", dispensable=["blocks"])
    for risk, name in RISK_NAMES.items():
        rows = rows_shown(comparison.risks, risk)
        shown = rows.select(["direction", "product"])
        for side in "ab":
            shown = shown.append_column(side.upper(), per_cent_texts(rows[f"realised_risk_{side}"]))
        if len(rows):
            click.echo()
            title = f"Realised {name} at a MEL above 0, in %, and the change's 95 % interval"
            print_formatted(shown.append_column("change", interval_texts(rows, "risk_change")), title)
    click.echo()
    dispensable = ["saving_eur_change", "saving_eur_a", "saving_eur_b"]
    print_formatted(comparison.areas, "Areas", dispensable=dispensable)
    if out is not None:
        note(f"Wrote the comparison to {out}.")
